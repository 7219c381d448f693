"""A nonlinear defect mode."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from parnlcme.arrays import Complexes, Reals
from parnlcme.errors import ConvergenceError
from parnlcme.linear.bound_states import LinearMode
from parnlcme.linear.profile import Profile
from parnlcme.model.equations import Nonlinearity
from parnlcme.model.gratings.defect import Defect
from parnlcme.model.material import Material, hamiltonian_density
from parnlcme.steady.newton import Direction, correct
from parnlcme.steady.variants import linear_on, profile_on


@dataclass(frozen=True, eq=False, repr=False)
class NonlinearMode:
    """A standing wave ``fields(Z) exp(-i frequency T)``. ``nonlinear_mode`` makes them.

    Attributes:
        frequency: in the gap; ``frequency_error`` is an estimate of its error.
        norm: the L2 norm, whose square is the ``intensity``.
        peak_power: the largest |E+|^2 + |E-|^2.
        hamiltonian: the conserved H.
        linear: the mode whose branch it lies on.
        defect: the grating that holds it.
        nonlinearity: the Kerr coefficients.
    """

    linear: LinearMode
    nonlinearity: Nonlinearity
    _profile: Profile
    # The hyperplane that picks this point from its branch: fixed norm, unless near a fold.
    _normal: Direction = field(default=Direction(intensity=1.0))

    def __repr__(self) -> str:
        return (
            f"NonlinearMode({self.defect}, norm={self.norm:.6g}, frequency={self.frequency:.10g})"
        )

    @property
    def defect(self) -> Defect:
        return self._profile.defect

    @property
    def frequency(self) -> float:
        return self._profile.frequency

    @property
    def frequency_error(self) -> float:
        """The change on a grid twice as fine and on another reading of the grating's data, with an
        allowance for rounding."""
        try:
            others = [self._finer, *map(self._on, self.defect.variants[:1])]
        except ConvergenceError:
            if not self.defect.variants:
                raise
            return self.defect.kappa_inf
        changes = sum(abs(other.frequency - self.frequency) for other in others)
        return changes + 1e-13 * self.defect.kappa_inf

    @property
    def intensity(self) -> float:
        return max(self._profile.intensity, 0.0)  # at the linear mode, its sign is rounding

    @property
    def norm(self) -> float:
        return math.sqrt(self.intensity)

    @property
    def peak_power(self) -> float:
        """The largest |E+|^2 + |E-|^2."""
        profile = self._profile
        panel = int(np.argmax(np.abs(profile.shape).max(axis=1)))
        z = np.linspace(profile.mesh.edges[panel], profile.mesh.edges[panel + 1], 129)
        return float(2 * self.intensity * np.abs(profile(z)).max() ** 2)

    @property
    def hamiltonian(self) -> float:
        profile = self._profile
        (kappa, potential), envelope = profile.grating, self.norm * profile.shape
        fields = np.array([envelope, envelope.conj()])
        detuning = self.frequency + potential + coupling(self.nonlinearity) * np.abs(fields[0]) ** 2
        slope = 1j * (detuning * fields[0] + kappa * fields[1])
        density = hamiltonian_density(
            fields, np.array([slope, slope.conj()]), kappa, potential, Material(self.nonlinearity)
        )
        return float(np.vdot(profile.weights, density)) / 2

    def fields(self, z: Reals) -> Complexes:
        """(E+, E-) at the points z."""
        envelope = self.norm * self._profile(z)
        return np.stack([envelope, envelope.conj()])

    def _on(self, variant: Defect) -> "NonlinearMode":
        """The same mode on one of the defect's variants."""
        if variant not in self._found_on:
            profile = profile_on(variant, self._profile, coupling(self.nonlinearity), self._normal)
            linear = linear_on(variant, self.linear)
            self._found_on[variant] = replace(self, linear=linear, _profile=profile)
        return self._found_on[variant]

    @cached_property
    def _found_on(self) -> dict[Defect, "NonlinearMode"]:
        return {}

    @cached_property
    def _finer(self) -> "NonlinearMode":
        """The same mode, solved again with every panel halved."""
        guess = self._profile.on(self._profile.mesh.halved)
        solution = correct(guess, coupling(self.nonlinearity), self._normal)
        return replace(self, _profile=solution.profile)


def coupling(nonlinearity: Nonlinearity) -> float:
    """g of the planar equation."""
    return nonlinearity.self_phase + nonlinearity.cross_phase
