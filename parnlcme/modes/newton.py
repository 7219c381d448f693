"""Newton's method for a standing wave, at a cost linear in the number of panels.

Collocation condenses each panel to a 6 by 6 map between its edges, acting on
(Re shape, Im shape, omega, I, q1, q2). Carrying the two parameters and the running integrals q of
the two constraints as states keeps the global system banded, and regular at folds.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg.lapack import dgbsv

from parnlcme.arrays import Complexes, Reals
from parnlcme.errors import ConvergenceError
from parnlcme.modes.profile import Profile, decay_angles, planar_matrix
from parnlcme.numerics.panels import propagate

_STATES, _BELOW, _ABOVE = 6, 8, 3
_IDENTITY = np.eye(_STATES)[None]
# Where LAPACK's band keeps each entry of a panel's map, which lies three rows below the diagonal.
_ROWS, _COLUMNS = np.indices((_STATES, _STATES))
_BAND_ROWS = _BELOW + _ABOVE + 3 + _ROWS - _COLUMNS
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
    kappa, potential = (
        guess.defect.kappa(guess.mesh.nodes),
        guess.defect.potential(guess.mesh.nodes),
    )
    profile, previous = guess, math.inf
    for _ in range(_MAX_ITERATIONS):
        if not abs(profile.frequency) < guess.defect.kappa_inf:
            break
        solution = _iterate(profile, guess, coupling, normal, kappa, potential)
        change = distance(profile, solution.profile, coupling)
        profile = solution.profile
        if change < tolerance and abs(profile.frequency) < guess.defect.kappa_inf:
            return solution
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
    x, y = profile.shape.real, profile.shape.imag
    strength = coupling * profile.intensity
    matrix = planar_matrix(profile.frequency + potential + strength * (x * x + y * y), kappa)
    matrix[..., 1, 1] += 2 * strength * x * y
    matrix[..., 0, 0] = -matrix[..., 1, 1]
    matrix[..., 0, 1] -= 2 * strength * y * y
    matrix[..., 1, 0] += 2 * strength * x * x
    return matrix


def end_angles(profile: Profile) -> tuple[float, float]:
    """arg(shape) at the two ends of the mesh."""
    left, right = decay_angles(
        profile.defect, math.acos(profile.frequency / profile.defect.kappa_inf)
    )
    return left if profile.centre_angle is None else profile.centre_angle, right


def _pairs(values: Complexes) -> Reals:
    return values[..., None].view(float)


def _iterate(
    old: Profile,
    anchor: Profile,
    coupling: float,
    normal: Direction,
    kappa: Complexes,
    potential: Reals,
) -> Solution:
    """One step. The unknowns are the new shape and the changes of omega and I."""
    panels = len(old.mesh)
    turned, power = 1j * old.shape, np.abs(old.shape) ** 2
    forcing = np.empty((*power.shape, 2, 3))
    forcing[..., 0], forcing[..., 1] = _pairs(turned), _pairs(coupling * power * turned)
    forcing[..., 2] = -2 * old.intensity * forcing[..., 1]
    inside, across = propagate(
        old.mesh.widths, variational_matrix(old, coupling, kappa, potential), forcing
    )
    inside = inside.reshape(panels, -1, 5)
    functionals = np.concatenate([old.weights * old.shape, old.weights * normal.shape], axis=1)
    integrals = _pairs(functionals).reshape(panels, 2, -1) @ inside

    maps, rises = _IDENTITY.repeat(panels, axis=0), np.zeros((panels, _STATES))
    maps[:, :2, :4], maps[:, 4:, :4] = across[..., :4], integrals[..., :4]
    rises[:, :2], rises[:, 4:] = across[..., 4], integrals[..., 4]
    offset = Direction(
        anchor.shape, anchor.frequency - old.frequency, anchor.intensity - old.intensity
    )
    targets = (1 + np.vdot(old.weights, power)) / 2, inner(old, normal, offset)
    states, orientation = _solve_edges(maps, rises, end_angles(old), normal, targets)

    values = inside[..., :4] @ states[:-1, :4]
    values[..., 0] += inside[..., 4]
    shapes = values[:, ::2] + 1j * values[:, 1::2]
    new = replace(
        old,
        shape=shapes[..., 0],
        frequency=old.frequency + float(states[0, 2, 0]),
        intensity=old.intensity + float(states[0, 3, 0]),
    )
    return Solution(new, Direction(shapes[..., 1], *states[0, 2:4, 1].tolist()), orientation)


def _solve_edges(
    maps: Reals,
    rises: Reals,
    angles: tuple[float, float],
    normal: Direction,
    targets: tuple[float, float],
) -> tuple[Reals, int]:
    """States at the panel edges, (edges, 6, 2): for the Newton step, and for the tangent."""
    size, diagonal = _STATES * (len(maps) + 1), _BELOW + _ABOVE
    band = np.zeros((2 * _BELOW + _ABOVE + 1, size), order="F")
    band.T.reshape(len(maps) + 1, _STATES, -1)[:-1, _COLUMNS, _BAND_ROWS] = -maps
    band[diagonal - 3, _STATES:] = 1
    end = size - _STATES
    for row, column, value in (
        (0, 0, -math.sin(angles[0])),
        (0, 1, math.cos(angles[0])),
        (1, 4, 1),
        (2, 5, 1),
        (end + 3, end, -math.sin(angles[1])),
        (end + 3, end + 1, math.cos(angles[1])),
        (end + 4, end + 4, 1),
        (end + 5, end + 2, normal.frequency),
        (end + 5, end + 3, normal.intensity),
        (end + 5, end + 5, 1),
    ):
        band[diagonal + row - column, column] = value
    right = np.zeros((size, 2), order="F")
    right[3:-3, 0] = rises.ravel()
    right[-2:, 0] = targets
    right[-1, 1] = 1
    factors, pivots, states, info = dgbsv(_BELOW, _ABOVE, band, right, True, True)
    if info or not np.isfinite(states).all():
        raise ConvergenceError("Newton's matrix is singular")
    flips = np.count_nonzero(factors[diagonal] < 0) + np.count_nonzero(pivots != np.arange(size))
    return states.reshape(-1, _STATES, 2), 1 - 2 * (int(flips) % 2)
