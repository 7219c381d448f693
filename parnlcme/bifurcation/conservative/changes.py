"""What differs between the two ends of a cell, each difference with the way to solve for it."""

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

from parnlcme.bifurcation.conservative.collisions import Collision, Exchange
from parnlcme.bifurcation.conservative.crossings import EdgeCrossing, LoneQuartet, OriginCrossings
from parnlcme.bifurcation.criterion import Cell, Change
from parnlcme.bifurcation.events import Event, SampledRoot
from parnlcme.bifurcation.tracks import link, partner
from parnlcme.errors import ConvergenceError


class _Departure(NamedTuple):
    """A root that is not real at both ends, and so may have met a real one in between."""

    witness: SampledRoot
    re_at_other_end: float


def changes_in(cell: Cell) -> list[Change]:
    """Link the eigenvalues of the two ends. Each that changes its kind or its order, or has no
    link, gives a change."""
    low, high = cell.low, cell.high
    links = link(low, high)
    taken = {low.position: set(links), high.position: set(links.values())}
    found: list[Change] = []
    static: list[SampledRoot] = []  # imaginary at one end only
    real: list[tuple[int, int]] = []  # the links of those that are real at both ends
    departures: list[_Departure] = []
    for i, j in links.items():
        before, after = SampledRoot(low, i), SampledRoot(high, j)
        if before.kind == after.kind == "real":
            real.append((i, j))
        elif before.kind == after.kind == "complex":
            # A quartet that moves far for its height may have been on the axis in between.
            if abs(before.root.re - after.root.re) > 4 * max(before.root.im, after.root.im):
                departures.append(_Departure(before, after.root.re))
        elif "complex" in (before.kind, after.kind):
            quartet, on_axis = (before, after) if before.kind == "complex" else (after, before)
            side, number = on_axis
            departures.append(_Departure(on_axis, quartet.root.re))
            other = partner(side, number, quartet.root, taken[side.position])
            if other is not None:
                taken[side.position].add(other)
                departures.append(_Departure(SampledRoot(side, other), quartet.root.re))
            found.append(Collision(cell, quartet, number, other))
        elif before.kind != after.kind:
            static.append(before if before.kind == "imaginary" else after)

    lone = [
        SampledRoot(side, number)
        for side in (low, high)
        for number in range(len(side.eigenvalues))
        if number not in taken[side.position]
    ]
    static += [w for w in lone if w.kind == "imaginary"]
    at_edges = [w for w in lone if w.kind == "real"]
    for witness in at_edges:
        rivals = sum(witness.root.may_couple(other.root) for other in at_edges)
        found.append(EdgeCrossing(cell, witness, alone=rivals == 1))
        departures.append(_Departure(witness, cell.other(witness.sample).band_edges[0]))
    if any(_overtakes(cell, departure, real) for departure in departures):
        found.insert(0, _SharedRoot())
    # A growth rate of 0 off the gap is one that could not be measured.
    found += [LoneQuartet(cell, w) for w in lone if w.kind == "complex" and w.root.im > 0]
    if static:
        found.insert(0, OriginCrossings(cell, static))
    return [*found, *_exchanges(cell, real)]


class _SharedRoot:
    """A root has passed a real one that it may collide with, but is not real at both ends."""

    def solved(self) -> list[Event]:
        raise ConvergenceError("two changes share a root")

    def bracketed(self) -> list[Event]:
        return []


def _overtakes(cell: Cell, departure: _Departure, links: list[tuple[int, int]]) -> bool:
    """Whether it changes places with one of these real eigenvalues, and may collide with that."""
    witness, end = departure
    root = witness.root
    here, there = witness.sample.eigenvalues, cell.other(witness.sample).eigenvalues
    if witness.sample is cell.high:
        links = [(j, i) for i, j in links]
    return any(
        root.may_collide(here[i]) and (root.re < here[i].re) != (end < there[j].re)
        for i, j in links
    )


def _exchanges(cell: Cell, links: list[tuple[int, int]]) -> Iterator[Exchange]:
    before, after = cell.low.eigenvalues, cell.high.eigenvalues
    for (i, j), (k, m) in combinations(sorted(links), 2):
        if j > m and before[i].may_collide(before[k]) and after[j].may_collide(after[m]):
            yield Exchange(cell, (i, k), (j, m))
