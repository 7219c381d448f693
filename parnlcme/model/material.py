"""The material: how strong light shifts and absorbs itself.

With the powers P+- = |E+-|^2, it adds the force N to the left side of the equations:

    N+ = (s P+ + c P-) E+,        N- = (s P- + c P+) E-.

The real parts of s and c are the Kerr effect, and the imaginary parts two-photon absorption.
Solvers ask this object, and spell out no formula of their own. Only the compiled kernels do, from
``coefficients``, and each is tested against it.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from parnlcme.arrays import Complexes, Reals
from parnlcme.model.equations import KERR, Nonlinearity


class Jacobian(NamedTuple):
    """dN[row] = sum over columns of plain dE[column] + conjugate conj(dE[column]).

    Both are indexed [row][column], with E+ first.
    """

    plain: tuple[tuple[Complexes, Complexes], tuple[Complexes, Complexes]]
    conjugate: tuple[tuple[Complexes, Complexes], tuple[Complexes, Complexes]]


@dataclass(frozen=True)
class Material:
    """``two_photon`` is the absorbing part of each coefficient, relative to the Kerr part.

    ``fields`` is (E+, E-) and ``powers`` is (P+, P-), stacked along the first axis.
    """

    kerr: Nonlinearity = KERR
    two_photon: float = 0.0

    @cached_property
    def coefficients(self) -> tuple[complex, complex]:
        """s and c, whose imaginary parts absorb whatever the sign of the real ones."""
        s, c = self.kerr.self_phase, self.kerr.cross_phase
        return complex(s, self.two_photon * abs(s)), complex(c, self.two_photon * abs(c))

    @property
    def strength(self) -> float:
        """The most that light of unit power can shift itself."""
        s, c = self.coefficients
        return abs(s) + abs(c)

    @property
    def standing_shift(self) -> float:
        """g = Re(s + c): a standing wave with E+ = u and E- = conj(u) shifts itself by g |u|^2."""
        return self.kerr.self_phase + self.kerr.cross_phase

    def steady_response(self, powers: Reals) -> Complexes:
        """What steady light adds to the detuning of each wave. The imaginary part absorbs."""
        s, c = self.coefficients
        return s * powers + c * powers[::-1]

    def force(self, fields: Complexes) -> Complexes:
        return self.steady_response(fields.real**2 + fields.imag**2) * fields

    def jacobian(self, fields: Complexes) -> Jacobian:
        (s, c), (forward, backward) = self.coefficients, fields
        forward_power, backward_power = fields.real**2 + fields.imag**2
        beat, product = forward * backward.conj(), c * forward * backward
        return Jacobian(
            plain=(
                (2 * s * forward_power + c * backward_power, c * beat),
                (c * beat.conj(), 2 * s * backward_power + c * forward_power),
            ),
            conjugate=((s * forward * forward, product), (product, s * backward * backward)),
        )

    def growth_bound(self, fields: Complexes) -> Reals:
        """At each point, the most that the material can make a perturbation grow.

        It bounds the norm of the Jacobian's conjugate part. The plain part conserves or absorbs.
        """
        (s, c), sizes = self.coefficients, np.abs(fields)
        return abs(s) * sizes.max(axis=0) ** 2 + abs(c) * sizes.prod(axis=0)

    def absorption(self, powers: Reals) -> Reals:
        """Im(conj(E) . N): half of the power that is absorbed in a unit of length."""
        return np.sum(powers * self.steady_response(powers).imag, axis=0)

    def energy(self, powers: Reals) -> Reals:
        """The material's share of the density of the Hamiltonian."""
        return np.sum(powers * self.steady_response(powers).real, axis=0) / 2

    def standing_four_wave(self, a: Complexes, b: Complexes, c: Complexes) -> Complexes:
        """The force of three standing waves, without absorption. It is symmetric in ``a`` and
        ``b``, and conjugates ``c``."""
        kerr = self.kerr
        return kerr.self_phase * a * b * c.conj() + kerr.cross_phase * (a * b.conj()).real * c

    @property
    def kerr_strength(self) -> float:
        """Its strength without the absorption."""
        return Material(self.kerr).strength

    def four_wave(self, a: Complexes, b: Complexes, c: Complexes) -> Complexes:
        """The same for any three pairs (E+, E-). Of three equal ones, it is the Kerr force."""
        kerr, conjugate = self.kerr, c.conj()
        crossed = kerr.cross_phase / 2 * (a[0] * b[1] + a[1] * b[0])
        return kerr.self_phase * a * b * conjugate + crossed * conjugate[::-1]


def hamiltonian_density(
    fields: Complexes, slopes: Complexes, kappa: Complexes, potential: Reals, material: Material
) -> Reals:
    """The density of H, given the fields and their derivatives in Z."""
    powers = np.abs(fields) ** 2
    transport = 1j * (fields[0].conj() * slopes[0] - fields[1].conj() * slopes[1])
    reflection = 2 * (kappa * fields[0].conj() * fields[1]).real
    return transport.real + reflection + potential * powers.sum(axis=0) + material.energy(powers)
