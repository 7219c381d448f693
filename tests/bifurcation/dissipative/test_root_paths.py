"""The criterion for whatever decays, on roots whose paths are known in closed form."""

import numpy as np
import pytest

from parnlcme.bifurcation.dissipative.root_paths import stays_below
from parnlcme.spectra.device.damped_roots import DampedRoots

FLOOR, DEPTH = 1e-10, 0.1


def sampled(paths, at):
    """``paths`` gives the roots as a function of the curve's parameter."""
    step, shift = 1e-3, 1e-7
    beta, ahead, behind = (np.atleast_1d(paths(at + move)) for move in (0, shift, -shift))
    velocity, count = step * (ahead - behind) / (2 * shift), len(beta)
    place, direction = np.array([at]), np.array([step])
    factor, is_drift = np.zeros(count, int), np.zeros(count, bool)
    return DampedRoots(
        place, direction, beta, velocity, np.zeros(count), factor, is_drift, DEPTH, 3.0
    )


def judged(paths, low=0.0, high=1.0):
    roots = [sampled(paths, at) for at in (low, (low + high) / 2, high)]
    return stays_below(roots, [FLOOR] * 3)


def is_shown(paths, low=0.0, high=1.0, halvings=6):
    """Whether the stretch is resolved, or all its parts are."""
    middle = (low + high) / 2
    if judged(paths, low, high).resolved:
        return True
    halves = (low, middle), (middle, high)
    return halvings > 0 and all(is_shown(paths, *half, halvings - 1) for half in halves)


def passing(meeting, speed, coupling, dampings):
    """The eigenvalues of a 2 by 2 matrix. A negative ``coupling`` is one of opposite signatures."""

    def paths(at):
        mean = 1 - 0.5j * sum(dampings)
        half = speed * (at - meeting) - 0.5j * (dampings[0] - dampings[1])
        split = half * np.sqrt(1 + coupling / half**2)
        return np.array([mean + split, mean - split])

    return paths


def test_a_root_that_rises_crosses_and_falls_back_between_the_samples_is_found():
    def bump(peak):
        return lambda at: 1 + 1j * (peak - 0.04 * (at - 0.27) ** 2)

    crossing = judged(bump(1e-6))
    assert not crossing.resolved and crossing.suspect == pytest.approx(0.27, abs=1e-3)
    assert judged(bump(-1e-6)).resolved


@pytest.mark.parametrize("coupling", [1e-4, 1e-7, 1e-10])
def test_two_roots_that_pass_are_resolved_unless_they_lift_each_other(coupling):
    dampings = 1e-6, 3e-6
    assert is_shown(passing(0.31, 0.02, coupling, dampings))
    assert not is_shown(passing(0.31, 0.02, -coupling, dampings))
    assert is_shown(passing(0.31, 0.02, -coupling, [2 * coupling**0.5] * 2))


def test_rounding_does_not_hide_the_narrow_bubble_of_two_undamped_roots():
    """Their margins are the floor itself, and rounding moves close roots by a share of that."""
    random = np.random.default_rng(1)
    for _ in range(100):
        paths = passing(random.uniform(0.1, 0.9), 10 ** random.uniform(-5, -3), -1e-13, (0, 0))
        roots = [sampled(paths, at) for at in (0, 0.5, 1)]
        for state in roots:
            state.beta[:] += 3e-16j / abs(np.diff(state.beta)) * random.uniform(-1, 1, 2)
        assert not stays_below(roots, [FLOOR] * 3).resolved


def test_a_slope_that_is_only_jitter_leaves_a_slow_root_under_the_floor():
    roots = [sampled(lambda at: 0.005 + 1e-4 * at + 0j, at) for at in (0, 0.5, 1)]
    for state, sign in zip(roots, (1, -1, 1), strict=True):
        state.velocity[:] += sign * 5e-11j
    assert not stays_below(roots, [FLOOR] * 3).resolved
    roots[1].jitter[:] = 2e-11
    assert stays_below(roots, [FLOOR] * 3).resolved


def test_a_root_near_the_axis_that_appears_from_nowhere_is_not_resolved():
    assert not judged(lambda at: np.array([1 - 0.01j] * (at > 0.2), complex)).resolved
    assert judged(lambda at: np.array([1 - 0.09j] * (at > 0.2), complex)).resolved


def test_no_stretch_that_is_called_resolved_holds_a_growing_root():
    random, resolved, stable = np.random.default_rng(0), 0, 0
    for _ in range(300):
        meeting = random.choice([0.25, 0.75, random.uniform(-0.3, 1.3), random.uniform(0, 1)])
        dampings = 10 ** random.uniform(-7, -2, 2)
        coupling = random.choice([-1, 1]) * dampings.prod() * 10 ** random.uniform(-2, 2)
        paths = passing(meeting, 10 ** random.uniform(-3, -1.3), coupling, dampings)
        # The pair is highest where it meets.
        grows = paths(np.clip(meeting, 0, 1)).imag.max() > FLOOR
        is_resolved = is_shown(paths)
        assert not (grows and is_resolved)
        resolved, stable = resolved + is_resolved, stable + (not grows)
    assert resolved > 0.9 * stable > 150
