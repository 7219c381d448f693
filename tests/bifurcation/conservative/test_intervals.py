"""A stable interval never holds an unstable state."""

import math
from itertools import pairwise

import numpy as np
import pytest
from support import STABILITY

import parnlcme as pn
from parnlcme.bifurcation import curves
from parnlcme.spectra.records import Spectrum
from parnlcme.steady.continuation import Branch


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
    # A mode with an embedded eigenvalue is seldom stable, so the others come first.
    for linear in sorted(rng.permutation(modes), key=lambda mode: bool(mode.embedded))[:2]:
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


@pytest.mark.parametrize("seeds", [(2, 5, 11), pytest.param((6, 8, 9), marks=pytest.mark.slow)])
def test_a_fresh_spectrum_inside_an_interval_is_stable(seeds):
    verdicts = [verdict for seed in seeds for _, _, verdict in verdicts_inside(seed)]
    assert len(verdicts) > 10 and set(verdicts) == {"stable"}


def test_a_bubble_a_millionth_wide_breaks_the_interval():
    linear = linear_near(wells(3, 2.2, 4), 0.22)
    found = pn.branch(linear, [0.7, 0.8], tolerance=0.02, density=0)
    below, above = found.stable_intervals
    assert below.start == 0 and below.stop < 0.7215332 < above.start and above.stop == 0.8
    assert [(event.scenario, event.change) for event in found.events] == [(5, 1), (5, -1)]
    inside = pn.spectrum(pn.nonlinear_mode(linear, 0.7215332))
    assert inside.growth_rate == pytest.approx(3.5e-7, rel=0.05)
    # Each eigenvalue comes out of the bubble on its own track.
    before, after = ({root.track: root.krein for root in point.roots} for point in found.points)
    assert before == after


@pytest.mark.slow
def test_a_resonance_that_is_unstable_only_briefly_is_seen_from_two_norms():
    linear = linear_near(wells(2.78855, 3.9771, 4.54464, k=2.91871), 0.093)
    intervals = pn.branch(linear, [0.02, 0.82], density=0).stable_intervals
    for norm in (0.4852, 0.725, 0.806):
        assert pn.spectrum(pn.nonlinear_mode(linear, norm)).verdict == "unstable"
        assert not any(interval.start <= norm <= interval.stop for interval in intervals)
    assert sum(interval.stop - interval.start for interval in intervals) > 0.78


@pytest.mark.slow
def test_an_interval_stops_before_unresolved_norms_and_the_event_beyond_is_found(run):
    twins = ", ".join(f'{{ family = "even", b = 3.0, k = 3.0, shift = {z} }}' for z in (-10, 10))
    main, fork = run(
        STABILITY + f'defect = {{ family = "sum", parts = [{twins}] }}\nevents.density = 0\n'
        "branch = { near_frequency = -0.23, norms = [0.6, 0.9], asymmetric = true }",
    ).summary()["branches"]
    (interval,) = [row for row in fork["stable_intervals"] if row["stop"] > 0.01]
    assert 0.6 < interval["stop"] < 0.65
    linear = linear_near(wells(3, 3, 10), -0.23)
    verdicts = [
        pn.spectrum(pn.nonlinear_mode(linear, norm, asymmetric=True)).verdict
        for norm in (interval["stop"], 0.7)
    ]
    assert verdicts == ["stable", "unresolved"]
    # The light sits in one well, so it breaks its symmetry there as in a single one.
    (pitchfork,) = [event for event in fork["events"] if event["scenario"] == 4]
    assert pitchfork["norm"] == pytest.approx(0.805051, abs=2e-4)
    assert main["events"][0]["norm_high"] < 1e-3 and not main["stable_intervals"]


@pytest.mark.parametrize("tolerance", [0.02, 1e-8])
def test_an_end_lies_on_the_safe_side_within_its_error(tolerance):
    linear = linear_near(pn.EvenDefect(3, 3), -0.2)
    found = pn.branch(linear, [0.72, 0.8, 0.88], tolerance=tolerance, density=0)
    (interval,) = found.stable_intervals
    assert (interval.start, interval.start_error) == (0, 0)
    assert interval.stop_error <= tolerance
    ends = interval.stop, interval.stop + interval.stop_error
    verdicts = [pn.spectrum(pn.nonlinear_mode(linear, norm)).verdict for norm in ends]
    assert verdicts == ["stable", "unstable"]


def test_an_unresolved_point_splits_an_interval(monkeypatch):
    def blind(wave):
        return Spectrum("unresolved", "blind") if 0.4 < wave.norm < 0.5 else pn.spectrum(wave)

    monkeypatch.setattr(curves, "spectrum", blind)
    found = pn.branch(linear_near(pn.EvenDefect(3, 3), -0.2), [0.3, 0.45, 0.6])
    below, above = found.stable_intervals
    assert 0.39 < below.stop <= 0.4 <= below.stop + below.stop_error
    assert above.start - above.start_error <= 0.5 <= above.start < 0.51
    assert below.ended_by == above.begun_by == "an unresolved point"


def test_an_instability_below_the_first_sample_is_found():
    """Distant wells break their symmetry at a norm at which the scan has not begun."""
    linear = pn.linear_modes(wells(3, 3, 6.5))[0]
    found = pn.branch(linear, [0.3, 0.4], density=0)
    (interval,), (event,) = found.stable_intervals, found.events
    assert interval.start == 0 and event.norm - 1e-6 < interval.stop < event.norm < 0.01
    assert pn.spectrum(pn.nonlinear_mode(linear, 1.01 * event.norm)).verdict == "unstable"


def test_a_mode_that_cannot_be_had_is_reported_at_its_norm(monkeypatch):
    real = Branch.mode_at

    def failing(self, position, norm=None):
        if 3 < position < 5:
            raise pn.ConvergenceError("no mode")
        return real(self, position, norm)

    monkeypatch.setattr(Branch, "mode_at", failing)
    found = pn.branch(linear_near(pn.EvenDefect(3, 3), -0.2), count=10, density=0)
    assert "no mode" in [point.reason for point in found.points]
    norms = [sample.norm for sample in found.samples]
    assert all(map(math.isfinite, norms)) and norms == sorted(norms)
