"""A nonlinear defect mode."""

import numpy as np

from parnlcme.arrays import Complexes, Reals
from parnlcme.errors import ConvergenceError
from parnlcme.linear.profile import Profile
from parnlcme.model.gratings.defect import Defect
from parnlcme.model.material import Material, hamiltonian_density
from parnlcme.model.table_error import table_shifts
from parnlcme.steady.grating_problem import GratingMode


class NonlinearMode(GratingMode[Profile]):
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

    def __repr__(self) -> str:
        return (
            f"NonlinearMode({self.defect}, norm={self.norm:.6g}, frequency={self.frequency:.10g})"
        )

    @property
    def defect(self) -> Defect:
        return self._profile.defect

    @property
    def frequency_error(self) -> float:
        """The change on a grid twice as fine and on another reading of the grating's data, with an
        allowance for rounding."""
        defect, frequency = self.defect, self.frequency
        try:
            change = abs(self._finer.frequency - frequency)
            change += table_shifts(defect, lambda other: abs(self._on(other).frequency - frequency))
        except ConvergenceError:
            if not defect.variants:
                raise
            return defect.kappa_inf
        return float(change) + 1e-13 * defect.kappa_inf

    @property
    def hamiltonian(self) -> float:
        profile, material = self._profile, Material(self.nonlinearity)
        (kappa, potential), envelope = profile.grating, self.norm * profile.shape
        fields = np.array([envelope, envelope.conj()])
        linear_terms = (self.frequency + potential) * envelope + kappa * envelope.conj()
        slope = 1j * (linear_terms + material.force(fields)[0])
        slopes = np.array([slope, slope.conj()])
        density = hamiltonian_density(fields, slopes, kappa, potential, material)
        return float(np.vdot(profile.weights, density)) / 2

    def fields(self, z: Reals) -> Complexes:
        """(E+, E-) at the points z."""
        envelope = self.norm * self._profile(z)
        return np.stack([envelope, envelope.conj()])
