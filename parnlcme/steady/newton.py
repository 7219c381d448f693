"""Newton's method for a standing wave, at a cost linear in the number of panels.

Collocation condenses each panel to a 6 by 6 map between its edges, acting on
(Re shape, Im shape, omega, I, q1, q2). Carrying the two parameters and the running integrals q of
the two constraints as states keeps the global system banded, and regular at folds.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from parnlcme.arrays import Complexes, Reals
from parnlcme.errors import ConvergenceError
from parnlcme.linear.profile import Profile, decay_angles, decay_rate
from parnlcme.numerics.panels import propagate
from parnlcme.steady.bound import newton_kernels

_MAX_ITERATIONS = 10
_MAX_REMESHES = 12
# The error after an update of this size is about its square.
CONVERGED = 3e-8


@dataclass(frozen=True)
class Direction:
    """A change of shape, frequency and intensity; or the normal of a hyperplane in them."""

    shape: Complexes | float = 0.0
    frequency: float = 0.0
    intensity: float = 0.0


@dataclass(frozen=True)
class Solution:
    """A corrected profile, the branch's tangent there, and the sign of Newton's determinant."""

    profile: Profile
    tangent: Direction
    orientation: int


def correct(
    guess: Profile, coupling: float, normal: Direction, tolerance: float = CONVERGED
) -> Solution:
    """The wave on the hyperplane through ``guess``, on the mesh of ``guess``."""
    (kappa, potential), mesh, edge = guess.grating, guess.mesh, guess.defect.kappa_inf
    anchor = shape = np.ascontiguousarray(guess.shape, complex)
    across_shapes = np.zeros_like(shape) + normal.shape
    frequency, intensity, previous = float(guess.frequency), float(guess.intensity), math.inf
    for _ in range(_MAX_ITERATIONS):
        if not abs(frequency) < edge:
            break
        system = newton_kernels.linearized(
            shape, kappa, frequency + potential, float(coupling), intensity
        )
        height = normal.frequency * (guess.frequency - frequency) + normal.intensity * (
            guess.intensity - intensity
        )
        plane = float(normal.frequency), float(normal.intensity), float(height)
        (shape, tangent), changes, orientation, change = newton_kernels.step(
            *propagate(mesh.widths, *system),
            guess.weights,
            shape,
            anchor,
            across_shapes,
            plane,
            _end_angles(guess, frequency),
        )
        (frequency_change, intensity_change), slopes = changes.tolist()
        # In the metric of `lowered`.
        change = math.hypot(
            math.sqrt(change),
            frequency_change / decay_rate(guess.defect, frequency),
            intensity_change * coupling / 4,
        )
        frequency, intensity = frequency + frequency_change, intensity + intensity_change
        if not math.isfinite(change + sum(slopes)):
            raise ConvergenceError("Newton's matrix is singular")
        if change < tolerance and abs(frequency) < edge:
            profile = replace(guess, shape=shape, frequency=frequency, intensity=intensity)
            return Solution(profile, Direction(tangent, *slopes), orientation)
        if not change < 2 * previous:
            break
        previous = change
    raise ConvergenceError(f"Newton's method failed near frequency {guess.frequency:.6g}")


def resolve(profile: Profile, coupling: float, normal: Direction) -> Profile:
    """Correct on better meshes until one resolves the wave. ``normal`` has no shape."""
    for _ in range(_MAX_REMESHES):
        mesh = profile.better_mesh()
        if mesh is None:
            return profile
        profile = correct(profile.on(mesh), coupling, normal).profile
    raise ConvergenceError(f"no grid resolves the mode at frequency {profile.frequency:.6g}")


def lowered(profile: Profile, direction: Direction, coupling: float) -> Direction:
    """The normal that measures components along ``direction``.

    The metric has no units: the frequency counts as the angle delta = acos(omega / kappa_inf),
    and the intensity as the delta of the gap soliton that has it.
    """
    return Direction(
        direction.shape,
        direction.frequency / profile.decay_rate**2,
        direction.intensity * (coupling / 4) ** 2,
    )


def inner(profile: Profile, normal: Direction, direction: Direction) -> float:
    overlap = np.vdot(profile.weights * normal.shape, direction.shape).real
    return float(
        overlap + normal.frequency * direction.frequency + normal.intensity * direction.intensity
    )


def length(profile: Profile, direction: Direction, coupling: float) -> float:
    return math.sqrt(inner(profile, lowered(profile, direction, coupling), direction))


def distance(start: Profile, end: Profile, coupling: float) -> float:
    """Between two profiles on one mesh."""
    change = Direction(
        end.shape - start.shape, end.frequency - start.frequency, end.intensity - start.intensity
    )
    return length(start, change, coupling)


def variational_matrix(
    profile: Profile, coupling: float, kappa: Complexes, potential: Reals
) -> Reals:
    """The planar equation linearized at fixed frequency and intensity."""
    shape, detuning = np.ascontiguousarray(profile.shape, complex), profile.frequency + potential
    kerr = float(coupling), float(profile.intensity)
    return newton_kernels.linearized(shape, kappa.astype(complex), detuning, *kerr)[0]


def end_angles(profile: Profile) -> tuple[float, float]:
    """arg(shape) at the two ends of the mesh."""
    return _end_angles(profile, profile.frequency)


def _end_angles(profile: Profile, frequency: float) -> tuple[float, float]:
    left, right = decay_angles(profile.defect, math.acos(frequency / profile.defect.kappa_inf))
    return left if profile.centre_angle is None else profile.centre_angle, right
