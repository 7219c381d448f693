"""Solve one condition along a curve, and say how well."""

import math
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import pairwise
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from parnlcme.bifurcation.conservative.local_evans import Lens
from parnlcme.bifurcation.conservative.testfunctions import Condition
from parnlcme.bifurcation.curves import Curve, Sample
from parnlcme.bifurcation.events import Mark, Witness
from parnlcme.errors import ConvergenceError

# The difference between two discretizations is one sample of the error, not a bound on it.
_SAFETY = 20
FINEST = 1e-8  # no bracket is made much narrower than this in the norm, unless that is asked for
_MAX_READINGS = 16
_POSITION = attrgetter("position")


@dataclass(frozen=True)
class Cell:
    """The stretch of a curve between two resolved samples."""

    curve: Curve
    low: Sample
    high: Sample
    tolerance: float

    @property
    def width(self) -> float:
        return self.high.position - self.low.position

    @property
    def marks(self) -> tuple[Mark, Mark]:
        return Mark.of(self.low), Mark.of(self.high)

    def sign(self, witness: Witness) -> int:
        """+1 if it is at the later end."""
        return 1 if witness.sample is self.high else -1

    def reach(self, beta: float = 0.0) -> float:
        """For a lens that sees the whole gap, and a root of about this size, anywhere inside."""
        beta, moved = max(beta, self.high.band_edges[0]), self.high.frequency - self.low.frequency
        return 1.3 * beta + 2 * abs(moved) + 0.1 * self.high.scale

    def other(self, side: Sample) -> Sample:
        return self.high if side is self.low else self.low

    def separation(self, a: Mark, b: Mark) -> float:
        """In the norm; but at a fold the norm stands still, and the frequency counts."""
        return max(abs(a.norm - b.norm), 0.1 * abs(a.frequency - b.frequency) / self.high.scale)


class Reading(NamedTuple):
    """Without a lens, it is only an estimate from a sample's eigenvalues."""

    mark: Mark
    value: float
    root: complex
    lens: Lens | None = None

    @property
    def position(self) -> float:
        return self.mark.position

    def opposes(self, other: "Reading") -> bool:
        """In sign. On a wide defect the values are so small that their product would be zero."""
        return (self.value < 0) != (other.value < 0)


class Crossing(NamedTuple):
    low: Mark
    high: Mark
    nearest: Reading

    @property
    def band_edges(self) -> tuple[float, float]:
        assert self.nearest.lens is not None
        problem = self.nearest.lens.problem
        low, high = (edge * problem.time_scale for edge in problem.band_edges)
        return low, high


@dataclass
class Trail:
    """The readings of one condition in a cell. What cannot be done raises ConvergenceError."""

    cell: Cell
    condition: Condition
    reach: float
    parity: int = 0
    readings: list[Reading] = field(default_factory=list)
    _noises: dict[float, float] = field(default_factory=dict)

    def read(self, position: float) -> Reading:
        near = self._nearest(position, 2)
        guess = nearest = near[0].root if near else 0j
        if len(near) == 2:
            a, b = near
            guess += (b.root - a.root) * (position - a.position) / (b.position - a.position)
        lens = Lens(self.cell.curve.wave(position), self.reach, parity=self.parity)
        mark = Mark(position, lens.wave.norm, float(lens.wave.frequency))
        value, root = self.condition(lens, guess, nearest)
        if not math.isfinite(value):
            raise ConvergenceError("the condition has no value there")
        self.readings.append(Reading(mark, value, root, lens))
        return self.readings[-1]

    def noise(self, reading: Reading) -> float:
        """The error of the values near this reading, with that of a measured grating's data."""
        if reading.position not in self._noises:
            assert reading.lens is not None
            lens, root = reading.lens, reading.root
            others = [replace(lens, wave=wave) for wave in self.cell.curve.variants(lens.wave)]
            finer, *shifts = (
                abs(self.condition(other, root, root)[0] - reading.value)
                for other in (replace(lens, refinement=1), *others)
            )
            self._noises[reading.position] = _SAFETY * finer + max(shifts, default=0.0)
        return self._noises[reading.position]

    def crossing(self, a: Reading, b: Reading, tolerance: float = math.inf) -> Crossing:
        """The zero between two readings of opposite sign, by parabolas kept inside a bracket."""
        if not a.opposes(b):
            raise ConvergenceError("the condition keeps its sign")
        tolerance, (a, b) = min(tolerance, self.cell.tolerance), sorted([a, b], key=_POSITION)
        best, slow = min(a, b, key=lambda reading: abs(reading.value)), False
        for _ in range(_MAX_READINGS):
            if (found := self._bracket(best, tolerance)) is not None:
                return found
            aim = (a.position + b.position) / 2 if slow else self._zero(best, a, b)
            last = self._read_short_of(aim, a if a.value > 0 else b)
            a, b = (a, last) if last.opposes(a) else (last, b)
            slow = not slow and abs(last.value) > 0.7 * abs(best.value)
            best = min(a, b, key=lambda reading: (reading.lens is None, abs(reading.value)))
            if b.position - a.position < 1e-13 * max(1, b.position):
                break
        # The values are all noise, or else the readings have jumped from one root to another.
        if abs(best.value) <= self.noise(best) and (found := self._bracket(best, tolerance, True)):
            return found
        raise ConvergenceError("the condition has no zero there")

    def change_of_sign(self) -> Crossing:
        """The first among the readings so far, bisected for as long as there are waves."""
        ordered = sorted(self.readings, key=_POSITION)
        a, b = next((a, b) for a, b in pairwise(ordered) if a.opposes(b))
        for part in (0.5, 0.2, 0.8) * 8:
            if self.cell.separation(a.mark, b.mark) <= self.cell.tolerance:
                break
            with suppress(ConvergenceError):
                new = self.read(a.position + part * (b.position - a.position))
                a, b = (a, new) if new.opposes(a) else (new, b)
        return Crossing(a.mark, b.mark, a)

    def lowest(self, position: float, bend: float) -> Reading:
        """The least value near a position, where it is about ``bend`` times a square."""
        cell, taken = self.cell, list[Reading]()
        for _ in range(10):
            taken.append(self.read(min(max(position, cell.low.position), cell.high.position)))
            best = min(taken, key=lambda reading: reading.value)
            if len(taken) == 1:
                position = best.position + math.sqrt(abs(best.value) / bend) / 2 + 1e-10
                continue
            near = [r for r in self._nearest(best.position, 3) if r.lens is not None]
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

    def pursue(self, start: Sample, root: complex, end: float) -> tuple[Reading, Reading]:
        """Follow a root from a sample towards a position, until the condition changes sign."""
        self.readings.append(Reading(Mark.of(start), root.real + root.imag, root))
        last, step = self.readings[-1], 1e-4 * (end - start.position)
        for _ in range(2 * _MAX_READINGS):
            rest = end - last.position
            try:
                new = self.read(end if abs(step) >= abs(rest) else last.position + step)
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
            longest = 5e3 if last.lens is None else 3
            last, step = new, taken * (min(1.1 * ahead + 1e-6, longest) if ahead > 0 else longest)
        raise ConvergenceError("the root does not cross the continuous spectrum")

    def _read_short_of(self, position: float, start: Reading) -> Reading:
        """A root is easily lost on the negative side, where it is far from the real axis."""
        for _ in range(3):
            with suppress(ConvergenceError):
                return self.read(position)
            position = start.position + (position - start.position) / 3
        return self.read(position)

    def _nearest(self, position: float, count: int) -> list[Reading]:
        """Far enough apart for their differences to mean something."""
        chosen: list[Reading] = []
        for reading in sorted(self.readings, key=lambda r: abs(r.position - position)):
            least = max(1e-11, 0.05 * abs(reading.position - position))
            if all(abs(reading.position - other.position) > least for other in chosen):
                chosen.append(reading)
        return chosen[:count]

    def _zero(self, best: Reading, a: Reading, b: Reading) -> float:
        secant = a.position + (b.position - a.position) * a.value / (a.value - b.value)
        if len(near := self._nearest(best.position, 3)) < 2:
            return secant
        slope, bend = _parabola(near)
        zeros = near[0].position + np.roots([bend, slope, near[0].value])
        inside = zeros[(zeros.imag == 0) & (zeros.real > a.position) & (zeros.real < b.position)]
        return float(inside[0].real) if len(inside) else secant

    def _bracket(self, best: Reading, tolerance: float, noisy: bool = False) -> Crossing | None:
        """About the zero of the secant, once that is so near that the secant's slope holds."""
        least = 10 * self.noise(best) if noisy else 5 * abs(best.value)
        others = [r for r in self._nearest(best.position, 99)[1:] if abs(r.value) > least]
        if not others or others[0].lens is None or best.lens is None:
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
        return Crossing(start, stop, best)


def _parabola(near: list[Reading]) -> tuple[float, float]:
    """The slope at the first of two or three readings, and the coefficient of the square."""
    spans = [reading.position - near[0].position for reading in near[1:]]
    slopes = [(r.value - near[0].value) / span for r, span in zip(near[1:], spans, strict=True)]
    bend = (slopes[1] - slopes[0]) / (spans[1] - spans[0]) if len(spans) > 1 else 0.0
    return slopes[0] - bend * spans[0], bend
