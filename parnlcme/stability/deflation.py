"""The Evans function with its known root at the origin divided out."""

import numpy as np

from parnlcme.arrays import Complexes, Integers
from parnlcme.errors import ConvergenceError
from parnlcme.stability.evans import Evans
from parnlcme.stability.sheets import Points, local, principal

_SAMPLES = 16
_ANGLES = np.pi * (np.arange(_SAMPLES) + 0.5) / _SAMPLES  # of beta^2
_FOURIER = np.exp(-1j * np.arange(2 * _SAMPLES)[:, None] * _ANGLES) / _SAMPLES
_SERIES_RANGE = 0.7  # of the circle's radius
# The Taylor coefficients that the symmetries make zero may be this large, relative to the rest.
_LARGEST_RESIDUE = 1e-4


class Deflated:
    """F = D * (a factor without zeros) / beta^m: even in beta, and real on both axes in the gap.

    Near the origin, where the division would lose digits, F comes from a Taylor series that is
    fitted on a circle.
    """

    def __init__(self, evans: Evans, circle: float = 0.5) -> None:
        self.evans, self.problem = evans, evans.problem
        self.radius = circle * min(self.problem.band_edges[0], 4 / max(self.problem.width, 1e-300))
        points = principal(self.problem, self.radius * np.exp(0.5j * _ANGLES))
        values = evans(points) * self._phase(points)
        series, zeros = (_FOURIER @ values).real, self.problem.zero_order // 2
        if not np.abs(series[:zeros]).max() < _LARGEST_RESIDUE * np.abs(values).max():
            raise ConvergenceError("D is not accurate enough to show its known root at beta = 0")
        self._series = series[zeros:] / self.radius**self.problem.zero_order

    def __call__(self, beta: Complexes) -> Complexes:
        return self._at(principal(self.problem, beta))

    def local(self, edge: Integers, t: Complexes) -> Complexes:
        return self._at(local(self.problem, edge, t))

    def restore(self, beta: Complexes, values: Complexes) -> Complexes:
        """D from F."""
        return values * beta**self.problem.zero_order / self._phase(principal(self.problem, beta))

    def _phase(self, points: Points) -> Complexes:
        return points.denominators[0] * points.denominators[1]

    def _at(self, points: Points) -> Complexes:
        near = np.abs(points.beta) < _SERIES_RANGE * self.radius
        if not near.any():
            return self.evans(points) * self._phase(points) / points.beta**self.problem.zero_order
        near &= (points.rates.real > 0).all(axis=0)
        divisor = np.where(near, 1, points.beta**self.problem.zero_order)
        values = self.evans(points) * self._phase(points) / divisor
        powers = np.vander((points.beta[near] / self.radius) ** 2, len(self._series), True)
        values[near] = (powers * self._series).sum(axis=1)
        return values
