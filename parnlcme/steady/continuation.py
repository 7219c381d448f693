"""Pseudo-arclength continuation of a branch of steady states.

Each step goes a length h along the unit tangent t, and Newton's method then corrects it within the
hyperplane <t, state - (last + h t)> = 0. A Hermite cubic joins two steps.

A place on a branch is a ``position``: the index of a step, plus a fraction of the next. The steps
depend on the branch alone, so a mode does not depend on what else was asked for.
"""

import math
from dataclasses import replace
from itertools import pairwise
from typing import Any, Generic, TypeVar

import numpy as np

from parnlcme.arrays import Reals
from parnlcme.errors import BranchEndError, ConvergenceError
from parnlcme.steady import newton
from parnlcme.steady.mode import Mode
from parnlcme.steady.problem import FIXED_NORM, Problem, S, Solution, Vector, moved, product

M = TypeVar("M", bound=Mode[Any])

# In the problem's metric, in which a whole branch is a few units long.
_FIRST_STEP, _LONGEST_STEP, _SHORTEST_STEP = 0.08, 0.2, 1e-7
_MAX_STEPS = 1000
# A step is kept if Newton moves it by less than this fraction of its length, and the tangent
# turns by less than the angle with this cosine. Both guard against landing on another branch.
MAX_DRIFT, LEAST_COSINE = 0.15, 0.95
# The determinant changes sign only across a bifurcation. A longer step that sees it change may
# have jumped the gap of an imperfect pitchfork.
_CROSSING_STEP = 1e-4
# Rows: the cubics, highest power first, that carry (start, its slope, end, its slope).
_HERMITE = np.array([[2.0, -3, 0, 1], [1, -2, 1, 0], [-2, 3, 0, 0], [1, -1, 0, 0]])


class Branch(Generic[M]):
    """The modes that grow from a problem's linear one, or from ``start``, as far as is asked.

    Attributes:
        nodes: the steps so far.
        ending: why the branch stops, once that is known.
        stalled: it stops only because it cannot be followed.
        parent: the branch that this one left at a pitchfork, and the position of that.
    """

    parent: "tuple[Branch[M], float] | None" = None

    def __init__(self, problem: Problem[Any, M], start: Solution[Any] | None = None) -> None:
        self.problem, linear = problem, problem.first_guess()
        start = start or problem.with_unit_tangent(newton.solve(problem, linear, FIXED_NORM))
        self.nodes = [start]
        self.linear_frequency: float = linear.frequency
        self.ending: str | None = None
        self.stalled = self.ends_at_pitchfork = False
        self._step = _FIRST_STEP
        self._starts: dict[int, Solution[Any]] = {}  # of the steps, each on the mesh of its end

    def __str__(self) -> str:
        return f"the branch from frequency {self.linear_frequency:.6g}"

    @property
    def norms(self) -> Reals:
        return np.sqrt([max(node.profile.intensity, 0.0) for node in self.nodes])

    def trace(self, norm: float = math.inf) -> None:
        """Continue until the branch has taken this norm, or has ended."""
        while self.ending is None and not (math.isfinite(norm) and self.positions(norm)):
            self.advance()

    def advance(self) -> None:
        """Add one step, or end the branch."""
        is_spent = len(self.nodes) >= _MAX_STEPS
        obstacle = f"it has taken {_MAX_STEPS} steps" if is_spent else "it turns too sharply"
        while self._step > _SHORTEST_STEP and not is_spent:
            try:
                node, drift, self.ending = self._try_step()
            except ConvergenceError as error:
                self._step /= 2
                obstacle = f"however short the step, {error}"
                continue
            self.nodes.append(node)
            growth = min(2.0, 0.5 * MAX_DRIFT / max(drift, 1e-3))
            self._step = min(self._step * growth, _LONGEST_STEP)
            return
        self.ending, self.stalled = f"continuation stalls there ({obstacle})", True

    def positions(self, norm: float) -> list[float]:
        """Every position traced so far at which the branch has this norm."""
        found = []
        for index, (start, end) in enumerate(pairwise(self.nodes)):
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
        self.trace(norm)
        if positions := self.positions(norm):
            return positions[0]
        raise (ConvergenceError if self.stalled else BranchEndError)(self.describe_miss(norm))

    def describe_miss(self, norm: float) -> str:
        norms = self.norms
        if norm <= norms.min():
            return f"norm {norm:g} is below the start of {self}, at norm {norms[0]:.6g}"
        peak = f", after a peak near {norms.max():.4g}" if norms.max() > norms[-1] else ""
        return (
            f"norm {norm:g} is beyond the end of {self}, at norm {norms[-1]:.6g} and "
            f"frequency {self.nodes[-1].profile.frequency:.6g}{peak}: {self.ending}"
        )

    def mode_at(self, position: float, norm: float | None = None) -> M:
        """The mode at a position; with ``norm``, the one near it that has exactly that norm."""
        if not 0 <= position <= len(self.nodes) - 1:
            raise ConvergenceError(f"{self} has not been followed to there")
        problem, (guess, slope) = self.problem, self._interpolated(position)
        normal = problem.normal_along(guess, slope)
        if norm is not None:
            guess, normal = replace(guess, intensity=norm**2), FIXED_NORM
        solution = newton.correct(problem, guess, normal)
        allowed = MAX_DRIFT * problem.length(guess, slope) + 1e-6
        if problem.distance(guess, solution.profile) > allowed:
            raise _left_branch(guess.frequency)
        normal = replace(normal, shape=0.0)
        return problem.mode(newton.refine(problem, solution, normal), normal)

    def position_of(self, mode: M, near: float) -> float:
        """Where ``mode_at`` gives this mode without its norm. ``positions`` only comes near."""
        problem = self.problem
        for _ in range(4):
            guess, slope = self._interpolated(near)
            miss = Vector.between(guess, mode._profile.on(guess.mesh))
            shift = problem.inner(guess, slope, miss) / problem.inner(guess, slope, slope)
            near = min(max(near + shift, 0.0), len(self.nodes) - 1.0)
            if abs(shift) < 1e-8:
                break
        # In a very short step the shifts end as rounding, which is no distance on the branch.
        if not abs(shift) * problem.length(guess, slope) < newton.CONVERGED:
            raise _left_branch(guess.frequency)
        return near

    def beside(self, mode: M, position: float, shift: float) -> M:
        """The mode a very small shift further on, on the same mesh, for derivatives."""
        profile = mode._profile
        slope = Solution(*self._interpolated(position)).on(profile.mesh).tangent
        normal = self.problem.normal_along(profile, slope)
        solution = newton.correct(self.problem, moved(profile, slope, shift), normal)
        return replace(mode, _solution=solution)

    def state_near(self, position: float) -> tuple[float, float]:
        """The norm and the frequency to a few digits, with no equation to solve."""
        guess, _ = self._interpolated(position)
        return math.sqrt(max(guess.intensity, 0.0)), guess.frequency

    def _interpolated(self, position: float) -> tuple[Any, Vector]:
        """The state on the cubic, and its derivative by the position."""
        index = min(int(position), len(self.nodes) - 2)
        end = self.nodes[index + 1]
        if index not in self._starts:
            self._starts[index] = self.nodes[index].on(end.profile.mesh)
        return _cubic(self._starts[index], end, position - index)

    def _try_step(self) -> tuple[Solution[Any], float, str | None]:
        """The next node, how far Newton moved it, and why the branch ends there, if it does.

        Raises ConvergenceError if the step is too long.
        """
        problem, last, step = self.problem, self.nodes[-1], self._step
        start = last.on(problem.next_mesh(last.profile))
        lowest, highest = problem.frequency_limits
        predicted = start.profile.frequency + step * start.tangent.frequency
        at_limit = not lowest < predicted < highest
        if at_limit:
            limit = min(max(predicted, lowest), highest)
            step = (limit - start.profile.frequency) / start.tangent.frequency
        start, guess, node = self._corrected(start, step, at_limit)

        drift = problem.distance(guess, node.profile) / step
        cosine = problem.inner(start.profile, node.tangent, start.tangent)
        cosine /= problem.length(start.profile, node.tangent)
        crossed = last.orientation * node.orientation < 0 and step > _CROSSING_STEP
        inside = at_limit or lowest < node.profile.frequency < highest
        overshot = not inside or node.profile.intensity <= 0
        if drift > MAX_DRIFT or cosine < LEAST_COSINE or crossed or overshot:
            raise ConvergenceError("the way ahead is not unique: other branches pass too closely")
        arclength = last.arclength + problem.distance(start.profile, node.profile)
        ending = "it reaches the band edge" if at_limit else problem.ending(node.profile)
        return replace(node, arclength=arclength), drift, ending

    def _corrected(
        self, start: Solution[S], step: float, fixed_frequency: bool
    ) -> tuple[Solution[S], S, Solution[S]]:
        """The start, the point on its tangent, and the solution, on a mesh that resolves that."""
        problem = self.problem

        def normal() -> Vector:
            if fixed_frequency:
                return Vector(frequency=start.tangent.frequency)
            return problem.normal_along(start.profile, start.tangent)

        guess = start.moved(step)
        solution = newton.correct(problem, self._extrapolated(start, step, normal()), normal())
        while (mesh := solution.profile.better_mesh()) is not None:
            start, guess = start.on(mesh), guess.on(mesh)
            solution = newton.correct(problem, solution.profile.on(mesh), normal())
        return start, guess, problem.with_unit_tangent(solution)

    def _extrapolated(self, start: Solution[S], step: float, normal: Vector) -> S:
        """Where the last step's cubic meets the hyperplane. A soft direction, as of a hump that is
        barely tied to the rest, leaves Newton's method a basin that the tangent would miss."""
        if len(self.nodes) == 1 or self.problem.has_free_phase:  # the cubic would turn that phase
            return start.moved(step)
        before = self.nodes[-2].on(start.profile.mesh)
        far, slope = _cubic(before, start, 1 + step / (start.arclength - before.arclength))
        miss = product(far, normal, Vector.between(far, start.moved(step)))
        return moved(far, slope, miss / product(far, normal, slope))


def _cubic(start: Solution[S], end: Solution[S], fraction: float) -> tuple[S, Vector]:
    """The state on the cubic through two nodes on one mesh, and its derivative by the fraction."""
    step = end.arclength - start.arclength
    parts = Vector.of(start.profile), start.tangent, Vector.of(end.profile), end.tangent

    def combined(powers: list[float]) -> Vector:
        total = Vector()
        weights = _HERMITE @ np.array(powers) * [1, step, 1, step]
        for weight, part in zip(weights.tolist(), parts, strict=True):
            total = total.plus(weight, part)
        return total

    place = combined([fraction**3, fraction**2, fraction, 1])
    return place.as_state(end.profile), combined([3 * fraction**2, 2 * fraction, 1, 0])


def _left_branch(frequency: float) -> ConvergenceError:
    return ConvergenceError(f"the mode at frequency {frequency:.6g} left its branch")
