"""Branches of quasi-modes, and on a symmetric device the asymmetric ones that leave them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from parnlcme.errors import ConvergenceError, InputError
from parnlcme.model.equations import Nonlinearity, intensity_density
from parnlcme.numerics.brackets import bracketed_roots
from parnlcme.numerics.panels import Mesh
from parnlcme.steady.bound.mode import coupling
from parnlcme.steady.continuation import (
    CROSSING_STEP,
    LEAST_COSINE,
    MAX_DRIFT,
    Continuation,
    between,
    combine,
)
from parnlcme.steady.leaky import collocation as newton
from parnlcme.steady.leaky.linear_modes import band_edge
from parnlcme.steady.leaky.mode import LinearQuasiMode, QuasiMode
from parnlcme.steady.leaky.profile import QuasiProfile, first_mesh, mirrored
from parnlcme.steady.newton import Direction

# A hump that is tied to the place of the linear mode more weakly than this is a free gap soliton.
_WEAKEST_TIE = 1e-4


@dataclass(frozen=True, eq=False)
class Node:
    """A continuation step: a quasi-mode, the unit tangent on its mesh, and the arclength so far."""

    profile: QuasiProfile
    tangent: Direction
    decay_slope: float = 0.0
    orientation: int = 0
    arclength: float = 0.0

    @classmethod
    def of(cls, solution: newton.Solution) -> "Node":
        scale = 1 / newton.length(solution.profile, solution.tangent)
        tangent = combine(np.array([scale]), (solution.tangent,))
        return cls(solution.profile, tangent, scale * solution.decay_slope, solution.orientation)

    def on(self, mesh: Mesh) -> "Node":
        if mesh is self.profile.mesh:
            return self
        shape = replace(self.profile, shape=np.asarray(self.tangent.shape))(mesh.nodes)
        tangent = replace(self.tangent, shape=shape)
        return replace(self, profile=self.profile.on(mesh), tangent=tangent)

    def moved(self, step: float) -> QuasiProfile:
        ahead = combine(np.array([1, step]), (self.profile, self.tangent))
        decay_rate = self.profile.decay_rate + step * self.decay_slope
        return replace(self.profile, **vars(ahead), decay_rate=decay_rate)


class QuasiBranch(Continuation[Node]):
    """The quasi-modes that grow from a linear one, or from a pitchfork of ``parent``."""

    def __init__(
        self,
        linear: LinearQuasiMode,
        nonlinearity: Nonlinearity,
        parent: "tuple[QuasiBranch, float] | None" = None,
    ) -> None:
        self.linear, self.nonlinearity, self.parent = linear, nonlinearity, parent
        if coupling(nonlinearity) == 0:
            raise InputError(
                "self_phase + cross_phase is 0, so no branch of modes leaves the linear one"
            )
        if parent is None:
            guess = replace(linear._profile, nonlinearity=nonlinearity)
            solution = newton.correct(guess, newton.FIXED_NORM)
            start = Node.of(newton.resolve(solution, newton.FIXED_NORM))
        else:
            start = _breaking_symmetry(parent[0].mode_at(parent[1])._profile)
        super().__init__(start, linear.frequency)
        self._edge, self.strength = band_edge(linear.device), linear.device.strength

    def mode_at(self, position: float, norm: float | None = None) -> QuasiMode:
        """The mode at a position; with ``norm``, the one near it that has exactly that norm."""
        guess, slope = self._cubic(position)
        normal = newton.lowered(guess, slope)
        if norm is not None:
            guess, normal = replace(guess, intensity=norm**2), newton.FIXED_NORM
        solution = newton.correct(guess, normal)
        step = newton.length(guess, slope)
        if newton.distance(guess, solution.profile) > MAX_DRIFT * step + 1e-6:
            raise ConvergenceError(f"the mode at frequency {guess.frequency:.6g} left its branch")
        normal = replace(normal, shape=0.0)
        solution = newton.resolve(solution, normal)
        return QuasiMode(self.linear, self.linear.device, solution.profile.decay, solution, normal)

    def position_of(self, mode: QuasiMode, near: float) -> float:
        """Where ``mode_at`` gives this mode without its norm. ``positions`` only comes near."""
        for _ in range(3):
            guess, slope = self._cubic(near)
            normal = newton.lowered(guess, slope)
            miss = combine(np.array([1, -1]), (mode._profile.on(guess.mesh), guess))
            near += newton.inner(guess, normal, miss) / newton.inner(guess, normal, slope)
        return near

    def state_near(self, position: float) -> tuple[float, float]:
        """The norm and the frequency to a few digits, with no equation to solve."""
        guess, _ = self._cubic(position)
        return math.sqrt(max(guess.intensity, 0.0)), guess.frequency

    def _cubic(self, position: float) -> tuple[QuasiProfile, Direction]:
        index = min(int(position), len(self.nodes) - 2)
        end, fraction = self.nodes[index + 1], position - index
        start = self.nodes[index].on(end.profile.mesh)
        place, slope = between(start, end, fraction)
        decay_rate = np.interp(fraction, [0, 1], [n.profile.decay_rate for n in (start, end)])
        return replace(end.profile, **vars(place), decay_rate=float(decay_rate)), slope

    def forks(self, below_norm: float = math.inf) -> Iterator["QuasiBranch"]:
        """One branch for each pitchfork, in order. Its mirror image is a branch too."""
        if self.nodes[0].profile.parity is None:
            return
        index, before = 0, newton.odd_variation(self.nodes[0].profile)
        while self.norms[index] < below_norm:
            if index + 1 == len(self.nodes) and self.ending is None:
                self.advance()
            if index + 1 == len(self.nodes):
                return
            after = newton.odd_variation(self.nodes[index + 1].profile)
            if before[0] != after[0]:
                position = self._pitchfork(index, before[:2], after[:2])
                yield QuasiBranch(self.linear, self.nonlinearity, (self, position))
            index, before = index + 1, after

    def _pitchfork(self, index: int, before: tuple[int, float], after: tuple[int, float]) -> float:
        def determinant(position: float) -> float:
            sign, size, _ = newton.odd_variation(self.mode_at(position)._profile)
            return sign * math.exp(size - before[1] - (position - index) * (after[1] - before[1]))

        (position,) = bracketed_roots(
            lambda x, _: np.array([determinant(x[0])]),
            (np.array([index]), np.array([index + 1])),
            (np.array([before[0]]), np.array([after[0]])),
            tolerance=1e-11,
        )
        return float(position)

    def _try_step(self) -> tuple[Node, float, str | None]:
        last, step = self.nodes[-1], self._step
        start, guess = last, last.moved(step)
        solution = newton.correct(guess, newton.lowered(guess, start.tangent))
        while (mesh := solution.profile.better_mesh()) is not None:
            start, guess = start.on(mesh), guess.on(mesh)
            ahead = newton.lowered(guess, start.tangent)
            solution = newton.correct(solution.profile.on(mesh), ahead)
        node = Node.of(solution)
        drift = newton.distance(guess, node.profile) / step
        cosine = newton.inner(guess, newton.lowered(guess, node.tangent), start.tangent)
        share = _symmetric_at(start, node) if self.parent and len(self.nodes) > 1 else math.inf
        crossed = last.orientation * node.orientation < 0 and step > CROSSING_STEP and share > 1
        if drift > MAX_DRIFT or cosine < LEAST_COSINE or crossed or node.profile.intensity <= 0:
            raise ConvergenceError("the way ahead is not unique: other branches pass too closely")
        arclength = last.arclength + newton.distance(start.profile, node.profile)
        node = replace(node, arclength=arclength)
        if share < 1:
            node = _rejoining(start, node, share)
            self.ends_at_pitchfork = True
            return node, drift, "it rejoins a symmetric branch, at another pitchfork"
        return node, drift, self._why_it_ends(node.profile)

    def _why_it_ends(self, profile: QuasiProfile) -> str | None:
        if profile.decay.leakage > max(
            1 / profile.device.effective_length, 2 * self.linear.leakage
        ):
            return "the light leaks out faster than it crosses the device"
        if abs(profile.frequency) > self._edge:
            return "it leaves the stop band"
        if _is_detached(profile, self.linear._profile):
            return "a gap soliton detaches from the defect"
        return None


def _breaking_symmetry(profile: QuasiProfile) -> Node:
    """Of the two mirror images that leave a pitchfork, the one that moves to the right."""
    null, mesh = newton.odd_variation(profile)[2], profile.mesh
    null /= np.abs(null).max()
    drift = np.sum(mesh.weights * mesh.nodes * (profile.shape.conj() * null).real)
    size = math.sqrt(np.vdot(mesh.weights, intensity_density(null)))
    return Node(replace(profile, parity=None), Direction(null / math.copysign(size, drift)))


def _symmetric_at(start: Node, end: Node) -> float:
    """The share of a step at which the odd part of the power changes sign, or infinity."""
    mesh = first_mesh(end.profile.device)[0]
    powers = (np.abs(node.profile(mesh.nodes)) ** 2 for node in (start, end))
    old, new = (power - mirrored(power, 1) for power in powers)
    size, overlap = (float(np.sum(mesh.weights * old * other)) for other in (old, new))
    return size / (size - overlap) if overlap < 0 else math.inf


def _rejoining(start: Node, end: Node, share: float) -> Node:
    """The pitchfork at about this share of a step, by the secant method on the symmetric branch."""
    place, slope = between(start, end, share)
    mesh, parity = first_mesh(end.profile.device)
    assert parity is not None
    near = replace(end.profile, **vars(place)).on(mesh)
    if np.vdot(mesh.weights * near.shape, mirrored(near.shape, parity)).real < 0:
        parity = -parity
    guess = replace(near, shape=(near.shape + mirrored(near.shape, parity)) / 2, parity=parity)
    node = Node.of(newton.resolve(newton.correct(guess, newton.FIXED_NORM), newton.FIXED_NORM))
    before, step = newton.odd_variation(node.profile), 1e-5
    for _ in range(12):
        node = Node.of(newton.correct(node.moved(step), newton.lowered(node.profile, node.tangent)))
        after = newton.odd_variation(node.profile)
        ratio = before[0] * after[0] * math.exp(before[1] - after[1])
        step, before = (step / (ratio - 1) if ratio != 1 else math.inf), after
        if not 1e-10 < abs(step) < end.arclength - start.arclength:
            break
    miss = newton.distance(near.on(node.profile.mesh), node.profile)
    if not (abs(step) <= 1e-10 and miss < MAX_DRIFT * (end.arclength - start.arclength)):
        raise ConvergenceError("the pitchfork at which it regains its symmetry is not found")
    fork = _breaking_symmetry(node.profile)
    ahead = replace(end.profile, shape=np.asarray(slope.shape))(fork.profile.mesh.nodes)
    sense = math.copysign(1, newton.inner(fork.profile, Direction(ahead), fork.tangent))
    chord = newton.distance(start.profile.on(fork.profile.mesh), fork.profile)
    tangent = combine(np.array([sense]), (fork.tangent,))
    return replace(fork, tangent=tangent, arclength=start.arclength + chord)


def _is_detached(profile: QuasiProfile, linear: QuasiProfile) -> bool:
    power, home = (intensity_density(p.shape).ravel() for p in (profile, linear.on(profile.mesh)))
    humps = np.flatnonzero((power[1:-1] > power[:-2]) & (power[1:-1] > power[2:])) + 1
    humps = humps[(power[humps] > 0.01 * power.max()) & (home[humps] < _WEAKEST_TIE * home.max())]
    centre = int(np.argmax(home))
    return any(
        power[min(hump, centre) : max(hump, centre) + 1].min() < _WEAKEST_TIE * power[hump]
        for hump in humps
    )
