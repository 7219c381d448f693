"""The storage time of a mode that slides down its branch as it decays, and the gain on the way.

With x = ln(I0 / I) running from 0 to 1, the decay rate g, and the largest Im beta as growth,

    dT = (1 - lag) dx / (2 g),        storage time = int dT,        gain = int growth dT.

The lag, from ``QuasiMode._lag``, is the first correction for the change of shape on the way.
A quasi-mode starts without it, and sheds the difference in its shape, which the gain raises to d.
That light beats against the mode for about the time L of one crossing. By Cauchy and Schwarz,
this moves the storage time by up to

    d (sqrt(g' L) + d) / (2 g),        where g' is the part of g that is not uniform loss.

Each cause has the share int (its part of g) / g dx of the light's one e-fold.
"""

import math
from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from parnlcme.arrays import Reals
from parnlcme.asymptotics.records import FATAL_GAIN, Cause, Storage
from parnlcme.steady.decay import Decay, Lag

HARMLESS_GAIN = 0.02  # e-folds that one stretch of the way may hide
_HOLDING_ERROR = 0.01  # the share of a holding time by which hidden growth may shorten it
_STEPS = 2000
# Below the first lag, simulations agree within 1%. Beyond the second, first order means nothing.
_DOUBTFUL_LAG, _LARGEST_LAG = 0.1, 0.5
_DOUBTFUL_SHAPE = 0.05  # likewise, of the lag in the shape
_CAUSES: tuple[Cause, ...] = ("leakage", "absorption", "two_photon")


class DecayRates(NamedTuple):
    intensity: float
    decay: Decay
    lag: Lag = Lag()


class Growth(NamedTuple):
    """``rate`` is NaN where the spectrum is unresolved."""

    intensity: float
    rate: float


def hidden_growth(e_folds: float, strength: float) -> float:
    """How far the growth rate can rise unseen, while the intensity changes by so many e-folds.

    Two roots that collide and part again rise no further than they move, and each moves by about
    the strength of the grating in one e-fold.
    """
    return 2 * strength * e_folds


def storage(
    path: Sequence[DecayRates],
    growths: Sequence[Growth],
    decay_error: float,
    floor: float,
    warning: str = "",
    strength: float = 1.0,
    length: float = 0.0,
) -> Storage:
    """Both lists begin with the mode itself, and descend in intensity to 1/e of it or beyond.
    If the branch gives out before that, its last rates are assumed for the rest. Growth slower
    than ``floor`` may have been missed. ``strength`` and ``length`` are the grating's."""
    start, total = path[0], sum(path[0].decay)
    # Below a very weak mode, rounding leaves knots of one intensity.
    lowest = np.minimum.accumulate([knot.intensity for knot in path])
    path = list(compress(path, np.diff(lowest, prepend=math.inf) < 0))
    edges = _steps_in_x(growths)
    intensities = start.intensity * np.exp(-(edges[1:] + edges[:-1]) / 2)
    assumed = intensities < path[-1].intensity
    intensities[assumed] = path[-1].intensity
    if assumed.any() and not warning:
        warning = (
            f"the branch turns or ends at norm {math.sqrt(path[-1].intensity):.4g}, before the "
            "intensity is 1/e: its last rates are assumed from there; check it by a simulation"
        )
    orders = min(4, len(path)), max(min(3, len(path) - 1), 1)
    (parts, lags), (rough, rough_lags) = (_interpolated(path, intensities, n) for n in orders)
    known = {"decay_rate": total, "decay_error": decay_error, "warning": warning}
    known |= start.decay._asdict()
    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
        # Without any decay the mode stays where it is, for ever.
        steps = (1 - lags) * np.diff(edges) / (2 * parts.sum(axis=0))
        rough_steps = (1 - rough_lags) * np.diff(edges) / (2 * rough.sum(axis=0))
        time = float(steps.sum())
        error = np.abs(rough_steps - steps).sum() + steps[assumed].sum() + 1e-7 * time
        # The next order is about this one times the lag: in simulations, up to 10 times that.
        largest = np.abs(lags).max()
        error += np.abs(lags * steps).sum() * min(10 * largest, 1)
        growths = growths if total else growths[:1]
        resolved = [growths[0], *(growth for growth in growths[1:] if not math.isnan(growth.rate))]
        rates, unseen = (
            _growth_rates(resolved, intensities),
            _unseen(growths, intensities, strength),
        )
        hidden = np.where(unseen == 0, 0, unseen * steps).cumsum()
        gains, rough_gains = np.where(rates == 0, 0, rates * steps).cumsum(axis=1)
        shed = _shape_lags(path, intensities)
        grown = shed * np.exp(np.fmin(gains[-1], FATAL_GAIN))
        beats = grown * (np.sqrt((parts[0] + parts[2]) * length) + grown) / (2 * parts.sum(axis=0))
        error += np.nan_to_num(beats).max()
        shares = np.nan_to_num(parts * steps).sum(axis=1)
        spread = np.nan_to_num(
            abs(gains[-1] - rough_gains[-1]) + hidden[-1] + gains[-1] * error / time
        )
    if (largest > _DOUBTFUL_LAG or shed.max() > _DOUBTFUL_SHAPE) and not warning:
        known["warning"] = warning = (
            "its shape changes too fast for it to keep to its branch; check it by a simulation"
        )
    cause, holding = _CAUSES[int(np.argmax(shares))] if total else "nothing", time
    soonest, latest = (_fatal_time(steps, worst) for worst in (gains + hidden, gains))
    if soonest > (1 - _HOLDING_ERROR) * latest:
        cause, holding = "instability", latest
    elif not hidden[-1] <= HARMLESS_GAIN or math.isnan(gains[-1]):
        cause, holding, gains[-1] = "unresolved", math.nan, math.nan
    elif total and floor * time > FATAL_GAIN and not warning:
        known["warning"] = (
            f"growth slower than {floor:.0e} cannot be seen, and would end this sooner"
        )
    return Storage(
        **known,  # type: ignore[arg-type]
        storage_time=time,
        storage_time_error=float(error + time * decay_error / total) if time < math.inf else 0.0,
        gain=float(gains[-1]),
        gain_error=math.nan
        if math.isnan(gains[-1])
        else float(spread + floor * time if total else 0),
        holding_time=float(holding),
        limited_by=cause,
    )


def _fatal_time(steps: Reals, gains: Reals) -> float:
    """When the gain passes ``FATAL_GAIN``; infinity if it never does."""
    if not np.any(gains > FATAL_GAIN):
        return math.inf
    n = int(np.argmax(gains > FATAL_GAIN))
    before = gains[n - 1] if n else 0.0
    return float(steps[:n].sum() + steps[n] * (FATAL_GAIN - before) / (gains[n] - before))


def _steps_in_x(growths: Sequence[Growth]) -> Reals:
    """The edges of equal steps, and one on each sample, so that no narrow window falls between."""
    intensities = np.array([growth.intensity for growth in growths])
    passed = intensities[intensities > intensities[0] / math.e]
    return np.union1d(np.linspace(0, 1, _STEPS + 1), np.log(intensities[0] / passed))


def _unseen(growths: Sequence[Growth], intensities: Reals, strength: float) -> Reals:
    """The growth rate that may hide at each intensity, where the nearest samples are unresolved."""
    knots, rates = np.transpose([Growth(0.0, 0.0), *growths[::-1]])
    blind = np.isnan(rates)
    bounds = np.append(knots[~blind], knots[-1])
    unseen = np.zeros(len(intensities))
    for above in np.unique(bounds.searchsorted(knots[blind])):
        low, high = bounds[max(above - 1, 0)], bounds[above]
        e_folds = math.log(high / low) if low > high / math.e else 1.0
        unseen[(intensities > low) & (intensities < high)] = hidden_growth(e_folds, strength)
    return unseen


def _interpolated(
    path: Sequence[DecayRates], intensities: Reals, order: int
) -> tuple[Reals, Reals]:
    """The three rates, and the lag. Leakage is smooth in its logarithm, which may fall by tens."""
    knots, leakage, absorption, two_photon, lags = np.transpose(
        [(knot.intensity, *knot.decay, knot.lag.decay_rate) for knot in path[::-1]]
    )
    values = np.array([np.log(np.maximum(leakage, 1e-300)), two_photon, lags.clip(-1, 1)])
    found = _local_polynomial(knots, values, intensities, order)
    leaking = np.exp(found[0]) * leakage.any()
    parts = np.array([leaking, np.full(len(intensities), absorption[0]), found[1].clip(0)])
    return parts, found[2].clip(-_LARGEST_LAG, _LARGEST_LAG)


def _shape_lags(path: Sequence[DecayRates], intensities: Reals) -> Reals:
    knots, lags = np.transpose([(knot.intensity, knot.lag.shape) for knot in path[::-1]])
    return np.interp(intensities, knots, lags.clip(0, 1))


def _local_polynomial(knots: Reals, values: Reals, x: Reals, order: int) -> Reals:
    """Through the ``order`` ascending knots around each x."""
    first = np.clip(knots.searchsorted(x) - (order + 1) // 2, 0, len(knots) - order)
    total = np.zeros((len(values), len(x)))
    near = [knots[first + n] for n in range(order)]
    for own in range(order):
        weight = np.ones(len(x))
        for other in set(range(order)) - {own}:
            weight *= (x - near[other]) / (near[own] - near[other])
        total += weight * values.take(first + own, axis=1)
    return total


def _growth_rates(growths: Sequence[Growth], intensities: Reals) -> Reals:
    """Two estimates. An instability sets in as a square root, so its square is the smoother."""
    knots, rates = np.transpose(growths[::-1])
    plain, squares = np.interp(intensities, knots, rates), rates**2
    # Below its first two samples, the square goes on straight until it meets the next.
    n = np.flatnonzero((16 * squares[:-2] < squares[1:-1]) & (squares[2:] > squares[1:-1]))
    slopes = (squares[n + 2] - squares[n + 1]) / (knots[n + 2] - knots[n + 1])
    onsets = np.maximum(knots[n + 1] - (squares[n + 1] - squares[n]) / slopes, knots[n])
    knots, squares = np.insert(knots, n + 1, onsets), np.insert(squares, n + 1, squares[n])
    return np.array([np.sqrt(np.interp(intensities, knots, squares)), plain])
