"""Whether a root can have risen above a ceiling, anywhere on a stretch of states that decay.

This is the one criterion for quasi-modes and for driven states. It takes the counted roots near the
real axis, with their velocities, at the ends of the stretch and at one state inside.

D is analytic along the curve, and so is the margin m = ceiling - Im beta of a root that keeps to
itself. Two roots that meet, or pass each other, are not: they can push each other over the ceiling
in a window far narrower than the stretch. But their symmetric functions stay analytic, and so does

    H = m1 m2 / (m1 + m2)^2  ((Re beta1 - Re beta2)^2 + (m1 + m2)^2),

which is zero exactly where one of them is on the ceiling. The divisor keeps the rounding of two
tiny margins out of H, to first order. Each such test function is interpolated by the polynomial of
degree five that has its three values and slopes. The paths are resolved if every one stays positive
by more than the errors of its polynomial and of its samples.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import polynomial
from numpy.typing import NDArray

from parnlcme.arrays import Complexes, Integers, Reals
from parnlcme.bifurcation.criterion import Outcome
from parnlcme.numerics.assignment import cheapest_pairs
from parnlcme.spectra.device.damped_roots import NUDGE, DampedRoots

# In depths of the strip. A root that is deeper than this may come and go unwatched.
_WATCHED = 0.5
# Such a root acts on the others over a distance as wide as it is deep. So no root may move further
# than this many depths between two states.
_LONGEST_MOVE = 1.0
# Two roots are tested as a pair once their difference changes by this share of their distance.
_PASSING = 0.5
# The first divided difference that is left out may be this many times the last two that are known.
_SAFETY = 24.0
# In depths of the strip: the error of any root, and what rounding adds to one that is one depth
# from its neighbour. That grows as they come closer. Measured on devices of lengths up to 44.
_ROOT_ERROR, _ROOT_NOISE = 1e-12, 1e-13
_JITTERS = 10.0  # a velocity's error, in the largest of three draws of its jitter
_RELATIVE_ERROR, _ROUNDING = 1e-9, 1e-12  # of a test function's samples, and of its polynomial
# In weak light roots can be double, and then have no velocities. So a stretch that starts there
# takes its first roots from this share of the way.
LEAD = 1e-3


class _Paths(NamedTuple):
    """Each root at the three states, as [state, root]. The stretch runs from 0 to 1."""

    shares: Reals
    steps: Reals  # from which each state's velocities were taken, as shares of the stretch
    beta: Complexes
    slope: Complexes
    jitter: Reals
    factor: Integers
    is_drift: NDArray[np.bool_]


def stays_below(
    roots: Sequence[DampedRoots], ceilings: Sequence[float], lead: float = 0.0
) -> Outcome:
    """From the roots at the start, near the middle, and at the end of a stretch.

    The lowest of their ``ceilings`` holds, unless a root is above that and under its state's own.
    With ``lead``, the stretch begins that share of its length before the first of these.
    """
    paths = _paths(roots)
    if paths is None:
        return Outcome(False)
    depth, tested = roots[1].depth, ~paths.is_drift
    highest = paths.beta.imag[:, tested].max(axis=1, initial=-np.inf)
    ceiling = max(min(ceilings), np.minimum(highest, ceilings).max() + _ROOT_ERROR * depth)
    margin = ceiling - paths.beta.imag
    if np.any(margin[:, tested] <= 0):
        return Outcome(False)
    gaps = paths.beta[:, :, None] - paths.beta[:, None, :]
    related = paths.factor[:, None] == paths.factor
    np.fill_diagonal(related, False)
    nearest = np.where(related, np.abs(gaps), np.inf).min(axis=2, initial=depth)
    fall, errors = _slopes_and_errors(paths, margin, nearest, depth)
    alone = _Polynomials(paths.shares, margin, fall, errors, lead)

    room = np.hypot(gaps.real, margin[:, :, None] + margin[:, None, :])
    passing = np.abs(np.diff(gaps, axis=0)) > _PASSING * np.minimum(room[1:], room[:-1])
    paired = passing.any(axis=0) & related & tested & tested[:, None]
    # A root that is not smooth alone may have met its nearest neighbour well below the ceiling.
    for root in np.flatnonzero(tested & ~alone.positive & ~paired.any(axis=1)):
        distances = np.where(related[root], np.abs(gaps[:, root]).min(axis=0), np.inf)
        if not distances.min() < _LONGEST_MOVE * depth:
            return Outcome(False, alone.suspect(np.array([root])))
        paired[root, distances.argmin()] = True

    both = np.array(np.nonzero(np.triu(paired | paired.T)))  # the two roots of each pair
    columns = paths.beta.real, paths.slope.real, margin, fall, errors
    functions = _pair_functions(*(column[:, both].swapaxes(0, 1) for column in columns))
    pairs = _Polynomials(paths.shares, *functions, lead)
    return Outcome(bool(pairs.positive.all()), pairs.suspect(np.flatnonzero(~pairs.positive)))


def _slopes_and_errors(
    paths: _Paths, margin: Reals, nearest: Reals, depth: float
) -> tuple[Reals, Reals]:
    """Of the margins. ``nearest`` is the distance from each root to its nearest neighbour."""
    # Rounding shows in the slopes too, divided by the step, and a fifth of that in a polynomial.
    noise = _ROOT_NOISE * depth**2 / np.maximum(nearest, _ROOT_ERROR * depth)
    errors = _ROOT_ERROR * depth + noise * (1 + 0.2 / paths.steps[:, None])
    # Beside a collision a root is so fast that the rounding of its direction would swamp a margin.
    # So within that blur of the velocity, take the slope that the three margins themselves give.
    blur = np.abs(paths.slope) * noise / np.clip(nearest, _ROOT_ERROR * depth, NUDGE * depth)
    blur += _JITTERS * paths.jitter.max(axis=0) / paths.steps[:, None]
    of_velocity = -paths.slope.imag
    of_margins = np.gradient(margin, paths.shares, axis=0, edge_order=2)
    return of_margins.clip(of_velocity - blur, of_velocity + blur), errors


def _pair_functions(
    re: Reals, re_slope: Reals, margin: Reals, fall: Reals, errors: Reals
) -> tuple[Reals, Reals, Reals]:
    """The values, slopes and errors of H and of m1 + m2, from those of [root, state, pair].

    H does not see a root and its mirror image cross together, but their sum does.
    """
    total, total_slope, total_error = margin.sum(axis=0), fall.sum(axis=0), errors.sum(axis=0)
    apart = re[0] - re[1]
    square = apart**2 + total**2
    square_slope = 2 * (apart * (re_slope[0] - re_slope[1]) + total * total_slope)
    # With it, m1 m2 / (m1 + m2)^2 = (1 - imbalance^2) / 4.
    imbalance = (margin[0] - margin[1]) / total
    imbalance_slope = (fall[0] - fall[1] - imbalance * total_slope) / total
    imbalance_error = 2 * (errors * margin[::-1]).sum(axis=0) / total**2
    weight = margin.prod(axis=0) / total**2
    error = square * imbalance_error * (2 * np.abs(imbalance) + imbalance_error) / 4
    error += 2 * weight * (np.abs(apart) + total) * total_error
    slope = weight * square_slope - imbalance * imbalance_slope * square / 2
    return (
        np.hstack([weight * square, total]),
        np.hstack([slope, total_slope]),
        np.hstack([error, total_error]),
    )


def _paths(roots: Sequence[DampedRoots]) -> _Paths | None:
    """None if a watched root cannot be found again at each of the states."""
    first, middle, last = roots
    # The distance along the chord is an analytic parameter, as long as it grows along the curve.
    chord = last.place - first.place
    with np.errstate(all="ignore"):
        square = chord @ chord
        shares = np.array([(state.place - first.place) @ chord for state in roots]) / square
        steps = np.array([state.direction @ chord for state in roots]) / square
        slopes = [state.velocity / step for state, step in zip(roots, steps, strict=True)]
    if not (0.1 < shares[1] < 0.9 and all(np.isfinite(slope).all() for slope in slopes)):
        return None
    before = _partners(middle, first, slopes[1] * -shares[1], slopes[0] * -shares[1])
    after = _partners(middle, last, slopes[1] * (1 - shares[1]), slopes[2] * (1 - shares[1]))
    whole = np.flatnonzero((before >= 0) & (after >= 0))
    indices = before[whole], whole, after[whole]
    right = min(state.right for state in roots) - 2 * middle.depth
    for state, index in zip(roots, indices, strict=True):
        lost = np.delete(state.beta, index)
        if np.any((lost.imag > -_WATCHED * state.depth) & (lost.real >= 0) & (lost.real < right)):
            return None

    def on_paths(columns: Sequence[NDArray[Any]]) -> NDArray[Any]:
        return np.array([column[index] for column, index in zip(columns, indices, strict=True)])

    return _Paths(
        shares=shares,
        steps=np.abs(steps),
        beta=on_paths([state.beta for state in roots]),
        slope=on_paths(slopes),
        jitter=on_paths([state.jitter for state in roots]),
        factor=middle.factor[whole],
        is_drift=np.any(on_paths([state.is_drift for state in roots]), 0),
    )


def _partners(
    start: DampedRoots, end: DampedRoots, start_moves: Complexes, end_moves: Complexes
) -> Integers:
    """For each root at the start, its index at the end, or -1.

    The moves are those from the start to the end, at the velocities of each.
    """
    partners, longest = np.full(len(start.beta), -1), _LONGEST_MOVE * start.depth
    if not (len(start.beta) and len(end.beta)):
        return partners
    moves = end.beta - start.beta[:, None]
    allowed = (np.abs(moves) < longest) & (start.factor[:, None] == end.factor)
    # Beside a collision the velocities are huge, and say nothing of where a root goes.
    misses = np.minimum(np.abs(moves - start_moves[:, None]), longest)
    misses += np.minimum(np.abs(moves - end_moves), longest)
    cost = np.where(allowed, misses + np.abs(moves) / 10, 2.2 * longest)
    for row, column in cheapest_pairs(cost):
        if allowed[row, column]:
            partners[row] = column
    return partners


class _Polynomials:
    """Test functions, from their ``values``, ``slopes`` and ``errors`` as [state, function]."""

    def __init__(
        self, shares: Reals, values: Reals, slopes: Reals, errors: Reals, lead: float
    ) -> None:
        sizes = np.abs(values).max(axis=0)
        rows = polynomial.polyvander(shares, 5)
        slope_rows = polynomial.polyvander(shares, 4) @ polynomial.polyder(np.eye(6))
        fitted = np.zeros((7, len(sizes)))
        fitted[:6] = np.linalg.solve(np.vstack([rows, slope_rows]), np.vstack([values, slopes]))
        fourth = fitted[4] + (2 + shares[1]) * fitted[5]  # the divided differences
        left_out = _SAFETY * (np.abs(fourth) + np.abs(fitted[5]) / 2)
        # That error vanishes twice at each state. The errors of the samples show between the ends.
        doubt = np.outer(polynomial.polyfromroots(shares.repeat(2)), left_out)
        doubt[:3] += np.outer([0, 4, -4], errors.max(axis=0) + _RELATIVE_ERROR * sizes)
        self._upper, self._lead = (fitted + doubt) / sizes, lead
        self.positive = _minima((fitted - doubt) / sizes, -lead)[1] > -_ROUNDING

    def suspect(self, which: Integers) -> float | None:
        """Where the first of these functions that is negative beyond its error is least."""
        places, least = _minima(self._upper[:, which], -self._lead)
        negative = np.flatnonzero(least < -_ROUNDING)
        return float(places[negative[0]]) if len(negative) else None


def _minima(coefficients: Reals, start: float) -> tuple[Reals, Reals]:
    """Where each column's polynomial is least between ``start`` and 1, and its value there.

    A dip can be far narrower than any grid, so Newton's method runs down from each grid point.
    """
    grid = np.linspace(start, 1, 17)[:, None].repeat(coefficients.shape[1], axis=1)
    slopes, bends = polynomial.polyder(coefficients), polynomial.polyder(coefficients, 2)
    places = grid
    for _ in range(6):
        slope, bend = (polynomial.polyval(places, part, tensor=False) for part in (slopes, bends))
        steps = np.divide(-slope, bend, out=np.zeros_like(slope), where=bend > 0)
        places = np.clip(places + steps.clip(-0.05, 0.05), start, 1)
    places = np.vstack([grid, places])
    values = polynomial.polyval(places, coefficients, tensor=False)
    least = values.argmin(axis=0), np.arange(values.shape[1])
    return places[least], values[least]
