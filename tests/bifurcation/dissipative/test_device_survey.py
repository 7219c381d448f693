"""Branches of devices: storage times, gains, events and stable intervals."""

import math

import numpy as np
import pytest
from scipy.integrate import quad

import parnlcme as pn
from parnlcme.asymptotics.records import FATAL_GAIN
from parnlcme.asymptotics.storage_time import DecayRates, Growth, storage
from parnlcme.bifurcation.branches import storage_time
from parnlcme.bifurcation.dissipative.curves import QuasiCurve
from parnlcme.spectra.device import eigenproblem
from parnlcme.spectra.records import Spectrum
from parnlcme.spectra.spectrum import spectrum
from parnlcme.steady.decay import Decay
from parnlcme.steady.lookup import linear_modes, nonlinear_mode

PI, EVEN = pn.PhaseShift(math.pi), pn.EvenDefect(3, 3)


def survey(device, norms=None, index=0, **options):
    return pn.branch(linear_modes(device)[index], norms, progress=False, **options)


@pytest.mark.parametrize(
    ("device", "norm", "simulated", "cause"),
    [
        (pn.Device(PI, 6.0), 0.5, 98.6, "leakage"),
        (pn.Device(PI, 8.0, loss=0.001, two_photon=0.01), 0.7, 127.1, "two_photon"),
    ],
)
def test_an_independent_simulation_has_the_same_storage_time(device, norm, simulated, cause):
    (point,) = survey(device, [norm]).points
    assert point.storage_time == pytest.approx(simulated, rel=1e-3)
    assert (point.verdict, point.gain, point.limited_by) == ("stable", 0, cause)
    assert point.decay_rate == point.leakage + point.absorption + point.two_photon
    assert point.holding_time == point.storage_time
    assert storage_time(linear_modes(device)[0], norm) == pytest.approx(point.storage_time, 1e-9)


@pytest.mark.parametrize(("length", "norm"), [(7.0, 0.05), (7.0, 0.2), (12.0, 1.0), (30.0, 0.9)])
def test_the_error_of_the_storage_time_covers_a_quadrature(length, norm):
    (linear,) = linear_modes(pn.Device(PI, length))
    (point,) = pn.branch(linear, [norm], progress=False).points
    x, w = np.polynomial.legendre.leggauss(12)
    modes = [nonlinear_mode(linear, norm * math.exp(-(1 + at) / 4)) for at in x]
    expected = w @ [0.25 * (1 - mode._lag.decay_rate) / mode.decay_rate for mode in modes]
    assert abs(point.storage_time - expected) < point.storage_time_error < 2e-3 * expected


def test_the_gain_is_the_integral_of_the_growth_down_the_branch():
    linear, loss = linear_modes(EVEN)[0], 0.002
    found = survey(pn.Device(EVEN, loss=loss), [0.9])
    (point,), onset = found.points, found.events[0].norm

    def growth(root):  # of x = ln(I0 / I), as the square root of its distance from the onset
        return (
            2 * root * spectrum(nonlinear_mode(linear, onset * math.exp(root**2 / 2))).growth_rate
        )

    x, w = np.polynomial.legendre.leggauss(4)
    reach = math.sqrt(2 * math.log(0.9 / onset))
    expected = w @ [growth(reach * (1 + at) / 2) for at in x] * reach / 2 / (2 * loss)
    assert point.storage_time == pytest.approx(1 / (2 * loss), rel=1e-12)
    assert point.gain == pytest.approx(expected, rel=0.02)
    assert point.limited_by == "instability"
    assert point.holding_time == pytest.approx(FATAL_GAIN / point.growth_rate, rel=0.1)


def test_two_photon_absorption_alone_has_a_closed_form():
    rungs = [DecayRates(i, Decay(0.0, 0.0, 0.03 * i)) for i in (1.0, 0.7, 0.5, 0.3)]
    found = storage(rungs, [Growth(1.0, 0.01), Growth(0.3, 0.01)], 0.0, 0.0)
    assert found.storage_time == pytest.approx((math.e - 1) / 0.06, rel=1e-7)
    assert found.gain == pytest.approx(0.01 * found.storage_time)
    assert found.limited_by == "two_photon"


def test_what_is_not_known_on_the_way_down_is_said():
    rungs = [DecayRates(i, Decay(0.01, 0.0, 0.0)) for i in (1.0, 0.6, 0.3)]
    blind = storage(rungs, [Growth(1.0, 0.0), Growth(0.6, math.nan), Growth(0.3, 0.0)], 0.0, 0.0)
    assert blind.limited_by == "unresolved" and math.isnan(blind.gain + blind.holding_time)
    short = storage(rungs[:2], [Growth(1.0, 0.0), Growth(0.6, 0.0)], 0.0, 0.0)
    assert "turns or ends" in short.warning
    assert short.storage_time_error == pytest.approx(50 * (1 + math.log(0.6)), rel=0.01)
    (point,) = survey(pn.Device(PI, 40.0), [0.2]).points
    assert "cannot be seen" in point.warning and point.gain_error > FATAL_GAIN


def test_a_doubt_far_narrower_than_the_grid_still_reaches_the_gain():
    rungs = [DecayRates(i, Decay(1e-9, 0.0, 0.0)) for i in (1.0, 0.6, 0.3)]
    samples = (1.0, 0.0), (0.70001, 0.0), (0.700005, math.nan), (0.7, 0.0), (0.3, 0.0)
    found = storage(rungs, [Growth(*sample) for sample in samples], 0.0, 0.0)
    assert found.limited_by == "unresolved"


def test_a_failure_of_newtons_method_on_the_way_down_is_not_the_end_of_the_branch(monkeypatch):
    wave = QuasiCurve.wave

    def failing(curve, position, norm=None):
        mode = wave(curve, position, norm)
        if 0.35 < mode.norm < 0.45:
            raise pn.ConvergenceError("Newton's method failed")
        return mode

    monkeypatch.setattr(QuasiCurve, "wave", failing)
    (point,) = survey(pn.Device(PI, 6.0), [0.5]).points
    assert point.limited_by == "unresolved" and math.isnan(point.holding_time)
    assert "Newton's method failed" in point.warning and "ends" not in point.warning


def test_an_unresolved_spectrum_on_the_way_down_does_not_drop_out_of_the_gain(monkeypatch):
    solve = eigenproblem.finite_spectrum

    def blind(state, *more, **options):
        found = solve(state, *more, **options)
        hidden = -0.15 < state.frequency.real < -0.1
        return Spectrum("unresolved", "it is hidden") if hidden else found

    monkeypatch.setattr(eigenproblem, "finite_spectrum", blind)
    found = survey(pn.Device(PI, 10.0), [0.3, 0.5])
    assert [point.limited_by for point in found.points] == ["leakage", "unresolved"]
    below, above = found.stable_intervals
    assert 0.3 < below.stop < above.start < 0.5


def test_a_long_device_has_the_pitchfork_of_the_infinite_grating():
    found = survey(pn.Device(EVEN, 36.0, loss=0.001), [0.9])
    (event,), (interval,) = found.events, found.stable_intervals
    assert (event.description, event.scenario) == ("pitchfork", 4)
    assert event.norm == pytest.approx(0.805051, abs=1e-6)
    assert interval.start == 0 and 0.805050 < interval.stop <= event.norm_low
    assert found.points[0].mechanism == 4


def test_a_pitchfork_keeps_its_name_where_its_pair_already_outlasts_the_mode():
    slow_onset, pitchfork = survey(pn.Device(EVEN, 24.0), [0.9]).events
    assert (pitchfork.description, pitchfork.re) == ("pitchfork", 0)
    assert pitchfork.norm == pytest.approx(0.805051, abs=1e-6)
    # Its growth rate passes 1e-10 with a slope of 1e-9, and is known to about 1e-12.
    assert 1e-4 < slow_onset.norm_high - slow_onset.norm_low < 3e-3


@pytest.mark.slow
def test_an_asymmetric_mode_slides_back_onto_the_symmetric_branch():
    device = pn.Device(EVEN, 8.0)
    linear = linear_modes(device)[0]
    found = survey(device, [0.9], asymmetric=True)
    fork = nonlinear_mode(linear, 0.9, asymmetric=True)
    start = next(e.norm for e in survey(device, [0.9]).events if e.scenario == 4)

    def slowness(x):
        norm = 0.9 * math.exp(-x / 2)
        return 0.5 / nonlinear_mode(linear, norm, asymmetric=norm > start).decay_rate

    expected, _ = quad(slowness, 0, 1, points=[2 * math.log(0.9 / start)], epsrel=1e-3)
    (point,) = found.points
    assert point.decay_rate == pytest.approx(fork.decay_rate)
    assert abs(point.storage_time - expected) < max(2 * point.storage_time_error, 1e-3 * expected)


def test_a_mode_whose_neighbour_leaks_more_slowly_is_not_limited_by_it():
    modes = linear_modes(pn.Device(pn.OddDefect(1, 1, 2), 8.0))
    leakiest, tightest = (pick(modes, key=lambda mode: mode.leakage) for pick in (max, min))
    found = pn.branch(leakiest, [0.01], progress=False)
    (point,) = found.points
    assert point.growth_rate == pytest.approx(leakiest.leakage - tightest.leakage, rel=0.01)
    assert (point.verdict, point.limited_by) == ("unstable", "leakage") and point.gain < 0.5
    assert point.outlasted
    assert found.events[0].norm == 0 and not found.stable_intervals


def test_a_lone_point_has_the_gain_that_a_search_for_events_gives_it():
    defect, device = {"family": "even", "b": 3.0, "k": 3.0}, {"length": 10.0, "loss": 0.0005}
    job = {"study": "stability", "defect": defect, "device": device}
    results = pn.run(job | {"branch": {"near_frequency": -0.2, "norms": [0.9]}}, progress=False)
    (lone,) = results.summary()["branches"][0]["points"]
    (point,) = survey(pn.Device(EVEN, 10.0, loss=0.0005), [0.9], tolerance=1e-3).points
    assert lone["gain"] == pytest.approx(point.gain, rel=0.02)
    assert lone["limited_by"] == "instability"
