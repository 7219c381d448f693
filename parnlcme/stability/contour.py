"""Count the roots in the first quadrant by an adaptive winding number.

The contour runs along the real axis through the gap, on at the height ``floor`` above the
continuous spectrum, up, back, and down the imaginary axis. On the two axes F is real: each change
of sign there is a root of its own, which the contour passes on the inside.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from parnlcme.arrays import Complexes, Integers, Reals
from parnlcme.errors import ConvergenceError

GAP, CORNER, SINGLE, DOUBLE, RIGHT, TOP, IMAGINARY = range(7)
# A cell is resolved when F bends by less than this fraction of its distance from zero. Then no
# root, and no pair of roots, can hide beside it.
_BEND = 0.2
_MAX_POINTS = 60_000
_NARROWEST = 1e-13


class NearRootError(ConvergenceError):
    """The contour passes a root more closely than the accuracy of D can tell."""

    def __init__(self, beta: complex, piece: int) -> None:
        super().__init__(f"D is zero within its error on the contour, near beta = {beta:.6g}")
        self.piece = piece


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
        piece = np.minimum(s.astype(int), IMAGINARY)
        x = s - piece
        sine = np.sin(np.pi / 2 * x)
        along = piece.choose([sine, x, sine * sine, x * x, x, x, x * (2 - x)])
        start = self._corners[piece]
        return start + along * (self._corners[piece + 1] - start)

    def first_cells(self, width: float, density: int) -> Reals:
        """Enough to follow exp(2i k Z) across a reflecting region of this width."""
        inner, outer = self.edges
        # Wavenumbers of the far field at the two ends of each piece differ by at most these.
        spans = [math.sqrt(inner * outer), 0, math.sqrt(2 * outer * (outer - inner)), self.right]
        spans += [self.top / 4, self.right / 8, self.top / 4]
        least = [10, 1, 12, 10, 3, 6, 10]
        counts = [
            density * min(fewest + math.ceil(0.4 * width * span), _MAX_POINTS // 16)
            for fewest, span in zip(least, spans, strict=True)
        ]
        pieces = [piece + np.arange(count) / count for piece, count in enumerate(counts)]
        return np.concatenate([*pieces, [IMAGINARY + 1]])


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
        safe = 2 * error < _distance(self.values[:-1], self.values[1:])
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
    s = np.empty(2 * len(cells) - 1)
    s[::2], s[1::2] = cells, (cells[1:] + cells[:-1]) / 2
    values = function(path(s))
    all_s, all_values = [s], [values]
    s, values = _triples(s[None]), _triples(values[None])
    while not (good := _resolved(s[:, 1], values)).all():
        s, values = s[~good], values[~good]
        if np.min(s[:, 2] - s[:, 0]) < _NARROWEST or sum(map(len, all_s)) > _MAX_POINTS:
            worst = s[np.argmin(s[:, 2] - s[:, 0]), 1:2]
            raise NearRootError(path(worst)[0], int(worst[0]))
        # A round has a fixed cost, so a few cells are cut finely and many are only halved.
        points = 16 if len(s) <= 6 else 4
        s = s[:, :1] + (s[:, 2:] - s[:, :1]) * np.linspace(0, 1, points + 1)
        new = np.arange(points + 1) % (points // 2) != 0
        known, values = values, np.empty(s.shape, complex)
        values[:, ~new] = known
        values[:, new] = function(path(s[:, new].ravel())).reshape(len(s), -1)
        all_s.append(s[:, new].ravel())
        all_values.append(values[:, new].ravel())
        s, values = _triples(s), _triples(values)
    s, first = np.unique(np.concatenate(all_s), return_index=True)
    return Contour(path, s, np.concatenate(all_values)[first])


def _triples(rows: Complexes) -> Complexes:
    return np.array([rows[:, :-2:2], rows[:, 1::2], rows[:, 2::2]]).reshape(3, -1).T


def _on_axis(s: Reals) -> Reals:
    return (s < CORNER) | (s >= IMAGINARY)


def _distance(a: Complexes, b: Complexes) -> Reals:
    """From zero to the chord between a and b."""
    chord = b - a
    along = -(a * chord.conj()).real / np.maximum(np.abs(chord) ** 2, 1e-300)
    return np.abs(a + np.minimum(np.maximum(along, 0), 1) * chord)


def _resolved(middles: Reals, values: Complexes) -> Reals:
    if not np.isfinite(values).all():
        raise ConvergenceError("D overflows: the defect is too wide")
    first, middle, last = values.T
    room = _distance(values[:, :2], values[:, 1:]).min(axis=1)
    crossing = _on_axis(middles) & (first.real * last.real < 0)
    room[crossing] = np.abs(last - first)[crossing] / 2
    return np.abs(middle - (first + last) / 2) < _BEND * room
