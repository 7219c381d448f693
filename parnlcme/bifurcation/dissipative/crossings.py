"""Bracket the places at which a root crosses the floor, by further spectra.

Each is aimed at where the root's growth rate, as a function of the position, meets the floor. That
needs no track of the root, so it also holds where two roots collide on their way across.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from parnlcme.arrays import Reals
from parnlcme.bifurcation.criterion import Cell, Sampler, Span
from parnlcme.bifurcation.events import Event, Mark, Name, SampledRoot
from parnlcme.bifurcation.samples import Eigenvalue, Sample

_MAX_PROBES = 80  # for each root. Bisection alone would reach rounding in 50
_MANY = 8  # growing eigenvalues, among which one more oscillation is not worth its spectra
_TELLING = 1e-3  # a damping below this fraction of the growth beside it may be that of a collision


@dataclass(frozen=True)
class CountChange:
    """The ends of the cell differ in their number of growing roots.

    ``narrowed`` holds the brackets that need no more spectra, and gets those of this change.
    """

    cell: Cell
    sample: Sampler
    narrowed: set[Span]

    def solved(self) -> list[Event]:
        """Each change ends in a bracket as narrow as the tolerance, or around spectra that are
        unresolved. A very slow root gets the wider bracket that its error allows."""
        cell = self.cell
        if (cell.low.position, cell.high.position) in self.narrowed:
            return self.bracketed()
        seen, brackets = cell.samples, [(cell.low, cell.high)]
        most = _MAX_PROBES * (1 + abs(cell.high.unstable_count - cell.low.unstable_count))
        while brackets and len(seen) < most:
            brackets += self._narrow(*brackets.pop(), seen)
        resolved = sorted((s for s in seen if s.resolved), key=lambda sample: sample.position)
        events = [
            self._event(low, high)
            for low, high in pairwise(resolved)
            if low.unstable_count != high.unstable_count
        ]
        self.narrowed.update((event.low.position, event.high.position) for event in events)
        return events

    def bracketed(self) -> list[Event]:
        return [self._event(self.cell.low, self.cell.high)]

    def _narrow(
        self, left: Sample, right: Sample, seen: list[Sample]
    ) -> list[tuple[Sample, Sample]]:
        """The first change between these two. Returns the brackets of any later ones."""
        tolerance = self.cell.tolerance
        later = []
        widths = [np.inf] * 4  # of the brackets so far, padded so that one can look four back
        for _ in range(_MAX_PROBES):
            separation = self.cell.separation(left, right)
            if separation <= tolerance or not _matters(left, right):
                break
            widths.append(right.position - left.position)
            rise = _rise(left, right, seen)
            if widths[-1] <= rise.blur:
                break
            least = 0.9 * max(tolerance / separation * widths[-1], rise.blur)
            blind = [s.position for s in seen if left.position < s.position < right.position]
            if blind:
                position = _beside(left.position, right.position, blind, least)
            elif widths[-1] > widths[-5] / 2:  # four aims have done less than one bisection
                position = (left.position + right.position) / 2
            else:
                aim = _onset(left, right, rise, least)
                position = min(max(aim, left.position + least), right.position - least)
            if not left.position < position < right.position:
                break
            found = self.sample(position)
            seen.append(found)
            if found.resolved and found.unstable_count == left.unstable_count:
                left = found
            elif found.resolved:
                if found.unstable_count != right.unstable_count:
                    later.append((found, right))
                right = found
        return later

    def _event(self, low: Sample, high: Sample) -> Event:
        more, root = _new_eigenvalue(low, high)
        begins = more is high
        # A pair that barely grows can meet on the axis, and lose one root, all within one bracket.
        if not root.re or (high.unstable_count - low.unstable_count) % 2 == 1:
            name, beta = self.cell.curve.name_at_origin(low.position, high.position), 0j
        else:
            verb = "begins" if begins else "ceases"
            name, beta = Name(0, f"an oscillation that {verb} to gain on the mode"), root.re + 0j
        witness = SampledRoot(more, more.eigenvalues.index(root))
        return Event(name, 1 if begins else -1, witness, beta, Mark.of(low), Mark.of(high))


def _matters(low: Sample, high: Sample) -> bool:
    """A root through the origin always does; one oscillation more among many does not."""
    counts = low.unstable_count, high.unstable_count
    return min(counts) < _MANY or sum(counts) % 2 == 1


def _beside(left: float, right: float, blind: list[float], least: float) -> float:
    """A place between the unresolved ones and the farther end; NaN if both ends are near them."""
    first, last = min(blind), max(blind)
    reach = max(last - first, least)
    if max(first - left, right - last) <= 3 * reach:
        return np.nan
    if first - left > right - last:
        return first - min(2 * reach, (first - left) / 2)
    return last + min(2 * reach, (right - last) / 2)


class _Rise(NamedTuple):
    """Up to three growth rates of a new eigenvalue, above the floor and in units of that at the
    position ``origin``, with their ``steps`` from there. Empty unless they are monotonic."""

    origin: float
    steps: Reals
    rates: Reals
    blur: float = 0.0  # the step in which the root moves by its error


def _rise(left: Sample, right: Sample, seen: Sequence[Sample]) -> _Rise:
    near, root = _new_eigenvalue(left, right)
    middle = (left.position + right.position) / 2
    sense = 1 if near is right else -1
    known = []
    for sample in sorted(seen, key=lambda sample: abs(sample.position - middle))[:8]:
        roots = [e.beta for e in (*sample.eigenvalues, *sample.damped)]
        roots = [beta for beta in roots if (beta.real == 0) == (root.re == 0)]
        if sample.resolved and roots:
            rate = min(roots, key=lambda beta: abs(beta - root.beta)).imag - sample.floor
            should_grow = sense * (sample.position - middle) > 0
            is_telling = (rate > 0) if should_grow else (rate < -_TELLING * root.im)
            if is_telling:
                known.append((sample.position - near.position, rate / root.im))
    nearest_floor = sorted(known, key=lambda pair: abs(pair[1]))[:3]
    steps, rates = np.reshape(nearest_floor, (-1, 2)).T
    if len(rates) < 2 or np.any(sense * np.diff(rates[np.argsort(steps)]) <= 0):
        return _Rise(near.position, np.empty(0), np.empty(0))
    return _Rise(near.position, steps, rates, root.error / root.im * np.ptp(steps) / np.ptp(rates))


def _onset(left: Sample, right: Sample, rise: _Rise, least: float) -> float:
    """Where the growth rate g of the new eigenvalue meets the floor.

    The position is a parabola in g, whether a root crosses the axis or two collide on it. Before a
    collision g says nothing, so a guess that may be wrong errs towards the unstable side.
    """
    middle, steps, rates = (left.position + right.position) / 2, rise.steps, rise.rates
    if not len(rates):
        return middle
    line = (steps[0] * rates[1] - steps[1] * rates[0]) / (rates[1] - rates[0])
    guess = np.linalg.solve(np.vander(rates), steps)[-1] if len(rates) == 3 else line
    if rates.min() > 0 and abs(guess) > 3 * least:
        # Stop short by about the parabola's error, which is like the product of the three rates.
        guess *= 1 - 0.03 * min(abs(guess) / np.ptp(steps), 1)
    aim = rise.origin + float(guess)
    return aim if left.position - least < aim < right.position + least else middle


def _new_eigenvalue(low: Sample, high: Sample) -> tuple[Sample, Eigenvalue]:
    """The more unstable of two samples, and the eigenvalue that the other lacks."""
    more, fewer = (low, high) if low.unstable_count > high.unstable_count else (high, low)
    new = list(more.eigenvalues)
    for old in sorted(fewer.eigenvalues, key=lambda eigenvalue: -eigenvalue.im)[: len(new) - 1]:
        new.pop(int(np.argmin([abs(eigenvalue.beta - old.beta) for eigenvalue in new])))
    return more, min(new, key=lambda eigenvalue: eigenvalue.im)
