"""Where an instability could hide between two stable quasi-modes, judged by their damped roots."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from parnlcme.arrays import Integers, Reals
from parnlcme.stability.quasi_curve import QuasiFinding

# Gaps between two roots of opposite signature, relative to the strength of the grating. From within
# the first, where they pass is known to its square. Within the second, rounding blurs them.
_NEAR, _CONTACT = 1e-4, 1e-6
_MARGIN = 4.0  # on the square of a coupling, which changes between two samples
_NARROWEST = 1e-6  # in the position


class Doubt(NamedTuple):
    """A stretch that is not shown stable, and where to look next; None if that would not help."""

    low: float
    high: float
    look: float | None


def doubts(findings: Sequence[QuasiFinding]) -> list[Doubt]:
    """Where a damped root comes nearest to the real axis, and where two of opposite signature meet
    or pass each other. A finding under a raised floor may lack one, and so tells nothing."""
    floor = min((f.floor for f in findings if f.sample.stable), default=0.0)
    clear = [n for n, f in enumerate(findings) if f.sample.stable and f.floor <= floor]
    links = {
        (a, b): _linked(findings[a], findings[b])
        for a, b in pairwise(clear)
        if all(f.sample.verdict != "unstable" for f in findings[a:b])
    }
    shares: dict[tuple[int, int], float | None] = {}
    for first, second in pairwise(links):
        three = [findings[n] for n in (*first, second[1])]
        if first[1] == second[0] and _peaks(three, links[first], links[second]):
            shares |= {(a, b): 0.5 if b == a + 1 else None for a, b in (first, second)}
    for (a, b), link in links.items():
        for share in _passages(findings[a], findings[b], link, tried=b > a + 1):
            shares[a, b] = share
    found = []
    for (a, b), share in shares.items():
        low, high = findings[a].sample.position, findings[b].sample.position
        look = None if share is None or high - low < _NARROWEST else low + share * (high - low)
        found.append(Doubt(low, high, look))
    return found


def _passages(
    low: QuasiFinding, high: QuasiFinding, link: tuple[Integers, Integers], tried: bool
) -> Iterator[float | None]:
    """For each two roots that pass each other unseen, the share of the way at which to look."""
    near, contact = _NEAR * low.sample.scale, _CONTACT * low.sample.scale
    (before, met), (after, met_after) = _gaps(low, link[0]), _gaps(high, link[1])
    # They count as weakly coupled only if both ends say so.
    seen = (np.abs(before) < met) & np.isfinite(met) | (np.abs(after) < met_after) & np.isfinite(
        met_after
    )
    met = np.minimum(met, met_after)
    passing = (before * after < 0) & ~seen & np.isfinite(met)
    for a, b, reach in np.transpose([before, after, met])[passing].tolist():
        far = max(a, b, key=abs)
        if abs(far) > near and reach < near:
            yield (a - math.copysign(near / 3, far)) / (a - b)
        else:
            yield None if tried or min(abs(a), abs(b)) < contact else a / (a - b)


def _roots(finding: QuasiFinding) -> Reals:
    return np.array([[*vars(root).values()] for root in finding.damped]).reshape(-1, 4).T


def _linked(before: QuasiFinding, after: QuasiFinding) -> tuple[Integers, Integers]:
    """The indices of the damped roots that are each other's nearest, and of one signature."""
    (x, y, slope, _), (u, v, other, _) = _roots(before), _roots(after)
    if not (len(x) and len(u)):
        return np.empty(0, int), np.empty(0, int)
    expected = x + slope * (after.sample.frequency - before.sample.frequency) + 1j * y
    distances = np.abs(expected[:, None] - (u + 1j * v))
    distances[slope[:, None] * other < 0] = np.inf
    new, old = distances.argmin(axis=1), np.arange(len(x))
    mutual = (distances.argmin(axis=0)[new] == old) & np.isfinite(distances[old, new])
    return old[mutual], new[mutual]


def _gaps(finding: QuasiFinding, which: Integers) -> tuple[Reals, Reals]:
    """Re beta between each two roots of opposite signature, and the gap at which they have met.

    They can grow only if the square of their coupling exceeds the product of their dampings. Where
    it is far below that, any gap will do.
    """
    x, y, slope, coupling = _roots(finding)[:, which]
    first, second = np.nonzero((slope[:, None] > 0) & (slope < 0))
    weak = _MARGIN * coupling[first] * coupling[second] < y[first] * y[second]
    met = np.abs(y[first] + y[second]) / 2
    return x[first] - x[second], np.where(weak, np.inf, met)


def _peaks(
    three: Sequence[QuasiFinding],
    into: tuple[Integers, Integers],
    out: tuple[Integers, Integers],
) -> bool:
    """Whether a distance is least at the middle finding, and changes by more than what is left."""
    contact = _CONTACT * three[1].sample.scale
    middle, first, last = np.intersect1d(into[1], out[0], return_indices=True)
    tracks = list(zip(three, (into[0][first], middle, out[1][last]), strict=True))
    roots = np.array([_roots(finding)[:, which] for finding, which in tracks])
    gaps = np.array([_gaps(finding, which) for finding, which in tracks])
    approaching = (np.ptp(np.sign(gaps[:, 0]), axis=0) == 0) & np.isfinite(gaps[1, 1])
    # From the axis; from a root's own mirror image; and from a root of the other signature.
    distances = (
        three[1].floor - roots[:, 1],
        np.maximum(roots[:, 0], np.maximum(-roots[:, 1], contact)),
        np.maximum(np.abs(gaps[:, 0]), gaps[1, 1].clip(contact))[:, approaching],
    )
    return any(np.any((d[1] <= d.min(axis=0)) & (d.max(axis=0) > 2 * d[1])) for d in distances)
