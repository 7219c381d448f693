"""What the solvers need to know about a grating."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable
from functools import lru_cache, wraps
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np

from parnlcme.arrays import Complexes, Reals
from parnlcme.errors import InputError

# Outside its support a defect differs from the uniform grating by less than this times kappa_inf.
NEGLIGIBLE = 1e-15
_Function = TypeVar("_Function", bound=Callable[..., Any])


class Mirror(NamedTuple):
    """kappa(centre - Z) = parity * conj(kappa(centre + Z)), and V is even about the centre.

    ``parity`` has size 1. For a real grating it is 1 or -1.
    """

    centre: float
    parity: complex


class Defect(ABC):
    """A grating kappa(Z), V(Z) that is uniform far away: |kappa| -> kappa_inf and V -> 0.

    kappa = real_profile * exp(i phase). A real grating returns real numbers, and has no phase. A
    subclass gives ``kappa``, ``kappa_ends``, ``support`` and ``describe``, and must not change.

    Attributes:
        kappa_inf: the strength far away, and so the half width of the gap.
        kappa_ends: the limits of kappa on the left and on the right.
        support: an interval outside which the grating is uniform.
        mirror: its mirror symmetry, or None.
        jumps: where kappa or V is discontinuous.
    """

    @abstractmethod
    def kappa(self, z: Reals) -> Complexes:
        """The coupling of E+ to E-, for an array of any shape."""

    def phase(self, z: Reals) -> Reals:
        """The phase of the corrugation. Override it where the real profile may be negative."""
        return np.zeros(np.shape(z)) if self.is_real else np.angle(self.kappa(z))

    def real_profile(self, z: Reals) -> Reals:
        """kappa without its phase."""
        kappa = self.kappa(z)
        return kappa if self.is_real else (kappa * np.exp(-1j * self.phase(z))).real

    def potential(self, z: Reals) -> Reals:
        """The detuning V, for an array of any shape."""
        return np.zeros(np.shape(z))

    @property
    @abstractmethod
    def kappa_ends(self) -> tuple[complex, complex]:
        """The limits of kappa on the left and right: of one size, and of the type of ``kappa``."""

    @property
    @abstractmethod
    def support(self) -> tuple[float, float]:
        """An interval outside which the grating is uniform to rounding error."""

    @abstractmethod
    def describe(self) -> dict[str, Any]:
        """The family and its parameters, as in a job file."""

    def depth(self, z: Reals) -> Reals:
        """How far the grating is from the uniform ones at its ends."""
        kappa = self.kappa(z)
        left, right = self.kappa_ends
        if self.is_real:
            left = -right
        return np.minimum(np.abs(kappa - left), np.abs(kappa - right)) + np.abs(self.potential(z))

    @property
    def is_real(self) -> bool:
        return not any(isinstance(end, complex) for end in self.kappa_ends)

    @property
    def is_phase_only(self) -> bool:
        """Whether, in a sum, it adds a phase to whatever strength the other parts have."""
        return False

    @property
    def kappa_inf(self) -> float:
        if not self.kappa_ends[1]:
            raise InputError("this grating has ends, so it needs a Device around it")
        return abs(self.kappa_ends[1])

    @property
    def is_uniform(self) -> bool:
        return self.support[0] == self.support[1] and not len(self.jumps)

    @property
    def is_exact(self) -> bool:
        """False for measured data, whose background too is known only roughly."""
        return True

    @property
    def variants(self) -> tuple["Defect", ...]:
        """Two other readings of the data behind it, which bracket it; none if it is exact."""
        return ()

    @property
    def lopsided(self) -> "Defect | None":
        """Its data as they were given, if a mirror symmetry has been imposed on them."""
        return None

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


def jump_sizes(defect: Defect) -> Reals:
    """By how much kappa and V change at each of its ``jumps``."""
    sides = defect.jumps + np.array([[-1], [1]]) * 1e-12 * (1 + np.abs(defect.jumps))
    changes = np.diff([defect.kappa(sides), defect.potential(sides)], axis=1)
    return np.abs(changes[:, 0]).sum(axis=0)


def cached_by_defect(function: _Function) -> _Function:
    """Keep the latest results of a function of a defect. A user's own class may be unhashable."""
    cached = lru_cache(maxsize=16)(function)

    @wraps(function)
    def call(defect: Defect, *rest: Hashable) -> Any:
        return (cached if isinstance(defect, Hashable) else function)(defect, *rest)

    return cast(_Function, call)
