"""Smooth random errors of a grating, fixed by a seed.

With independent standard normal numbers x_j on a lattice of half the correlation length l,

    f(Z) = pi^(-1/4) sum_j x_j exp(-2 (Z / l - j / 2)^2)

has the covariance exp(-(d / l)^2) at a distance d, to 1e-4. Each x_j depends on the seed and on j
alone, so f is the same function on any grid, and a longer device continues a shorter one.
"""

import math
from dataclasses import asdict, dataclass
from functools import lru_cache
from numbers import Integral
from typing import Any

import numpy as np

from parnlcme.arrays import Reals
from parnlcme.errors import InputError, require_finite, require_positive

_NEIGHBOURS = 9  # on each side; the next term is below rounding


@dataclass(frozen=True, kw_only=True)
class Roughness:
    """Smooth random errors of a device. A seed is the same grating on any grid, at any length.

    Args:
        kappa: the r.m.s. error of kappa, relative to its local value.
        potential: the r.m.s. error of V, which is independent of it.
        correlation: the distance at which their Gaussian correlation has fallen to 1/e.
        seed: a whole number from 0.

    Raises:
        InputError: for a negative value, or a correlation of 0.
    """

    kappa: float = 0.0
    potential: float = 0.0
    correlation: float
    seed: int = 0

    def __post_init__(self) -> None:
        require_finite(**{"roughness.kappa": self.kappa, "roughness.potential": self.potential})
        require_positive(**{"roughness.correlation": self.correlation})
        if min(self.kappa, self.potential) < 0:
            raise InputError("roughness.kappa and roughness.potential are r.m.s.: not negative")
        if not isinstance(self.seed, Integral) or self.seed < 0:
            raise InputError(f"roughness.seed must be a whole number from 0, not {self.seed!r}")

    def of_kappa(self, z: Reals) -> Reals:
        """The relative error of kappa."""
        return self._noise(self.kappa, 0, z)

    def of_potential(self, z: Reals) -> Reals:
        return self._noise(self.potential, 1, z)

    def describe(self) -> dict[str, Any]:
        return asdict(self)

    def _noise(self, size: float, stream: int, z: Reals) -> Reals:
        total = np.zeros(np.shape(z))
        if size == 0 or not total.size:
            return total
        place = 2 * np.asarray(z) / self.correlation
        nearest = np.rint(place).astype(int)
        # A power of two, so that many calls share their cached numbers.
        reach = 1 << int(np.abs(nearest).max() + _NEIGHBOURS).bit_length()
        normals = _normals(int(self.seed), stream, reach)
        for offset in range(-_NEIGHBOURS, _NEIGHBOURS + 1):
            total += normals[nearest + offset] * np.exp(-((place - nearest - offset) ** 2) / 2)
        return size / math.pi**0.25 * total


@lru_cache(maxsize=8)
def _normals(seed: int, stream: int, reach: int) -> Reals:
    """x_j for -reach <= j < reach, at the index j.

    By the Box-Muller transform of raw bits: NumPy's own normal numbers may change with its version.
    """
    bits = np.random.PCG64([seed, stream]).random_raw(4 * reach).reshape(reach, 2, 2)
    uniform = ((bits >> np.uint64(11)) + 0.5) / 2.0**53
    right, left = (np.sqrt(-2 * np.log(uniform[..., 0])) * np.cos(2 * np.pi * uniform[..., 1])).T
    return np.concatenate([right, left[::-1]])
