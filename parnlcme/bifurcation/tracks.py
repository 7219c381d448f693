"""Link the eigenvalues of neighbouring samples into tracks.

One rule holds at every crossing, however it is sampled. Real eigenvalues of one signature and one
parity repel, so their tracks keep their order. All others pass through each other, and come out of
a bubble of instability with the signature that they took in.
"""

from collections.abc import Container, Sequence
from itertools import count, pairwise
from typing import get_args

import numpy as np

from parnlcme.arrays import Complexes
from parnlcme.bifurcation.samples import Eigenvalue, Kind, Sample
from parnlcme.numerics.assignment import cheapest_pairs

# Roots travel with the band edges. One that moves further than this many kappa_inf, plus this many
# times the edges' own move, is another root.
_SLACK, _SPEED = 0.08, 4.0


def link(before: Sample, after: Sample, expected: Complexes | None = None) -> dict[int, int]:
    """Which eigenvalue of ``after`` continues which of ``before``.

    ``expected`` holds where those of ``before`` should be by then, as local variables. That may
    change the pairs, but not which eigenvalues are left out, which are those of the events.
    """
    if not (before.eigenvalues and after.eigenvalues):
        return {}
    old, new = (np.array([e.beta for e in side.eigenvalues]) for side in (before, after))
    old_kinds, old_signatures, old_parities = _traits(before)
    new_kinds, new_signatures, new_parities = _traits(after)
    unlike = np.not_equal.outer(old_kinds, new_kinds)
    unlike |= np.multiply.outer(old_signatures, new_signatures) < 0
    penalty = np.where(unlike, 0.5, 0.0)
    gate = _SLACK * before.scale + _SPEED * abs(after.frequency - before.frequency)
    allowed = np.abs(old[:, None] - new) < gate
    allowed &= np.multiply.outer(old_parities, new_parities) >= 0
    arrived = _local_variables(after)

    def paired(start: Complexes) -> dict[int, int]:
        # Squares keep the order of roots that move together; plain distances would tie.
        squares = (np.abs(start[:, None] - arrived) ** 2).sum(axis=2)
        cost = np.where(allowed, squares * before.scale / gate**2 + penalty, 1e3)
        return {i: j for i, j in cheapest_pairs(cost) if allowed[i, j]}

    links = paired(_local_variables(before))
    if expected is not None and len(links) > 1:
        allowed[[i for i in range(len(old)) if i not in links]] = False
        allowed[:, sorted(set(range(len(new))) - set(links.values()))] = False
        links = paired(expected)
    return _in_order(links, before, after)


def _in_order(links: dict[int, int], before: Sample, after: Sample) -> dict[int, int]:
    """The links, exchanged so that real eigenvalues of one signature and parity do not cross."""
    ordered = dict(links)
    families: dict[tuple[int, int], list[int]] = {}
    for i, j in links.items():
        a, b = before.eigenvalues[i], after.eigenvalues[j]
        if a.krein * b.krein > 0:
            families.setdefault((a.krein, a.parity or b.parity), []).append(i)
    for family in families.values():  # eigenvalues are listed in ascending order
        ordered.update(zip(family, sorted(links[i] for i in family), strict=True))
    return ordered


def _local_variables(sample: Sample) -> Complexes:
    """t about each band edge, in which a root moves evenly even where it is near one."""
    beta = np.array([e.beta for e in sample.eigenvalues], complex)
    return np.sqrt(-1j * (beta[:, None] - sample.band_edges))


def _traits(sample: Sample) -> tuple[list[int], list[int], list[int]]:
    roots = sample.eigenvalues
    kinds = [get_args(Kind).index(sample.kind(e)) for e in roots]
    return kinds, [e.krein for e in roots], [e.parity for e in roots]


def label_tracks(samples: Sequence[Sample]) -> list[list[int]]:
    """A track number for each eigenvalue of each sample, counted in order of appearance."""
    if not samples:
        return []
    fresh = count()
    labels = [[next(fresh) for _ in samples[0].eigenvalues]]
    history: dict[int, list[tuple[float, Complexes]]] = {}
    parents: dict[int, dict[int, int]] = {}  # of a quartet: the tracks that met, by signature
    for before, after in pairwise(samples):
        old = labels[-1]
        for track, local in zip(old, _local_variables(before), strict=True):
            history.setdefault(track, []).append((before.position, local))
        expected = np.array([_extrapolate(history[track], after.position) for track in old])
        links = link(before, after, expected)
        continued = {j: old[i] for i, j in links.items()}
        for i, j in links.items():
            a, b = before.eigenvalues[i], after.eigenvalues[j]
            if a.krein and not b.krein:  # it has entered a quartet
                other = partner(before, i, b, links)
                if other is not None:
                    parents[old[i]] = {a.krein: old[i], -a.krein: old[other]}
            elif b.krein and old[i] in parents:  # a quartet has split, and gives its tracks back
                met = parents.pop(old[i])
                continued[j] = met[b.krein]
                other = partner(after, j, a, continued)
                if other is not None:
                    continued[other] = met[-b.krein]
        labels.append(
            [continued[j] if j in continued else next(fresh) for j in range(len(after.eigenvalues))]
        )
    return labels


def partner(side: Sample, index: int, quartet: Eigenvalue, taken: Container[int]) -> int | None:
    """The other eigenvalue that makes a quartet with this one, among those that are not taken."""
    roots = side.eigenvalues
    free = [
        other
        for other, root in enumerate(roots)
        if other not in taken
        and side.kind(root) == side.kind(roots[index])
        and root.may_collide(roots[index])
    ]
    return min(free, key=lambda other: abs(roots[other].beta - quartet.beta), default=None)


def _extrapolate(history: list[tuple[float, Complexes]], position: float) -> Complexes:
    """Along a secant at least half as long as the step.

    A shorter one may have the steep slope of a square root, which does not last.
    """
    here, local = history[-1]
    for earlier, previous in reversed(history):
        if here - earlier >= (position - here) / 2 and here > earlier:
            return local + (local - previous) * (position - here) / (here - earlier)
    return local
