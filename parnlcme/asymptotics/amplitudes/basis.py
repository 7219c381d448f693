"""What the amplitude equations need of a medium: its modes, and the waves that leave it.

Every medium is put in one form, the planar one of ``linear/radiation.py``. A mode is (E+, E-),
with the phase and size that make 2 int E+ E- = 1. Without leakage E- is then conj(E+).
"""

import cmath
import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from parnlcme.arrays import Complexes, Reals
from parnlcme.errors import InputError
from parnlcme.linear.bound_states import NO_MODES, LinearMode
from parnlcme.linear.profile import planar_matrix
from parnlcme.linear.radiation import leaving, radiating_mesh
from parnlcme.model.device import Device
from parnlcme.model.double_well import DoubleWell
from parnlcme.model.equations import Nonlinearity
from parnlcme.model.gratings.defect import Defect
from parnlcme.model.material import Material
from parnlcme.numerics.panels import Mesh
from parnlcme.steady.leaky.mode import LinearQuasiMode

_WELL_MARGIN, _WELL_PANEL = 45.0, 1.5  # the states and sech^2 are then resolved to 1e-10


class Mode(Protocol):
    @property
    def frequency(self) -> float: ...
    def fields(self, z: Reals) -> Complexes: ...


@dataclass(frozen=True, eq=False, kw_only=True)
class Basis(ABC):
    modes: Sequence[Mode]
    material: Material
    loss: float = 0.0
    leaks = False

    def __post_init__(self) -> None:
        if not self.modes:
            raise InputError(f'model = "amplitudes" needs linear modes, and {NO_MODES}')

    @cached_property
    def frequencies(self) -> Reals:
        return np.array([mode.frequency for mode in self.modes])

    @property
    def leakage(self) -> Reals:
        """The decay rate of each amplitude through the left and the right end: (2, modes)."""
        return np.zeros((2, len(self.modes)))

    @property
    def ends(self) -> tuple[float, float]:
        return -np.inf, np.inf

    @property
    def rate(self) -> float:
        """The strength of the grating, by which a simulation spaces its samples."""
        return 1.0

    @property
    @abstractmethod
    def band_edges(self) -> Reals: ...

    @property
    @abstractmethod
    def mesh(self) -> Mesh:
        """It holds the modes, and resolves their products and the waves that those drive."""

    @abstractmethod
    def matrix(self, z: Reals) -> Reals:
        """Of the planar system at the frequency 0. A frequency adds itself times ``detuning``."""

    @abstractmethod
    def leaving(self, frequency: float, outward: int) -> Complexes:
        """The row that vanishes on the wave that decays or leaves to the left (-1) or right (1)."""

    @property
    def detuning(self) -> Reals:
        return np.array([[0.0, -1.0], [1.0, 0.0]])

    def shapes(self, z: Reals) -> Complexes:
        """(E+, E-) of each mode: (modes, 2, *z.shape)."""
        return np.array([self.to_pair(mode.fields(z)) for mode in self.modes])

    @cached_property
    def sampled(self) -> Complexes:
        """The shapes at the nodes of the mesh: (modes, 2, nodes)."""
        return self.shapes(self.mesh.nodes.ravel())

    @cached_property
    def projections(self) -> Complexes:
        """<mode m, shape j>, which turns amplitudes into the projections that the field records."""
        z, weights = self.mesh.nodes.ravel(), self.mesh.weights.ravel()
        modes = np.array([self.to_pair(mode.fields(z)) for mode in self.modes])
        return np.tensordot(weights * modes.conj(), self.sampled, ([1, 2], [1, 2]))

    def wave(self, y: Complexes) -> Complexes:
        """The part of the planar system's solution (..., 2) that is the wave."""
        return y

    def to_pair(self, fields: Complexes) -> Complexes:
        return fields

    def from_pair(self, pair: Complexes) -> Complexes:
        """The medium's own fields, from (..., 2, points)."""
        return pair

    @property
    def energy_sign(self) -> int:
        """The Hamiltonian as the field model records it, over sum(omega |a|^2) + ..."""
        return -1


@dataclass(frozen=True, eq=False, kw_only=True)
class GratingBasis(Basis):
    """A grating without ends."""

    modes: Sequence[LinearMode]

    @property
    def defect(self) -> Defect:
        return self.modes[0].defect

    @property
    def rate(self) -> float:
        return self.defect.kappa_inf

    @property
    def band_edges(self) -> Reals:
        return np.array([-1.0, 1.0]) * self.defect.kappa_inf

    @cached_property
    def mesh(self) -> Mesh:
        profiles = [mode._profile for mode in self.modes]
        slowest = min(profile.tail_rate for profile in profiles)
        return radiating_mesh(profiles, 3 * np.abs(self.frequencies).max(), 2 * slowest)

    def matrix(self, z: Reals) -> Reals:
        return planar_matrix(self.defect.potential(z), self.defect.kappa(z))

    def leaving(self, frequency: float, outward: int) -> Complexes:
        return leaving(self.defect.kappa_ends[outward > 0], frequency, outward)


@dataclass(frozen=True, eq=False, kw_only=True)
class DeviceBasis(Basis):
    """A grating with ends."""

    modes: Sequence[LinearQuasiMode]
    leaks = True

    @property
    def device(self) -> Device:
        return self.modes[0].device

    @property
    def ends(self) -> tuple[float, float]:
        return self.device.ends

    @property
    def rate(self) -> float:
        return self.device.strength

    @cached_property
    def leakage(self) -> Reals:
        at_ends = self.shapes(np.array(self.ends))
        outgoing = np.array([at_ends[:, 1, 0], at_ends[:, 0, 1]])  # E- on the left, E+ on the right
        powers = np.abs(outgoing) ** 2 + 1e-300
        return np.array([mode.leakage for mode in self.modes]) * powers / powers.sum(axis=0)

    @property
    def band_edges(self) -> Reals:
        return np.empty(0)

    @cached_property
    def mesh(self) -> Mesh:
        return self.device.mesh(1.5 * np.abs(self.frequencies).max())

    def matrix(self, z: Reals) -> Reals:
        return planar_matrix(self.device.potential(z), self.device.kappa(z))

    def leaving(self, frequency: float, outward: int) -> Complexes:
        return leaving(0.0, frequency, outward)

    def shapes(self, z: Reals) -> Complexes:
        return super().shapes(z) / self._scales.reshape(-1, *[1] * (z.ndim + 1))

    @cached_property
    def _scales(self) -> Complexes:
        shapes = super().shapes(self.mesh.nodes)
        return np.sqrt(2 * np.sum(self.mesh.weights * shapes[:, 0] * shapes[:, 1], axis=(1, 2)))


@dataclass(frozen=True, eq=False, kw_only=True)
class WellBasis(Basis):
    """NLS/GP, with E+ = E- = Phi / sqrt(2), self_phase = -2 g and y = (E+, -dE+/dx)."""

    well: DoubleWell

    @classmethod
    def of(cls, well: DoubleWell) -> "WellBasis":
        material = Material(Nonlinearity(-2 * well.g, 0.0))
        return cls(modes=well.bound_states, material=material, well=well)

    @property
    def band_edges(self) -> Reals:
        return np.zeros(1)

    @cached_property
    def mesh(self) -> Mesh:
        reach = self.well.separation + _WELL_MARGIN
        return Mesh(np.linspace(-reach, reach, 2 * math.ceil(reach / _WELL_PANEL) + 1))

    def matrix(self, z: Reals) -> Reals:
        matrix = np.zeros((*z.shape, 2, 2))
        matrix[..., 0, 1], matrix[..., 1, 0] = -1, -self.well.potential(z)
        return matrix

    @property
    def detuning(self) -> Reals:
        return np.array([[0.0, 0.0], [1.0, 0.0]])

    def leaving(self, frequency: float, outward: int) -> Complexes:
        return np.array([outward * cmath.sqrt(-frequency).conjugate(), -1])

    def wave(self, y: Complexes) -> Complexes:
        return y * [1, 0]

    def to_pair(self, fields: Complexes) -> Complexes:
        return np.concatenate([fields, fields]) / math.sqrt(2)

    def from_pair(self, pair: Complexes) -> Complexes:
        return pair[..., :1, :] * math.sqrt(2)

    @property
    def energy_sign(self) -> int:
        return 1
