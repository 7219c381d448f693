import math
import tomllib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import expm
from support import ROOT

import parnlcme as pn
from parnlcme.errors import ConvergenceError, InputError
from parnlcme.linear.poles import poles
from parnlcme.linear.response import linear_response
from parnlcme.model.apodization import GaussianApodization
from parnlcme.model.device import Device
from parnlcme.model.gratings.families import PhaseShift, UniformGrating
from parnlcme.model.roughness import Roughness
from parnlcme.numerics.zeros import Box, trace, zeros

LINEAR = tomllib.loads((ROOT / "tests/data/transmission.toml").read_text())["linear"]
PI = PhaseShift(math.pi)
DEVICES = [
    Device(PI, 4.0),
    Device(pn.SumDefect([(PhaseShift(2.0), 0.5)]), 10.0, GaussianApodization(7.0), loss=0.002),
    Device(UniformGrating(), 20.0, GaussianApodization(10.0), chirp=0.3),
]


@pytest.mark.parametrize(("device", "case"), list(zip(DEVICES, LINEAR, strict=True)))
def test_reference_values(device, case):
    wanted = {key: [row[key] for row in case["spectrum"]] for key in case["spectrum"][0]}
    response = linear_response(device, wanted["frequency"])
    assert response.transmittance == pytest.approx(wanted["transmittance"], rel=1e-9)
    assert response.reflectance == pytest.approx(wanted["reflectance"], abs=1e-10)
    assert response.delay == pytest.approx(wanted["delay"], rel=1e-7)
    found = [complex(pole.frequency, pole.decay_rate) for pole in poles(device)]
    assert bool(found) == bool(case["resonances"])
    for pole in case["resonances"]:
        assert min(abs(np.array(found) - complex(pole["frequency"], pole["decay_rate"]))) < 1e-10


@pytest.mark.parametrize("length", [0.01, 2.0, 50.0, 2000.0])
def test_the_uniform_grating_has_its_closed_form_at_any_length(length):
    w = np.linspace(-2.9, 3.1, 41)
    response = linear_response(Device(UniformGrating(), length, loss=1e-3), w)
    w = w + 1e-3j
    rate = np.sqrt(1 - w * w)
    echo = np.exp(-2 * rate * length)
    rest = (1 + echo) - 1j * w / rate * (1 - echo)
    miss = np.expm1(response.log_transmission - (np.log(2 / rest) - rate * length))
    assert np.all(np.abs(miss) < response.transmission_error)
    for reflection in (response.reflection, response.back_reflection):
        assert np.all(abs(reflection - 1j * (1 - echo) / rate / rest) < response.reflection_error)
    assert response.transmission_error.max() < 1e-8
    assert np.isfinite(response.delay).all()


sections = st.tuples(st.floats(0.05, 1.5), st.floats(0, 2), st.floats(-3, 3), st.floats(-1, 1))


@settings(max_examples=25)
@given(st.lists(sections, min_size=1, max_size=6), st.floats(0, 0.1), st.floats(-4, 4))
def test_sections_multiply_as_matrix_exponentials(parts, loss, frequency):
    widths, kappa, phase, potential = np.array([(1, 1, 0, 0), *parts, (1, 1, 0.4, 0)]).T
    edges = np.cumsum(widths) - widths.sum() / 2
    device = Device(
        pn.PiecewiseDefect(edges[:-1], kappa, potential, phase), widths.sum(), loss=loss
    )

    def exact(w):
        total = np.eye(2)
        for width, k, d in zip(widths, kappa * np.exp(1j * phase), w + potential, strict=True):
            total = expm(1j * width * np.array([[d, k], [-k.conjugate(), -d]])) @ total
        return np.array([1, -total[1, 0], total[0, 1]]) / total[1, 1]

    w, response = frequency + 1j * loss, linear_response(device, frequency)
    ours = [response.transmission[0], response.reflection[0], response.back_reflection[0]]
    assert ours == pytest.approx(exact(w), abs=1e-11)
    delays = np.angle(exact(w + 1e-6) / exact(w - 1e-6))[:2] / 2e-6
    assert [*response.delay, *response.reflection_delay] == pytest.approx(delays, 1e-5, 1e-6)
    for pole in poles(device):
        assert abs(exact(pole.frequency - 1j * pole.leakage)[0]) > 1e7


@pytest.mark.parametrize("length", [30.0, 60.0])
def test_the_narrowest_resonance_keeps_its_digits(length):
    (pole,) = [pole for pole in poles(Device(PI, length)) if abs(pole.frequency) < 1]
    assert pole.decay_rate == pytest.approx(2 * math.exp(-length), rel=1e-10, abs=0)
    assert pole.decay_error < 1e-10 * pole.decay_rate
    assert abs(pole.frequency) < pole.frequency_error < 1e-13


def test_chosen_frequencies_resolve_it_and_conserve_the_flux():
    response = linear_response(Device(PI, 30.0))
    assert np.count_nonzero((abs(response.frequency) < 1e-12) & (response.transmittance > 0.5)) > 8
    assert response.delay.max() == pytest.approx(math.sinh(30), rel=1e-4)
    assert response.transmittance + response.reflectance == pytest.approx(1, abs=1e-12)
    assert np.abs(np.diff(response.transmittance)).max() < 0.15


def test_a_peak_that_rounding_hides_has_the_whole_range_as_its_error():
    response = linear_response(Device(PI, 60.0), [0.0, 0.1])
    assert response.transmittance_error[0] == 1
    assert response.transmittance_error[1] < 1e-10 * response.transmittance[1]


def test_a_close_pair_is_separated():
    pair = poles(Device(pn.PiecewiseDefect([-10, 10], [1, -1, 1]), 80.0), band=(-0.5, 0.5))
    assert [p.frequency for p in pair] == pytest.approx(np.exp(-20) * np.array([-1, 1]), abs=1e-14)
    assert [p.leakage for p in pair] == pytest.approx([math.exp(-60)] * 2, rel=1e-5, abs=0)


def test_resonances_in_a_side_band_of_a_sampled_grating_are_found():
    edges = np.arange(-24, 25) / 4
    kappa = np.where(np.arange(50) % 2, 0, np.where(np.arange(50) < 25, 2, -2.0))
    kappa[[0, -1]] = 2
    device = Device(pn.PiecewiseDefect(edges, kappa), 12.5)
    everywhere = [pole.frequency for pole in poles(device, band=(-40, 40))]
    assert [pole.frequency for pole in poles(device)] == pytest.approx(everywhere)
    assert max(everywhere) > 6


def test_a_rough_grating_does_not_depend_on_its_blocks():
    device = Device(PI, 8.0, roughness=Roughness(kappa=0.05, potential=0.1, correlation=0.05))
    few, many = linear_response(device, [0.3]), linear_response(device, [0.3, 90.0])
    assert abs(few.reflection[0] - many.reflection[0]) < few.reflection_error[0] < 1e-10


def test_zeros_of_a_polynomial_with_clusters():
    roots = np.array([0.3, 0.3, 0.3 + 1e-9, *(0.8 * np.exp(1j * np.arange(20))), 1.5, 2j])

    def logarithm(z):
        return np.log(z[:, None] - roots).sum(axis=1), (1 / (z[:, None] - roots)).sum(axis=1)

    boundary = trace(logarithm, Box(-1 - 1j, 1 + 1j), 0.3)
    found = zeros(logarithm, boundary, 0.3, 1e-14)
    assert np.sort_complex(found) == pytest.approx(np.sort_complex(roots[:-2]), abs=1e-12)
    with pytest.raises(ConvergenceError, match="disagree"):
        boundary.confirm(lambda z: logarithm(z + 0.05))
    with pytest.raises(ConvergenceError, match="on the contour"):
        trace(logarithm, Box(-1 - 1j, 1.5 + 1.1j), 0.3)


@pytest.mark.parametrize(
    ("device", "frequencies", "message"),
    [
        (Device(PI), [0.0], r"give device\.length"),
        (PI, [0.0], r"give device\.length"),
        ("grating.csv", [0.0], "needs a Device"),
        (DEVICES[0], [], "one or more"),
        (DEVICES[0], [1j], "real"),
        (DEVICES[0], [math.nan], "finite"),
        (DEVICES[0], [1.9e14], "detuning"),
    ],
)
def test_bad_requests_are_named(device, frequencies, message):
    with pytest.raises(InputError, match=message):
        linear_response(device, frequencies)
