"""Find the zero of a test function along a curve, by parabolas that are kept inside a bracket.

The bracket that is reported reaches (2 |value| + noise) / |slope| to either side of the zero. The
noise is the test function's change on a finer mesh, and on a table's other readings.
"""

import math
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import pairwise
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from parnlcme.bifurcation.conservative.local_evans import LocalEvans
from parnlcme.bifurcation.conservative.testfunctions import TestFunction
from parnlcme.bifurcation.criterion import Cell
from parnlcme.bifurcation.events import Mark
from parnlcme.bifurcation.samples import Sample
from parnlcme.errors import ConvergenceError
from parnlcme.model.table_error import Difference, Reading, table_error
from parnlcme.spectra.root_function import SAFETY
from parnlcme.steady.bound.mode import NonlinearMode

FINEST = 1e-8  # no bracket is made much narrower than this in the norm, unless that is asked for
_MAX_EVALUATIONS = 16
_SLOW = 0.7  # a step that leaves more than this share of the value is followed by a bisection
_POSITION = attrgetter("position")


class Evaluation(NamedTuple):
    """Without its ``local`` Evans function, it is only an estimate from a sample's eigenvalues."""

    mark: Mark
    value: float
    root: complex
    local: LocalEvans | None = None

    @property
    def position(self) -> float:
        return self.mark.position

    def opposes(self, other: "Evaluation") -> bool:
        """In sign. On a wide defect the values are so small that their product would be zero."""
        return (self.value < 0) != (other.value < 0)


class Zero(NamedTuple):
    low: Mark
    high: Mark
    nearest: Evaluation

    @property
    def band_edges(self) -> tuple[float, float]:
        assert self.nearest.local is not None
        problem = self.nearest.local.problem
        low, high = (edge * problem.time_scale for edge in problem.band_edges)
        return low, high


@dataclass
class ZeroSearch:
    """Of one test function in a cell. What cannot be done raises ConvergenceError."""

    cell: Cell
    test: TestFunction
    reach: float
    parity: int = 0
    evaluations: list[Evaluation] = field(default_factory=list)
    _noises: dict[float, float] = field(default_factory=dict)

    def evaluate(self, position: float) -> Evaluation:
        near = self._nearest(position, 2)
        guess = nearest = near[0].root if near else 0j
        if len(near) == 2:
            a, b = near
            guess += (b.root - a.root) * (position - a.position) / (b.position - a.position)
        local = LocalEvans(self.cell.curve.wave(position), self.reach, parity=self.parity)
        mark = Mark(position, local.wave.norm, float(local.wave.frequency))
        value, root = self.test(local, guess, nearest)
        if not math.isfinite(value):
            raise ConvergenceError("the test function has no value there")
        self.evaluations.append(Evaluation(mark, value, root, local))
        return self.evaluations[-1]

    def noise(self, evaluation: Evaluation) -> float:
        """The error of the values near this evaluation, with that of a measured grating's data."""
        if evaluation.position not in self._noises:
            assert evaluation.local is not None
            local, root = evaluation.local, evaluation.root

            def shift(other: LocalEvans) -> float:
                return abs(self.test(other, root, root)[0] - evaluation.value)

            noise = SAFETY * shift(replace(local, refinement=1))
            if isinstance(mode := local.wave, NonlinearMode):

                def compare(reading: Reading) -> Difference:
                    return Difference(shift(replace(local, wave=mode._on(reading.grating))))

                noise += table_error(mode.defect, compare, with_mirror=False).shifts
            self._noises[evaluation.position] = float(noise)
        return self._noises[evaluation.position]

    def crossing(self, a: Evaluation, b: Evaluation, tolerance: float = math.inf) -> Zero:
        """The zero between two evaluations of opposite sign, by parabolas kept inside a bracket."""
        if not a.opposes(b):
            raise ConvergenceError("the test function keeps its sign")
        tolerance = min(tolerance, self.cell.tolerance)
        a, b = sorted([a, b], key=_POSITION)
        best = min(a, b, key=lambda evaluation: abs(evaluation.value))
        bisect = False
        for _ in range(_MAX_EVALUATIONS):
            if (found := self._bracket(best, tolerance)) is not None:
                return found
            aim = (a.position + b.position) / 2 if bisect else self._zero(best, a, b)
            last = self._evaluate_short_of(aim, a if a.value > 0 else b)
            a, b = (a, last) if last.opposes(a) else (last, b)
            bisect = not bisect and abs(last.value) > _SLOW * abs(best.value)
            # A true evaluation goes before an estimate, whatever their values.
            best = min(
                a, b, key=lambda evaluation: (evaluation.local is None, abs(evaluation.value))
            )
            if b.position - a.position < 1e-13 * max(1, b.position):
                break
        # The values are all noise, or else the evaluations have jumped from one root to another.
        if abs(best.value) <= self.noise(best):
            found = self._bracket(best, tolerance, noisy=True)
            if found is not None:
                return found
        raise ConvergenceError("the test function has no zero there")

    def change_of_sign(self) -> Zero:
        """Narrow the first change of sign among the evaluations so far.

        Where a wave cannot be found, the next try cuts the bracket at another place.
        """
        ordered = sorted(self.evaluations, key=_POSITION)
        a, b = next((a, b) for a, b in pairwise(ordered) if a.opposes(b))
        for part in (0.5, 0.2, 0.8) * 8:
            if self.cell.separation(a.mark, b.mark) <= self.cell.tolerance:
                break
            with suppress(ConvergenceError):
                new = self.evaluate(a.position + part * (b.position - a.position))
                a, b = (a, new) if new.opposes(a) else (new, b)
        return Zero(a.mark, b.mark, a)

    def lowest(self, position: float, bend: float) -> Evaluation:
        """The least value near a position, where it is about ``bend`` times a square."""
        cell = self.cell
        taken: list[Evaluation] = []
        for _ in range(10):
            taken.append(self.evaluate(min(max(position, cell.low.position), cell.high.position)))
            best = min(taken, key=lambda evaluation: evaluation.value)
            if len(taken) == 1:
                position = best.position + math.sqrt(abs(best.value) / bend) / 2 + 1e-10
                continue
            near = [r for r in self._nearest(best.position, 3) if r.local is not None]
            if len(near) < 2:
                break
            slope, measured = _parabola(near)
            if len(near) == 2 or measured <= 0:
                slope, measured = _parabola(near[:2])[0], bend
                slope -= bend * (near[1].position - best.position)
            step = -slope / (2 * measured)
            if measured * step**2 <= 0.1 * abs(best.value) or abs(step) < 1e-12:
                break
            position = best.position + step
        return best

    def pursue(self, start: Sample, root: complex, end: float) -> tuple[Evaluation, Evaluation]:
        """Follow a root from a sample towards a position, until the value changes sign."""
        self.evaluations.append(Evaluation(Mark.of(start), root.real + root.imag, root))
        last, step = self.evaluations[-1], 1e-4 * (end - start.position)
        for _ in range(2 * _MAX_EVALUATIONS):
            rest = end - last.position
            try:
                new = self.evaluate(end if abs(step) >= abs(rest) else last.position + step)
            except ConvergenceError:
                step = min(step, rest, key=abs) / 4
                continue
            if new.opposes(last):
                return last, new
            if new.position == end:
                break
            taken = new.position - last.position
            # In units of the step just taken: a little beyond the zero, if that is ahead.
            ahead = new.value / (last.value - new.value) if new.value != last.value else -1
            longest = 5e3 if last.local is None else 3
            stretch = min(1.1 * ahead + 1e-6, longest) if ahead > 0 else longest
            last, step = new, taken * stretch
        raise ConvergenceError("the root does not cross the continuous spectrum")

    def _evaluate_short_of(self, position: float, start: Evaluation) -> Evaluation:
        """A root is easily lost on the negative side, where it is far from the real axis."""
        for _ in range(3):
            with suppress(ConvergenceError):
                return self.evaluate(position)
            position = start.position + (position - start.position) / 3
        return self.evaluate(position)

    def _nearest(self, position: float, count: int) -> list[Evaluation]:
        """Evaluations near a position, far enough apart for their differences to mean something."""

        def distance(evaluation: Evaluation) -> float:
            """Bisection leaves two that are equally far, and rounding must not choose."""
            return max(position - evaluation.position, 1.001 * (evaluation.position - position))

        chosen: list[Evaluation] = []
        for evaluation in sorted(self.evaluations, key=distance):
            least = max(1e-11, 0.05 * abs(evaluation.position - position))
            if all(abs(evaluation.position - other.position) > least for other in chosen):
                chosen.append(evaluation)
        return chosen[:count]

    def _zero(self, best: Evaluation, a: Evaluation, b: Evaluation) -> float:
        """Of the parabola about ``best``, if that lies between a and b; else of their secant."""
        secant = a.position + (b.position - a.position) * a.value / (a.value - b.value)
        if len(near := self._nearest(best.position, 3)) < 2:
            return secant
        slope, bend = _parabola(near)
        zeros = near[0].position + np.roots([bend, slope, near[0].value])
        inside = zeros[(zeros.imag == 0) & (zeros.real > a.position) & (zeros.real < b.position)]
        return float(inside[0].real) if len(inside) else secant

    def _bracket(self, best: Evaluation, tolerance: float, noisy: bool = False) -> Zero | None:
        """About the zero of the secant, once that is so near that the secant's slope holds."""
        least = 10 * self.noise(best) if noisy else 5 * abs(best.value)
        others = [r for r in self._nearest(best.position, 99)[1:] if abs(r.value) > least]
        if not others or others[0].local is None or best.local is None:
            return None
        other, cell = others[0], self.cell
        span = other.position - best.position
        slope = (other.value - best.value) / span
        pace = cell.separation(best.mark, other.mark) / abs(span)
        step = -best.value / slope
        if abs(step) * pace > tolerance / 10 and not noisy:
            return None
        half = 2 * abs(step) + self.noise(best) / abs(slope)
        half = max(half, 0.45 * min(tolerance, FINEST) / max(pace, 1e-3))
        low = max(best.position + step - half, cell.low.position)
        high = min(best.position + step + half, cell.high.position)
        start, stop = (best.mark.towards(other.mark, at) for at in (low, high))
        return Zero(start, stop, best)


def _parabola(near: list[Evaluation]) -> tuple[float, float]:
    """The slope at the first of two or three evaluations, and the coefficient of the square."""
    spans = [evaluation.position - near[0].position for evaluation in near[1:]]
    slopes = [(r.value - near[0].value) / span for r, span in zip(near[1:], spans, strict=True)]
    bend = (slopes[1] - slopes[0]) / (spans[1] - spans[0]) if len(spans) > 1 else 0.0
    return slopes[0] - bend * spans[0], bend
