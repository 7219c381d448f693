"""Find a clean exponential phase in a signal, if it has one.

The rate is the slope of log(size) against time, by weighted least squares. Many stretches are
tried. One counts if the slopes of three overlapping halves of it agree with that of the whole.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from parnlcme.arrays import Reals

# Relative to the wave. Beyond the largest, a perturbation is no longer linear.
_CEILINGS = (0.1, 0.03, 0.01, 0.003, 0.001)
_STARTS = np.linspace(0, 0.8, 9)  # as fractions of the time to a ceiling
# The slopes of three overlapping halves must agree this well, over at least this many e-foldings.
_SPREAD, _FOLDINGS = 0.03, 0.5
_FEWEST_SAMPLES = 16


@dataclass(frozen=True)
class Growth:
    rate: float
    error: float
    start: float
    stop: float


def fit_growth(time: Reals, size: Reals) -> Growth | None:
    """The phase whose parts agree best. ``size`` is relative to the wave's norm."""
    logs = np.log(np.maximum(size, 1e-300))
    # Where the signal first passes each ceiling, or else its end.
    stops = {int(np.argmax(np.append(size, np.inf) > ceiling)) for ceiling in _CEILINGS}
    fits = []
    for stop in sorted(stops):
        for start in (_STARTS * stop).astype(int):
            count = stop - start
            if count < _FEWEST_SAMPLES:
                continue
            rate = _slope(time[start:stop], logs[start:stop])
            if not rate * (time[stop - 1] - time[start]) > _FOLDINGS:
                continue
            halves = [slice(start + k * count // 4, start + (k + 2) * count // 4) for k in range(3)]
            error = max(abs(_slope(time[half], logs[half]) - rate) for half in halves)
            if error < _SPREAD * rate:
                fits.append(Growth(rate, error, float(time[start]), float(time[stop - 1])))
    return min(fits, key=lambda fit: fit.error / fit.rate, default=None)


def _slope(time: Reals, values: Reals) -> float:
    """A smooth window keeps a beat between modes out of the slope."""
    weights = _window(len(time))
    offsets = time - weights @ time
    levers = weights * offsets
    return float(levers @ values / (levers @ offsets))


@lru_cache(maxsize=128)
def _window(count: int) -> Reals:
    weights = np.sin(np.linspace(0, np.pi, count + 2)[1:-1]) ** 4
    return weights / weights.sum()
