"""What the solvers need to know about a grating."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

from parnlcme.arrays import Reals

# Outside its support a defect differs from the uniform grating by less than this times kappa_inf.
NEGLIGIBLE = 1e-15


class Mirror(NamedTuple):
    """kappa(centre - Z) = parity * kappa(centre + Z), and V is even about the centre."""

    centre: float
    parity: int


class Defect(ABC):
    """A grating kappa(Z), V(Z) that is uniform far away: |kappa| -> kappa_inf and V -> 0."""

    @abstractmethod
    def kappa(self, z: Reals) -> Reals:
        """The grating strength, for an array of any shape."""

    def potential(self, z: Reals) -> Reals:
        """The detuning V, for an array of any shape."""
        return np.zeros(np.shape(z))

    @property
    @abstractmethod
    def kappa_ends(self) -> tuple[float, float]:
        """The limits of kappa on the left and on the right: equal, or equal and opposite."""

    @property
    @abstractmethod
    def support(self) -> tuple[float, float]:
        """An interval outside which the grating is uniform to rounding error."""

    @abstractmethod
    def describe(self) -> dict[str, Any]:
        """The family and its parameters, as in a job file."""

    def depth(self, z: Reals) -> Reals:
        """How far the grating is from uniform."""
        return np.abs(np.abs(self.kappa(z)) - self.kappa_inf) + np.abs(self.potential(z))

    @property
    def kappa_inf(self) -> float:
        return abs(self.kappa_ends[1])

    @property
    def is_uniform(self) -> bool:
        return self.support[0] == self.support[1] and not len(self.jumps)

    @property
    def mirror(self) -> Mirror | None:
        return None

    @property
    def jumps(self) -> Reals:
        """Where kappa or V is discontinuous. Meshes put a panel edge on each."""
        return np.empty(0)

    @property
    def landmarks(self) -> Reals:
        """Ascending points that reveal every feature, such as the knots of a spline.

        A mesh must reproduce kappa and V at all of them, and is split at them by preference.
        """
        return np.empty(0)
