"""Pitchforks of a symmetric branch, and the asymmetric branches that leave them."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from parnlcme.arrays import Complexes
from parnlcme.modes import newton
from parnlcme.modes.branch import Branch, Node
from parnlcme.modes.profile import Profile
from parnlcme.modes.shooting import at_nodes, shoot
from parnlcme.numerics.brackets import bracketed_roots
from parnlcme.numerics.panels import propagate


def asymmetric_branches(branch: Branch, below_norm: float = math.inf) -> Iterator[Branch]:
    """One branch for each pitchfork, in order. Its mirror image is a branch too."""
    if branch.nodes[0].profile.centre_angle is None:
        return
    index, before = 0, _variation(branch.nodes[0].profile, branch.coupling)[0]
    while branch.norms[index] < below_norm:
        if index + 1 == len(branch.nodes) and branch.ending is None:
            branch.advance()
        if index + 1 == len(branch.nodes):
            return
        after = _variation(branch.nodes[index + 1].profile, branch.coupling)[0]
        if before * after < 0:
            yield _switch(branch, index, before, after)
        index, before = index + 1, after


def _variation(profile: Profile, coupling: float) -> tuple[float, Complexes]:
    """The variation that decays on the right, and how far it is from the opposite symmetry."""
    assert profile.centre_angle is not None
    z, defect = profile.mesh.nodes, profile.defect
    matrix = newton.variational_matrix(profile, coupling, defect.kappa(z), defect.potential(z))
    inside, across = propagate(profile.mesh.widths, matrix)
    logs = shoot(across, newton.end_angles(profile)[1], backward=True)
    return math.cos(logs[0].imag - profile.centre_angle), at_nodes(inside, logs[:-1])


def _switch(branch: Branch, index: int, before: float, after: float) -> Branch:
    def mismatch(position: float) -> float:
        return _variation(branch.mode_at(position)._profile, branch.coupling)[0]

    (position,) = bracketed_roots(
        lambda x, _: np.array([mismatch(x[0])]),
        (np.array([index]), np.array([index + 1])),
        (np.array([before]), np.array([after])),
        tolerance=1e-11,
    )
    half = branch.mode_at(position)._profile
    assert half.centre_angle is not None
    variation = _variation(half, branch.coupling)[1]
    null = replace(half, shape=variation, centre_angle=half.centre_angle + math.pi / 2).unfolded()
    whole = half.unfolded()
    # Of the two mirror images, take the one that moves to the right.
    drift = np.sum(whole.weights * whole.mesh.nodes * (whole.shape.conj() * null.shape).real)
    size = math.sqrt(np.sum(whole.weights * np.abs(null.shape) ** 2))
    tangent = newton.Direction(null.shape / math.copysign(size, drift))
    return Branch(branch.linear, branch.nonlinearity, Node(whole, tangent))
