"""Link the eigenvalues of neighbouring samples into tracks."""

from collections.abc import Sequence
from itertools import count, pairwise

import numpy as np

from parnlcme.stability.curves import Sample

# Roots travel with the band edges. One that moves further than this many kappa_inf, plus this many
# times the edges' own move, is another root.
_SLACK, _SPEED = 0.08, 4.0


def link(before: Sample, after: Sample, expected: Sequence[complex] = ()) -> dict[int, int]:
    """Which eigenvalue of ``after`` continues which of ``before``."""
    if not (before.eigenvalues and after.eigenvalues):
        return {}
    from scipy.optimize import linear_sum_assignment

    old = np.array([e.beta for e in before.eigenvalues])[:, None]
    new = np.array([e.beta for e in after.eigenvalues])
    distance = np.abs((np.array(expected)[:, None] if len(expected) else old) - new)
    unlike = np.array(
        [
            [before.kind(a) != after.kind(b) or a.krein * b.krein < 0 for b in after.eigenvalues]
            for a in before.eigenvalues
        ]
    )
    gate = _SLACK * before.scale + _SPEED * abs(after.frequency - before.frequency)
    allowed = np.minimum(distance, np.abs(old - new)) < gate
    # Squares keep the order of roots that move together; plain distances would tie.
    cost = np.where(allowed, (distance / gate) ** 2 + 0.5 * unlike, 1e3)
    pairs = zip(*linear_sum_assignment(cost), strict=True)
    return {int(i): int(j) for i, j in pairs if allowed[i, j]}


def label_tracks(samples: Sequence[Sample]) -> list[list[int]]:
    """A track number for each eigenvalue of each sample, counted in order of appearance."""
    if not samples:
        return []
    fresh = count()
    labels = [[next(fresh) for _ in samples[0].eigenvalues]]
    history: dict[int, list[tuple[float, complex]]] = {}
    for before, after in pairwise(samples):
        for track, eigenvalue in zip(labels[-1], before.eigenvalues, strict=True):
            history.setdefault(track, []).append((before.position, eigenvalue.beta))
        expected = [_extrapolate(history[track], after.position) for track in labels[-1]]
        continued = {j: labels[-1][i] for i, j in link(before, after, expected).items()}
        labels.append(
            [continued[j] if j in continued else next(fresh) for j in range(len(after.eigenvalues))]
        )
    return labels


def _extrapolate(history: list[tuple[float, complex]], position: float) -> complex:
    """Along a secant at least half as long as the step: shorter ones may be a square root's."""
    here, beta = history[-1]
    for earlier, previous in reversed(history):
        if here - earlier >= (position - here) / 2 and here > earlier:
            return beta + (beta - previous) * (position - here) / (here - earlier)
    return beta
