"""Pitchforks of a symmetric branch, and the asymmetric branches that leave or rejoin it.

At a pitchfork the equations, linearized for changes of the other parity, have a solution. The
problem's test function changes sign there, and that solution is the new branch's first tangent.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from parnlcme.errors import ConvergenceError
from parnlcme.numerics.boundary_values import SignedLogarithm
from parnlcme.numerics.brackets import bracketed_roots
from parnlcme.steady import newton
from parnlcme.steady.continuation import LEAST_COSINE, MAX_DRIFT, Branch, M
from parnlcme.steady.problem import FIXED_NORM, S, Solution, Symmetry, Vector

# The tangent heads for a symmetric state if it takes the asymmetry to zero within this fraction.
_HEADING = 0.2


def asymmetric_branches(branch: Branch[M], below_norm: float = math.inf) -> Iterator[Branch[M]]:
    """One branch for each pitchfork, in order. Its mirror image is a branch too."""
    symmetry = branch.problem.symmetry
    if symmetry is None:
        return
    index, before = 0, symmetry.pitchfork_test(branch.nodes[0].profile)
    while branch.norms[index] < below_norm:
        if index + 1 == len(branch.nodes) and branch.ending is None:
            branch.advance()
        if index + 1 == len(branch.nodes):
            return
        after = symmetry.pitchfork_test(branch.nodes[index + 1].profile)
        if before.sign != after.sign:
            position = _pitchfork_in_step(branch, symmetry, index, before, after)
            yield AsymmetricBranch(branch, symmetry, position)
        index, before = index + 1, after


class AsymmetricBranch(Branch[M]):
    """Of the two mirror images that leave a pitchfork, the one that moves to the right.

    It ends where it regains the symmetry, at another pitchfork. Beyond lies its mirror image, which
    leads back to the start.
    """

    def __init__(self, parent: Branch[M], symmetry: Symmetry[Any], position: float) -> None:
        fork = _fork(symmetry, parent.mode_at(position)._profile)
        sense = math.copysign(1, symmetry.drift(fork.profile, np.asarray(fork.tangent.shape)))
        super().__init__(parent.problem, fork.scaled(sense))
        self.parent, self._symmetry = (parent, position), symmetry

    def mode_at(self, position: float, norm: float | None = None) -> M:
        mode = super().mode_at(position, norm)
        if norm is not None:
            return mode
        guess, slope = self._interpolated(position)
        return replace(mode, _across=replace(guess, shape=slope.shape))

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
        last, odd_power = self.nodes[-1], self._symmetry.odd_power
        odd, turn = odd_power(last.profile), Solution(last.profile, Vector(last.tangent.shape))
        rate = (odd_power(turn.moved(1)) - odd_power(turn.moved(-1))) / 2  # exact for a square
        size, overlap, speed = (
            float(np.sum(last.profile.weights * a * b))
            for a, b in ((odd, odd), (odd, rate), (rate, rate))
        )
        is_heading_there = overlap < 0 and overlap**2 > (1 - _HEADING**2) * size * speed
        return -overlap / speed if is_heading_there else math.inf

    def _rejoining(self, distance: float) -> Solution[Any]:
        """The pitchfork about this far ahead."""
        problem, last = self.problem, self.nodes[-1]
        guess = last.moved(distance)
        end = _fork(self._symmetry, self._pitchfork_near(self._symmetry.imposed(guess)))
        start, guess = last.on(end.profile.mesh), guess.on(end.profile.mesh)
        cosine = problem.inner(start.profile, start.tangent, end.tangent)
        drift = problem.distance(guess, end.profile) / distance
        if drift > MAX_DRIFT or abs(cosine) < LEAST_COSINE:
            raise ConvergenceError("that pitchfork is not on this branch")
        arclength = last.arclength + problem.distance(start.profile, end.profile)
        return replace(end.scaled(math.copysign(1, cosine)), arclength=arclength)

    def _pitchfork_near(self, symmetric: S) -> S:
        """By the secant method along the symmetric branch."""
        problem, test = self.problem, self._symmetry.pitchfork_test
        node = problem.with_unit_tangent(newton.solve(problem, symmetric, FIXED_NORM))
        before, step = test(node.profile), 1e-5
        for _ in range(12):
            ahead = problem.normal_along(node.profile, node.tangent)
            node = problem.with_unit_tangent(newton.correct(problem, node.moved(step), ahead))
            after = test(node.profile)
            ratio = before.sign * after.sign * math.exp(before.logarithm - after.logarithm)
            if ratio == 1:
                break
            step, before = step / (ratio - 1), after
            if abs(step) < 1e-10:
                return node.profile
        raise ConvergenceError("no pitchfork is near")


def _pitchfork_in_step(
    branch: Branch[M],
    symmetry: Symmetry[Any],
    index: int,
    before: SignedLogarithm,
    after: SignedLogarithm,
) -> float:
    """Its position. The test function's exponential trend over the step is divided out."""

    def test(position: float) -> float:
        sign, logarithm = symmetry.pitchfork_test(branch.mode_at(position)._profile)
        trend = before.logarithm + (position - index) * (after.logarithm - before.logarithm)
        return sign * math.exp(logarithm - trend)

    return bracketed_roots(
        lambda positions, _: np.array([test(positions.item())]),
        (np.array([index]), np.array([index + 1])),
        (np.array([before.sign]), np.array([after.sign])),
        tolerance=1e-11,
    ).item()


def _fork(symmetry: Symmetry[S], pitchfork: S) -> Solution[S]:
    """A pitchfork with its symmetry no longer imposed, and the unit tangent that breaks it."""
    whole, change = symmetry.released(pitchfork)
    change = change / np.abs(change).max()  # or its square could overflow
    size = math.sqrt(np.sum(whole.weights * np.abs(change) ** 2))
    return Solution(whole, Vector(change / size))
