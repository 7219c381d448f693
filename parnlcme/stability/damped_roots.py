"""The roots just below the real axis, and whether any could have crossed it between two states.

A root is analytic along a curve of states, except where it meets another. So its damping is tested
against a parabola, and no two roots may move past each other by more than they are apart or damped.
That finds the narrow bubbles of instability where two weakly damped roots exchange places.
"""

from collections.abc import Sequence

import numpy as np

from parnlcme.arrays import Complexes
from parnlcme.modes.stationary import Stationary
from parnlcme.numerics.zeros import (
    Box,
    Logarithm,
    ZeroOnBoundaryError,
    by_differences,
    trace,
    zeros,
)
from parnlcme.stability.finite_evans import FiniteEvans, FiniteProblem

_BEND = 0.2  # of a root's damping, relative to that damping
_PASS = 0.7  # of a pair's difference, relative to its distance or damping


class Determinant:
    """The Evans function of a state as an entire function, up to Re beta = ``right``."""

    def __init__(self, state: Stationary, right: float, top: float = 0.0) -> None:
        problem = FiniteProblem(state)
        self.length, self.depth = problem.length, strip_depth(state)
        self._evans = FiniteEvans(problem, 1.05 * abs(complex(right, top)) + 3 * self.depth)
        self.right = right

    def __call__(self, beta: Complexes) -> Complexes:
        return self._evans.scaled(beta, np.tile(-1j * beta, (2, 1)))

    @property
    def logarithm(self) -> Logarithm:
        return by_differences(self, 1e-6 * self.depth)

    def strip_roots(self) -> Complexes:
        """All those within ``depth`` of the real axis, with Re beta >= 0, by a count."""
        depth = self.depth
        for shift in (1.0, 1.083, 1.19):
            box = Box(-depth * shift * (0.37 + 1j), self.right + depth * shift * 1j)
            try:
                boundary = trace(self.logarithm, box, depth)
            except ZeroOnBoundaryError as error:
                failure = error
                continue
            roots = zeros(self.logarithm, boundary, depth, 1e-8 * depth)
            roots.real[np.abs(roots.real) < 1e-7 * depth] = 0
            return roots[roots.real >= 0]
        raise failure

    def root_near(self, guess: complex) -> complex | None:
        """By Newton's method, if it stays near."""
        beta = complex(guess)
        for _ in range(12):
            slope = self.logarithm(np.array([beta]))[1][0]
            step = 1 / complex(slope) if np.isfinite(slope) else 0
            beta -= step
            if not abs(beta - guess) < self.depth:
                return None
            if abs(step) < 1e-9 * self.depth:
                return beta
        return None


def strip_depth(state: Stationary) -> float:
    return 1 / max(float(np.ptp(state.mesh.edges)), 1 / state.device.strength)


def stays_damped(roots: Sequence[Complexes], depth: float, floor: float) -> bool:
    """From ``strip_roots`` at the start, the middle and the end of a stretch of states."""
    first, middle, last = (np.concatenate([r, -r[r.real > 0].conj()]) for r in roots)
    tracks = np.array([_partners(middle, first, depth), middle, _partners(middle, last, depth)])
    tracks = tracks[:, ~np.isnan(tracks).any(axis=0)]
    for track, present in zip(tracks, (first, middle, last), strict=True):
        if np.count_nonzero(track.imag > -depth / 2) < np.count_nonzero(present.imag > -depth / 2):
            return False
    # A root that meets its own mirror image is not smooth, but the sum of the two is. Then it could
    # only cross at beta = 0, which is a fold.
    axial = (tracks.real == 0).any(axis=0)
    damping = floor - tracks.imag
    if axial.any():
        damping[:, axial] = damping[:, axial].mean(axis=1, keepdims=True)
    if np.any(damping <= 0) or np.any(np.abs(np.diff(damping, 2, axis=0)) > 2 * _BEND * damping[1]):
        return False
    gaps = tracks[:, :, None] - tracks[:, None, :]
    room = np.maximum(np.abs(gaps), damping[:, :, None] + damping[:, None, :])
    passing = np.abs(np.diff(gaps, axis=0)) > _PASS * np.minimum(room[1:], room[:-1])
    mirrored = (tracks[:, :, None] == -tracks[:, None, :].conj()).any(axis=0)
    return not np.any(passing & ~mirrored & ~(axial[:, None] & axial))


def _partners(roots: Complexes, others: Complexes, depth: float) -> Complexes:
    """For each root its place among the others, or NaN if that is more than depth / 2 away."""
    distances = np.abs(roots[:, None] - others)
    pairs = np.argwhere(distances < depth / 2)
    partners, taken = np.full(len(roots), np.nan, complex), set()
    for row, column in pairs[np.argsort(distances[tuple(pairs.T)], kind="stable")].tolist():
        if column not in taken and np.isnan(partners[row]):
            partners[row] = others[column]
            taken.add(column)
    return partners
