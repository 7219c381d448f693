"""The winding number of a function along a path, from cells that are cut until it is resolved.

    roots inside = sum over the intervals of arg(F_next / F) / (2 pi).

On the two axes F is real: each change of sign there is a root of its own, which the contour passes
on the inside. This count suits an Evans function, which has branch points and roots on its path.
``numerics/zeros.py`` has the one for boxes with hundreds of roots of an entire function.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from parnlcme.arrays import Complexes, Integers, Reals
from parnlcme.errors import ConvergenceError
from parnlcme.spectra.contour_kernels import CORNER, GAP, IMAGINARY, clearances, refine
from parnlcme.spectra.paths import Path

_MAX_POINTS = 250_000  # some tens of seconds of the widest defects
_NARROWEST = 1e-13  # of a cell, in s. That is a hundred times the rounding of s


class NearRootError(ConvergenceError):
    """The contour passes a root more closely than the accuracy of D can tell."""

    def __init__(self, beta: complex, piece: int) -> None:
        super().__init__(f"D is zero within its error on the contour, near beta = {beta:.6g}")
        self.beta, self.piece = beta, piece


@dataclass(frozen=True)
class Contour:
    """F at the points s of a path. Each cell is three points, and shares its ends."""

    path: Path
    s: Reals
    values: Complexes

    @cached_property
    def beta(self) -> Complexes:
        return self.path(self.s)

    @property
    def pieces(self) -> Integers:
        """Of each interval between two points."""
        return self.s[:-1].astype(int)

    @cached_property
    def crossings(self) -> Integers:
        """The intervals on the two axes in which F changes sign."""
        negative = self.values.real < 0
        return np.flatnonzero(_on_axis(self.s[:-1]) & (negative[1:] != negative[:-1]))

    @cached_property
    def winding(self) -> int:
        """The number of roots inside."""
        turns = np.angle(self.values[1:] / self.values[:-1])
        turns[self.crossings] = -np.pi
        return round(turns.sum() / (2 * np.pi))

    def confirm(self, check: Complexes) -> None:
        """By Rouche's theorem, the count holds if a second F differs by less than this F's size."""
        error = np.abs(check - self.values)
        error = np.maximum(error[1:], error[:-1])
        safe = 2 * error < clearances(self.values)
        # A root on an axis is in doubt only at the ends of its piece, where it could slip out.
        for crossing in self.crossings:
            safe[max(crossing - 1, 0) : crossing + 2] = True
        ends = self.s.searchsorted([GAP, CORNER, IMAGINARY])
        safe[ends] &= 2 * error[ends] < np.abs(self.values[ends])
        if not safe.all():
            worst = int(np.argmin(safe))
            raise NearRootError(self.beta[worst], self.pieces[worst])


def sample(factors: Callable[[Complexes], Complexes], path: Path, cells: Reals) -> list[Contour]:
    """A contour for each column of ``factors``, with the cells refined until all are resolved."""
    s = np.empty(2 * len(cells) - 1)
    s[::2], s[1::2] = cells, (cells[1:] + cells[:-1]) / 2
    values = np.array(factors(path(s)), complex, order="C")
    while True:
        if not np.isfinite(values).all():
            raise ConvergenceError("D overflows: the defect is too wide")
        s, values, new, narrowest, where = refine(s, values)
        if not len(new):
            return [Contour(path, s, column) for column in values.T.copy()]
        if narrowest < _NARROWEST:
            raise NearRootError(path(np.array([where]))[0], int(where))
        if len(s) > _MAX_POINTS:
            raise ConvergenceError("D oscillates too fast to follow: the defect is too wide")
        values[new] = factors(path(s[new]))


def _on_axis(s: Reals) -> Reals:
    return (s < CORNER) | (s >= IMAGINARY)
