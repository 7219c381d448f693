"""The paths around the first quadrant of beta, which holds one root of each quartet.

Each runs along its base at the height ``floor`` above the real axis, up, back, and down the
imaginary axis. A point is named by s, whose whole part is its piece.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate
from typing import Self

import numpy as np

from parnlcme.arrays import Complexes, Reals
from parnlcme.spectra.contour_kernels import CORNER, GAP, IMAGINARY, RIGHT, TOP, along

_MAX_FIRST_CELLS = 15_000  # of a piece, so that a very wide defect fails soon


@dataclass(frozen=True)
class Path(ABC):
    """Near the two ``edges`` on its base, where roots crowd, s is like sqrt(beta - edge)."""

    edges: tuple[float, float]
    floor: float
    right: float
    top: float

    def __call__(self, s: Reals) -> Complexes:
        return along(np.ascontiguousarray(s, float), self._corners)

    @property
    def reach(self) -> float:
        """A little beyond the largest |beta|."""
        return 1.001 * math.hypot(self.right, self.top)

    @property
    @abstractmethod
    def _corners(self) -> Complexes: ...

    @abstractmethod
    def first_cells(self, width: float, density: int) -> Reals:
        """Enough to follow exp(2i k Z) across a reflecting region of this width."""

    @abstractmethod
    def raised(self, factor: float) -> Self:
        """With its floor this many times as high, as far as its shape allows."""

    @abstractmethod
    def is_cleared_by_raising(self, beta: complex, piece: int) -> bool:
        """Whether a higher floor would take it away from a root there."""


@dataclass(frozen=True)
class GapPath(Path):
    """For a grating without ends. Through the gap it runs on the real axis, where F is real, and it
    rises to the floor only at the primary edge."""

    @cached_property
    def _corners(self) -> Complexes:
        (inner, outer), lift = self.edges, 1j * self.floor
        base = 0, inner - self.floor, inner + lift, outer + lift, self.right + lift
        return np.array([*base, self.right + 1j * self.top, 1j * self.top, 0])

    def first_cells(self, width: float, density: int) -> Reals:
        inner, outer = self.edges
        # Wavenumbers of the far field at the two ends of each piece differ by at most these.
        spans = [math.sqrt(inner * outer), 0, math.sqrt(2 * outer * (outer - inner)), self.right]
        spans += [self.top / 4, self.right / 8, self.top / 4]
        least = [10, 1, 12, 10, 3, 6, 10]
        counts = [
            density * min(fewest + math.ceil(0.4 * width * span), _MAX_FIRST_CELLS)
            for fewest, span in zip(least, spans, strict=True)
        ]
        return _cells(GAP, counts)

    def raised(self, factor: float) -> Self:
        return replace(self, floor=min(factor * self.floor, self.edges[0] / 10))

    def is_cleared_by_raising(self, beta: complex, piece: int) -> bool:
        # A higher floor also cuts the corner, and would leave out a pair that meets in the gap.
        in_gap = piece == GAP and beta.real < self.edges[0] - 4 * self.floor
        return piece < RIGHT and not in_gap


@dataclass(frozen=True)
class RaisedPath(Path):
    """For a device with ends, which has no gap: at the floor from the imaginary axis on."""

    @cached_property
    def _corners(self) -> Complexes:
        base = np.array([0, 0, *self.edges, self.right]) + 1j * self.floor
        return np.array([*base, self.right + 1j * self.top, 1j * self.top, base[0]])

    def first_cells(self, width: float, density: int) -> Reals:
        inner, outer = self.edges
        beyond = math.sqrt(self.right**2 - outer**2)
        spans = [inner, math.sqrt(outer**2 - inner**2), beyond]
        spans += [self.top / 4, beyond / 8, self.top / 2]
        return _cells(CORNER, [density * (6 + math.ceil(width * span)) for span in spans])

    def raised(self, factor: float) -> Self:
        return replace(self, floor=min(factor * self.floor, self.top / 10))

    def is_cleared_by_raising(self, beta: complex, piece: int) -> bool:
        return piece not in (RIGHT, TOP)


def _cells(first_piece: int, counts: list[int]) -> Reals:
    """The values of s that cut each piece into its number of equal cells."""
    marks = [0, *accumulate(counts)]
    return np.interp(np.arange(marks[-1] + 1), marks, range(first_piece, IMAGINARY + 2))
