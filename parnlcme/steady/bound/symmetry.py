"""The changes of a standing wave at fixed frequency and intensity, which exist at a bifurcation.

The planar equation, linearized, is shot inwards from the tails. At a pitchfork the solution meets
the centre a quarter turn from the wave itself.
"""

import cmath
import math
from dataclasses import dataclass, replace

import numpy as np

from parnlcme.arrays import Complexes, Reals
from parnlcme.linear.profile import Profile
from parnlcme.linear.shooting import at_nodes, shoot
from parnlcme.numerics.boundary_values import SignedLogarithm
from parnlcme.numerics.panels import Mesh, propagate
from parnlcme.steady.bound import newton_kernels
from parnlcme.steady.problem import Symmetry


@dataclass(frozen=True)
class Mirror(Symmetry[Profile]):
    """``shift`` is g of the planar equation. The rest is the linear mode's."""

    shift: float
    centre: float
    centre_angle: float

    def is_imposed(self, state: Profile) -> bool:
        return state.centre_angle is not None

    def pitchfork_test(self, state: Profile) -> SignedLogarithm:
        # At zero norm the change is the mode itself. Shot across far twins, it would be rounding.
        if abs(self.shift * state.intensity) < 1e-14:
            return SignedLogarithm(1, 0.0)
        cosine = parity_mismatch(state, self.shift)
        return SignedLogarithm(-1 if cosine < 0 else 1, math.log(abs(cosine)))

    def released(self, pitchfork: Profile) -> tuple[Profile, Complexes]:
        assert pitchfork.centre_angle is not None
        inside, logs = _from_the_right(pitchfork, self.shift)
        angle = pitchfork.centre_angle + math.pi / 2
        change = replace(pitchfork, shape=at_nodes(inside, logs[:-1]), centre_angle=angle)
        return pitchfork.unfolded(), change.unfolded().shape

    def imposed(self, state: Profile) -> Profile:
        centre, edges = self.centre, state.mesh.edges
        turned = cmath.phase(state(np.array([centre]))[0]) - self.centre_angle
        angle = self.centre_angle + math.pi / 2 * round(turned / (math.pi / 2))
        mesh = Mesh(np.append(centre, edges[edges > centre + 0.1 * state.mesh.widths.min()]))
        image = cmath.exp(2j * angle) * state(2 * centre - mesh.nodes).conj()
        return replace(state, mesh=mesh, shape=(state(mesh.nodes) + image) / 2, centre_angle=angle)

    def odd_power(self, state: Profile) -> Reals:
        return np.abs(state.shape) ** 2 - np.abs(state(2 * self.centre - state.mesh.nodes)) ** 2


def parity_mismatch(profile: Profile, shift: float) -> float:
    """Of a symmetric wave: the cosine of the angle, at the centre, between it and the change that
    decays on the right. It changes sign at each pitchfork."""
    assert profile.centre_angle is not None
    return math.cos(_from_the_right(profile, shift)[1][0].imag - profile.centre_angle)


def tail_mismatch(profile: Profile, shift: float) -> float:
    """Of any other wave: the sine of the angle between the changes that decay to either side.

    It changes sign at folds, and where a branch passes a pitchfork that is all but perfect.
    """
    _, across = _linearized(profile, shift)
    left_angle, right_angle = profile.end_angles(profile.frequency)
    left, right = shoot(across, left_angle), shoot(across, right_angle, backward=True)
    return math.sin((right - left)[np.argmax((left + right).real)].imag)


def _from_the_right(profile: Profile, shift: float) -> tuple[Reals, Complexes]:
    """The panels' maps to their nodes, and at the edges the logarithm of the change."""
    inside, across = _linearized(profile, shift)
    return inside, shoot(across, profile.end_angles(profile.frequency)[1], backward=True)


def _linearized(profile: Profile, shift: float) -> tuple[Reals, Reals]:
    (kappa, potential), shape = profile.grating, np.ascontiguousarray(profile.shape, complex)
    matrix, _ = newton_kernels.linearized(
        shape, kappa, profile.frequency + potential, float(shift), float(profile.intensity)
    )
    return propagate(profile.mesh.widths, matrix)
