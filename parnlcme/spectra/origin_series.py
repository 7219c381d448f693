"""Divide a known root at the origin out of a function, without losing digits beside it.

The function is real on the real axis of its variable x. So its values on half of the circle |x| = 1
give its Taylor coefficients, and dividing by x^m drops the first m of them.
"""

import numpy as np

from parnlcme.arrays import Complexes, Reals
from parnlcme.errors import ConvergenceError


class HalfCircle:
    """The points x = exp(i ``angles``), which give twice as many coefficients."""

    def __init__(self, count: int) -> None:
        self.angles = np.pi * (np.arange(count) + 0.5) / count
        self._fourier = np.exp(-1j * np.arange(2 * count)[:, None] * self.angles) / count

    def quotient(self, values: Complexes, order: int, tolerance: float) -> tuple[Reals, float]:
        """The series of the function over x^order, and the size of the coefficients that were
        dropped. That may be the share ``tolerance`` of the values."""
        series = (self._fourier @ values).real
        residue = float(np.abs(series[:order]).sum())
        if not residue < tolerance * np.abs(values).max():
            raise ConvergenceError("D is not accurate enough to show its known root at beta = 0")
        return series[order:], residue
