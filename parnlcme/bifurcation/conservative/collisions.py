"""Two roots that meet on an axis, where the square of their distance changes sign.

In the variable sigma of ``local_evans.py``, the test function is ((sigma1 - sigma2) / 2)^2. It is
positive for two roots on the axis, and -(Im sigma)^2 for a quartet.
"""

import math
from contextlib import suppress
from dataclasses import dataclass

from parnlcme.bifurcation import events as names
from parnlcme.bifurcation.conservative.crossings import HIDDEN, edge_events
from parnlcme.bifurcation.conservative.local_evans import reach_in, sigma_of
from parnlcme.bifurcation.conservative.testfunctions import DoubleRoot, at_edge
from parnlcme.bifurcation.conservative.zero_search import Evaluation, Zero, ZeroSearch
from parnlcme.bifurcation.criterion import Cell
from parnlcme.bifurcation.events import CLOSE_PASSAGE, Event, Mark, SampledRoot
from parnlcme.bifurcation.samples import Sample
from parnlcme.errors import ConvergenceError


@dataclass(frozen=True)
class Collision:
    """A quartet at one end, and two roots on an axis at the other; the second may be virtual."""

    cell: Cell
    quartet: SampledRoot
    first: int
    second: int | None

    def solved(self) -> list[Event]:
        cell, side = self.cell, self.cell.other(self.quartet.sample)
        z = sigma_of(*self.quartet)
        one = sigma_of(side, self.first).real
        # A virtual partner is not listed. Guess that the pair's middle has stayed in place.
        two = 2 * z.real - one if self.second is None else sigma_of(side, self.second).real
        apart = Evaluation(Mark.of(side), ((one - two) / 2) ** 2, (one + two) / 2)
        merged = Evaluation(Mark.of(self.quartet.sample), -(z.imag**2), z.real)
        room = _room(side, (self.first, self.second), apart.root.real)
        root = self.quartet.root
        search = ZeroSearch(cell, DoubleRoot(room), reach_in(cell, abs(root.beta)), root.parity)
        search.evaluations += [apart, merged]
        crossing = search.crossing(apart, merged)
        events = [_collision(crossing, cell.sign(self.quartet), self.quartet)]
        sigma = crossing.nearest.root.real
        if sigma < -HIDDEN or (sigma > 1) != (one > 1):
            raise ConvergenceError("these roots do not meet there")
        if self.second is None and sigma > HIDDEN:  # the partner has come through the edge
            edge = ZeroSearch(cell, at_edge, search.reach, root.parity)
            there, here = edge.evaluate(side.position), edge.evaluate(crossing.nearest.position)
            events += edge_events(edge, here, there)
        return events

    def bracketed(self) -> list[Event]:
        side, beta = self.quartet.sample, self.quartet.root.beta
        imaginary = SampledRoot(self.cell.other(side), self.first).kind == "imaginary"
        beta = complex(0, beta.imag) if imaginary else complex(beta.real)
        name, sign = names.name_collision(beta, side.band_edges), self.cell.sign(self.quartet)
        return [Event(name, 0 if imaginary else sign, self.quartet, beta, *self.cell.marks)]


@dataclass(frozen=True)
class Exchange:
    """Two real eigenvalues that have changed places, and may have made a bubble on the way."""

    cell: Cell
    before: tuple[int, int]
    after: tuple[int, int]

    def solved(self) -> list[Event]:
        cell, witness = self.cell, SampledRoot(self.cell.low, self.before[0])
        ends, rooms = [], []
        for side, pair in ((cell.low, self.before), (cell.high, self.after)):
            one, two = (sigma_of(side, number).real for number in pair)
            ends.append(Evaluation(Mark.of(side), ((one - two) / 2) ** 2, (one + two) / 2))
            rooms.append(_room(side, pair, (one + two) / 2))
        search = ZeroSearch(
            cell, DoubleRoot(max(rooms)), reach_in(cell), witness.root.parity, ends[:]
        )
        # If the two pass at a steady pace, the test function is a parabola that touches zero.
        first, last = (math.sqrt(end.value) for end in ends)
        pace = (first + last) / cell.width
        lowest = search.lowest(cell.low.position + first / pace, pace**2)
        noise = search.noise(lowest)
        if lowest.value > max(noise, (1e-7 * max(rooms)) ** 2):
            raise ConvergenceError("the two roots do not meet")
        if lowest.value < -noise:  # a bubble, with a collision at each of its ends
            with suppress(ConvergenceError):
                return [
                    _collision(search.crossing(end, lowest), sign, witness)
                    for end, sign in zip(ends, (1, -1), strict=True)
                ]
        half = 2 * math.sqrt(abs(lowest.value) + noise) / pace
        low = lowest.mark.towards(ends[0].mark, max(lowest.position - half, cell.low.position))
        high = lowest.mark.towards(ends[1].mark, min(lowest.position + half, cell.high.position))
        beta = _collision(Zero(low, high, lowest), 0, witness).beta
        return [Event(CLOSE_PASSAGE, 0, witness, beta, low, high)]

    def bracketed(self) -> list[Event]:
        witness = SampledRoot(self.cell.low, self.before[0])
        return [Event(CLOSE_PASSAGE, 0, witness, witness.root.beta, *self.cell.marks)]


def _collision(crossing: Zero, sign: int, witness: SampledRoot) -> Event:
    assert crossing.nearest.local is not None
    beta = crossing.nearest.local.beta_at(crossing.nearest.root.real)
    name = names.name_collision(beta, crossing.band_edges)
    change = sign if beta.real > 0 else 0  # on the imaginary axis both grow, before and after
    return Event(name, change, witness, beta, crossing.low, crossing.high)


def _room(side: Sample, pair: tuple[int, int | None], middle: float) -> float:
    """From the middle of a pair to the nearest other root of its parity, in sigma."""
    first = side.eigenvalues[pair[0]]
    alike = [n for n, root in enumerate(side.eigenvalues) if root.may_couple(first)]
    distances = {n: abs(sigma_of(side, n) - middle) for n in alike}
    own = [distances.pop(n) for n in pair if n is not None]
    return max(min([0.3, *distances.values()]), *own)
