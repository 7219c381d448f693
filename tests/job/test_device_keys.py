from pathlib import Path

import numpy as np
import pytest
from support import STABILITY

import parnlcme as pn
from parnlcme.job.reader import parse_job
from parnlcme.studies.registry import keys_of

Z = np.linspace(-4.9, 4.9, 36)


def parse(text):
    return parse_job((STABILITY + text).encode(), Path(), keys_of)


def device(text, case=0):
    job = parse(text)
    return job.device(job.settings(case))


def save(name, header, *columns):
    np.savetxt(name, np.column_stack(columns), delimiter=",", header=header, comments="")


def test_every_key_reaches_the_device():
    made = device("""
        defect = { family = "phase_shift", angle = 2.0, shift = 0.5 }
        [device]
        length = 10.0
        apodization = { shape = "gaussian", fwhm = 7.0 }
        chirp = 0.02
        loss = 0.002
        two_photon = 0.01
        """)
    expected = 2 ** -((2 * Z / 7) ** 2) * np.exp(1j * (2 * (Z > 0.5) + 0.01 * Z**2))
    assert made.kappa(Z) == pytest.approx(expected)
    assert (made.ends, made.loss, made.two_photon) == ((-5, 5), 0.002, 0.01)


@pytest.mark.parametrize(
    ("shape", "expected"),
    [
        ('"raised_cosine"', np.cos(np.pi * Z / 10) ** 2),
        ('"tanh", steepness = 2', np.tanh(2 + 0.4 * Z) * np.tanh(2 - 0.4 * Z) / np.tanh(2) ** 2),
        ('"table", z = [-5, 5], values = [0, 1]', 0.5 + Z / 10),
        ('"table", file = "ramp.csv"', 0.5 + Z / 10),
    ],
)
def test_a_uniform_grating_takes_each_apodization(shape, expected, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save("ramp.csv", "z,value", [5, 0, -5], [1, 0.5, 0])
    made = device(f"device = {{ length = 10, apodization = {{ shape = {shape} }} }}")
    assert made.kappa(Z) == pytest.approx(expected)


def test_phases_add_in_a_sum():
    job = parse("""
        [defect]
        family = "sum"
        parts = [
            { family = "phase_shift", angle = 1.0, shift = -1.0 },
            { family = "piecewise", edges = [0, 2], kappa = [1, 0.5, 1], phase = [0, 0.3, 0.7] },
        ]""")
    assert job.device(job.settings()) is None
    kappa = job.defect(job.settings()).kappa(np.array([-2, -0.5, 1, 3]))
    assert kappa == pytest.approx([1, 1, 0.5, 1] * np.exp(1j * np.array([0, 1, 1.3, 1.7])))


def test_every_key_can_be_swept():
    text = """
        device.roughness = { kappa = 0.02, correlation = 0.2 }
        [sweep]
        device.length = [4, 6]
        "device.roughness.seed" = { start = 0, stop = 2, count = 3 }"""
    assert (device(text, 5).length, device(text, 5).roughness.seed) == (6, 2)


def test_a_device_never_passes_for_an_ideal_grating():
    job = parse("device.loss = 0.01")
    with pytest.raises(pn.InputError, match="ideal grating"):
        job.defect(job.settings())


def test_a_measured_profile_is_a_device(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    z, table = np.linspace(0, 12, 121), 'defect = { family = "table", file = "t.csv"'
    save("t.csv", "z,kappa", z, np.sin(np.pi * z / 12) ** 2)
    assert device(table + " }").ends == (0, 12)
    with pytest.raises(pn.InputError, match=r"outside the device.*add -6 to defect\.shift"):
        device(table + " }\ndevice.length = 12")
    save("t.csv", "z,kappa", z, 1 + z / 12)
    with pytest.raises(pn.InputError, match=r"does not settle.*finite = true"):
        device(table + " }")
    assert device(table + ", finite = true }").ends == (0, 12)
    assert device(table + ", shift = -6 }\ndevice.length = 12").kappa(Z) == pytest.approx(
        1.5 + Z / 12
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("device.loss = -0.1", "device: loss = -0.1 is gain"),
        ("device.apodization.shape = 'gauss'", "one of gaussian, raised_cosine, tanh, table; not"),
        ("device = { length = 4, apodization.shape = 'table' }", "either file, or z and values"),
        (
            "defect.family = 'evn'",
            "one of even, odd, uniform, phase_shift, piecewise, table, sum; not",
        ),
    ],
)
def test_a_wrong_key_is_named(text, cause):
    with pytest.raises(pn.InputError, match=cause):
        device(text)
