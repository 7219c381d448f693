"""Devices that absorb but have no ends, and the gain on the way down a branch."""

import math

import pytest

import parnlcme as pn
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
