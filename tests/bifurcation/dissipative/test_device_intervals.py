"""The stable intervals of devices hide no unstable window, and hold what is stable."""

import math
from itertools import pairwise

import audit
import numpy as np
import pytest

import parnlcme as pn
from parnlcme.bifurcation.dissipative.curves import roots_near_axis
from parnlcme.steady.continuation import Branch
from parnlcme.steady.lookup import problem_of
from parnlcme.steady.pitchforks import asymmetric_branches

slow = pytest.mark.slow
UNEQUAL_WELLS = pn.SumDefect([(pn.EvenDefect(3, 3), -4.0), (pn.EvenDefect(2.2, 3), 4.0)])


def linear_near(device, frequency):
    return min(pn.linear_modes(device), key=lambda mode: abs(mode.frequency - frequency))


def fresh(linear, norm):
    return pn.spectrum(pn.nonlinear_mode(linear, norm))


def test_a_damped_root_that_crosses_and_falls_back_ends_the_interval_and_the_holding():
    linear = linear_near(pn.Device(pn.EvenDefect(0.9, 2.0), 14.0), 0.7)
    found = pn.branch(linear, [1.2, 1.31], progress=False)
    below, above = found.stable_intervals[-2:]
    assert (below.stop, above.start) == pytest.approx((1.28267, 1.2989), abs=1e-5)
    assert fresh(linear, 1.2926).eigenvalues == pytest.approx([1.09124576 + 0.00167849j], abs=1e-8)
    # By the trapezoid rule, over the spectra and the decay rates of 121 modes across the window.
    assert found.points[1].holding_time == pytest.approx(4224, rel=0.01)
    assert (found.points[1].verdict, found.points[1].limited_by) == ("stable", "instability")


def test_the_window_of_two_unequal_wells_is_found():
    linear = linear_near(pn.Device(UNEQUAL_WELLS, 30.0), 0.22)
    found = pn.branch(linear, [0.3, 1.0], tolerance=1e-5, progress=False)
    below, above = found.stable_intervals[-2:]
    assert below.stop < 0.955 and 0.975 < above.start < above.stop == 1.0
    assert fresh(linear, 0.965).growth_rate == pytest.approx(2.09e-3, abs=5e-6)


@slow
def test_a_narrow_bubble_of_the_infinite_grating_ends_the_interval_of_a_long_device():
    linear, inside = linear_near(pn.Device(UNEQUAL_WELLS, 44.0), 0.22), 0.7215332
    assert fresh(linear, inside).growth_rate == pytest.approx(3.5e-7, rel=0.02)
    below, above = pn.branch(linear, [0.7, 0.73], tolerance=1e-6, progress=False).stable_intervals
    assert inside - 1e-4 < below.stop < inside < above.start < inside + 1e-4


def test_every_interval_is_ended_by_an_event_and_none_is_a_sliver():
    (linear,) = pn.linear_modes(pn.Device(pn.PhaseShift(4.6), 16.0, loss=0.001))
    intervals = pn.branch(linear, progress=False).stable_intervals
    for below, above in pairwise(intervals):
        assert fresh(linear, (below.stop + above.start) / 2).verdict == "unstable"
    assert len(intervals) > 1 and min(abs(i.stop - i.start) for i in intervals) > 1e-4


@pytest.mark.parametrize("seed", [3, *(pytest.param(seed, marks=slow) for seed in (7, 8, 21))])
def test_the_audit_finds_no_growth_inside_the_intervals_and_little_that_is_stable_outside(seed):
    counts = audit.audit(seed, {})
    assert counts["unstable inside"] == 0
    assert counts["stable outside"] < (1 - audit.LEAST_SHARE) * counts["stable inside"]


@pytest.mark.parametrize(
    "device",
    [pn.Device(pn.PhaseShift(math.pi), 9.0, loss=0.003), pn.Device(pn.EvenDefect(3, 3), 10.0)],
)
def test_a_mirror_symmetry_only_sorts_the_roots_near_the_axis(device):
    chirped = pn.Device(device.defect, device.length, chirp=1e-9, loss=device.loss)
    modes = [pn.nonlinear_mode(pn.linear_modes(each)[0], 0.6) for each in (device, chirped)]
    by_parity, whole = (roots_near_axis(mode, 3.0) for mode in modes)
    assert (set(by_parity.factor), set(whole.factor)) == ({0, 1}, {0})
    assert np.sort_complex(by_parity.beta) == pytest.approx(np.sort_complex(whole.beta), abs=1e-6)


def test_the_velocities_of_the_roots_are_their_derivatives_along_the_branch():
    linear = pn.linear_modes(pn.Device(pn.SumDefect([(pn.PhaseShift(2.5), 0.7)]), 12.0))[0]
    behind, here, ahead = (
        roots_near_axis(pn.nonlinear_mode(linear, 0.8 + step), 3.0) for step in (-1e-4, 0, 1e-4)
    )
    steps = (ahead.place - behind.place)[0] / here.direction[0]
    moves = np.sort_complex(ahead.beta) - np.sort_complex(behind.beta)
    assert len(moves) > 3
    assert moves == pytest.approx(steps * here.velocity[np.argsort(here.beta)], rel=1e-4)


@slow
def test_an_asymmetric_branch_of_a_device_ends_at_the_pitchfork_where_it_rejoins():
    linear = pn.linear_modes(pn.Device(pn.OddDefect(1.72, 0.5, 3.05), 24.0))[5]
    one, other = asymmetric_branches(Branch(problem_of(linear)), 1.9)
    for branch, partner in ((one, other), (other, one)):
        branch.trace()
        assert branch.ends_at_pitchfork and not branch.stalled
        assert branch.norms[-1] == pytest.approx(partner.norms[0], abs=1e-9)
