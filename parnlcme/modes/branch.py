"""Pseudo-arclength continuation of a branch of nonlinear modes.

A place on a branch is a ``position``: the index of a continuation step plus a fraction of the
next. The steps depend on the branch alone, so a mode does not depend on what else was asked for.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from parnlcme.arrays import Reals
from parnlcme.errors import BranchEndError, ConvergenceError, InputError
from parnlcme.model.equations import Nonlinearity
from parnlcme.modes import newton
from parnlcme.modes.linear import LinearMode
from parnlcme.modes.newton import Direction, Solution
from parnlcme.modes.nonlinear import NonlinearMode, coupling
from parnlcme.modes.profile import Profile
from parnlcme.numerics.panels import Mesh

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


@dataclass(frozen=True, eq=False)
class Node:
    """A continuation step: a wave, the unit tangent on its mesh, and the arclength so far."""

    profile: Profile
    tangent: Direction
    arclength: float = 0.0
    orientation: int = 0

    def on(self, mesh: Mesh) -> "Node":
        if mesh is self.profile.mesh:
            return self
        shape = replace(self.profile, shape=np.asarray(self.tangent.shape))(mesh.nodes)
        return replace(
            self, profile=self.profile.on(mesh), tangent=replace(self.tangent, shape=shape)
        )

    def moved(self, step: float) -> Profile:
        return replace(
            self.profile,
            shape=self.profile.shape + step * self.tangent.shape,
            frequency=self.profile.frequency + step * self.tangent.frequency,
            intensity=self.profile.intensity + step * self.tangent.intensity,
        )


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
            start = self._node(
                newton.correct(linear._profile, self.coupling, Direction(intensity=1))
            )
        self.nodes = [start]
        self.ending: str | None = None  # why the branch stops, once that is known
        self.stalled = False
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
        while self._step > _SHORTEST_STEP and len(self.nodes) < _MAX_STEPS:
            try:
                node, drift, at_edge = self._try_step()
            except ConvergenceError:
                self._step /= 2
                continue
            self.nodes.append(node)
            growth = min(2.0, 0.5 * _MAX_DRIFT / max(drift, 1e-3))
            self._step = min(self._step * growth, _LONGEST_STEP)
            if at_edge:
                self.ending = "it reaches the band edge"
            elif _is_detached(node.profile):
                self.ending = "a gap soliton detaches from the defect"
            return
        self.ending, self.stalled = "continuation stalls there", True

    def positions(self, norm: float) -> list[float]:
        """Every position traced so far at which the branch has this norm."""
        found = []
        for index, (start, end) in enumerate(zip(self.nodes, self.nodes[1:], strict=False)):
            step = end.arclength - start.arclength
            low, high = start.profile.intensity - norm**2, end.profile.intensity - norm**2
            slopes = step * start.tangent.intensity, step * end.tangent.intensity
            if low * high > 0 and slopes[0] * slopes[1] > 0:
                continue
            roots = np.roots(np.array([low, slopes[0], high, slopes[1]]) @ _HERMITE)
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
        index = min(int(position), len(self.nodes) - 2)
        end = self.nodes[index + 1]
        start = self.nodes[index].on(end.profile.mesh)
        step, fraction = end.arclength - start.arclength, position - index
        values = _HERMITE @ fraction ** np.arange(3, -1, -1) * [1, step, 1, step]
        slopes = _HERMITE[:, :3] @ np.array([3 * fraction**2, 2 * fraction, 1]) * [1, step, 1, step]
        parts = (start.profile, start.tangent, end.profile, end.tangent)
        guess = replace(end.profile, **vars(_combine(values, parts)))
        normal = newton.lowered(guess, _combine(slopes, parts), self.coupling)
        if norm is not None:
            guess, normal = replace(guess, intensity=norm**2), Direction(intensity=1)
        profile = newton.correct(guess, self.coupling, normal).profile
        if newton.distance(guess, profile, self.coupling) > _MAX_DRIFT * step + 1e-6:
            raise ConvergenceError(f"the mode at frequency {guess.frequency:.6g} left its branch")
        normal = replace(normal, shape=0.0)
        profile = newton.resolve(profile, self.coupling, normal)
        return NonlinearMode(self.linear, self.nonlinearity, profile, normal)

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
        solution = newton.correct(guess, self.coupling, normal, tolerance=1e-5)
        while (mesh := solution.profile.better_mesh()) is not None:
            start, guess = start.on(mesh), guess.on(mesh)
            ahead = newton.lowered(start.profile, start.tangent, self.coupling)
            normal = normal if at_edge else ahead
            solution = newton.correct(solution.profile.on(mesh), self.coupling, normal, 1e-5)
        node = self._node(solution)
        drift = newton.distance(guess, node.profile, self.coupling) / step
        along = newton.lowered(start.profile, node.tangent, self.coupling)
        cosine = newton.inner(start.profile, along, start.tangent)
        cosine /= newton.length(start.profile, node.tangent, self.coupling)
        crossed = last.orientation * node.orientation < 0 and step > _CROSSING_STEP
        overshot = not (at_edge or self._limits[0] < node.profile.frequency < self._limits[1])
        if drift > _MAX_DRIFT or cosine < _LEAST_COSINE or crossed or overshot:
            raise ConvergenceError("the step is too long")
        chord = newton.distance(start.profile, node.profile, self.coupling)
        return replace(node, arclength=last.arclength + chord), drift, at_edge

    def _node(self, solution: Solution) -> Node:
        scale = newton.length(solution.profile, solution.tangent, self.coupling)
        tangent = _combine(np.array([1 / scale]), (solution.tangent,))
        return Node(solution.profile, tangent, orientation=solution.orientation)


def _is_detached(profile: Profile) -> bool:
    defect, z = profile.defect, profile.mesh.nodes.ravel()
    depth = defect.depth(z)
    core = np.append(z[depth > _WEAKEST_TIE * depth.max()], defect.jumps)
    power = np.abs(profile.shape.ravel()) ** 2
    humps = np.flatnonzero((power[1:-1] > power[:-2]) & (power[1:-1] > power[2:])) + 1
    humps = humps[power[humps] > 0.01 * power.max()]
    deepest = int(np.argmax(depth))
    for hump in humps[(z[humps] > core.max()) | (z[humps] < core.min())]:
        valley = power[min(hump, deepest) : max(hump, deepest) + 1].min()
        if valley < _WEAKEST_TIE * power[hump]:
            return True
    return False


# Rows: the cubics, highest power first, that carry (start, its slope, end, its slope).
_HERMITE = np.array([[2.0, -3, 0, 1], [1, -2, 1, 0], [-2, 3, 0, 0], [1, -1, 0, 0]])


def _combine(weights: Reals, parts: tuple[Profile | Direction, ...]) -> Direction:
    terms = list(zip(weights.tolist(), parts, strict=True))
    return Direction(
        sum(weight * part.shape for weight, part in terms),
        sum(weight * part.frequency for weight, part in terms),
        sum(weight * part.intensity for weight, part in terms),
    )
