"""Where an instability could hide between two stable quasi-modes, judged by their damped roots."""

from collections.abc import Sequence

import numpy as np

from parnlcme.arrays import Integers, Reals
from parnlcme.stability.quasi_curve import QuasiFinding

# Two damped roots of opposite signature are followed until they are this near, relative to the
# strength of the grating, or nearer than they are damped.
_CONTACT = 1e-5
_MARGIN = 4.0  # on the square of a coupling, which changes between two samples
_NARROWEST = 1e-6  # in the position


def suspects(findings: Sequence[QuasiFinding]) -> list[float]:
    """Positions between stable findings at which an instability could hide: where a damped root
    comes nearest to the real axis, and where two of opposite signature meet or pass each other."""
    found: dict[int, float] = {}
    stable = [finding.sample.verdict == "stable" for finding in findings]
    links = {
        n: _linked(*findings[n : n + 2]) for n in range(len(findings) - 1) if all(stable[n : n + 2])
    }
    for n, (old, new) in links.items():
        contact = _CONTACT * findings[n].sample.scale
        (before, reach_before), (after, reach_after) = (
            _gaps(findings[n + k], which, contact) for k, which in enumerate((old, new))
        )
        apart = (np.abs(before) > reach_before) | np.isinf(reach_before)
        apart &= (np.abs(after) > reach_after) | np.isinf(reach_after)
        passing = (before * after < 0) & apart & np.isfinite(np.minimum(reach_before, reach_after))
        if passing.any():
            a, b = before[passing][0], after[passing][0]
            found[n] = (a - np.sign(a) * contact / 2) / (a - b)
        if n - 1 in links and _peaks(findings[n - 1 : n + 2], links[n - 1], (old, new), contact):
            found = {n - 1: 0.5, n: 0.5} | found
    ends = {n: (findings[n].sample.position, findings[n + 1].sample.position) for n in found}
    return [float(a + found[n] * (b - a)) for n, (a, b) in ends.items() if b - a > _NARROWEST]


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


def _gaps(finding: QuasiFinding, which: Integers, contact: float) -> tuple[Reals, Reals]:
    """Re beta between each two roots of opposite signature, and the gap at which they have met.

    They can grow only if the square of their coupling exceeds the product of their dampings. Where
    it is far below that, any gap will do.
    """
    x, y, slope, coupling = _roots(finding)[:, which]
    first, second = np.nonzero((slope[:, None] > 0) & (slope < 0))
    weak = _MARGIN * coupling[first] * coupling[second] < y[first] * y[second]
    met = np.maximum(np.abs(y[first] + y[second]) / 2, contact)
    return x[first] - x[second], np.where(weak, np.inf, met)


def _peaks(
    three: Sequence[QuasiFinding],
    into: tuple[Integers, Integers],
    out: tuple[Integers, Integers],
    contact: float,
) -> bool:
    """Whether a distance is least at the middle finding, and changes by more than what is left."""
    middle, first, last = np.intersect1d(into[1], out[0], return_indices=True)
    tracks = list(zip(three, (into[0][first], middle, out[1][last]), strict=True))
    roots = np.array([_roots(finding)[:, which] for finding, which in tracks])
    gaps = np.array([_gaps(finding, which, contact) for finding, which in tracks])
    approaching = (np.ptp(np.sign(gaps[:, 0]), axis=0) == 0) & np.isfinite(gaps[1, 1])
    # From the axis; from a root's own mirror image; and from a root of the other signature.
    distances = (
        three[1].floor - roots[:, 1],
        np.maximum(roots[:, 0], np.maximum(-roots[:, 1], contact)),
        np.maximum(np.abs(gaps[:, 0]), gaps[1, 1])[:, approaching],
    )
    return any(np.any((d[1] <= d.min(axis=0)) & (d.max(axis=0) > 2 * d[1])) for d in distances)
