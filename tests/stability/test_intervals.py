"""A stable interval never holds an unstable state."""

from itertools import pairwise

import numpy as np
import pytest

import parnlcme as pn


def wells(left, right, distance, k=3.0):
    return pn.SumDefect([(pn.EvenDefect(left, k), -distance), (pn.EvenDefect(right, k), distance)])


def linear_near(defect, frequency):
    return min(pn.linear_modes(defect), key=lambda mode: abs(mode.frequency - frequency))


def random_defect(rng):
    """Half are pairs of wells, deep enough to have no embedded eigenvalue."""
    deep, k = rng.uniform(2.2, 4, 2), rng.uniform(2.6, 3.6)
    match rng.integers(8):
        case 0:
            return pn.EvenDefect(rng.uniform(0.8, 4), rng.uniform(1.5, 5))
        case 1:
            return pn.OddDefect(rng.uniform(-1.5, 1.5), rng.uniform(0.6, 2), rng.uniform(0.3, 1.6))
        case 2:
            edges = np.sort(rng.uniform(-1.2, 1.2, 3))
            kappa, potential = rng.uniform(-1, 1, (2, 2))
            return pn.PiecewiseDefect(edges, [1, *kappa, 1], [0, *potential, 0])
        case 3:
            angles, distance = rng.uniform(2.2, 4, 2), rng.uniform(1, 3)
            shifts = map(pn.PhaseShift, angles)
            return pn.SumDefect(list(zip(shifts, (-distance, distance), strict=True)))
        case 4:
            return wells(deep[0], deep[0], rng.uniform(1.5, 5), k)
        case _:
            return wells(*deep, rng.uniform(1.5, 5), k)


def verdicts_inside(seed, probes=4):
    """Of fresh spectra inside the intervals of a random defect, from a coarse request."""
    rng = np.random.default_rng(seed)
    while not (modes := pn.linear_modes(random_defect(rng))):
        pass
    for linear in modes:
        if linear.embedded and len(modes) > 2:
            continue
        norms, tolerance = [0.02, rng.uniform(0.7, 1.5)], rng.choice([1e-8, 0.02])
        found = pn.branch(linear, norms, tolerance=tolerance, density=int(rng.choice([0, 2])))
        # Past a fold a norm no longer names one mode.
        passed = [sample.norm for sample in found.samples]
        rising = passed[: next((n for n, (a, b) in enumerate(pairwise(passed), 1) if b < a), None)]
        for interval in found.stable_intervals:
            if interval.stop not in rising:
                continue
            # Half crowd towards the ends, where a mistake is most likely.
            parts = 10 ** rng.uniform(-7, 0, probes // 4)
            for part in (*rng.random(probes // 2), *parts, *(1 - parts)):
                norm = interval.start + part * (interval.stop - interval.start)
                yield linear, norm, pn.spectrum(pn.nonlinear_mode(linear, norm)).verdict


@pytest.mark.parametrize("seed", range(4))
def test_a_fresh_spectrum_inside_an_interval_is_stable(seed):
    verdicts = [verdict for _, _, verdict in verdicts_inside(seed)]
    assert verdicts and set(verdicts) == {"stable"}
