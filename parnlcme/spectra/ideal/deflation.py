"""The Evans function with its known root at the origin divided out."""

import cmath
from functools import cached_property

import numpy as np

from parnlcme.arrays import Complexes, Integers, Reals
from parnlcme.errors import ConvergenceError
from parnlcme.numerics.jit import kernel
from parnlcme.spectra.ideal.evans import Evans
from parnlcme.spectra.ideal.sheets import Points, local, principal
from parnlcme.spectra.ideal.wkb import thick_layers

_SAMPLES = 16
_ANGLES = np.pi * (np.arange(_SAMPLES) + 0.5) / _SAMPLES  # of beta^2
_CIRCLE = np.exp(0.5j * _ANGLES)
_FOURIER = np.exp(-1j * np.arange(2 * _SAMPLES)[:, None] * _ANGLES) / _SAMPLES
_NO_SERIES = np.empty((0, 0))
_SERIES_RANGE = 0.7  # of the circle's radius
# The Taylor coefficients that the symmetries make zero may be this large, relative to the rest.
_LARGEST_RESIDUE = 1e-4


class Deflated:
    """F = D * (a factor without zeros) / beta^m: even in beta, and real on both axes in the gap.

    So is each of its factors, if D has two. Near the origin, where the division would lose digits,
    they come from Taylor series that are fitted on a circle. ``factor`` picks one for each point;
    left out, it gives their product.
    """

    def __init__(self, evans: Evans, circle: float = 0.5) -> None:
        self.evans, self.problem = evans, evans.problem
        self.radius = circle * min(self.problem.band_edges[0], 4 / max(self.problem.width, 1e-300))
        # In beta^2. The phase is an even perturbation, and a soliton's position an odd one.
        pairs = self.problem.zero_order // 2
        self._zeros = np.array([pairs] if len(evans.parities) == 1 else [1, pairs - 1])
        self._layers = thick_layers(self.problem)

    @cached_property
    def _series(self) -> Reals:
        """A row for each factor. Those who stay away from the origin never pay for it."""
        values = self._at(principal(self.problem, self.radius * _CIRCLE), 0 * self._zeros)
        full, series = (_FOURIER @ values).real.T, np.zeros((len(self._zeros), 2 * _SAMPLES))
        for factor, zeros in enumerate(self._zeros.tolist()):
            residue = sum(map(abs, full[factor, :zeros].tolist()))
            if not residue < _LARGEST_RESIDUE * np.abs(values[:, factor]).max():
                raise ConvergenceError(
                    "D is not accurate enough to show its known root at beta = 0"
                )
            series[factor, : 2 * _SAMPLES - zeros] = full[factor, zeros:] / self.radius ** (
                2 * zeros
            )
        return series

    def __call__(self, beta: Complexes, factor: Integers | None = None) -> Complexes:
        return _picked(self._at(principal(self.problem, beta)), factor)

    def local(self, edge: Integers, t: Complexes, factor: Integers | None = None) -> Complexes:
        return _picked(self._at(local(self.problem, edge, t)), factor)

    def factors(self, beta: Complexes) -> Complexes:
        """All of them, point after point, in one flat array."""
        return self._at(principal(self.problem, beta)).ravel()

    def restore(self, beta: Complexes, values: Complexes) -> Complexes:
        """D from F, but for the growth across thick layers, which no number could hold."""
        first, second = principal(self.problem, beta).denominators
        return values * beta**self.problem.zero_order / (first * second)

    def _at(self, points: Points, zeros: Integers | None = None) -> Complexes:
        divisor = self._layers.log_growth(points) if self._layers else None
        values = self.evans.factors(points, divisor)
        near = np.abs(points.beta).min(initial=np.inf) < 1.01 * _SERIES_RANGE * self.radius
        series = self._series if near else _NO_SERIES
        _deflate(values, *points, self._zeros if zeros is None else zeros, series, self.radius)
        return values


def _picked(values: Complexes, factor: Integers | None) -> Complexes:
    return values.prod(axis=1) if factor is None else values[np.arange(len(values)), factor]


@kernel
def _deflate(
    values: Complexes,
    beta: Complexes,
    rates: Complexes,
    denominators: Complexes,
    zeros: Integers,
    series: Reals,
    radius: float,
) -> None:
    """F from D, in place: each factor loses its ``zeros`` in beta^2.

    ``series`` is in (beta / radius)^2, and holds on the principal sheet.
    """
    for n in range(len(values)):
        size, first, second = (
            beta[n].real ** 2 + beta[n].imag ** 2,
            denominators[0, n],
            denominators[1, n],
        )
        near = (
            size < (_SERIES_RANGE * radius) ** 2 and rates[0, n].real > 0 and rates[1, n].real > 0
        )
        share = first * second if len(zeros) == 1 else cmath.sqrt(first) * cmath.sqrt(second)
        x, inverse = beta[n] * (1 / radius), beta[n].conjugate() * (1 / size)
        for factor in range(len(zeros)):
            value = 0j if near else values[n, factor] * share
            for k in range(series.shape[1] if near else 0, 0, -1):
                value = value * (x * x) + series[factor, k - 1]
            for _ in range(0 if near else zeros[factor]):
                value *= inverse * inverse
            values[n, factor] = value
