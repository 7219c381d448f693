"""Every zero of an analytic function in a box, from its logarithm and that one's derivative.

The argument principle counts them (k = 0), and gives the sums of their powers:

    sum_j z_j^k = 1 / (2 pi i) * the integral of z^k f'(z) / f(z) dz around the box.

For a box with few zeros, these sums give first guesses. Aberth's iteration refines them, and also
separates close clusters:

    z_j <- z_j - 1 / (f'(z_j) / f(z_j) - sum_(m != j) 1 / (z_j - z_m)).

Any other box is halved, and the halves must add up to the whole.
"""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from parnlcme.arrays import Complexes
from parnlcme.errors import ConvergenceError
from parnlcme.numerics.series import roots_with_power_sums

# log f, on any branch, and f' / f.
Logarithm = Callable[[Complexes], tuple[Complexes, Complexes]]

_FEW = 6  # a box with more zeros is halved first: guesses from high powers are poor
_STEP = 0.7  # the most that log f may depart from a straight line, or turn, between two samples
_MAX_HALVINGS = 44  # of a step on the boundary, which is then near rounding
_MAX_ITERATIONS = 200  # of Aberth's
_CUTS = (0.4871, 0.5613, 0.4159)  # off the middle, where symmetry puts zeros


class ZeroOnBoundaryError(ConvergenceError):
    """The boundary of a box passes a zero too closely to tell on which side."""


class Box(NamedTuple):
    low: complex
    high: complex

    def holds(self, z: Complexes) -> Complexes:
        low, high = z - self.low, self.high - z
        return (low.real > 0) & (low.imag > 0) & (high.real > 0) & (high.imag > 0)

    def halves(self, fraction: float) -> tuple["Box", "Box"]:
        low, high = self
        cut = low + fraction * (high - low)
        if (high - low).real > (high - low).imag:
            return Box(low, complex(cut.real, high.imag)), Box(complex(cut.real, low.imag), high)
        return Box(low, complex(high.real, cut.imag)), Box(complex(low.real, cut.imag), high)


class Boundary(NamedTuple):
    """Samples once around a box, and the change of log f from each to the next."""

    box: Box
    z: Complexes
    logs: Complexes
    slopes: Complexes
    changes: Complexes

    @property
    def winding(self) -> int:
        return round(self.changes.imag.sum() / (2 * math.pi))

    def confirm(self, second: Logarithm) -> None:
        """By Rouche's theorem, a second f that is close to the first has as many zeros."""
        if not np.all(np.abs(np.exp(second(self.z)[0] - self.logs) - 1) < 0.1):
            raise ZeroOnBoundaryError("two discretizations disagree on the contour of a count")


def by_differences(function: Callable[[Complexes], Complexes], step: float) -> Logarithm:
    """For a function that does not know its own derivative."""

    def logarithm(z: Complexes) -> tuple[Complexes, Complexes]:
        here, ahead = function(np.concatenate([z, z + step])).reshape(2, -1)
        with np.errstate(all="ignore"):
            return np.log(here), (ahead / here - 1) / step

    return logarithm


def trace(function: Logarithm, box: Box, spacing: float, whole: Boundary | None = None) -> Boundary:
    """Sample the boundary at this ``spacing``, and more closely until log f is followed.

    A part of a ``whole`` takes over the samples on the sides that they share.
    """
    low, high = box
    corners = [low, complex(high.real, low.imag), high, complex(low.real, high.imag), low]
    known = np.array([whole.z, whole.logs, whole.slopes]) if whole else np.empty((3, 0))
    sides = [_side(a, b, spacing, known) for a, b in pairwise(corners)]
    z, logs, slopes = np.hstack([*sides, sides[0][:, :1]])
    new = np.isnan(logs)
    logs[new], slopes[new] = function(z[new])
    most = 200 * len(z)
    for _ in range(_MAX_HALVINGS):
        steps = np.diff(z)
        expected = steps * (slopes[1:] + slopes[:-1]) / 2
        surprise = np.diff(logs) - expected
        surprise -= 2j * np.pi * np.round(surprise.imag / (2 * np.pi))
        followed = (np.abs(steps * np.diff(slopes)) < _STEP) & (np.abs(surprise) < _STEP / 16)
        if followed.all():
            return Boundary(box, z, logs, slopes, expected + surprise)
        at = np.flatnonzero(~followed)
        if len(z) > most:
            break
        middles = z[at] + steps[at] / 2
        z, logs, slopes = np.insert([z, logs, slopes], at + 1, [middles, *function(middles)], 1)
    raise ZeroOnBoundaryError(f"a root lies on the contour of its count, near {z[at[0]]:.6g}")


def _side(start: complex, stop: complex, spacing: float, known: Complexes) -> Complexes:
    """Rows of z, log f and f' / f, which are NaN where they are not ``known``."""
    along = (known[0] - start) * (stop - start).conjugate() / abs(stop - start) ** 2
    shared = known[:, (along.imag == 0) & (along.real > 1e-9) & (along.real < 1 - 1e-9)]
    count = 1 if shared.size else 3 + math.ceil(abs(stop - start) / spacing)
    fresh = np.full((3, count), np.nan, complex)
    fresh[0] = np.linspace(start, stop, count, endpoint=False)
    return np.hstack([fresh, shared])


def zeros(function: Logarithm, boundary: Boundary, spacing: float, rounding: float) -> Complexes:
    """As many zeros as the boundary counts, to about ``rounding``. Multiple ones are repeated."""
    if boundary.winding <= 0:
        return np.empty(0, complex)
    size = abs(boundary.box.high - boundary.box.low)
    if boundary.winding <= _FEW or size < spacing:
        found = _aberth(function, _from_moments(boundary), boundary.box, rounding)
        if found is not None:
            return found
    cuts = _CUTS if size > 1e3 * rounding else ()  # a smaller box is too blurred to halve
    for cut in cuts:
        try:
            halves = [trace(function, half, spacing, boundary) for half in boundary.box.halves(cut)]
        except ZeroOnBoundaryError:
            continue
        if sum(half.winding for half in halves) == boundary.winding:
            return np.concatenate([zeros(function, half, spacing, rounding) for half in halves])
    raise ConvergenceError(f"{boundary.winding} roots near {boundary.box.low:.6g} were not located")


def _from_moments(boundary: Boundary) -> Complexes:
    """Rough zeros from their power sums, the integrals of z^k d(log f) / (2 pi i)."""
    centre = sum(boundary.box) / 2
    radius = abs(boundary.box.high - boundary.box.low) / 2
    z = (boundary.z - centre) / radius
    count = boundary.winding
    # Each power is averaged over its step, which is exact where log f is straight.
    means = [np.diff(z ** (k + 1)) / (np.diff(z) * (k + 1)) for k in range(1, count + 1)]
    rough = roots_with_power_sums(np.array(means) @ boundary.changes / (2j * np.pi))
    # Guesses that are symmetric would stay so, and could not part along the other axis.
    return centre + radius * (rough + 1e-3 * np.exp(1j + 2.4j * np.arange(count)))


def _aberth(function: Logarithm, z: Complexes, box: Box, rounding: float) -> Complexes | None:
    """Newton's method with the other zeros divided out. None unless all settle inside the box."""
    size = abs(box.high - box.low)
    active = np.ones(len(z), bool)
    for _ in range(_MAX_ITERATIONS):
        with np.errstate(all="ignore"):
            _, slopes = function(z[active])
            gaps = z[active, None] - z
            others = np.where(gaps == 0, 0, 1 / gaps).sum(axis=1)
            steps = np.where(np.isfinite(slopes), 1 / (slopes - others), 0)
            # A step is also small where two guesses meet, so the function must agree.
            settled = (np.abs(steps) <= rounding) & ~(np.abs(slopes) * rounding < 0.1)
        z[active] -= steps
        active[active] = ~settled
        if not np.all(np.abs(z - sum(box) / 2) < size):
            return None
        if not active.any():
            return z if box.holds(z).all() else None
    return None
