"""What Newton's method and the continuation need to know of a family of steady states.

A state is a shape of unit norm, with a frequency, an intensity and a decay rate. The equations
leave one of these free, so their solutions form a curve, and a hyperplane picks one point of it.
Lengths and angles are measured by

    <a, b> = Re int conj(a.shape) b.shape  +  a.frequency b.frequency / frequency_unit^2
                                           +  a.intensity b.intensity / intensity_unit^2.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Generic, Protocol, Self, TypeVar

import numpy as np

from parnlcme.arrays import Complexes, Reals
from parnlcme.numerics.boundary_values import SignedLogarithm
from parnlcme.numerics.panels import Mesh


class State(Protocol):
    """A frozen dataclass whose fields include those of a ``Vector``."""

    @property
    def shape(self) -> Complexes: ...
    @property
    def frequency(self) -> float: ...
    @property
    def intensity(self) -> float: ...
    @property
    def decay_rate(self) -> float: ...
    @property
    def mesh(self) -> Mesh: ...
    @property
    def weights(self) -> Reals:
        """Of an integral over the whole shape."""

    def on(self, mesh: Mesh) -> Self: ...

    def better_mesh(self) -> Mesh | None:
        """One that resolves the shape, or None if its own does."""


S = TypeVar("S", bound=State)
M = TypeVar("M")


@dataclass(frozen=True)
class Vector:
    """The coordinates of a state, a change of them, or the normal of a hyperplane in them."""

    shape: Complexes | float = 0.0
    frequency: float = 0.0
    intensity: float = 0.0
    decay_rate: float = 0.0

    @classmethod
    def of(cls, state: State) -> "Vector":
        return cls(state.shape, state.frequency, state.intensity, state.decay_rate)

    @classmethod
    def between(cls, start: State, end: State) -> "Vector":
        """Of two states on one mesh."""
        return cls.of(end).plus(-1.0, cls.of(start))

    def times(self, factor: float) -> "Vector":
        return Vector().plus(factor, self)

    def plus(self, factor: float, other: "Vector") -> "Vector":
        """self + factor other."""
        return Vector(
            self.shape + factor * other.shape,
            self.frequency + factor * other.frequency,
            self.intensity + factor * other.intensity,
            self.decay_rate + factor * other.decay_rate,
        )

    def as_state(self, template: S) -> S:
        """The state with these coordinates, and with the mesh and the grating of ``template``."""
        return replace(template, **vars(self))  # type: ignore[type-var]


FIXED_NORM = Vector(intensity=1.0)


def moved(state: S, direction: Vector, step: float) -> S:
    return Vector.of(state).plus(step, direction).as_state(state)


@dataclass(frozen=True, eq=False)
class Solution(Generic[S]):
    """A state on a branch, with the branch's tangent there and the sign of Newton's determinant.

    The steps of a continuation have unit tangents, and know the ``arclength`` so far.
    """

    profile: S
    tangent: Vector
    orientation: int = 0
    arclength: float = 0.0

    def on(self, mesh: Mesh) -> "Solution[S]":
        if mesh is self.profile.mesh:
            return self
        shape = replace(Vector.of(self.profile), shape=self.tangent.shape).as_state(self.profile)
        tangent = replace(self.tangent, shape=shape.on(mesh).shape)
        return replace(self, profile=self.profile.on(mesh), tangent=tangent)

    def moved(self, step: float) -> S:
        """Along the tangent."""
        return moved(self.profile, self.tangent, step)

    def scaled(self, factor: float) -> "Solution[S]":
        """With its tangent multiplied by this factor."""
        return replace(self, tangent=self.tangent.times(factor))


class Symmetry(ABC, Generic[S]):
    """A mirror symmetry of the equations, which a branch loses or regains at a pitchfork."""

    @abstractmethod
    def is_imposed(self, state: S) -> bool: ...

    @abstractmethod
    def pitchfork_test(self, state: S) -> SignedLogarithm:
        """Of a symmetric state: a number that changes sign at each pitchfork of its branch."""

    @abstractmethod
    def released(self, pitchfork: S) -> tuple[S, Complexes]:
        """The same state with no symmetry imposed, and the change of its shape that breaks it."""

    @abstractmethod
    def imposed(self, state: S) -> S:
        """The symmetric part of a state, in whichever parity it is near."""

    @abstractmethod
    def odd_power(self, state: S) -> Reals:
        """At the nodes, the power less its mirror image."""

    def drift(self, state: S, change: Complexes) -> float:
        """Positive if this change of the shape moves the light to the right."""
        return float(np.sum(state.weights * state.mesh.nodes * (state.shape.conj() * change).real))


class Problem(ABC, Generic[S, M]):
    """The states ``S`` that grow from one linear mode, which users see as modes ``M``."""

    # Whether a guess also fixes the phase of the solution, which the equations leave free.
    has_free_phase = False

    @abstractmethod
    def first_guess(self) -> S:
        """The state at zero intensity."""

    @abstractmethod
    def newton_steps(self, guess: S, normal: Vector) -> Iterator[tuple[Solution[S], float]]:
        """Newton's iterates on the hyperplane through ``guess``, each with the length of its step.

        The tangents have <normal, tangent> = 1. They stop if an iterate is no longer a state.
        """

    @abstractmethod
    def units(self, state: S) -> tuple[float, float]:
        """The changes of frequency and of intensity that count as much as a new shape."""

    @abstractmethod
    def mode(self, solution: Solution[S], normal: Vector) -> M:
        """``normal`` is that of the hyperplane on which it was found, without its shape."""

    @abstractmethod
    def ending(self, state: S) -> str | None:
        """Why the branch ends at this state, if it does."""

    @property
    def strength(self) -> float:
        """The scale of its frequencies."""
        return 1.0

    @property
    def frequency_limits(self) -> tuple[float, float]:
        """The branch ends exactly on these."""
        return -math.inf, math.inf

    @property
    def symmetry(self) -> Symmetry[S] | None:
        return None

    def next_mesh(self, state: S) -> Mesh:
        """On which to begin the step from this state."""
        return state.mesh

    def guess_on(self, reading: Any, state: S) -> "tuple[Problem[S, M], S]":
        """The problem on another reading of a table, and there a guess at the same state."""
        raise NotImplementedError

    def begun_on(self, reading: Any) -> "Problem[S, M]":
        """The problem that begins at the corresponding linear mode of another reading."""
        raise NotImplementedError

    def normal_along(self, state: S, direction: Vector) -> Vector:
        """The normal whose product with a vector is <direction, vector>."""
        frequency_unit, intensity_unit = self.units(state)
        return Vector(
            direction.shape,
            direction.frequency / frequency_unit**2,
            direction.intensity / intensity_unit**2,
        )

    def inner(self, state: S, first: Vector, second: Vector) -> float:
        return product(state, self.normal_along(state, first), second)

    def length(self, state: S, direction: Vector) -> float:
        return math.sqrt(self.inner(state, direction, direction))

    def distance(self, start: S, end: S) -> float:
        """Between two states on one mesh."""
        return self.length(start, Vector.between(start, end))

    def with_unit_tangent(self, solution: Solution[S]) -> Solution[S]:
        return solution.scaled(1 / self.length(solution.profile, solution.tangent))


def product(state: State, normal: Vector, vector: Vector) -> float:
    """How far a vector reaches out of a hyperplane. Both are on the mesh of ``state``."""
    height = normal.frequency * vector.frequency + normal.intensity * vector.intensity
    if isinstance(normal.shape, float):  # it has no shape
        return height
    return float(np.vdot(state.weights * normal.shape, vector.shape).real + height)
