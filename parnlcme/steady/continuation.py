"""What every pseudo-arclength continuation shares: the control of its steps, and its positions.

A place on a branch is a ``position``: the index of a continuation step plus a fraction of the
next. The steps depend on the branch alone, so a mode does not depend on what else was asked for.
"""

import math
from abc import ABC, abstractmethod
from typing import Generic, Protocol, TypeVar

import numpy as np

from parnlcme.arrays import Complexes, Reals
from parnlcme.errors import BranchEndError, ConvergenceError
from parnlcme.steady.newton import Direction

_FIRST_STEP, _LONGEST_STEP, _SHORTEST_STEP = 0.08, 0.2, 1e-7
_MAX_STEPS = 1000
# A step is kept if Newton moves it by less than this fraction of its length, and the tangent
# turns by less than the angle with this cosine. Both guard against landing on another branch.
MAX_DRIFT, LEAST_COSINE = 0.15, 0.95
# The determinant changes sign only across a bifurcation. A longer step that sees it change may
# have jumped the gap of an imperfect pitchfork.
CROSSING_STEP = 1e-4
# Rows: the cubics, highest power first, that carry (start, its slope, end, its slope).
_HERMITE = np.array([[2.0, -3, 0, 1], [1, -2, 1, 0], [-2, 3, 0, 0], [1, -1, 0, 0]])


class Shaped(Protocol):
    """A profile, or a direction in which one changes."""

    @property
    def shape(self) -> Complexes | float: ...
    @property
    def frequency(self) -> float: ...
    @property
    def intensity(self) -> float: ...


class Step(Protocol):
    @property
    def profile(self) -> Shaped: ...
    @property
    def tangent(self) -> Direction: ...
    @property
    def arclength(self) -> float: ...


N = TypeVar("N", bound=Step)


class Continuation(ABC, Generic[N]):
    """A branch from the linear mode of this ``frequency``, traced as far as is asked."""

    def __init__(self, start: N, frequency: float) -> None:
        self.nodes = [start]
        self.ending: str | None = None  # why the branch stops, once that is known
        self.stalled = self.ends_at_pitchfork = False
        self._step, self._name = _FIRST_STEP, f"the branch from frequency {frequency:.6g}"

    @abstractmethod
    def _try_step(self) -> tuple[N, float, str | None]:
        """The next node, how far Newton moved it, and why the branch ends there, if it does.

        Raises ConvergenceError if the step is too long.
        """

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
                node, drift, self.ending = self._try_step()
            except ConvergenceError as error:
                self._step, obstacle = self._step / 2, f"however short the step, {error}"
                continue
            self.nodes.append(node)
            growth = min(2.0, 0.5 * MAX_DRIFT / max(drift, 1e-3))
            self._step = min(self._step * growth, _LONGEST_STEP)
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
        norms = self.norms
        if norm <= norms.min():
            return f"norm {norm:g} is below the start of {self._name}, at norm {norms[0]:.6g}"
        peak = f", after a peak near {norms.max():.4g}" if norms.max() > norms[-1] else ""
        return (
            f"norm {norm:g} is beyond the end of {self._name}, at norm {norms[-1]:.6g} and "
            f"frequency {self.nodes[-1].profile.frequency:.6g}{peak}: {self.ending}"
        )


def between(start: Step, end: Step, fraction: float) -> tuple[Direction, Direction]:
    """The cubic through two nodes on one mesh, and its slope."""
    step = end.arclength - start.arclength
    values = _HERMITE @ fraction ** np.arange(3, -1, -1) * [1, step, 1, step]
    slopes = _HERMITE[:, :3] @ np.array([3 * fraction**2, 2 * fraction, 1]) * [1, step, 1, step]
    parts = (start.profile, start.tangent, end.profile, end.tangent)
    return combine(values, parts), combine(slopes, parts)


def combine(weights: Reals, parts: tuple[Shaped, ...]) -> Direction:
    terms = list(zip(weights.tolist(), parts, strict=True))
    return Direction(
        sum(weight * part.shape for weight, part in terms),
        sum(weight * part.frequency for weight, part in terms),
        sum(weight * part.intensity for weight, part in terms),
    )
