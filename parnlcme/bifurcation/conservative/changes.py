"""What differs between the two ends of a cell, each difference with the way to solve for it."""

from collections.abc import Iterator
from itertools import combinations

from parnlcme.bifurcation.conservative.collisions import Collision, Exchange
from parnlcme.bifurcation.conservative.crossings import EdgeCrossing, LoneQuartet, OriginCrossings
from parnlcme.bifurcation.criterion import Cell, Change
from parnlcme.bifurcation.events import Event, SampledRoot
from parnlcme.bifurcation.tracks import link, partner
from parnlcme.errors import ConvergenceError


def changes_in(cell: Cell) -> list[Change]:
    low, high = cell.low, cell.high
    links = link(low, high)
    taken = {low.position: set(links), high.position: set(links.values())}
    found: list[Change] = []
    static: list[SampledRoot] = []  # imaginary at one end only
    real: list[tuple[int, int]] = []  # the links of those that are real at both ends
    departures: list[
        tuple[SampledRoot, float]
    ] = []  # a root at one end, and its Re beta at the other
    for i, j in links.items():
        sides = {w.kind: w for w in (SampledRoot(low, i), SampledRoot(high, j))}
        if len(sides) == 1:
            if "real" in sides:
                real.append((i, j))
            a, b = low.eigenvalues[i], high.eigenvalues[j]
            # A quartet that moves far for its height may have been on the axis in between.
            if "complex" in sides and abs(a.re - b.re) > 4 * max(a.im, b.im):
                departures.append((SampledRoot(low, i), b.re))
        elif "complex" not in sides:
            static.append(sides["imaginary"])
        else:
            quartet = sides.pop("complex")
            ((side, number),) = sides.values()
            other = partner(side, number, quartet.root, taken[side.position])
            if other is not None:
                taken[side.position].add(other)
            found.append(Collision(cell, quartet, number, other))
            departures += [
                (SampledRoot(side, n), quartet.root.re) for n in (number, other) if n is not None
            ]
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
        departures.append((witness, cell.other(witness.sample).band_edges[0]))
    if any(_overtakes(cell, *departure, real) for departure in departures):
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


def _overtakes(cell: Cell, witness: SampledRoot, end: float, links: list[tuple[int, int]]) -> bool:
    root, order = witness.root, -cell.sign(witness)
    here, there = witness.sample.eigenvalues, cell.other(witness.sample).eigenvalues
    return any(
        root.may_collide(here[i]) and (root.re < here[i].re) != (end < there[j].re)
        for i, j in (pair[::order] for pair in links)
    )


def _exchanges(cell: Cell, links: list[tuple[int, int]]) -> Iterator[Exchange]:
    before, after = cell.low.eigenvalues, cell.high.eigenvalues
    for (i, j), (k, m) in combinations(sorted(links), 2):
        if j > m and before[i].may_collide(before[k]) and after[j].may_collide(after[m]):
            yield Exchange(cell, (i, k), (j, m))
