"""Upwind differences of even order, with two more points behind than ahead.

Order 6 is the paper's: (1, -8, 30, -80, 35, 24, -2) / (60 h) on the offsets -4 to 2. A wave
exp(i k Z) loses intensity at the rate (2 sin(k h / 2))^(order + 2) / (divisor h).
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from parnlcme.arrays import Complexes, Integers, Reals


@dataclass(frozen=True)
class Stencil:
    """For E+. That of E- is its mirror image."""

    order: int

    @property
    def behind(self) -> int:
        return self.order // 2 + 1

    @property
    def ahead(self) -> int:
        return self.order // 2 - 1

    @property
    def offsets(self) -> Integers:
        return np.arange(-self.behind, self.ahead + 1)

    @cached_property
    def divisor(self) -> int:
        return self.behind * math.comb(self.order, self.behind)

    @cached_property
    def taps(self) -> Reals:
        """The weights times ``divisor``: the first is 1, and all are exact in binary."""
        return np.array([float(self.divisor * w) for w in _weights(self.behind, self.ahead)])

    @cached_property
    def face_taps(self) -> Reals:
        """Of the flux form, on the offsets after the first.

        The upwind difference at a point is the flux before it, less the flux after it.
        """
        return np.cumsum(self.taps)[:-1]

    @cached_property
    def central_taps(self) -> Reals:
        """Like ``taps``, for the central difference of this order, on the offsets 1, 2, ..."""
        half = self.order // 2
        return np.array([float(self.divisor * w) for w in _weights(half, half)[half + 1 :]])

    @cached_property
    def symbol(self) -> Complexes:
        """What it makes of h d/dZ, at 201 values of k h round the circle."""
        angles = np.outer(np.linspace(0, 2 * np.pi, 201), self.offsets)
        return np.exp(1j * angles) @ self.taps / self.divisor


def _weights(behind: int, ahead: int) -> list[Fraction]:
    """The slopes at 0 of the Lagrange polynomials on the points -behind to ahead."""
    order = behind + ahead
    weights = [
        Fraction(math.comb(order, behind + k), math.comb(order, behind) * k * (1 if k % 2 else -1))
        if k
        else Fraction(0)
        for k in range(-behind, ahead + 1)
    ]
    weights[behind] = -sum(weights, Fraction(0))
    return weights


SIXTH, TENTH = Stencil(6), Stencil(10)
STENCILS = {stencil.order: stencil for stencil in (SIXTH, TENTH)}
