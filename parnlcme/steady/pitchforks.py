"""Pitchforks of a symmetric branch, and the asymmetric branches that leave or rejoin it."""

import cmath
import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from parnlcme.arrays import Complexes, Reals
from parnlcme.errors import ConvergenceError
from parnlcme.linear.profile import Profile
from parnlcme.linear.shooting import at_nodes, shoot
from parnlcme.numerics.brackets import bracketed_roots
from parnlcme.numerics.panels import Mesh, propagate
from parnlcme.steady import newton
from parnlcme.steady.bound.mode import NonlinearMode, coupling
from parnlcme.steady.bound.problem import Branch
from parnlcme.steady.continuation import LEAST_COSINE, MAX_DRIFT
from parnlcme.steady.newton import Direction
from parnlcme.steady.nodes import Node

# The tangent heads for a symmetric wave if it takes the asymmetry to zero within this fraction.
_HEADING = 0.2


def asymmetric_branches(branch: Branch, below_norm: float = math.inf) -> Iterator[Branch]:
    """One branch for each pitchfork, in order. Its mirror image is a branch too."""
    if branch.nodes[0].profile.centre_angle is None:
        return
    # At zero norm the variation is the mode itself. Shot across far twins, it would be rounding.
    index, before = 0, 1.0
    while branch.norms[index] < below_norm:
        if index + 1 == len(branch.nodes) and branch.ending is None:
            branch.advance()
        if index + 1 == len(branch.nodes):
            return
        after = _variation(branch.nodes[index + 1].profile, branch.coupling)[0]
        if before * after < 0:
            yield AsymmetricBranch(branch, _pitchfork(branch, index, before, after))
        index, before = index + 1, after


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class _AsymmetricMode(NonlinearMode):
    """Near a pitchfork the norm and the frequency stand still, and only the shape tells one mode
    from the next. So its hyperplane keeps ``_across``, the part that measures the shape."""

    _across: Profile

    @cached_property
    def _finer(self) -> NonlinearMode:
        guess = self._profile.on(self._profile.mesh.halved)
        normal = replace(self._normal, shape=self._across(guess.mesh.nodes))
        return replace(
            self, _profile=newton.correct(guess, coupling(self.nonlinearity), normal).profile
        )


class AsymmetricBranch(Branch):
    """It ends where it regains the symmetry, at another pitchfork. Beyond lies its mirror image,
    which leads back to the start."""

    def __init__(self, parent: Branch, pitchfork: Profile) -> None:
        fork = _fork(pitchfork, parent.coupling)
        # Of the two mirror images, take the one that moves to the right.
        whole = fork.profile
        change = (whole.shape.conj() * fork.tangent.shape).real
        sense = math.copysign(1, np.sum(whole.weights * whole.mesh.nodes * change))
        super().__init__(parent.linear, parent.nonlinearity, fork.scaled(sense))
        assert pitchfork.centre_angle is not None
        self._centre, self._centre_angle = float(pitchfork.mesh.edges[0]), pitchfork.centre_angle

    def mode_at(self, position: float, norm: float | None = None) -> NonlinearMode:
        mode = super().mode_at(position, norm)
        if norm is not None:
            return mode
        guess, slope = self._cubic(position)
        return _AsymmetricMode(**vars(mode), _across=replace(guess, shape=np.asarray(slope.shape)))

    def advance(self) -> None:
        distance = self._distance_to_symmetry()
        if distance < 1.25 * self._step:
            with suppress(ConvergenceError):
                self.nodes.append(self._rejoining(distance))
                self.ending = "it rejoins a symmetric branch, at another pitchfork"
                self.ends_at_pitchfork = True
                return
            self._step = distance / 2
        super().advance()

    def _distance_to_symmetry(self) -> float:
        """Along the tangent, until the odd part of the power is gone; infinite if it stays."""
        if len(self.nodes) == 1:
            return math.inf
        profile, tangent = self.nodes[-1].profile, self.nodes[-1].tangent
        image, turn = 2 * self._centre - profile.mesh.nodes, np.asarray(tangent.shape)
        mirrored, mirrored_turn = profile(image), replace(profile, shape=turn)(image)
        odd = np.abs(profile.shape) ** 2 - np.abs(mirrored) ** 2
        rate = 2 * (profile.shape.conj() * turn - mirrored.conj() * mirrored_turn).real
        size, overlap, speed = (
            float(np.sum(profile.weights * a * b))
            for a, b in ((odd, odd), (odd, rate), (rate, rate))
        )
        heading = overlap < 0 and overlap**2 > (1 - _HEADING**2) * size * speed
        return -overlap / speed if heading else math.inf

    def _rejoining(self, distance: float) -> Node:
        """The pitchfork about this far ahead."""
        last = self.nodes[-1]
        guess = last.moved(distance)
        end = _fork(self._pitchfork_near(self._folded(guess)), self.coupling)
        start, guess = last.on(end.profile.mesh), guess.on(end.profile.mesh)
        ahead = newton.lowered(start.profile, start.tangent, self.coupling)
        cosine = newton.inner(start.profile, ahead, end.tangent)
        if (
            newton.distance(guess, end.profile, self.coupling) > MAX_DRIFT * distance
            or abs(cosine) < LEAST_COSINE
        ):
            raise ConvergenceError("that pitchfork is not on this branch")
        chord = newton.distance(start.profile, end.profile, self.coupling)
        return replace(end.scaled(math.copysign(1, cosine)), arclength=last.arclength + chord)

    def _folded(self, whole: Profile) -> Profile:
        """The symmetric part of a wave, in whichever of the two parities it is near."""
        centre, edges = self._centre, whole.mesh.edges
        turned = cmath.phase(whole(np.array([centre]))[0]) - self._centre_angle
        angle = self._centre_angle + math.pi / 2 * round(turned / (math.pi / 2))
        right = edges[edges > centre + 0.1 * whole.mesh.widths.min()]
        mesh = Mesh(np.append(centre, right))
        image = cmath.exp(2j * angle) * whole(2 * centre - mesh.nodes).conj()
        return replace(whole, mesh=mesh, shape=(whole(mesh.nodes) + image) / 2, centre_angle=angle)

    def _pitchfork_near(self, half: Profile) -> Profile:
        """By the secant method along the symmetric branch."""
        normal = Direction(intensity=1)
        half = newton.resolve(
            newton.correct(half, self.coupling, normal).profile, self.coupling, normal
        )
        node = self._node(newton.correct(half, self.coupling, normal))
        before, step = _variation(node.profile, self.coupling)[0], 1e-5
        for _ in range(12):
            ahead = newton.lowered(node.profile, node.tangent, self.coupling)
            node = self._node(newton.correct(node.moved(step), self.coupling, ahead))
            after = _variation(node.profile, self.coupling)[0]
            if after == before:
                break
            step, before = step * after / (before - after), after
            if abs(step) < 1e-10:
                return node.profile
        raise ConvergenceError("no pitchfork is near")


def pitchfork_test(mode: NonlinearMode) -> float:
    """Of a symmetric mode: a number that changes sign at each pitchfork of its branch."""
    return _variation(mode._profile, coupling(mode.nonlinearity))[0]


def bifurcation_test(mode: NonlinearMode) -> float:
    """Of any other mode: the sine of the angle between the variations that decay to either side.

    It changes sign at folds, and where a branch passes a pitchfork that is all but perfect.
    """
    profile = mode._profile
    _, across = _carried(profile, coupling(mode.nonlinearity))
    left, right = newton.end_angles(profile)
    logs = shoot(across, left), shoot(across, right, backward=True)
    return math.sin((logs[1] - logs[0])[np.argmax((logs[0] + logs[1]).real)].imag)


def _carried(profile: Profile, coupling: float) -> tuple[Reals, Reals]:
    z, defect = profile.mesh.nodes, profile.defect
    matrix = newton.variational_matrix(profile, coupling, defect.kappa(z), defect.potential(z))
    return propagate(profile.mesh.widths, matrix)


def _variation(profile: Profile, coupling: float) -> tuple[float, Complexes]:
    """The variation that decays on the right, and how far it is from the opposite symmetry."""
    assert profile.centre_angle is not None
    inside, across = _carried(profile, coupling)
    logs = shoot(across, newton.end_angles(profile)[1], backward=True)
    return math.cos(logs[0].imag - profile.centre_angle), at_nodes(inside, logs[:-1])


def _pitchfork(branch: Branch, index: int, before: float, after: float) -> Profile:
    (position,) = bracketed_roots(
        lambda x, _: np.array([pitchfork_test(branch.mode_at(x[0]))]),
        (np.array([index]), np.array([index + 1])),
        (np.array([before]), np.array([after])),
        tolerance=1e-11,
    )
    return branch.mode_at(position)._profile


def _fork(half: Profile, coupling: float) -> Node:
    """A pitchfork with its symmetry no longer imposed, and the direction that breaks it."""
    assert half.centre_angle is not None
    variation = _variation(half, coupling)[1]
    null = replace(half, shape=variation, centre_angle=half.centre_angle + math.pi / 2).unfolded()
    whole = half.unfolded()
    size = math.sqrt(np.sum(whole.weights * np.abs(null.shape) ** 2))
    return Node(whole, Direction(null.shape / size))
