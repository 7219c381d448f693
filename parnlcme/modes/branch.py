"""Pseudo-arclength continuation of a branch of nonlinear modes.

A place on a branch is a ``position``: the index of a continuation step plus a fraction of the
next. The steps depend on the branch alone, so a mode does not depend on what else was asked for.
"""

import math
from dataclasses import replace

import numpy as np

from parnlcme.arrays import Reals
from parnlcme.errors import BranchEndError, ConvergenceError, InputError
from parnlcme.model.equations import Nonlinearity
from parnlcme.modes import newton
from parnlcme.modes.linear import LinearMode
from parnlcme.modes.newton import Direction, Solution
from parnlcme.modes.nodes import HERMITE, Node, between, combine, moved
from parnlcme.modes.nonlinear import NonlinearMode, coupling
from parnlcme.modes.profile import Profile

EDGE_MARGIN = 0.00199  # a branch ends this near a band edge, relative to kappa_inf
_FIRST_STEP, _LONGEST_STEP, _SHORTEST_STEP = 0.08, 0.2, 1e-7
_MAX_STEPS = 1000
# A step is kept if Newton moves it by less than this fraction of its length, and the tangent
# turns by less than the angle with this cosine. Both guard against landing on another branch.
_MAX_DRIFT, _LEAST_COSINE = 0.15, 0.95
# The determinant changes sign only across a bifurcation. A longer step that sees it change may
# have jumped the gap of an imperfect pitchfork.
_CROSSING_STEP = 1e-4
# A hump whose ties to the defect and to the rest of the wave are weaker than this is a free gap
# soliton on its way to infinity, where the equations are singular.
_WEAKEST_TIE = 1e-4


class Branch:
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
        self.nodes = [start]
        self.ending: str | None = None  # why the branch stops, once that is known
        self.stalled = False
        self.ends_at_pitchfork = False
        self._step = _FIRST_STEP
        # A mode that starts within the margin is followed three quarters of its way to the edge.
        kappa = linear.defect.kappa_inf
        self._limits = tuple(
            side * (kappa - min(EDGE_MARGIN * kappa, (kappa - side * linear.frequency) / 4))
            for side in (-1, 1)
        )

    @property
    def norms(self) -> Reals:
        return np.sqrt([max(node.profile.intensity, 0.0) for node in self.nodes])

    def trace(self, norm: float = math.inf) -> None:
        """Continue until the branch has taken this norm, or has ended."""
        while self.ending is None and not (math.isfinite(norm) and self.positions(norm)):
            self.advance()

    def advance(self) -> None:
        """Add one step, or end the branch."""
        obstacle = f"it has taken {_MAX_STEPS} steps"
        while self._step > _SHORTEST_STEP and len(self.nodes) < _MAX_STEPS:
            try:
                node, drift, at_edge = self._try_step()
            except ConvergenceError as error:
                self._step, obstacle = self._step / 2, f"however short the step, {error}"
                continue
            self.nodes.append(node)
            growth = min(2.0, 0.5 * _MAX_DRIFT / max(drift, 1e-3))
            self._step = min(self._step * growth, _LONGEST_STEP)
            if at_edge:
                self.ending = "it reaches the band edge"
            elif _is_detached(node.profile):
                self.ending = "a gap soliton detaches from the defect"
            return
        self.ending, self.stalled = f"continuation stalls there ({obstacle})", True

    def positions(self, norm: float) -> list[float]:
        """Every position traced so far at which the branch has this norm."""
        found = []
        for index, (start, end) in enumerate(zip(self.nodes, self.nodes[1:], strict=False)):
            step = end.arclength - start.arclength
            low, high = start.profile.intensity - norm**2, end.profile.intensity - norm**2
            slopes = step * start.tangent.intensity, step * end.tangent.intensity
            if low * high > 0 and slopes[0] * slopes[1] > 0:
                continue
            roots = np.roots(np.array([low, slopes[0], high, slopes[1]]) @ HERMITE)
            fractions = np.sort(roots[np.abs(roots.imag) < 1e-12].real)
            found += [index + min(f, 1.0) for f in fractions.tolist() if 0 < f <= 1 + 1e-12]
        return found

    def first_position(self, norm: float) -> float:
        while not (positions := self.positions(norm)) and self.ending is None:
            self.advance()
        if positions:
            return positions[0]
        raise (ConvergenceError if self.stalled else BranchEndError)(self.describe_miss(norm))

    def describe_miss(self, norm: float) -> str:
        norms, name = self.norms, f"the branch from frequency {self.linear.frequency:.6g}"
        if norm <= norms.min():
            return f"norm {norm:g} is below the start of {name}, at norm {norms[0]:.6g}"
        peak = f", after a peak near {norms.max():.4g}" if norms.max() > norms[-1] else ""
        return (
            f"norm {norm:g} is beyond the end of {name}, at norm {norms[-1]:.6g} and frequency "
            f"{self.nodes[-1].profile.frequency:.6g}{peak}: {self.ending}"
        )

    def mode_at(self, position: float, norm: float | None = None) -> NonlinearMode:
        """The mode at a position; with ``norm``, the one near it that has exactly that norm."""
        guess, slope = self._cubic(position)
        normal = newton.lowered(guess, slope, self.coupling)
        if norm is not None:
            guess, normal = replace(guess, intensity=norm**2), Direction(intensity=1)
        profile = newton.correct(guess, self.coupling, normal).profile
        step = newton.length(guess, slope, self.coupling)
        if newton.distance(guess, profile, self.coupling) > _MAX_DRIFT * step + 1e-6:
            raise ConvergenceError(f"the mode at frequency {guess.frequency:.6g} left its branch")
        normal = replace(normal, shape=0.0)
        profile = newton.resolve(profile, self.coupling, normal)
        return NonlinearMode(self.linear, self.nonlinearity, profile, normal)

    def position_of(self, mode: NonlinearMode, near: float) -> float:
        """Where ``mode_at`` gives this mode without its norm. ``positions`` only comes near."""
        for _ in range(4):
            guess, slope = self._cubic(near)
            normal = newton.lowered(guess, slope, self.coupling)
            miss = combine([1, -1], (mode._profile.on(guess.mesh), guess))
            shift = newton.inner(guess, normal, miss) / newton.inner(guess, normal, slope)
            near += shift
            if abs(shift) < 1e-8:
                break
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
        return between(self.nodes[index], self.nodes[index + 1], position - index)

    def _try_step(self) -> tuple[Node, float, bool]:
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
        crossed = last.orientation * node.orientation < 0 and step > _CROSSING_STEP
        overshot = not (at_edge or self._limits[0] < node.profile.frequency < self._limits[1])
        if drift > _MAX_DRIFT or cosine < _LEAST_COSINE or crossed or overshot:
            raise ConvergenceError("the way ahead is not unique: other branches pass too closely")
        chord = newton.distance(start.profile, node.profile, self.coupling)
        return replace(node, arclength=last.arclength + chord), drift, at_edge

    def _bent(self, start: Node, step: float, normal: Direction) -> Profile:
        """Where the last step's cubic meets the hyperplane. A soft direction leaves Newton's
        method a basin so small that the tangent alone would miss it."""
        if len(self.nodes) == 1:
            return start.moved(step)
        before = self.nodes[-2]
        far, slope = between(before, start, 1 + step / (start.arclength - before.arclength))
        miss = newton.inner(far, normal, combine([1, -1], (start.moved(step), far)))
        return moved(far, slope, miss / newton.inner(far, normal, slope))

    def _node(self, solution: Solution) -> Node:
        scale = newton.length(solution.profile, solution.tangent, self.coupling)
        tangent = combine([1 / scale], (solution.tangent,))
        return Node(solution.profile, tangent, orientation=solution.orientation)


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
        jump = core[np.argmin(np.abs(core - z[hump]))]
        anchor = int(np.argmax(depth) if depth.any() else np.argmin(np.abs(z - jump)))
        valley = power[min(hump, anchor) : max(hump, anchor) + 1].min()
        if valley < _WEAKEST_TIE * power[hump]:
            return True
    return False
