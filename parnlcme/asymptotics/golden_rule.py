"""The golden rule for an embedded eigenvalue, from linear modes and continuum states alone.

Let u be the mode at omega, and p another at omega', both of unit norm. At norm N, the eigenvalue
beta = omega' - omega moves by N^2 <p, (g |u|^4 terms) p> along the axis, and the source

    f = s u^2 conj(p) + c |u|^2 p

radiates at the frequency nu = 2 omega - omega' into the continuum of the conjugate fields. That has
the opposite Krein signature, so the eigenvalue always grows:

    Im beta = N^4 pi sum |<psi, f>|^2 = N^4 Im <f, (H - nu - i0)^-1 f> = N^4 outflow / 2.

The sum runs over both delta-normalised continuum states, and the outflow is that of the wave which
f drives. Since |beta| < kappa_inf + |omega|, an embedded eigenvalue never starts in the double
continuum.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from parnlcme.errors import InputError
from parnlcme.linear.bound_states import LinearMode, is_embedded
from parnlcme.linear.profile import Profile, planar_matrix
from parnlcme.linear.radiation import (
    Driven,
    along,
    leaving,
    planar_forcing,
    radiating_mesh,
)
from parnlcme.model.equations import KERR, Nonlinearity
from parnlcme.model.material import Material
from parnlcme.numerics.panels import Mesh

_MODE_ERROR = 1e-11  # relative, of a linear mode's shape


@dataclass(frozen=True)
class GoldenRule:
    """At small norm N, an eigenvalue lies at beta + shift N^2 + i coefficient N^4.

    Attributes:
        beta: the distance between the frequencies of two linear modes.
        shift, shift_error: of its real part.
        coefficient, coefficient_error: of its growth rate; never negative.
    """

    beta: float
    shift: float
    coefficient: float
    shift_error: float
    coefficient_error: float


def golden_rule(linear: LinearMode, nonlinearity: Nonlinearity = KERR) -> list[GoldenRule]:
    """How the embedded eigenvalues of a mode leave the real axis at small norm.

    Args:
        linear: a linear mode of a grating without ends.
        nonlinearity: the Kerr coefficients.

    Returns:
        A ``GoldenRule`` for each embedded eigenvalue, in ascending order of beta.

    Raises:
        InputError: for anything but such a mode.

    Example:
        >>> import parnlcme as pn
        >>> (rule,) = pn.golden_rule(pn.linear_modes(pn.EvenDefect(b=1, k=3))[0])
        >>> round(rule.beta, 5), round(rule.coefficient, 7)
        (1.52003, 0.0076891)
    """
    if not isinstance(linear, LinearMode):
        raise InputError(
            f"expected a linear mode of a grating without ends, not {type(linear).__name__}"
        )
    return list(_rules(linear, nonlinearity))


@lru_cache(maxsize=8)  # the weak points of a branch ask again
def _rules(linear: LinearMode, nonlinearity: Nonlinearity) -> tuple[GoldenRule, ...]:
    mode = linear._profile
    others = [other for other in linear._others if is_embedded(mode, other)]
    if not others:
        return ()
    fastest = max(abs(2 * mode.frequency - other.frequency) for other in others)
    half = mode.centre_angle is not None
    mesh = radiating_mesh([mode, *others], fastest, 2 * mode.tail_rate, half)
    coarse, fine = (_Sampled(mode, Material(nonlinearity), m) for m in (mesh, mesh.halved))
    rules = []
    for other in others:
        (old_shift, old_rate, _), (shift, rate, doubt) = coarse.terms(other), fine.terms(other)
        errors = abs(shift - old_shift) + 1e-10 * abs(shift), abs(rate - old_rate) + doubt
        rules.append(GoldenRule(abs(other.frequency - mode.frequency), shift, rate, *errors))
    return tuple(sorted(rules, key=lambda rule: rule.beta))


class _Sampled:
    """A mode and its grating on one mesh, which under a mirror symmetry is the right half."""

    def __init__(self, mode: Profile, material: Material, mesh: Mesh) -> None:
        self.mode, self.material, self.mesh, z = mode, material, mesh, mesh.nodes
        self.copies = 1 if mode.centre_angle is None else 2
        self.u, self.kappa, self.potential = mode(z), mode.defect.kappa(z), mode.defect.potential(z)
        self.own_shift = material.standing_shift * np.sum(mesh.weights * np.abs(self.u) ** 4)

    def terms(self, other: Profile) -> tuple[float, float, float]:
        """The shift, the coefficient, and what the accuracy of the modes leaves in doubt of it."""
        mode, mesh, u, p = self.mode, self.mesh, self.u, other(self.mesh.nodes)
        pull = 2 * np.vdot(mesh.weights * p, self.material.standing_four_wave(u, p, u)).real
        shift = 2 * self.copies * (self.own_shift - pull)

        frequency, ends = 2 * mode.frequency - other.frequency, mode.defect.kappa_ends
        source = self.material.standing_four_wave(u, u, p)
        angle = other.centre_angle  # the source has the parity of p
        left = leaving(ends[0], frequency, -1) if angle is None else along(angle)
        matrix = planar_matrix(frequency + self.potential, self.kappa)
        wave = Driven(mesh, matrix, planar_forcing(source[..., None])).solve(
            left[None], leaving(ends[1], frequency, 1)[None]
        )
        rate = self.copies * float(np.abs(wave.outflow()).sum()) / 2
        # The outflow is the square of an overlap with states of this size.
        state_square = abs(frequency) / math.sqrt(frequency**2 - mode.defect.kappa_inf**2)
        noise = _MODE_ERROR * 2 * self.copies * np.sum(mesh.weights * np.abs(source))
        doubt = float(state_square * noise**2)
        sign = 1 if other.frequency > mode.frequency else -1
        return float(sign * shift), rate, doubt + 2 * math.sqrt(rate * doubt)
