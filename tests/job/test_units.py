import math
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec import field
from support import ROOT

import parnlcme as pn
from parnlcme.job import dimensions
from parnlcme.job.as_typed import typed
from parnlcme.job.quantities import quantity
from parnlcme.job.reader import parse_job
from parnlcme.job.schema import Keys
from parnlcme.job.sections import Listed, Section
from parnlcme.linear.response import linear_response

# kappa0 = 1e4 / m, vg = c / 2 and gamma = 10 / (W m), so 1 is 0.1 mm, or 1 kW.
LAB = f"""study = "trial"
[laboratory]
wavelength = "1.5 um"
index = 2
index_modulation = {1e4 * 1.5e-6 / math.pi}
n2 = "{10 * 1.5e-6 * 1e-12 / (2 * math.pi) * 1e4} cm^2/W"
effective_area = "1 µm²"
"""
C = 299_792_458
SECONDS, JOULES = 2e-4 / C, 0.2 / C


class Light(Section):
    norms: Annotated[list[float] | None, Listed("norm"), dimensions.NORM] = None
    frequencies: Annotated[list[float] | None, Listed("frequency"), dimensions.FREQUENCY] = None
    near_frequency: Annotated[float, dimensions.FREQUENCY] = 0.0
    power: Annotated[float, dimensions.POWER] = 0.0
    end: Annotated[float, dimensions.TIME] = 0.0
    speed: Annotated[float, dimensions.VELOCITY] = 0.0


class Trial(Keys, tag="trial"):
    light: Light = field(default_factory=Light)


def parse(text, lab=LAB):
    return parse_job((lab + text).encode(), Path(), lambda _: Trial)


def device(text, case=0, lab=LAB):
    job = parse(text, lab)
    return job.device(job.settings(case))


@pytest.mark.parametrize(
    ("line", "key", "expected"),
    [
        ('power = "2 kW"', "power", 2),
        ('power = "30 dBm"', "power", 1e-3),
        ("power = 2", "power", 2),
        ('power = "2"', "power", 2),
        ('end = "5ns"', "end", 5e-9 / SECONDS),
        (f'speed = "{C / 8000} km/s"', "speed", 0.25),
        ('near_frequency = "10 GHz"', "near_frequency", 2e10 * math.pi * SECONDS),
        ('near_frequency = "-3 rad/ns"', "near_frequency", -3e9 * SECONDS),
        (f'near_frequency = "{C / 1.5e-6 + 1e11} Hz"', "near_frequency", 2e11 * math.pi * SECONDS),
        ('near_wavelength = "1501 nm"', "near_frequency", 4e5 * math.pi * (1 / 1501 - 1 / 1500)),
        ('wavelengths = "1500 nm"', "frequencies", [0]),
        ('energies = ["1 nJ", "250 pJ"]', "norms", np.sqrt(np.array([1e-9, 25e-11]) / JOULES)),
        (
            'energies = { start = "500 pJ", stop = "1.5 nJ", count = 3 }',
            "norms",
            np.sqrt(np.array([0.5e-9, 1e-9, 1.5e-9]) / JOULES),
        ),
        ('[sweep]\nlight.energy = ["1 nJ"]', "norms", [math.sqrt(1e-9 / JOULES)]),
    ],
)
def test_a_value_with_a_unit_is_scaled(line, key, expected):
    light = parse(f"[light]\n{line}").settings().light
    assert getattr(light, key) == pytest.approx(expected, rel=1e-10, abs=0)


@pytest.mark.parametrize("text", ["3 1/cm", "3/cm", "300 m^-1", "0.3 mm⁻¹", "3 per cm", "3 cm**-1"])
def test_the_spellings_of_a_unit_agree(text):
    assert quantity(text).to("1/m") == pytest.approx(300)


@pytest.mark.parametrize("unit", ["scaled", "mm"])
def test_a_device_in_units_does_not_depend_on_the_unit_of_bare_lengths(unit):
    made = device(
        f"""length_unit = "{unit}"
        [defect]
        family = "even"
        b = 1.0
        k = "20 1/mm"
        shift = "50 um"
        [device]
        length = "0.1 cm"
        apodization = {{ shape = "gaussian", fwhm = "0.7 mm" }}
        chirp = "2 rad/mm^2"
        two_photon = "0.26 1/(W m)"
        roughness = {{ kappa = "0 %", potential = "1 1/cm", correlation = "20 um" }}"""
    )
    z = np.linspace(-4, 4, 17)
    expected = (1 - 1 / np.cosh(2 * (z - 0.5))) * 2 ** -((2 * z / 7) ** 2) * np.exp(0.01j * z**2)
    assert made.kappa(z) == pytest.approx(expected)
    found = made.length, made.two_photon, made.roughness.potential, made.roughness.correlation
    assert found == pytest.approx((10, 0.013, 0.01, 0.2))


def test_two_photon_absorption_is_that_of_the_material():
    # The usual figure of merit, n2 / (beta wavelength), is 1 / (4 pi r).
    n2, beta = 10 * 1.5e-6 * 1e-12 / (2 * math.pi), 0.5e-11
    made = device('[device]\ntwo_photon = "0.5 cm/GW"')
    assert 1 / (4 * math.pi * made.two_photon) == pytest.approx(n2 / (beta * 1.5e-6))


def test_a_loss_in_decibels_is_what_a_plain_guide_loses():
    made = device(
        '[defect]\nfamily = "uniform"\nkappa = 1e-5\n[device]\nlength = "2 cm"\nloss = "0.5 dB/cm"'
    )
    (transmittance,) = linear_response(made, [0.5]).transmittance
    assert 10 * math.log10(transmittance) == pytest.approx(-1, abs=1e-6)


def test_a_chirp_in_nm_per_cm_reflects_each_wavelength_where_it_says():
    job = parse(
        '[defect]\nfamily = "uniform"\nkappa = 0.02\n[device]\nlength = "2 cm"\nchirp = "8 nm/cm"'
    )
    scales, z = job.settings().laboratory.scales(), np.linspace(-100, 100, 20_001)
    kappa = job.device(job.settings()).kappa(z)
    # A weak grating reflects where conj(kappa) exp(2 i frequency Z) is stationary.
    wave = kappa.conj() * np.exp(2j * scales.frequency_at(1502e-9) * z)
    assert z[np.argmin(abs(np.gradient(wave)))] * scales.metres == pytest.approx(0.0025, rel=5e-3)


def test_a_sweep_keeps_its_units_and_follows_a_swept_laboratory():
    text = """length_unit = "mm"
        [defect]
        family = "even"
        b = 1.0
        [sweep]
        device.length = ["1 cm", "15 mm"]
        device.loss = { start = 0, stop = "2 dB/m", count = 3 }
        laboratory.wavelength = ["1500 nm", "3 um"]
        defect.k = [2]"""
    job, shown = parse(text), typed(LAB + text)
    last = job.sweep.values(11)
    assert [shown.value(*item) for item in last.items()] == [
        "1.5 cm",
        "2 dB/m",
        "3000 nm",
        "2 1/mm",
    ]
    assert shown.section("defect", last) == {"family": "even", "b": 1.0, "k": "2 1/mm"}
    assert shown.scales(last).metres == pytest.approx(2e-4)
    assert [device(text, case).length for case in (10, 11)] == pytest.approx([150, 75])
    assert job.identity() != parse(text.replace('stop = "2 dB/m"', 'stop = "2 dB/cm"')).identity()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('[device]\nlength = "10 ns"', "device.length: '10 ns' has the wrong dimension.* a length"),
        ('[device]\nloss = "3 dB"', "device.loss: .* wrong dimension"),
        ('[device]\nchirp = "3 %"', "device.chirp: .* wrong dimension"),
        ('[light]\nnear_frequency = "3 1/ns"', "wrong dimension: expected a frequency"),
        ('[light]\nfrequencies = ["1500 nm"]', "light.frequencies.0: .* the key is 'wavelengths'"),
        ('[light]\nnorms = ["1 nJ"]', "the key is 'energies'"),
        ("[light]\nenergies = [1e-9]", "light.energies.0 needs a unit"),
        ('[light]\nenergies = ["-1 nJ"]', "cannot be negative"),
        ('[light]\nenergys = ["1 nJ"]', "did you mean 'energies'"),
        ('[light]\nenergies = ["1 nJ"]\nnorms = [1]', "light.norms or light.energies, not both"),
        ('[light]\nwavelengths = ["0.1 nm"]', "far from the Bragg wavelength"),
        ('[light]\npower = "2 KW"', "the unit 'KW' is not known"),
        ('[light]\npower = "9000 dBm"', "out of range"),
        ('[light]\npower = "2,5 kW"', "decimal point"),
        ('[light]\npower = "2 * 3 W"', "is not a unit"),
        ('[light]\npower = "1 W**9**9**9"', "is not a unit"),
        ('[sweep]\nlight.power = ["1 W", 2]', "sweep.light.power: 2 is not in a unit like 'W'"),
        ('[sweep]\nlight.power = ["1 m"]', "light.power: .* wrong dimension"),
    ],
)
def test_a_wrong_unit_is_refused_by_name(text, cause):
    with pytest.raises(pn.InputError, match=cause):
        parse(text)


def test_only_an_angle_needs_no_laboratory():
    lab = 'study = "trial"\n'
    defect = parse('defect = { family = "phase_shift", angle = "90 deg" }', lab).settings().defect
    assert defect.angle == pytest.approx(math.pi / 2)
    with pytest.raises(pn.InputError, match=r"device\.length: .* needs a \[laboratory\]"):
        parse('device.length = "10 cm"', lab)


def test_q_counts_radians_in_the_time_that_the_energy_lasts():
    scales = parse("").settings().laboratory.scales()
    assert scales.quality(0, 1e-3) == pytest.approx(2 * math.pi * C / 1.5e-6 * 500 * SECONDS)
    assert scales.frequency_at(scales.wavelength_at(0.3)) == pytest.approx(0.3)


def test_bare_numbers_do_not_load_pint():
    code = (
        "import sys, pathlib; from parnlcme.job.reader import read_job;"
        "from parnlcme.studies.registry import keys_of;"
        "read_job(pathlib.Path(sys.argv[1]), keys_of); assert 'pint' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code, ROOT / "jobs/experiment-1.toml"], check=True)


TOKENS = [*"0123456789.e+-/*^() %°_'", "dB", "dBm", "m", "cm", "Hz", "W", "degC", "Np", "nan", "pi"]
DIMENSIONS = [d for d in vars(dimensions).values() if isinstance(d, dimensions.Dimension)]


@settings(max_examples=300)
@given(
    st.floats(),
    st.one_of(st.text(max_size=6), st.lists(st.sampled_from(TOKENS), max_size=6).map("".join)),
)
def test_any_text_gives_a_finite_number_or_a_message(number, unit):
    bench = parse("").settings().laboratory.bench()
    for dimension in DIMENSIONS:
        with suppress(pn.InputError):
            assert math.isfinite(dimension.bare(f"{number} {unit}", bench))
