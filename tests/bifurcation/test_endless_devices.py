"""Devices that absorb but have no ends, and the gain on the way down a branch."""

import math

import numpy as np
import pytest

import parnlcme as pn
from parnlcme.asymptotics.records import FATAL_GAIN
from parnlcme.asymptotics.storage_time import DecayRates, Growth, storage
from parnlcme.steady.decay import Decay


@pytest.mark.parametrize(
    "defect", [pn.PhaseShift(2.4), pn.PiecewiseDefect([-0.6, 0.4], [1, 0, 1], [0, 0.9, 0])]
)
def test_a_weak_mode_slides_down_to_the_linear_one(defect):
    linear = pn.linear_modes(pn.Device(defect, loss=0.01))[-1]
    for point in pn.branch(linear, [0.05, 0.2], progress=False).points:
        assert point.storage_time == pytest.approx(50, rel=1e-12)
        assert point.limited_by == "absorption" and point.gain < 1e-3


def test_a_growth_that_rises_steeply_throughout_has_a_gain():
    rungs = [DecayRates(i, Decay(0.0, 0.01, 0.0)) for i in (1.0, 0.6, 0.3)]
    rates = {1.0: 1e-3, 0.9: 2e-4, 0.8: 2e-5, 0.7: 1e-6, 0.6: 1e-8, 0.3: 0.0}
    found = storage(rungs, [Growth(*pair) for pair in rates.items()], 0.0, 0.0)
    # Between the sums that take the lesser and the greater rate of each step.
    assert 2e-4 * math.log(1 / 0.9) / 0.02 < found.gain < 1e-3 * math.log(1 / 0.8) / 0.02
    assert found.limited_by == "absorption"


@pytest.mark.parametrize(
    ("defect", "index", "norms"),
    [(pn.EvenDefect(1, 3), 0, [0.2]), (pn.OddDefect(1, 1, 2), 1, [0.6, 0.75, 0.9])],
    ids=["convex", "a hump, and no sample where the path ends"],
)
def test_the_error_of_the_gain_covers_a_quadrature(defect, index, norms):
    loss, ideal = 1e-3, pn.linear_modes(defect)[index]
    lossy = pn.linear_modes(pn.Device(defect, loss=loss))[index]
    point = pn.branch(lossy, norms, progress=False).points[-1]
    x, weights = np.polynomial.legendre.leggauss(4)
    modes = [pn.nonlinear_mode(ideal, point.norm * math.exp(-(1 + at) / 4)) for at in x]
    expected = weights @ [pn.spectrum(mode).growth_rate for mode in modes] / (4 * loss)
    assert abs(point.gain - expected) < point.gain_error < 0.1 * expected


@pytest.mark.parametrize("power", [2, 3])
@pytest.mark.parametrize("samples", [3, 5, 9])
def test_the_error_of_the_gain_sees_a_bend_in_the_growth(power, samples):
    rungs = [DecayRates(i, Decay(0.0, 0.5, 0.0)) for i in (1.0, 0.6, 0.3)]
    growths = [Growth(i, i**power) for i in np.linspace(1, 0, samples)]
    found = storage(rungs, growths, 0.0, 0.0)
    assert abs(found.gain - (1 - math.exp(-power)) / power) < found.gain_error


@pytest.mark.filterwarnings("error")
def test_a_mode_that_never_decays_is_held_until_its_instability_has_grown():
    linear = pn.linear_modes(pn.Device(pn.EvenDefect(1, 3)))[0]
    (point,) = pn.branch(linear, [0.6], progress=False).points
    assert (point.storage_time, point.limited_by) == (math.inf, "instability")
    assert point.holding_time == pytest.approx(FATAL_GAIN / point.growth_rate)
