"""Pseudo-arclength continuation of a branch of nonlinear modes."""

import math
from dataclasses import replace

import numpy as np

from parnlcme.arrays import Reals
from parnlcme.errors import ConvergenceError, InputError
from parnlcme.linear.bound_states import LinearMode
from parnlcme.linear.profile import Profile
from parnlcme.model.equations import Nonlinearity
from parnlcme.model.gratings.defect import Defect, jump_sizes
from parnlcme.steady import newton
from parnlcme.steady.bound.mode import NonlinearMode, coupling
from parnlcme.steady.continuation import CROSSING_STEP, LEAST_COSINE, MAX_DRIFT, Continuation
from parnlcme.steady.newton import Direction, Solution
from parnlcme.steady.nodes import Node, cubic, difference, moved

EDGE_MARGIN = 0.00199  # a branch ends this near a band edge, relative to kappa_inf
# A hump whose ties to the defect and to the rest of the wave are weaker than this is a free gap
# soliton on its way to infinity, where the equations are singular.
_WEAKEST_TIE = 1e-4


class Branch(Continuation[Node]):
    """The modes that grow from a linear mode, or from ``start``, traced as far as is asked."""

    def __init__(self, linear: LinearMode, nonlinearity: Nonlinearity, start: Node | None = None):
        self.linear, self.nonlinearity = linear, nonlinearity
        self.coupling = coupling(nonlinearity)
        if self.coupling == 0:
            raise InputError(
                "self_phase + cross_phase is 0, so no branch of modes leaves the linear one"
            )
        if start is None:
            linear.require_distinct()
            start = self._node(
                newton.correct(linear._profile, self.coupling, Direction(intensity=1))
            )
        super().__init__(start, linear.frequency)
        self.ends_at_pitchfork = False
        self._starts: dict[int, Node] = {}  # of the steps, each on the mesh of its end
        # A mode that starts within the margin is followed three quarters of its way to the edge.
        self.strength = kappa = linear.defect.kappa_inf
        self._limits = tuple(
            side * (kappa - min(EDGE_MARGIN * kappa, (kappa - side * linear.frequency) / 4))
            for side in (-1, 1)
        )

    def mode_at(self, position: float, norm: float | None = None) -> NonlinearMode:
        """The mode at a position; with ``norm``, the one near it that has exactly that norm."""
        if not 0 <= position <= len(self.nodes) - 1:
            raise ConvergenceError(f"{self._name} has not been followed to there")
        guess, slope = self._cubic(position)
        normal = newton.lowered(guess, slope, self.coupling)
        if norm is not None:
            guess, normal = replace(guess, intensity=norm**2), Direction(intensity=1)
        profile = newton.correct(guess, self.coupling, normal).profile
        step = newton.length(guess, slope, self.coupling)
        if newton.distance(guess, profile, self.coupling) > MAX_DRIFT * step + 1e-6:
            raise ConvergenceError(f"the mode at frequency {guess.frequency:.6g} left its branch")
        normal = replace(normal, shape=0.0)
        profile = newton.resolve(profile, self.coupling, normal)
        return NonlinearMode(self.linear, self.nonlinearity, profile, normal)

    def position_of(self, mode: NonlinearMode, near: float) -> float:
        """Where ``mode_at`` gives this mode without its norm. ``positions`` only comes near."""
        for _ in range(4):
            guess, slope = self._cubic(near)
            normal = newton.lowered(guess, slope, self.coupling)
            miss = difference(mode._profile.on(guess.mesh), guess)
            shift = newton.inner(guess, normal, miss) / newton.inner(guess, normal, slope)
            near = min(max(near + shift, 0.0), len(self.nodes) - 1.0)
            if abs(shift) < 1e-8:
                break
        # In a very short step the shifts end as rounding, which is no distance on the branch.
        if not abs(shift) * newton.length(guess, slope, self.coupling) < newton.CONVERGED:
            raise ConvergenceError(f"the mode at frequency {guess.frequency:.6g} left its branch")
        return near

    def beside(self, mode: NonlinearMode, position: float, shift: float) -> NonlinearMode:
        """The mode a very small shift further on, on the same mesh, for derivatives."""
        slope = Node(*self._cubic(position)).on(mode._profile.mesh).tangent
        normal = newton.lowered(mode._profile, slope, self.coupling)
        solution = newton.correct(moved(mode._profile, slope, shift), self.coupling, normal)
        return replace(mode, _profile=solution.profile)

    def state_near(self, position: float) -> tuple[float, float]:
        """The norm and the frequency to a few digits, with no equation to solve."""
        guess, _ = self._cubic(position)
        return math.sqrt(max(guess.intensity, 0.0)), guess.frequency

    def _cubic(self, position: float) -> tuple[Profile, Direction]:
        index = min(int(position), len(self.nodes) - 2)
        end = self.nodes[index + 1]
        if index not in self._starts:
            self._starts[index] = self.nodes[index].on(end.profile.mesh)
        return cubic(self._starts[index], end, position - index)

    def _try_step(self) -> tuple[Node, float, str | None]:
        last, step = self.nodes[-1], self._step
        start = last.on(last.profile.trimmed().mesh)
        ahead = newton.lowered(start.profile, start.tangent, self.coupling)
        normal, predicted = ahead, start.moved(step).frequency
        at_edge = not self._limits[0] < predicted < self._limits[1]
        if at_edge:
            limit = self._limits[predicted > self._limits[0]]
            step = (limit - start.profile.frequency) / start.tangent.frequency
            normal = Direction(frequency=start.tangent.frequency)
        guess = start.moved(step)
        # The tangent belongs to the last iterate but one. Where the wave has a soft direction, as
        # with a hump that is barely tied to the rest, it is wrong unless that too has converged.
        solution = newton.correct(self._bent(start, step, normal), self.coupling, normal)
        while (mesh := solution.profile.better_mesh()) is not None:
            start, guess = start.on(mesh), guess.on(mesh)
            ahead = newton.lowered(start.profile, start.tangent, self.coupling)
            normal = normal if at_edge else ahead
            solution = newton.correct(solution.profile.on(mesh), self.coupling, normal)
        node = self._node(solution)
        drift = newton.distance(guess, node.profile, self.coupling) / step
        along = newton.lowered(start.profile, node.tangent, self.coupling)
        cosine = newton.inner(start.profile, along, start.tangent)
        cosine /= newton.length(start.profile, node.tangent, self.coupling)
        crossed = last.orientation * node.orientation < 0 and step > CROSSING_STEP
        overshot = not (at_edge or self._limits[0] < node.profile.frequency < self._limits[1])
        if drift > MAX_DRIFT or cosine < LEAST_COSINE or crossed or overshot:
            raise ConvergenceError("the way ahead is not unique: other branches pass too closely")
        chord = newton.distance(start.profile, node.profile, self.coupling)
        ending = "it reaches the band edge" if at_edge else None
        if not at_edge and _is_detached(node.profile):
            ending = "a gap soliton detaches from the defect"
        return replace(node, arclength=last.arclength + chord), drift, ending

    def _bent(self, start: Node, step: float, normal: Direction) -> Profile:
        """Where the last step's cubic meets the hyperplane. A soft direction leaves Newton's
        method a basin so small that the tangent alone would miss it."""
        if len(self.nodes) == 1:
            return start.moved(step)
        before = self.nodes[-2]
        far, slope = cubic(before, start, 1 + step / (start.arclength - before.arclength))
        miss = newton.inner(far, normal, difference(start.moved(step), far))
        return moved(far, slope, miss / newton.inner(far, normal, slope))

    def _node(self, solution: Solution) -> Node:
        scale = newton.length(solution.profile, solution.tangent, self.coupling)
        return Node(solution.profile, solution.tangent, 0.0, solution.orientation).scaled(1 / scale)


def fold_test(mode: NonlinearMode) -> float:
    """Of a mode from ``mode_at`` without a norm: a number with the sign of the norm's slope."""
    return newton.correct(
        mode._profile, coupling(mode.nonlinearity), mode._normal
    ).tangent.intensity


def _is_detached(profile: Profile) -> bool:
    defect, z = profile.defect, profile.mesh.nodes.ravel()
    depth = defect.depth(z)
    depth[depth < 1e-12 * defect.kappa_inf] = 0  # a step of the phase has none but rounding
    core = np.append(z[depth > _WEAKEST_TIE * depth.max()], defect.jumps)
    power = np.abs(profile.shape.ravel()) ** 2
    humps = np.flatnonzero((power[1:-1] > power[:-2]) & (power[1:-1] > power[2:])) + 1
    humps = humps[power[humps] > 0.01 * power.max()]
    for hump in humps[(z[humps] > core.max()) | (z[humps] < core.min())]:
        traps = _traps(defect, z, depth)
        anchor = int(np.argmin(np.abs(z - traps[np.argmin(np.abs(traps - z[hump]))])))
        valley = power[min(hump, anchor) : max(hump, anchor) + 1].min()
        if valley < _WEAKEST_TIE * power[hump]:
            return True
    return False


def _traps(defect: Defect, z: Reals, depth: Reals) -> Reals:
    """Where light may be held. Of equal traps, only rounding makes one the deepest."""
    around = np.pad(depth, 1)
    peaks = np.where((depth >= around[:-2]) & (depth >= around[2:]), depth, 0)
    sizes = np.append(peaks, jump_sizes(defect))
    return np.append(z, defect.jumps)[sizes > 0.01 * sizes.max()]
