"""What differs between the two ends of a cell, each difference with the way to solve for it."""

from collections.abc import Iterator
from itertools import combinations
from typing import Protocol

from parnlcme.stability.collisions import Collision, Exchange
from parnlcme.stability.events import Event, Witness
from parnlcme.stability.passages import EdgePassage, LoneQuartet, OriginPassages
from parnlcme.stability.tracking import link, partner
from parnlcme.stability.trail import Cell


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
        sides = {w.kind: w for w in (Witness(low, i), Witness(high, j))}
        if len(sides) == 1:
            real += [(i, j)] * ("real" in sides)
        elif "complex" not in sides:
            static.append(sides["imaginary"])
        else:
            quartet = sides.pop("complex")
            ((side, number),) = sides.values()
            other = partner(side, number, quartet.root, taken[side.position])
            if other is not None:
                taken[side.position].add(other)
            found.append(Collision(cell, quartet, number, other))
    lone = [
        Witness(side, number)
        for side in (low, high)
        for number in range(len(side.eigenvalues))
        if number not in taken[side.position]
    ]
    static += [w for w in lone if w.kind == "imaginary"]
    at_edges = [w for w in lone if w.kind == "real"]
    for witness in at_edges:
        rivals = sum(witness.root.may_couple(other.root) for other in at_edges)
        found.append(EdgePassage(cell, witness, alone=rivals == 1))
    # A growth rate of 0 off the gap is one that could not be measured.
    found += [LoneQuartet(cell, w) for w in lone if w.kind == "complex" and w.root.im > 0]
    return [*([OriginPassages(cell, static)] if static else []), *found, *_exchanges(cell, real)]


def _exchanges(cell: Cell, links: list[tuple[int, int]]) -> Iterator[Exchange]:
    before, after = cell.low.eigenvalues, cell.high.eigenvalues
    for (i, j), (k, m) in combinations(sorted(links), 2):
        if j > m and before[i].may_collide(before[k]) and after[j].may_collide(after[m]):
            yield Exchange(cell, (i, k), (j, m))
