"""Rounding decides no verdict, and no number of intervals or events; and no branch raises."""

import json
import math
import os
import subprocess
import sys
from collections import Counter
from collections.abc import Callable
from itertools import product
from typing import NamedTuple

import numpy as np
import pytest
from support import ROOT, STABILITY, mode_of

import parnlcme as pn
from parnlcme.bifurcation.conservative import points_on_events

NUDGE, EIGHTH = 1e-13, math.pi / 4


def story(survey):
    """What rounding must not decide, as JSON holds it. Events at one norm have no order."""
    return {
        "verdicts": [point.label for point in survey.points],
        "events": dict(Counter(f"{e.description}, {e.change:+}" for e in survey.events)),
        "intervals": [[i.begun_by, i.ended_by] for i in survey.stable_intervals],
    }


class Case(NamedTuple):
    """``make`` turns the ``parameters`` into a defect or a device."""

    make: Callable
    parameters: tuple[float, ...]
    norms: tuple[float, ...] | None = (0.5, 0.8)
    asymmetric: bool = False
    modes: slice = slice(None)

    def __str__(self):
        numbers = ",".join(f"{value:.4g}" for value in self.parameters)
        return f"{self.make.__name__}({numbers})" + "-asymmetric" * self.asymmetric

    def nudged(self, signs):
        """A parameter that is 0 stays so, since it may choose another formula."""
        pairs = zip(self.parameters, signs, strict=True)
        return self._replace(parameters=tuple(x and x + NUDGE * sign for x, sign in pairs))

    def surveys(self):
        """Of each of its modes; None where these norms have no such branch."""
        found = []
        for linear in pn.linear_modes(self.make(*self.parameters))[self.modes]:
            try:
                options = {"count": 8, "asymmetric": self.asymmetric, "progress": False}
                found.append(pn.branch(linear, self.norms, **options))
            except pn.BranchEndError:
                found.append(None)
        return found

    def stories(self):
        return [survey and story(survey) for survey in self.surveys()]


def agreed_stories(case, seed=0):
    """Those of a case, which must be the same with its parameters nudged one way and the other."""
    signs = np.random.default_rng(seed).choice([-1, 1], len(case.parameters))
    stories = case.stories()
    for nudged in case.nudged(signs), case.nudged(-signs):
        assert nudged.stories() == stories, nudged.parameters
    return stories


def wells(left, right, k, first, second):
    return pn.SumDefect([(pn.EvenDefect(left, k), first), (pn.EvenDefect(right, k), second)])


def shifts(left, right, first, second):
    return pn.SumDefect([(pn.PhaseShift(left), first), (pn.PhaseShift(right), second)])


def box(first, second, kappa, potential):
    return pn.PiecewiseDefect([first, second], [1, kappa, 1], [0, potential, 0])


def shift_device(angle, length, loss, two_photon):
    return pn.Device(pn.PhaseShift(angle), length, loss=loss, two_photon=two_photon)


def odd_device(omega, k, n, length):
    return pn.Device(pn.OddDefect(omega, k, n), length)


def even_device(b, k, length, loss):
    return pn.Device(pn.EvenDefect(b, k), length, loss=loss)


def twins_device(left, right, first, second, length):
    return pn.Device(wells(left, right, 3, first, second), length)


def random_device_case(seed):
    rng = np.random.default_rng(seed)
    make, low, high = [
        (shift_device, (1, 8, 0, 0), (5, 24, 0.003, 0.01)),
        (even_device, (1, 2, 8, 0), (3.5, 4, 24, 0.003)),
    ][seed % 2]
    return Case(make, tuple(rng.uniform(low, high).tolist()), None, modes=slice(1))


def random_case(seed):
    rng = np.random.default_rng(seed)
    make, low, high = [
        (pn.OddDefect, (-1.5, 0.6, 0.3), (1.5, 2, 2)),
        (pn.EvenDefect, (0.8, 1.5), (4, 5)),
        (wells, (2.2, 2.2, 2.6, -4, 1), (4, 4, 3.6, -1, 4)),
        (shifts, (1, 1, -3, 0.5), (5, 5, -0.5, 3)),
        (box, (-1.2, 0.3, -1, -1), (-0.3, 1.2, 0.5, 1)),
    ][seed % 5]
    return Case(make, tuple(rng.uniform(low, high).tolist()), (0.3, rng.uniform(0.6, 1.0)))


QUICK = [
    *(Case(pn.OddDefect, p) for p in [(-1, 1, 1), (-1, 2, 1), (-1, 4, 1), (-1, 2, 2), (0, 1, 1)]),
    *(Case(pn.PhaseShift, (m * EIGHTH,), (0.3, 0.95)) for m in (2, 4, 6)),
    Case(wells, (3, 3, 3, -2, 2), asymmetric=True, modes=slice(1)),
    Case(shifts, (math.pi, math.pi, -12, 12), (0.1, 0.6), modes=slice(1)),  # humps on the jumps
    Case(pn.EvenDefect, (3, 3), (1e-9,)),  # an intensity that is lost in rounding
    *map(random_case, (1, 3, 4)),
    Case(shift_device, (4 * EIGHTH, 8, 0.002, 0.1)),
    Case(even_device, (3, 3, 10, 0), (0.5, 0.9), modes=slice(1)),
]
LONG = [
    *(Case(pn.OddDefect, p) for p in product((-2, -0.5, 0, 1), (1, 2, 4), (1, 2))),
    *(Case(pn.EvenDefect, p) for p in product((1, 2, 3), (2, 3, 4))),
    *(Case(pn.PhaseShift, (m * EIGHTH,), (0.2, 0.5, 0.9)) for m in (-1, 1, 3, 5, 7, 9)),
    *(Case(wells, (b, b, 3, -z, z)) for b, z in product((1, 3), (1, 4))),
    *(Case(wells, (b, b, 3, -4, 4), asymmetric=True) for b in (1, 3)),
    *(
        Case(shifts, (a * EIGHTH, b * EIGHTH, -z, z))
        for (a, b), z in product([(2, 2), (4, 4), (2, 6), (4, -4), (3, 3)], (1, 4))
    ),
    *(Case(box, (-0.5, 0.5, *inside), None) for inside in [(0, 0), (-1, 0), (1, 1)]),
    # A root stays near the origin, and its speed is all but rounding.
    Case(pn.OddDefect, (-2, 1, 2), (1.534,), asymmetric=True, modes=slice(2, 3)),
    # Degenerate to rounding, so that each pitchfork lies at zero norm.
    *(Case(wells, (3, 3, 3, -z, z), (0.3,), asymmetric=True) for z in (16, 20)),
    *map(random_case, range(5, 30)),
    *(Case(shift_device, (m * EIGHTH, 16, 0.001, 0), None) for m in (2, 4, 6)),
    *(Case(odd_device, (omega, 1, 1, 12), None) for omega in (-1, 1)),
    Case(even_device, (3, 3, 36, 0.001), (0.9,), modes=slice(1)),
    Case(even_device, (3, 3, 12, 0), (0.9, 1.0), asymmetric=True, modes=slice(1)),
    Case(twins_device, (3, 3, -2, 2, 16), (0.3, 1.0), modes=slice(2)),
    *map(random_device_case, range(4)),
]


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


@pytest.mark.parametrize("case", [*QUICK, *map(slow, LONG)], ids=str)
def test_a_nudge_of_the_parameters_changes_no_story(case):
    assert any(agreed_stories(case))


@pytest.mark.parametrize(
    "case",
    [
        Case(pn.EvenDefect, (3, 3), (0.7, 1.2), modes=slice(1)),
        Case(pn.PhaseShift, (6 * EIGHTH,), (0.9, 1.1)),
        slow(Case(pn.EvenDefect, (2, 2), (0.3, 1.4), modes=slice(1, 2))),
        slow(Case(pn.EvenDefect, (1, 3), (0.3, 1.35), modes=slice(1, 2))),
        slow(Case(pn.OddDefect, (1, 1, 1), (0.3, 1.4))),
        slow(Case(wells, (3, 3, 3, -2, 2), (0.3, 1.1), modes=slice(1))),
        slow(Case(wells, (3, 3, 3, -2, 2), (0.7, 0.9), modes=slice(1, 2))),
    ],
    ids=str,
)
def test_a_norm_exactly_at_an_event_changes_no_story(case):
    (plain,), (low, high) = case.surveys(), case.norms
    events = [event for event in plain.events if event.norm > low]
    ends = [end for interval in plain.stable_intervals for end in (interval.start, interval.stop)]
    assert events
    for event in events:
        (inside,) = agreed_stories(case._replace(norms=(low, event.norm, high)))
        verdict = inside["verdicts"].pop(1)
        assert inside == story(plain)
        if event.change and any(abs(end - event.norm) < 1e-7 for end in ends):
            assert verdict == "unresolved"
        (at_the_end,) = agreed_stories(case._replace(norms=(low, event.norm)))
        assert at_the_end["verdicts"][1] == verdict


@pytest.mark.parametrize(
    "case",
    [
        Case(even_device, (3, 3, 10, 0), (1e-4, 0.9), modes=slice(1)),  # one root is very slow
        slow(Case(even_device, (3, 3, 36, 0.001), (0.5, 0.9), modes=slice(1))),
        slow(Case(shift_device, (4 * EIGHTH, 16, 0, 0), (0.5, 1.35))),
    ],
    ids=str,
)
def test_a_norm_exactly_at_an_event_of_a_device_changes_no_story(case):
    (plain,), (low, high) = case.surveys(), case.norms
    norms = [event.norm for event in plain.events]
    (inside,) = agreed_stories(case._replace(norms=(low, *norms, high)))
    del inside["verdicts"][1:-1]
    assert norms and inside == story(plain)


def test_a_pair_that_meets_beside_a_band_edge_is_not_left_out_of_the_contour():
    linear = pn.linear_modes(pn.PhaseShift(6 * EIGHTH))[0]
    (norm,) = [e.norm for e in pn.branch(linear, [1.0, 1.1]).events if e.scenario == 2]
    for step in range(-10, 11):
        found = pn.spectrum(pn.nonlinear_mode(linear, norm + 5e-15 * step))
        assert found.verdict != "stable" or len(found.eigenvalues) == 2


def test_a_sweep_over_defects_with_a_whole_n_runs(run):
    job = """defect = { family = "odd", omega = -1.0, n = 1.0 }
branch.norms = [0.5, 0.8]
sweep."defect.k" = [1.0, 2.0, 3.0, 4.0]"""
    branches = run(STABILITY + job).summary()["branches"]
    assert [point["verdict"] for b in branches for point in b["points"]] == ["unstable"] * 8
    growths = [point["growth_rate"] for point in branches[0]["points"]]
    assert growths == pytest.approx([5.4511e-6, 5.4957e-5], rel=1e-4)
    # The linear problem has a root on its secondary edge, from which the quartet grows at once.
    for branch in branches:
        (event,) = branch["events"]
        assert (event["scenario"], event["norm_low"]) == (3, 0) and event["norm_high"] < 1e-3
    roots = [pn.spectrum(mode_of(pn.OddDefect(-1, 1, 1), -1, n)).eigenvalues for n in (0.5, 0.8)]
    assert np.concatenate(roots).real == pytest.approx([2.503645, 2.571917], abs=1e-6)


@pytest.mark.slow
def test_another_instruction_set_changes_no_story():
    script = "import json, test_rounding as t; print(json.dumps([c.stories() for c in t.QUICK]))"
    paths = os.pathsep.join(str(ROOT / folder) for folder in (".", "tests", "tests/bifurcation"))
    plainest = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": "", "PYTHONPATH": paths}
    printed = subprocess.check_output([sys.executable, "-c", script], env=os.environ | plainest)
    assert json.loads(printed) == [case.stories() for case in QUICK]


@pytest.mark.parametrize(("b", "k"), [(1.4, 5.6), (1.55, 3.6), (3.05, 5.4), (3, 3)])
def test_a_rough_search_has_no_ties_that_rounding_breaks(b, k):
    """A bisection leaves two points equally near, and two virtual roots leave as mirror images."""
    found = []
    for nudge in NUDGE * np.arange(-2, 3):
        linear = pn.linear_modes(pn.EvenDefect(b + nudge, k))[1]
        found.append(pn.branch(linear, np.linspace(0.08, 1.6, 20), tolerance=0.02, density=0))
    assert all(story(other) == story(found[0]) for other in found)
    in_gap = [root for survey in found for root in survey.resonances if root.re < 1]
    assert all(root.im < 1e-6 for root in in_gap)


def test_the_faint_quartets_of_weak_modes_cost_no_spectra_beside_each_point(monkeypatch):
    beside = []
    monkeypatch.setattr(
        points_on_events, "_replacement", lambda f, *_: beside.append(f.sample.norm)
    )
    norms = [0.01, 0.012, 0.014, 0.016, 0.018]
    survey = pn.branch(pn.linear_modes(pn.EvenDefect(1, 3))[0], norms, progress=False)
    assert all(0 < point.growth_rate < 1e-9 for point in survey.points)
    assert beside == pytest.approx([0.018])  # which has only one neighbour
