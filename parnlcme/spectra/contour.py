"""Count the roots in the first quadrant by an adaptive winding number.

The contour runs along the real axis through the gap, on at the height ``floor`` above the
continuous spectrum, up, back, and down the imaginary axis. On the two axes F is real: each change
of sign there is a root of its own, which the contour passes on the inside.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate

import numpy as np

from parnlcme.arrays import Complexes, Integers, Reals
from parnlcme.errors import ConvergenceError
from parnlcme.spectra.contour_kernels import CORNER as CORNER
from parnlcme.spectra.contour_kernels import GAP as GAP
from parnlcme.spectra.contour_kernels import IMAGINARY as IMAGINARY
from parnlcme.spectra.contour_kernels import RIGHT as RIGHT
from parnlcme.spectra.contour_kernels import along, clearances, refine

_MAX_POINTS, _MAX_FIRST_CELLS = 250_000, 15_000
_NARROWEST = 1e-13


class NearRootError(ConvergenceError):
    """The contour passes a root more closely than the accuracy of D can tell."""

    def __init__(self, beta: complex, piece: int) -> None:
        super().__init__(f"D is zero within its error on the contour, near beta = {beta:.6g}")
        self.beta, self.piece = beta, piece


@dataclass(frozen=True)
class Path:
    """beta(s), where floor(s) names the piece. Near a band edge s is like sqrt(beta - edge)."""

    edges: tuple[float, float]
    floor: float
    right: float
    top: float

    @cached_property
    def _corners(self) -> Complexes:
        inner, outer, lift = *self.edges, 1j * self.floor
        base = 0, inner - self.floor, inner + lift, outer + lift, self.right + lift
        return np.array([*base, self.right + 1j * self.top, 1j * self.top, 0])

    def __call__(self, s: Reals) -> Complexes:
        return along(np.ascontiguousarray(s, float), self._corners)

    def first_cells(self, width: float, density: int) -> Reals:
        """Enough to follow exp(2i k Z) across a reflecting region of this width."""
        inner, outer = self.edges
        # Wavenumbers of the far field at the two ends of each piece differ by at most these.
        spans = [math.sqrt(inner * outer), 0, math.sqrt(2 * outer * (outer - inner)), self.right]
        spans += [self.top / 4, self.right / 8, self.top / 4]
        least = [10, 1, 12, 10, 3, 6, 10]
        counts = [
            density * min(fewest + math.ceil(0.4 * width * span), _MAX_FIRST_CELLS)
            for fewest, span in zip(least, spans, strict=True)
        ]
        marks = [0, *accumulate(counts)]
        return np.interp(np.arange(marks[-1] + 1), marks, range(len(marks)))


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


def sample(function: Callable[[Complexes], Complexes], path: Path, cells: Reals) -> Contour:
    """Refine the cells until each is resolved."""
    return sample_together(function, path, cells)[0]


def sample_together(
    functions: Callable[[Complexes], Complexes], path: Path, cells: Reals
) -> list[Contour]:
    """The same for functions that cost one evaluation. Their values come point after point."""
    s = np.empty(2 * len(cells) - 1)
    s[::2], s[1::2] = cells, (cells[1:] + cells[:-1]) / 2
    values = np.array(functions(path(s)), complex).reshape(len(s), -1)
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
        values[new] = functions(path(s[new])).reshape(len(new), -1)


def _on_axis(s: Reals) -> Reals:
    return (s < CORNER) | (s >= IMAGINARY)
