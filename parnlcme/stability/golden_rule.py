"""The golden rule for an embedded eigenvalue, from linear modes and continuum states alone.

Let u be the mode at omega, and p another at omega', both of unit norm. At norm N, the eigenvalue
beta = omega' - omega moves by N^2 <p, (g |u|^4 terms) p> along the axis, and the source

    f = s u^2 conj(p) + c |u|^2 p

radiates at the frequency 2 omega - omega' into the continuum of the conjugate fields. That has the
opposite Krein signature, so the eigenvalue always grows:

    Im beta = N^4 pi sum |<psi, f>|^2 = N^4 m^T G^-1 m / 2.

The sum runs over both delta-normalised continuum states. In the last form, m holds the overlaps
of f with any two real solutions, and G is the Gram matrix of their incoming fluxes. Since
|beta| < kappa_inf + |omega|, an embedded eigenvalue never starts in the double continuum.
"""

import math
from dataclasses import dataclass

import numpy as np

from parnlcme.arrays import Reals
from parnlcme.model.equations import KERR, Nonlinearity
from parnlcme.modes.linear import LinearMode, is_embedded
from parnlcme.modes.nonlinear import coupling
from parnlcme.modes.profile import Profile, planar_matrix
from parnlcme.numerics.panels import Mesh, propagate


@dataclass(frozen=True)
class GoldenRule:
    """At small norm N, an eigenvalue lies at beta + shift N^2 + i coefficient N^4."""

    beta: float
    shift: float
    coefficient: float
    shift_error: float
    coefficient_error: float


def golden_rule(linear: LinearMode, nonlinearity: Nonlinearity = KERR) -> list[GoldenRule]:
    """One prediction for each embedded eigenvalue of the mode, in ascending order of beta."""
    mode, rules = linear._profile, []
    for other in linear._others:
        if not is_embedded(mode, other):
            continue
        mesh = Mesh(np.union1d(mode.whole_mesh.edges, other.whole_mesh.edges))
        meshes = mesh, mesh.split(np.array(2))
        shifts = [_shift(mode, other, nonlinearity, mesh) for mesh in meshes]
        (first, _), (second, rounding) = (_rate(mode, other, nonlinearity, mesh) for mesh in meshes)
        shift_error = abs(shifts[1] - shifts[0]) + 1e-10 * abs(shifts[1])
        beta = abs(other.frequency - mode.frequency)
        rules.append(
            GoldenRule(beta, shifts[1], second, shift_error, abs(second - first) + rounding)
        )
    return sorted(rules, key=lambda rule: rule.beta)


def _shift(mode: Profile, other: Profile, nonlinearity: Nonlinearity, mesh: Mesh) -> float:
    u, p = mode(mesh.nodes), other(mesh.nodes)
    s, c = nonlinearity.self_phase, nonlinearity.cross_phase
    pull = (2 * s + c) * np.abs(u * p) ** 2 + c * ((u * p.conj()) ** 2).real
    shift = 2 * np.sum(mesh.weights * (coupling(nonlinearity) * np.abs(u) ** 4 - pull))
    return float(shift if other.frequency > mode.frequency else -shift)


def _rate(
    mode: Profile, other: Profile, nonlinearity: Nonlinearity, mesh: Mesh
) -> tuple[float, float]:
    """The coefficient, and the part of it that the accuracy of the modes leaves in doubt."""
    defect, frequency = mode.defect, 2 * mode.frequency - other.frequency

    def source(z: Reals) -> Reals:
        u, p = mode(z), other(z)
        f = (
            nonlinearity.self_phase * u**2 * p.conj()
            + nonlinearity.cross_phase * np.abs(u) ** 2 * p
        )
        return np.stack([f.real, f.imag], axis=-1)

    # Outside the support everything is an exponential, and is integrated exactly below.
    low, high = defect.support
    margin = 1 / defect.kappa_inf  # so that the ends lie beyond any jump
    inner = mesh.edges[(mesh.edges > low) & (mesh.edges < high)]
    core = Mesh(np.union1d(inner, [low - margin, low, high, high + margin]))
    core = core.split(core.widths * abs(frequency) / 3)
    z = core.nodes
    inside, across = propagate(
        core.widths, planar_matrix(frequency + defect.potential(z), defect.kappa(z))
    )
    solutions = [np.eye(2)]
    for step in across:
        solutions.append(step @ solutions[-1])
    states = inside @ np.array(solutions[:-1])[:, None]
    terms = 2 * np.einsum("pn,pna,pnab->pnb", core.weights, source(z), states)
    overlaps, gram = terms.sum(axis=(0, 1)), np.zeros((2, 2))

    decay = 2 * mode.decay_rate + other.decay_rate
    wavenumber = math.sqrt(frequency**2 - defect.kappa_inf**2)
    for end, outward, kappa in zip((0, -1), (-1, 1), defect.kappa_ends, strict=True):
        far = planar_matrix(np.array(frequency), np.array(kappa))
        tail = np.linalg.solve(decay * np.eye(2) - outward * far, solutions[end])
        overlaps += 2 * source(core.edges[[end]])[0] @ tail
        # A real solution sends in as much as it sends out: this conserved form over the wavenumber.
        flux = np.diag([frequency + kappa, frequency - kappa]) / math.copysign(
            wavenumber, frequency
        )
        gram += solutions[end].T @ flux @ solutions[end]
    coefficient = float(overlaps @ np.linalg.solve(gram, overlaps)) / 2
    noise = 1e-11 * np.abs(terms).sum(axis=(0, 1))
    doubt = float(noise @ np.abs(np.linalg.inv(gram)) @ noise) / 2
    return coefficient, doubt + 2 * math.sqrt(abs(coefficient) * doubt)
