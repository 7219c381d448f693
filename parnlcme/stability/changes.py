"""What differs between the two ends of a cell, each difference with the way to solve for it."""

import cmath
import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Protocol

import numpy as np

from parnlcme.errors import ConvergenceError
from parnlcme.stability import events as names
from parnlcme.stability.conditions import AtOrigin, DoubleRoot, at_edge, on_continuum
from parnlcme.stability.curves import FOLD, PITCHFORK, Eigenvalue, Sample
from parnlcme.stability.events import Event, Mark, Name, Witness
from parnlcme.stability.lens import sigma_of
from parnlcme.stability.tracking import link, partner
from parnlcme.stability.trail import Cell, Crossing, Reading, Trail

# A real root with a smaller sigma may lie so near the edge that a spectrum does not list it.
_HIDDEN = 1e-4
_FAINT = 1e-9  # nor does it always list a root that grows more slowly than this, in kappa_inf
CLOSE_PASSAGE = Name(0, "opposite signatures cross; any bubble is too narrow to resolve")


class Change(Protocol):
    def solved(self) -> list[Event]:
        """From a condition of its own. Raises ConvergenceError if that does not confirm it."""

    def bracketed(self) -> list[Event]:
        """As far as the two ends tell."""


def changes_in(cell: Cell) -> list[Change]:
    low, high = cell.low, cell.high
    links = link(low, high)
    taken = {low.position: set(links), high.position: set(links.values())}
    found, static, real = list[Change](), list[Witness](), list[tuple[int, int]]()
    for i, j in links.items():
        sides = {_kind(w): w for w in (Witness(low, i), Witness(high, j))}
        if len(sides) == 1:
            real += [(i, j)] * ("real" in sides)
        elif "complex" not in sides:
            static.append(sides["imaginary"])
        else:
            quartet = sides.pop("complex")
            ((side, number),) = sides.values()
            other = partner(side, number, _root(quartet), taken[side.position])
            taken[side.position] |= {other} - {None}  # type: ignore[arg-type]
            found.append(Collision(cell, quartet, number, other))
    lone = [
        Witness(side, number)
        for side in (low, high)
        for number in range(len(side.eigenvalues))
        if number not in taken[side.position]
    ]
    static += [w for w in lone if _kind(w) == "imaginary"]
    at_edges = [w for w in lone if _kind(w) == "real"]
    for witness in at_edges:
        rivals = sum(_root(witness).may_couple(_root(other)) for other in at_edges)
        found.append(EdgePassage(cell, witness, alone=rivals == 1))
    # A growth rate of 0 off the gap is one that could not be measured.
    found += [LoneQuartet(cell, w) for w in lone if _kind(w) == "complex" and _root(w).im > 0]
    return [*([OriginPassages(cell, static)] if static else []), *found, *_exchanges(cell, real)]


def _exchanges(cell: Cell, links: list[tuple[int, int]]) -> Iterator["Exchange"]:
    before, after = cell.low.eigenvalues, cell.high.eigenvalues
    for (i, j), (k, m) in combinations(sorted(links), 2):
        if j > m and before[i].may_collide(before[k]) and after[j].may_collide(after[m]):
            yield Exchange(cell, (i, k), (j, m))


@dataclass(frozen=True)
class OriginPassages:
    """The pairs that are imaginary at one end only."""

    cell: Cell
    witnesses: list[Witness]

    def solved(self) -> list[Event]:
        cell, found = self.cell, []
        for name, test in cell.curve.static_tests.items():
            trail = Trail(cell, AtOrigin(test), 0.0)
            a, b = trail.read(cell.low.position), trail.read(cell.high.position)
            if a.opposes(b):
                try:
                    # The norm has its extreme in a fold's bracket, which must be narrow to hold it.
                    found.append((name, trail.crossing(a, b, 1e-6 if name == FOLD else math.inf)))
                except ConvergenceError:  # the branch has stepped over an imperfect pitchfork
                    found.append((name, trail.change_of_sign()))
            if len(found) == len(self.witnesses):
                breaking_first = sorted(self.witnesses, key=lambda witness: _root(witness).parity)
                pairs = zip(breaking_first, found, strict=True)
                return [self._event(w, name, at.low, at.high) for w, (name, at) in pairs]
        raise ConvergenceError("the passages through the origin are not accounted for")

    def bracketed(self) -> list[Event]:
        return [self._event(w, PITCHFORK, *_ends(self.cell)) for w in self.witnesses]

    def _event(self, witness: Witness, text: str, low: Mark, high: Mark) -> Event:
        name = names.scenario(4) if text == PITCHFORK else Name(0, text)
        return Event(name, _sign(self.cell, witness), witness, 0j, low, high)


@dataclass(frozen=True)
class EdgePassage:
    """A real eigenvalue that is at one end only. ``alone``: no other could be taken for it."""

    cell: Cell
    witness: Witness
    alone: bool

    def solved(self) -> list[Event]:
        if not self.alone:
            raise ConvergenceError("several roots pass the edge")
        cell, side = self.cell, self.witness.sample
        trail = Trail(cell, at_edge, _reach(cell), _root(self.witness).parity)
        here, there = trail.read(side.position), trail.read(cell.other(side).position)
        if not here.opposes(there) and self._is_hidden(trail, there):
            return []
        return [_edge_event(trail.crossing(here, there), _sign(cell, self.witness), self.witness)]

    def bracketed(self) -> list[Event]:
        sign = _sign(self.cell, self.witness)
        name, beta = names.name_edge_passage(sign), _root(self.witness).beta
        return [Event(name, 0, self.witness, beta, *_ends(self.cell), leaves=sign < 0)]

    @staticmethod
    def _is_hidden(trail: Trail, there: Reading) -> bool:
        assert there.lens is not None
        return bool((there.value < 0) != (there.lens.in_gap(np.array([_HIDDEN]))[0] < 0))


@dataclass(frozen=True)
class Collision:
    """A quartet at one end, and two roots on an axis at the other; the second may be virtual."""

    cell: Cell
    quartet: Witness
    first: int
    second: int | None

    def solved(self) -> list[Event]:
        cell, side = self.cell, self.cell.other(self.quartet.sample)
        z, one = sigma_of(*self.quartet), sigma_of(side, self.first).real
        two = 2 * z.real - one if self.second is None else sigma_of(side, self.second).real
        apart = Reading(Mark.of(side), ((one - two) / 2) ** 2, (one + two) / 2)
        merged = Reading(Mark.of(self.quartet.sample), -(z.imag**2), z.real)
        room = _room(side, (self.first, self.second), apart.root.real)
        root = _root(self.quartet)
        trail = Trail(cell, DoubleRoot(room), _reach(cell, abs(root.beta)), root.parity)
        trail.readings += [apart, merged]
        crossing, sign = trail.crossing(apart, merged), _sign(cell, self.quartet)
        sigma, events = crossing.nearest.root.real, [_collision(crossing, sign, self.quartet)]
        if sigma < -_HIDDEN or (sigma > 1) != (one > 1):
            raise ConvergenceError("these roots do not meet there")
        if self.second is None and sigma > _HIDDEN:  # the partner has come through the edge
            edge = Trail(cell, at_edge, trail.reach, root.parity)
            ends = edge.read(side.position), edge.read(crossing.nearest.position)
            events.append(_edge_event(edge.crossing(*ends), sign, None))
        return events

    def bracketed(self) -> list[Event]:
        side, beta = self.quartet.sample, _root(self.quartet).beta
        imaginary = _kind(Witness(self.cell.other(side), self.first)) == "imaginary"
        beta = complex(0, beta.imag) if imaginary else complex(beta.real)
        name, sign = names.name_collision(beta, side.band_edges), _sign(self.cell, self.quartet)
        return [Event(name, sign * (not imaginary), self.quartet, beta, *_ends(self.cell))]


@dataclass(frozen=True)
class Exchange:
    """Two real eigenvalues that have changed places, and may have made a bubble on the way."""

    cell: Cell
    before: tuple[int, int]
    after: tuple[int, int]

    def solved(self) -> list[Event]:
        cell, witness = self.cell, Witness(self.cell.low, self.before[0])
        ends, rooms = [], []
        for side, pair in ((cell.low, self.before), (cell.high, self.after)):
            one, two = (sigma_of(side, number).real for number in pair)
            ends.append(Reading(Mark.of(side), ((one - two) / 2) ** 2, (one + two) / 2))
            rooms.append(_room(side, pair, (one + two) / 2))
        trail = Trail(cell, DoubleRoot(max(rooms)), _reach(cell), _root(witness).parity, ends[:])
        first, last = (math.sqrt(end.value) for end in ends)
        pace = (first + last) / cell.width
        lowest = trail.lowest(cell.low.position + first / pace, pace**2)
        noise = trail.noise(lowest)
        if lowest.value > max(noise, (1e-7 * max(rooms)) ** 2):
            raise ConvergenceError("the two roots do not meet")
        if lowest.value < -noise:
            with suppress(ConvergenceError):
                return [
                    _collision(trail.crossing(end, lowest), sign, witness)
                    for end, sign in zip(ends, (1, -1), strict=True)
                ]
        half = 2 * math.sqrt(abs(lowest.value) + noise) / pace
        low = lowest.mark.towards(ends[0].mark, max(lowest.position - half, cell.low.position))
        high = lowest.mark.towards(ends[1].mark, min(lowest.position + half, cell.high.position))
        beta = _collision(Crossing(low, high, lowest), 0, witness).beta
        return [Event(CLOSE_PASSAGE, 0, witness, beta, low, high)]

    def bracketed(self) -> list[Event]:
        witness = Witness(self.cell.low, self.before[0])
        return [Event(CLOSE_PASSAGE, 0, witness, _root(witness).beta, *_ends(self.cell))]


@dataclass(frozen=True)
class LoneQuartet:
    """A quartet that is at one end only: a resonance at the other."""

    cell: Cell
    witness: Witness

    def solved(self) -> list[Event]:
        cell, side, root = self.cell, self.witness.sample, _root(self.witness)
        reach = _reach(cell, max(abs(root.beta), side.band_edges[1]))
        trail = Trail(cell, on_continuum, reach, root.parity)
        t = cmath.sqrt(-1j * (root.beta - side.band_edges[1]) / cell.curve.time_scale)
        try:
            crossing = trail.crossing(*trail.pursue(side, t, cell.other(side).position))
        except ConvergenceError:
            if root.im < _FAINT * side.scale and not cell.other(side).stable:
                return []
            raise
        edges, t = _edges(crossing), crossing.nearest.root
        if t.real < -_HIDDEN:
            raise ConvergenceError("the root has gone round the edge")
        event = self._event(edges[1] + (1j * t * t).real * cell.curve.time_scale, edges, 0.0)
        return [replace(event, low=crossing.low, high=crossing.high)]

    def bracketed(self) -> list[Event]:
        blur = abs(self.cell.high.frequency - self.cell.low.frequency)
        return [self._event(_root(self.witness).re, self.witness.sample.band_edges, blur)]

    def _event(self, re: float, edges: tuple[float, float], blur: float) -> Event:
        sign = _sign(self.cell, self.witness)
        name = names.name_lone_quartet(re, edges, sign, blur)
        return Event(name, sign, self.witness, complex(re), *_ends(self.cell), leaves=sign < 0)


def _collision(crossing: Crossing, sign: int, witness: Witness) -> Event:
    assert crossing.nearest.lens is not None
    beta = crossing.nearest.lens.beta_at(crossing.nearest.root.real)
    name = names.name_collision(beta, _edges(crossing))
    return Event(name, sign * (beta.real > 0), witness, beta, crossing.low, crossing.high)


def _edge_event(crossing: Crossing, sign: int, witness: Witness | None) -> Event:
    name, beta = names.name_edge_passage(sign), complex(_edges(crossing)[0])
    leaves = sign < 0 and witness is not None
    return Event(name, 0, witness, beta, crossing.low, crossing.high, leaves)


def _edges(crossing: Crossing) -> tuple[float, float]:
    assert crossing.nearest.lens is not None
    problem = crossing.nearest.lens.problem
    return problem.band_edges[0] * problem.time_scale, problem.band_edges[1] * problem.time_scale


def _room(side: Sample, pair: tuple[int, int | None], middle: float) -> float:
    """From the middle of a pair to the nearest other root of its parity, in sigma."""
    first = side.eigenvalues[pair[0]]
    alike = [n for n, root in enumerate(side.eigenvalues) if root.may_couple(first)]
    distances = {n: abs(sigma_of(side, n) - middle) for n in alike}
    own = [distances.pop(n) for n in pair if n is not None]
    return max(min([0.3, *distances.values()]), *own)


def _reach(cell: Cell, beta: float = 0.0) -> float:
    beta = max(beta, cell.high.band_edges[0])
    return 1.3 * beta + 2 * abs(cell.high.frequency - cell.low.frequency) + 0.1 * cell.high.scale


def _root(witness: Witness) -> Eigenvalue:
    return witness.sample.eigenvalues[witness.number]


def _kind(witness: Witness) -> str:
    return witness.sample.kind(_root(witness))


def _sign(cell: Cell, witness: Witness) -> int:
    """+1 if it is at the later end."""
    return 1 if witness.sample is cell.high else -1


def _ends(cell: Cell) -> tuple[Mark, Mark]:
    return Mark.of(cell.low), Mark.of(cell.high)
