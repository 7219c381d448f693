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
from numpy.typing import NDArray

from parnlcme.arrays import Reals
from parnlcme.asymptotics.records import FATAL_GAIN, Cause, Storage
from parnlcme.steady.decay import Decay, Lag

HARMLESS_GAIN = 0.02  # e-folds that one stretch of the way may hide
_HOLDING_ERROR = 0.01  # the share of a holding time by which hidden growth may shorten it
_STEPS = 2000  # equal steps in x, for the integrals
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


class _Descent(NamedTuple):
    """The way down the branch, with one entry for each step in x."""

    intensities: Reals
    is_assumed: NDArray[np.bool_]  # beyond the end of the branch, where its last rates are used
    parts: Reals  # of the decay rate, with a row for each of _CAUSES
    lags: Reals
    shape_lags: Reals
    durations: Reals  # dT
    rough_durations: Reals  # the same, from an interpolation of lower order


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
    """How long a mode keeps its light, and what ends that.

    ``path`` and ``growths`` begin with the mode itself, and descend in intensity to 1/e of it or
    beyond. If the branch gives out before that, its last rates are assumed for the rest. Growth
    slower than ``floor`` may have been missed. ``strength`` and ``length`` are the grating's.
    """
    decay = path[0].decay
    decay_rate = sum(decay)
    path = _strictly_falling(path)
    # Without any decay the mode stays where it is, for ever: each step takes an infinite time.
    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
        descent = _descent(path, _steps_in_x(growths))
        time = float(descent.durations.sum())
        met = growths if decay_rate else growths[:1]
        resolved = [met[0], *(growth for growth in met[1:] if not math.isnan(growth.rate))]
        rates, *other_rates = _growth_rates(resolved, descent.intensities)
        unseen = _unseen(met, descent.intensities, strength)
        gain, hidden_gain = _gains(descent, rates)[-1], _gains(descent, unseen)[-1]
        # Twice, since all three estimates share their samples. Against far denser ones, the gain
        # is off by up to 0.6 times these differences.
        of_interpolation = 2 * sum(_gains(descent, abs(other - rates))[-1] for other in other_rates)
        soonest, latest = _fatal_time(descent, rates + unseen), _fatal_time(descent, rates)
        time_error = _time_error(descent, time, gain, length)
        spread = np.nan_to_num(of_interpolation + hidden_gain + gain * time_error / time)
        cause = _main_loss(descent) if decay_rate else "nothing"
    warning = warning or _warning(descent, path[-1])

    holding_time = time
    if soonest > (1 - _HOLDING_ERROR) * latest:  # never true if both are infinite
        cause, holding_time = "instability", latest
    elif not hidden_gain <= HARMLESS_GAIN or math.isnan(gain):
        cause = "unresolved"
        holding_time = gain = math.nan
    elif decay_rate and floor * time > FATAL_GAIN and not warning:
        warning = f"growth slower than {floor:.0e} cannot be seen, and would end this sooner"

    gain_error = spread + floor * time if decay_rate else 0
    time_error = time_error + time * decay_error / decay_rate if time < math.inf else 0
    return Storage(
        decay_rate=decay_rate,
        decay_error=decay_error,
        **decay._asdict(),
        storage_time=time,
        storage_time_error=float(time_error),
        gain=float(gain),
        gain_error=math.nan if math.isnan(gain) else float(gain_error),
        holding_time=float(holding_time),
        limited_by=cause,
        warning=warning,
    )


def _strictly_falling(path: Sequence[DecayRates]) -> list[DecayRates]:
    """Below a very weak mode, rounding leaves several knots of one intensity. Keep the first."""
    lowest = np.minimum.accumulate([knot.intensity for knot in path])
    return list(compress(path, np.diff(lowest, prepend=math.inf) < 0))


def _descent(path: Sequence[DecayRates], edges: Reals) -> _Descent:
    """The rates at the middle of each step between these ``edges`` in x."""
    intensities = path[0].intensity * np.exp(-(edges[1:] + edges[:-1]) / 2)
    is_assumed = intensities < path[-1].intensity
    intensities[is_assumed] = path[-1].intensity
    order = min(4, len(path))
    parts, lags = _interpolated(path, intensities, order)
    rough_parts, rough_lags = _interpolated(path, intensities, max(order - 1, 1))
    return _Descent(
        intensities,
        is_assumed,
        parts,
        lags,
        _shape_lags(path, intensities),
        durations=(1 - lags) * np.diff(edges) / (2 * parts.sum(axis=0)),
        rough_durations=(1 - rough_lags) * np.diff(edges) / (2 * rough_parts.sum(axis=0)),
    )


def _gains(descent: _Descent, rates: Reals) -> Reals:
    """Up to each step. A rate of zero gains nothing, even in an infinite time."""
    return np.where(rates == 0, 0, rates * descent.durations).cumsum()


def _time_error(descent: _Descent, time: float, gain: float, length: float) -> float:
    """From the interpolation, the assumed rates, the lag, and the light that is shed."""
    durations = descent.durations
    of_interpolation = np.abs(descent.rough_durations - durations).sum()
    error = of_interpolation + durations[descent.is_assumed].sum() + 1e-7 * time
    # The next order is about this one times the lag: in simulations, up to 10 times that.
    error += np.abs(descent.lags * durations).sum() * min(10 * np.abs(descent.lags).max(), 1)

    leakage, _, two_photon = descent.parts
    shed = descent.shape_lags * np.exp(np.fmin(gain, FATAL_GAIN))  # d in the formula above
    beats = (
        shed * (np.sqrt((leakage + two_photon) * length) + shed) / (2 * descent.parts.sum(axis=0))
    )
    return float(error + np.nan_to_num(beats).max())


def _main_loss(descent: _Descent) -> Cause:
    shares = np.nan_to_num(descent.parts * descent.durations).sum(axis=1)
    return _CAUSES[int(np.argmax(shares))]


def _warning(descent: _Descent, last: DecayRates) -> str:
    """Why the mode may not slide down its branch as assumed; or empty."""
    if descent.is_assumed.any():
        return (
            f"the branch turns or ends at norm {math.sqrt(last.intensity):.4g}, before the "
            "intensity is 1/e: its last rates are assumed from there; check it by a simulation"
        )
    if np.abs(descent.lags).max() > _DOUBTFUL_LAG or descent.shape_lags.max() > _DOUBTFUL_SHAPE:
        return "its shape changes too fast for it to keep to its branch; check it by a simulation"
    return ""


def _fatal_time(descent: _Descent, rates: Reals) -> float:
    """When the gain passes ``FATAL_GAIN``; infinity if it never does."""
    gains = _gains(descent, rates)
    if not np.any(gains > FATAL_GAIN):
        return math.inf
    step = int(np.argmax(gains > FATAL_GAIN))
    before = gains[step - 1] if step else 0.0
    return float(descent.durations[:step].sum() + (FATAL_GAIN - before) / rates[step])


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
    leaking = np.exp(found[0]) if leakage.any() else np.zeros(len(intensities))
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
    """The best estimate, and two to check it by: with straight lines, and with cubics.

    An instability sets in as a square root, so the best joins the squares by straight lines. Only
    the cubics see a bend in the rates, which the other two miss on the same side.
    """
    knots, rates = np.transpose(growths[::-1])
    plain, squares = np.interp(intensities, knots, rates), rates**2
    cubic = plain
    if len(knots) > 2 and rates.max() > 0:
        from scipy.interpolate import Akima1DInterpolator

        cubic = Akima1DInterpolator(knots, rates)(intensities.clip(knots[0], knots[-1])).clip(0)
    # Where the rate jumps fourfold from knot n to n + 1, an instability sets in between them. Add
    # a knot for that onset, where the line through the next two squares comes down to this one.
    n = np.flatnonzero((16 * squares[:-2] < squares[1:-1]) & (squares[2:] > squares[1:-1]))
    slopes = (squares[n + 2] - squares[n + 1]) / (knots[n + 2] - knots[n + 1])
    onsets = np.maximum(knots[n + 1] - (squares[n + 1] - squares[n]) / slopes, knots[n])
    knots, squares = np.insert(knots, n + 1, onsets), np.insert(squares, n + 1, squares[n])
    return np.array([np.sqrt(np.interp(intensities, knots, squares)), plain, cubic])
