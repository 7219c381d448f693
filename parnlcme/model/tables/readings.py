"""What the rows of a table say, and how far they leave it open.

The rows are cut at their steps, and each run is joined smoothly. Two more readings bracket this
one. In the first, every other row is left out, each step moves to one end of its interval, and the
whole is stretched and detuned to match its noise. The second differs by as much the other way.
"""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from parnlcme.arrays import Integers, Reals
from parnlcme.model.tables.splines import (
    SLIGHT,
    Piece,
    Run,
    Scatter,
    noise,
    rounding,
    smooth_pieces,
)

Side: TypeAlias = Literal[-1, 0, 1]  # 0 is the best reading

_MOST_INTERPOLATED = 2000  # rows; a longer table is fitted
_FIT = 1e-9  # a fit gains knots until the integral of its residual is below this
_STEEPER = 10.0  # a step is this many times steeper than what lies around it
_MOST_STEPS = 2000


class _Noise(NamedTuple):
    """Smooth changes with the effect of a table's noise."""

    stretch: float
    detuning: float
    reach: float  # of the detuning


class Curve:
    """Smooth pieces, as one function."""

    def __init__(self, pieces: list[Piece]) -> None:
        from scipy.interpolate import PPoly

        breaks = np.concatenate([piece.breaks for piece in pieces])
        coefficients = np.concatenate([piece.coefficients() for piece in pieces], axis=1)
        distinct = np.append(np.diff(breaks) > 0, True)
        self.knots = breaks[distinct]
        self.methods = sorted({piece.method for piece in pieces} - {"constant"}) or ["constant"]
        beyond = np.append(self.knots, self.knots[-1] + np.ptp(self.knots))
        self.at: Callable[[Reals], Reals] = PPoly(coefficients[:, distinct], beyond)


class Readings:
    """The readings of ascending rows. ``departure`` is how far each row is from the background."""

    def __init__(self, rows: Run, departure: Reals) -> None:
        self.rows, self._departure = rows, departure
        self.depth = float(np.ptp(rows.values, axis=0).max())
        digit = rounding(rows, self.depth)
        least = np.maximum(SLIGHT * self.depth, 2.5 * digit)
        self._scatter = Scatter(noise(rows, _steps(rows, least)), digit)
        self.steps = _steps(rows, np.maximum(least, 10 * self._scatter.noise))
        self.places = rows.z[self.steps] + self.step_widths / 2  # of the steps, as best read
        self._first = np.append(0, self.steps + 1)  # the first row of each run between steps
        self._last = np.append(self.steps, -1)
        self._tolerance = _FIT if len(rows.z) > _MOST_INTERPOLATED else None
        self.best = self.thinned = self._joined(np.ones(len(rows.z), bool), self._tolerance)
        self._moves = np.zeros(len(self.steps))  # of the steps, in the thinned reading
        self._anchor = 0.0  # the Z about which the other readings are stretched
        self._noise = _Noise(0.0, 0.0, 1.0)

    def bracket(self, centre: float | None) -> None:
        """Make the other two readings, which keep the symmetry about a ``centre``."""
        z, index = self.rows.z, np.arange(len(self.rows.z))
        deepest = np.argmax(self._departure) if centre is None else np.interp(centre, z, index)
        anchor = round(2 * float(deepest)) / 2
        kept = np.floor(np.abs(index - anchor)) % 2 == 1
        kept[self._first] = kept[self._last] = True
        self.thinned = self._joined(kept, 10 * self._tolerance if self._tolerance else None)
        self._anchor = float(z[int(deepest)]) if centre is None else centre
        self._noise = self._effect_of_noise()
        # The steps widen the defect. Those that cannot, such as steps of phase, move apart.
        before, after = self._departure[self.steps], self._departure[self.steps + 1]
        middles = self.step_positions(0)
        if centre is None:
            centre = float(middles.mean()) if len(middles) else 0.0
        level = np.abs(before - after) < SLIGHT * self.depth
        right = np.where(level, middles >= centre, before > after)
        self._moves = np.where(right, 0.49, -0.49) * self.step_widths

    def __call__(self, z: Reals, side: Side) -> Reals:
        """The columns along a last axis. Beyond the rows they stay constant."""
        run = np.searchsorted(self.step_positions(side), z)
        if side:
            z = self._anchor + (z - self._anchor) / (1 + side * self._noise.stretch)
        z = np.clip(z, self.rows.z[self._first[run]], self.rows.z[self._last[run]])
        if side < 0:
            return 2 * self.best.at(z) - self.thinned.at(z)
        return (self.thinned if side else self.best).at(z)

    def detuning(self, z: Reals, side: Side) -> Reals:
        """What a reading adds to V."""
        return (
            side * self._noise.detuning * np.exp(-(((z - self._anchor) / self._noise.reach) ** 2))
        )

    @property
    def step_widths(self) -> Reals:
        return self.rows.z[self.steps + 1] - self.rows.z[self.steps]

    def step_positions(self, side: Side) -> Reals:
        middles = self.rows.z[self.steps] + self.step_widths / 2
        return self._stretched(middles + side * self._moves, side) if side else self.places

    def knots(self, side: Side) -> Reals:
        if side < 0:
            return self._stretched(np.union1d(self.best.knots, self.thinned.knots), side)
        return self._stretched((self.thinned if side else self.best).knots, side)

    def largest_error(self) -> tuple[float, float]:
        """How far the thinned reading is from the rows or from the best one, and where."""
        knots = self.best.knots
        middles = (knots[1:] + knots[:-1]) / 2
        z = np.concatenate([self.rows.z, middles])
        values = np.concatenate([self.rows.values, self.best.at(middles)])
        errors = np.abs(self.thinned.at(z) - values).max(axis=1)
        return float(errors.max()), float(z[np.argmax(errors)])

    def blur(self) -> float:
        """How lopsided sampling, rounding and noise can make the rows of a symmetric grating."""
        z = np.union1d(self.best.knots, (self.best.knots[1:] + self.best.knots[:-1]) / 2)
        gap = np.abs(self.thinned.at(z) - self.best.at(z)).max()
        deviation, digit = self._scatter
        # Where the rows resolve the profile, the best reading is far better than the thinned one.
        sampling = min(gap / 10, 2 * SLIGHT * self.depth)
        return float(max(sampling, 3 * digit.max(), min(2 * gap, 8 * deviation.max())))

    def _stretched(self, z: Reals, side: Side) -> Reals:
        return z + side * self._noise.stretch * (z - self._anchor)

    def _effect_of_noise(self) -> _Noise:
        """Three standard deviations. Thinning draws this error just once, and may miss it.

        Errors of size s, independent over a length h, change the area of a defect of width w by
        s sqrt(h w), and the frequency of a mode of width 1 / kappa by s sqrt(h kappa).
        """
        if not self.depth:
            return self._noise
        z, steps = self.rows.z, np.gradient(self.rows.z)
        # A step of the phase is a defect too.
        shape = self._departure + np.abs(np.gradient(self.rows.values, axis=0)).max(axis=1)
        weights = steps * (shape / shape.max()) ** 2
        width = weights.sum()
        strength = np.abs(self.rows.values).max()
        spacing = np.average(steps, weights=weights)
        deviation, digit = (size.max() for size in self._scatter)
        stair = max(spacing, width * digit / self.depth)
        size = 3 * math.sqrt(deviation**2 * spacing + digit**2 / 12 * stair)
        spread = math.sqrt(np.average((z - self._anchor) ** 2, weights=weights))
        stretch = min(size / math.sqrt(width) / self.depth, 0.1)
        return _Noise(stretch, size * math.sqrt(strength), 2 * (spread + 1 / strength))

    def _joined(self, kept: Reals, tolerance: float | None) -> Curve:
        spans = [slice(*ends) for ends in pairwise([*self._first, len(kept)])]
        runs = [self.rows.rows(span).rows(kept[span]) for span in spans]
        return Curve(smooth_pieces(runs, self.depth, tolerance))


def _steps(rows: Run, least: Reals) -> Integers:
    """The rows after which a column jumps, by more than its ``least``."""
    changes = np.abs(np.diff(rows.values, axis=0))
    slopes = np.pad(changes / np.diff(rows.z)[:, None], ((4, 4), (0, 0)))
    steep = slopes[4:-4] > _STEEPER * np.maximum(slopes[3:-5], slopes[5:-3])
    row, column = np.nonzero(steep & (changes > least))
    # In noise two small changes may flank a large one, but few of a wider window are small.
    around = slopes[row[:, None] + np.arange(9), column[:, None]]
    alone = around[:, 4] > _STEEPER * np.median(around, axis=1)
    largest = np.argsort(-changes[row, column][alone], kind="stable")[:_MOST_STEPS]
    return np.unique(row[alone][largest])
