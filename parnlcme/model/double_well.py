"""The NLS/GP equation in a double well, which the paper holds up beside the NLCME.

i dPhi/dt = -Phi'' + V Phi + g |Phi|^2 Phi,    V = -2 sech^2(x - L) - 2 sech^2(x + L)
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from parnlcme.arrays import Complexes, Reals
from parnlcme.errors import InputError, require_finite
from parnlcme.model.gratings.families import sech

MAX_SEPARATION = 50.0
# Beyond the wells, and in wavenumber, the states are below 1e-12 at these distances.
_MARGIN, _CUTOFF = 50.0, 20.0


@dataclass(frozen=True, eq=False)
class BoundState:
    """A linear bound state with unit norm, as a series of cosines (even) or sines (odd)."""

    frequency: float
    frequency_error: float
    _odd: bool = field(repr=False)
    _half_width: float = field(repr=False)
    _series: Reals = field(repr=False)

    @property
    def extent(self) -> tuple[float, float]:
        """Outside this the state is below 1e-7."""
        reach = self._half_width - _MARGIN + 17 / (-self.frequency) ** 0.5
        return -reach, reach

    def fields(self, x: Reals) -> Complexes:
        """Phi at the points x, with a leading axis of length 1."""
        x = np.clip(x, -self._half_width, self._half_width)
        return (_basis(x, self._odd, self._half_width, len(self._series)) @ self._series)[None] + 0j


@dataclass(frozen=True)
class DoubleWell:
    """The NLS/GP equation i dPhi/dt = -Phi'' + V Phi + g |Phi|^2 Phi, with two sech^2 wells.

    Args:
        separation: the wells are at x = -separation and separation.
        g: negative for a focusing nonlinearity.

    Attributes:
        bound_states: the ground state and the excited one, each with ``frequency`` and ``fields``.
        resonance: 2 Omega_1 - Omega_0. Where it is positive, the excited state radiates.

    Raises:
        InputError: for a separation outside 0 to 50, or a number that is not finite.

    Example:
        >>> [round(state.frequency, 8) for state in DoubleWell(1.0).bound_states]
        [-1.55871268, -0.66359664]
    """

    separation: float
    g: float = -1.0

    def __post_init__(self) -> None:
        require_finite(separation=self.separation, g=self.g)
        if not 0 <= self.separation <= MAX_SEPARATION:
            raise InputError(f"separation must lie between 0 and {MAX_SEPARATION:g}")

    def potential(self, x: Reals) -> Reals:
        return -2 * sech(x - self.separation) ** 2 - 2 * sech(x + self.separation) ** 2

    @cached_property
    def bound_states(self) -> tuple[BoundState, BoundState]:
        """The even ground state and the odd excited state."""
        return self._lowest(odd=False), self._lowest(odd=True)

    @property
    def resonance(self) -> float:
        """2 Omega_1 - Omega_0. Where it is positive, the excited state radiates and decays."""
        ground, excited = self.bound_states
        return 2 * excited.frequency - ground.frequency

    def describe(self) -> dict[str, Any]:
        parameters = {"separation": self.separation, "g": self.g, "resonance": self.resonance}
        return {"family": "nls"} | parameters

    def _lowest(self, odd: bool) -> BoundState:
        """By Galerkin's method. The error is the change with a quarter fewer terms."""
        half_width = self.separation + _MARGIN
        count = int(_CUTOFF * half_width / np.pi)
        x = half_width * (np.arange(2 * count) + 0.5) / (2 * count)
        basis = _basis(x, odd, half_width, count)
        matrix = basis.T * self.potential(x) @ basis * (half_width / count)
        matrix += np.diag(_wavenumbers(odd, half_width, count) ** 2)
        values, vectors = np.linalg.eigh(matrix)
        fewer = np.linalg.eigvalsh(matrix[: 3 * count // 4, : 3 * count // 4])[0]
        series = vectors[:, 0] * np.sign(np.sum(basis @ vectors[:, 0]))
        error = abs(fewer - values[0]) + 1e-12
        return BoundState(float(values[0]), float(error), odd, half_width, series)


def _wavenumbers(odd: bool, half_width: float, count: int) -> Reals:
    return np.pi / half_width * (np.arange(count) + (1.0 if odd else 0.5))


def _basis(x: Reals, odd: bool, half_width: float, count: int) -> Reals:
    phases = np.multiply.outer(x, _wavenumbers(odd, half_width, count))
    return (np.sin if odd else np.cos)(phases) / np.sqrt(half_width)
