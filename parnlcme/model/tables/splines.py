"""Smooth curves through runs of rows: splines that neither ring nor have too many knots.

``values`` has one row for each z, and one column for each quantity.
"""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from parnlcme.arrays import Integers, Reals

DEGREE = 5
# A step, or the ringing of a spline, is left alone below this fraction of the depth.
SLIGHT = 0.005
_MOST_RINGING = 200  # intervals; any more are noise
_MOST_KNOTS = 4000  # of a fit, since each knot may cost a panel
_MANY = 12  # the fewest samples that tell noise or rounding
_GAP = 30  # a gap is this many times as wide as the interval beside it, and as the median one
_FIRST_KNOTS = 48  # of a fit, over all runs, before any is added
_PARTS = 4  # into which an interval that fits badly is divided


class Run(NamedTuple):
    """Consecutive rows."""

    z: Reals
    values: Reals

    def rows(self, which: slice | Reals) -> "Run":
        return Run(self.z[which], self.values[which])


class Scatter(NamedTuple):
    """How far each column's values are from a smooth curve."""

    noise: Reals  # the standard deviation
    rounding: Reals  # the last digit


class Piece(NamedTuple):
    """A polynomial of degree five at most between each two ``knots``, which are rows of ``run``."""

    run: Run
    knots: Integers
    curve: Callable[..., Reals]  # of z and the order of the derivative
    method: str

    @property
    def breaks(self) -> Reals:
        return self.run.z[self.knots]

    def coefficients(self) -> Reals:
        """Of the powers of z - break, highest first: (DEGREE + 1, breaks, columns). Beyond the
        last break the piece is constant."""
        z, orders = self.breaks, range(DEGREE, -1, -1)
        taylor = np.array([self.curve(z, order) / math.factorial(order) for order in orders])
        taylor[:-1, -1] = 0
        return taylor


def smooth_pieces(runs: list[Run], depth: float, tolerance: float | None) -> list[Piece]:
    """Quintic splines, and monotone cubics where those would ring, in ascending order.

    They pass through every row, or with a ``tolerance`` are fitted by least squares.
    """
    pieces = _splines([part for run in runs for part in _between_gaps(run)], depth, tolerance)
    ringing = [_ringing(piece) for piece in pieces]
    least = _cutoff(ringing, _MOST_RINGING, SLIGHT * depth + 1e-12)
    if not any((size > least).any() for size in ringing):
        return pieces
    smooth: list[Run] = []
    sharp: list[Run] = []
    for piece, size in zip(pieces, ringing, strict=True):
        # A spline rings beside a sharp feature, so the feature lies within two intervals.
        near = np.zeros(1, bool)  # for a piece of one row
        if len(size):
            near = np.convolve(size > least, np.ones(5))[2:-2] > 0
        near[: len(size)] &= np.diff(piece.knots) <= _PARTS
        changes = np.flatnonzero(np.diff(near)) + 1
        for first, last in pairwise([0, *changes, len(size)]):
            rows = slice(piece.knots[first], piece.knots[last] + 1)
            (sharp if near[first] else smooth).append(piece.run.rows(rows))
    pieces = [*_splines(smooth, depth, tolerance), *map(_monotone, sharp)]
    return sorted(pieces, key=lambda piece: piece.run.z[0])


def _between_gaps(run: Run) -> list[Run]:
    """A spline would swing wildly across a wide gap, so each gap is a run of its own."""
    widths = np.diff(run.z)
    if len(widths) < DEGREE:
        return [run]
    beside = np.pad(widths, 1, "edge")
    usual = np.maximum(np.median(widths), np.minimum(beside[:-2], beside[2:]))
    gaps = np.flatnonzero(widths > _GAP * usual)
    cuts = np.unique([0, *gaps, *(gaps + 1), len(widths)])
    return [run.rows(slice(first, last + 1)) for first, last in pairwise(cuts)]


def _splines(runs: list[Run], depth: float, tolerance: float | None) -> list[Piece]:
    """With a tolerance, knots are added where the integral of the residual exceeds it."""
    if tolerance is None or not runs:
        return [_spline(run, np.arange(len(run.z))) for run in runs]
    total = sum(len(run.z) for run in runs)
    counts = [2 + _FIRST_KNOTS * len(run.z) // total for run in runs]
    pieces = [
        _spline(run, np.unique(np.linspace(0, len(run.z) - 1, count).astype(int)))
        for run, count in zip(runs, counts, strict=True)
    ]
    noises = [Scatter(noise(run), rounding(run, depth)) for run in runs]
    misfits = [_misfit(*pair) for pair in zip(pieces, noises, strict=True)]
    while True:
        # Half of the room that is left goes to the worst intervals.
        room = _MOST_KNOTS - sum(len(piece.knots) - 2 for piece in pieces)
        least = _cutoff(misfits, room // (2 * _PARTS), tolerance)
        poor = [index for index, misfit in enumerate(misfits) if (misfit > least).any()]
        if not poor:
            return pieces
        for index in poor:
            knots, bad = pieces[index].knots, misfits[index] > least
            more = np.linspace(knots[:-1][bad], knots[1:][bad], _PARTS + 1).round().astype(int)
            pieces[index] = _spline(runs[index], np.union1d(knots, more))
            misfits[index] = _misfit(pieces[index], noises[index])


def _cutoff(sizes: list[Reals], most: int, floor: float) -> float:
    """What at most ``most`` of the sizes exceed, or the floor if that is higher."""
    descending = np.sort(np.concatenate(sizes))[::-1]
    rest = descending[max(most, 0) :]
    return max(floor, rest[0] if len(rest) else 0.0, 0.0)


def _spline(run: Run, knots: Integers) -> Piece:
    from scipy.interpolate import BSpline, make_interp_spline
    from scipy.sparse.linalg import spsolve

    z, values = run
    if len(z) <= DEGREE or not (values != values[0]).any():
        return _monotone(run)
    if len(knots) == len(z):
        return Piece(run, knots, make_interp_spline(z, values, DEGREE), "spline")
    # Without knots next to the ends, there are never more unknowns than rows.
    inner = z[knots[(knots > 2) & (knots < len(z) - 3)]]
    vector = np.pad(np.concatenate([z[:1], inner, z[-1:]]), DEGREE, "edge")
    basis = BSpline.design_matrix(z, vector, DEGREE, extrapolate=True)
    # The normal equations are several times quicker than the QR of make_lsq_spline.
    weights = spsolve(basis.T @ basis, basis.T @ values).reshape(-1, values.shape[1])
    return Piece(run, knots, BSpline(vector, weights, DEGREE), "least-squares spline")


def _monotone(run: Run) -> Piece:
    from scipy.interpolate import PchipInterpolator, PPoly

    if not np.ptp(run.values, axis=0).any():
        level = PPoly(run.values[None, :1], [0.0, 1.0])
        return Piece(run, np.unique([0, len(run.z) - 1]), level, "constant")
    with np.errstate(over="ignore"):  # the harmonic mean of slopes that underflow
        return Piece(run, np.arange(len(run.z)), PchipInterpolator(*run), "monotone cubic")


def noise(run: Run, steps: Integers | None = None) -> Reals:
    """The standard deviation of each column, from its median fourth divided difference.
    The rows that straddle one of the ``steps`` do not count."""
    first = np.arange(0, len(run.z) - 4, 1 + len(run.z) // 10_000)
    if steps is not None:
        first = first[np.searchsorted(steps, first) == np.searchsorted(steps, first + 4)]
    if len(first) < _MANY:
        return np.zeros(run.values.shape[1])
    z, values = (column[first[:, None] + np.arange(5)] for column in run)
    distances = (z[:, :, None] - z[:, None]) / np.ptp(z, axis=1)[:, None, None]
    weights = 1 / np.prod(distances + np.eye(5), axis=2)
    weights /= np.linalg.norm(weights, axis=1, keepdims=True)
    differences = np.einsum("wr,wrc->wc", weights, values - values[:, :1])
    return np.median(np.abs(differences), axis=0) / 0.6745  # the median of a normal size


def rounding(run: Run, depth: float) -> Reals:
    """The last digit of each column, which shows in the rise from a plateau."""
    last_digits = np.zeros(run.values.shape[1])
    if len(run.z) <= DEGREE:
        return last_digits
    for index, column in enumerate(run.values.T):
        changes = np.abs(np.diff(column))
        rises = (changes[1:] + changes[:-1])[(changes[1:] == 0) != (changes[:-1] == 0)]
        # Coarse rounding differs from true steps or ramps: many changes are a few of one digit.
        digits = changes / max(rises.min(initial=np.inf), SLIGHT**2 * depth)
        many = np.count_nonzero(np.diff(digits.round())) >= _MANY
        alike = many and np.allclose(digits, digits.round(), 0, 1e-3)
        rises = rises[rises < (10 if alike else 1) * SLIGHT * depth]
        if len(rises):
            last_digits[index] = np.quantile(rises, 0.9, method="lower")
    return last_digits


def _misfit(piece: Piece, rough: Scatter) -> Reals:
    """How far the integral of the residual, which is what a wave feels, strays between each two
    knots, beyond what noise and rounding explain."""
    z, values = piece.run
    starts = piece.knots[:-1]
    if not len(starts):
        return np.empty(0)
    widths = np.gradient(z)
    integral = np.cumsum((values - piece.curve(z)) * widths[:, None], axis=0)
    stray = np.maximum.reduceat(integral, starts) - np.minimum.reduceat(integral, starts)
    walk = np.sqrt(np.add.reduceat(widths**2, starts))[:, None] * rough.noise
    stairs = np.diff(piece.breaks)[:, None] * rough.rounding / 8
    divisible = np.diff(piece.knots) > 1
    return np.where(divisible, (stray - 3 * walk - stairs).max(axis=1), 0.0)


def _ringing(piece: Piece) -> Reals:
    """How far the curve overshoots between each two knots, beyond what a smooth peak does."""
    z = piece.breaks
    if len(z) < 2:
        return np.empty(0)
    values, widths = piece.curve(z), np.diff(z)[:, None]
    between = piece.curve((z[1:] + z[:-1]) / 2)
    low, high = np.minimum(values[1:], values[:-1]), np.maximum(values[1:], values[:-1])
    slopes = np.pad(np.diff(values, axis=0) / widths, ((1, 1), (0, 0)))
    turning = np.sign(slopes[2:]) != np.sign(slopes[:-2])
    peak = np.where(turning, np.minimum(np.abs(slopes[2:]), np.abs(slopes[:-2])) * widths / 4, 0.0)
    overshoot = np.maximum(between - high, low - between) - peak
    return np.where(np.diff(piece.knots) <= _PARTS, overshoot.max(axis=1), 0.0)
