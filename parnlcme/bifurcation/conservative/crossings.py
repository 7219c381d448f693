"""One root that crosses the origin, the primary edge, or the continuous spectrum."""

import cmath
import math
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from parnlcme.bifurcation import events as names
from parnlcme.bifurcation.conservative.local_evans import reach_in
from parnlcme.bifurcation.conservative.testfunctions import AtOrigin, at_edge, on_continuum
from parnlcme.bifurcation.conservative.zero_search import Evaluation, ZeroSearch
from parnlcme.bifurcation.criterion import Cell
from parnlcme.bifurcation.events import FOLD, PITCHFORK, Event, Mark, Name, SampledRoot
from parnlcme.errors import ConvergenceError

# A real root with a smaller sigma may lie so near the edge that a spectrum does not list it.
HIDDEN = 1e-4
FAINT = 1e-9  # nor does it always list a root that grows more slowly than this, in kappa_inf
_UNSOLVED = "a pair passes through the origin; whether at a pitchfork or a fold is unresolved"


@dataclass(frozen=True)
class OriginCrossings:
    """The pairs that are imaginary at one end only."""

    cell: Cell
    witnesses: list[SampledRoot]

    def solved(self) -> list[Event]:
        cell, found = self.cell, []
        for name, test in cell.curve.static_tests.items():
            search = ZeroSearch(cell, AtOrigin(test), 0.0)
            a, b = search.evaluate(cell.low.position), search.evaluate(cell.high.position)
            if a.opposes(b):
                try:
                    # The norm has its extreme in a fold's bracket, which must be narrow to hold it.
                    found.append((name, search.crossing(a, b, 1e-6 if name == FOLD else math.inf)))
                except ConvergenceError:  # the branch has stepped over an imperfect pitchfork
                    found.append((name, search.change_of_sign()))
            if len(found) == len(self.witnesses):
                breaking_first = sorted(self.witnesses, key=lambda witness: witness.root.parity)
                pairs = zip(breaking_first, found, strict=True)
                return [self._event(w, name, at.low, at.high) for w, (name, at) in pairs]
        raise ConvergenceError("the crossings through the origin are not accounted for")

    def bracketed(self) -> list[Event]:
        return [self._event(w, _UNSOLVED, *self.cell.marks) for w in self.witnesses]

    def _event(self, witness: SampledRoot, text: str, low: Mark, high: Mark) -> Event:
        name = names.scenario(4) if text == PITCHFORK else Name(0, text)
        return Event(name, self.cell.sign(witness), witness, 0j, low, high)


@dataclass(frozen=True)
class EdgeCrossing:
    """A real eigenvalue that is at one end only. ``alone``: no other could be taken for it."""

    cell: Cell
    witness: SampledRoot
    alone: bool

    def solved(self) -> list[Event]:
        if not self.alone:
            raise ConvergenceError("several roots pass the edge")
        cell, side = self.cell, self.witness.sample
        search = ZeroSearch(cell, at_edge, reach_in(cell), self.witness.root.parity)
        here, there = search.evaluate(side.position), search.evaluate(cell.other(side).position)
        return edge_events(search, here, there, self.witness)

    def bracketed(self) -> list[Event]:
        sign = self.cell.sign(self.witness)
        name, beta = names.name_edge_crossing(sign), self.witness.root.beta
        return [Event(name, 0, self.witness, beta, *self.cell.marks, leaves=sign < 0)]


@dataclass(frozen=True)
class LoneQuartet:
    """A quartet that is at one end only: a resonance at the other."""

    cell: Cell
    witness: SampledRoot

    def solved(self) -> list[Event]:
        cell, side, root = self.cell, self.witness.sample, self.witness.root
        reach = reach_in(cell, max(abs(root.beta), side.band_edges[1]))
        search = ZeroSearch(cell, on_continuum, reach, root.parity)
        t = cmath.sqrt(-1j * (root.beta - side.band_edges[1]) / cell.curve.time_scale)
        try:
            crossing = search.crossing(*search.pursue(side, t, cell.other(side).position))
        except ConvergenceError:
            if root.im < FAINT * side.scale and not cell.other(side).stable:
                return []
            raise
        edges, t = crossing.band_edges, crossing.nearest.root
        if t.real < -HIDDEN:
            raise ConvergenceError("the root has gone round the edge")
        event = self._event(edges[1] + (1j * t * t).real * cell.curve.time_scale, edges, 0.0)
        return [replace(event, low=crossing.low, high=crossing.high)]

    def from_threshold(self) -> Event:
        """The event in a cell that starts at zero norm.

        If the linear problem has its root on the secondary edge, t is in proportion to the
        intensity. The bracket is narrowed towards zero for as long as that holds.
        """
        (event,) = self.bracketed()
        cell, root = self.cell, self.witness.root
        t = cmath.sqrt(-1j * (root.beta - cell.high.band_edges[1]))
        ends = [Evaluation(mark, 0.0, at) for mark, at in zip(cell.marks, (0j, t), strict=True)]
        search = ZeroSearch(cell, on_continuum, reach_in(cell, root.re), root.parity, ends)
        with suppress(ConvergenceError):
            for part in (1e-2, 1e-4):
                evaluation = search.evaluate(part * cell.high.position)
                if not abs(evaluation.root - part * t) < 0.1 * part * abs(t):
                    break
                event = replace(event, high=evaluation.mark)
        return event

    def bracketed(self) -> list[Event]:
        blur = abs(self.cell.high.frequency - self.cell.low.frequency)
        return [self._event(self.witness.root.re, self.witness.sample.band_edges, blur)]

    def _event(self, re: float, edges: tuple[float, float], blur: float) -> Event:
        sign = self.cell.sign(self.witness)
        name = names.name_lone_quartet(re, edges, sign, blur)
        return Event(name, sign, self.witness, complex(re), *self.cell.marks, leaves=sign < 0)


def edge_events(
    search: ZeroSearch, here: Evaluation, there: Evaluation, witness: SampledRoot | None = None
) -> list[Event]:
    """The crossing of a real root that is in the gap ``here``, but not listed ``there``."""
    sign = 1 if here.position > there.position else -1
    if not here.opposes(there) and _is_hidden(there):
        # It passes just outside the cell, and the next one lists it at neither end.
        beyond = _beyond(search, there, -sign)
        if beyond is None:
            return []
        cell = search.cell
        if sign > 0:
            search.cell = replace(cell, low=replace(cell.low, position=beyond.position))
        else:
            search.cell = replace(cell, high=replace(cell.high, position=beyond.position))
        here = beyond
    crossing = search.crossing(here, there)
    name, beta = names.name_edge_crossing(sign), complex(crossing.band_edges[0])
    leaves = sign < 0 and witness is not None
    return [Event(name, 0, witness, beta, crossing.low, crossing.high, leaves)]


def _is_hidden(evaluation: Evaluation) -> bool:
    """Whether a root lies between the edge and sigma = ``HIDDEN``."""
    assert evaluation.local is not None
    return bool((evaluation.value < 0) != (evaluation.local.in_gap(np.array([HIDDEN]))[0] < 0))


def _beyond(search: ZeroSearch, start: Evaluation, direction: int) -> Evaluation | None:
    """A value of the other sign nearby. A root from a linear threshold has none."""
    with suppress(ConvergenceError):
        for distance in (1e-5, 1e-4, 1e-3, 1e-2):
            evaluation = search.evaluate(start.position + direction * distance)
            if evaluation.opposes(start):
                return evaluation
    return None
