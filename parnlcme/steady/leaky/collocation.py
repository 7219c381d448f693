"""Newton's method for a quasi-mode, at a cost linear in the number of panels.

Collocation condenses each panel to a 10 by 10 map between its edges. It acts on the four real parts
of the shape, on the changes of frequency, decay rate and intensity, and on the running integrals of
three constraints: the norm, the phase, and a hyperplane that picks a point from the branch. All
panels are solved together, since one shot across the device would lose a factor exp(length).
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg.lapack import dgbsv

from parnlcme.arrays import Complexes, Reals
from parnlcme.errors import ConvergenceError
from parnlcme.model.device import Device
from parnlcme.numerics.panels import propagate
from parnlcme.steady.leaky.profile import Lag, QuasiProfile, first_mesh, mirrored
from parnlcme.steady.newton import CONVERGED, Direction
from parnlcme.steady.stationary import jacobian

FIXED_NORM = Direction(intensity=1.0)
_STATES = 10
_SIGNS = np.array([1, -1])[:, None, None]
_MAX_ITERATIONS, _MAX_REMESHES = 10, 12


@dataclass(frozen=True)
class Solution:
    """A corrected profile, the branch's tangent there with the slope of the decay rate along it,
    and the sign of Newton's determinant."""

    profile: QuasiProfile
    tangent: Direction
    decay_slope: float
    orientation: int


def correct(guess: QuasiProfile, normal: Direction, tolerance: float = CONVERGED) -> Solution:
    """The quasi-mode on the hyperplane through ``guess``, on the mesh of ``guess``."""
    panels, profile, previous = _Panels(guess), guess, math.inf
    for _ in range(_MAX_ITERATIONS):
        solution = panels.iterate(profile, guess, normal)
        change = distance(profile, solution.profile)
        profile = solution.profile
        if change < tolerance:
            return solution
        if not change < 2 * previous:
            break
        previous = change
    raise ConvergenceError(f"Newton's method failed near frequency {guess.frequency:.6g}")


def resolve(solution: Solution, normal: Direction) -> Solution:
    """Correct on better meshes until one resolves the mode. ``normal`` has no shape."""
    for _ in range(_MAX_REMESHES):
        mesh = solution.profile.better_mesh()
        if mesh is None:
            return solution
        solution = correct(solution.profile.on(mesh), normal)
    raise ConvergenceError(
        f"no grid resolves the mode at frequency {solution.profile.frequency:.6g}"
    )


def carried_to(device: Device, profile: QuasiProfile, normal: Direction) -> Solution:
    """The same quasi-mode on a device that differs only slightly."""
    mesh, parity = first_mesh(device)
    if parity is None or profile.parity is None:
        parity = None
    elif (parity / profile.parity).real < 0:
        parity = -parity
    shape = profile(np.clip(mesh.nodes, *profile.device.ends))
    guess = replace(profile, device=device, mesh=mesh, shape=shape, parity=parity)
    try:
        return resolve(correct(guess, FIXED_NORM), FIXED_NORM)
    except ConvergenceError:  # beside a fold, that device may have no mode of this norm
        return resolve(correct(guess, normal), normal)


def lowered(profile: QuasiProfile, direction: Direction) -> Direction:
    """The normal that measures components along ``direction``, in a metric without units."""
    coupling = abs(profile.nonlinearity.self_phase + profile.nonlinearity.cross_phase)
    return Direction(
        direction.shape,
        direction.frequency / profile.device.strength**2,
        direction.intensity * (coupling / 4) ** 2,
    )


def inner(profile: QuasiProfile, normal: Direction, direction: Direction) -> float:
    overlap = np.sum(profile.mesh.weights * (np.conj(normal.shape) * direction.shape).real)
    return float(
        overlap + normal.frequency * direction.frequency + normal.intensity * direction.intensity
    )


def length(profile: QuasiProfile, direction: Direction) -> float:
    return math.sqrt(inner(profile, lowered(profile, direction), direction))


def distance(start: QuasiProfile, end: QuasiProfile) -> float:
    """Between two profiles on one mesh."""
    change = Direction(
        end.shape - start.shape, end.frequency - start.frequency, end.intensity - start.intensity
    )
    return length(start, change)


def lag(solution: Solution) -> Lag:
    """To first order. The light that leaves set out when the mode was stronger.

    A quasi-mode leaves out the change of its shape, shape_T = -2 g I shape_I, which adds
    -+shape_T to shape_Z. One linear solve gives the decay rate and the shape with this source.
    """
    profile, tangent = solution.profile, solution.tangent
    try:
        source = 2 * profile.intensity / tangent.intensity * _SIGNS * np.asarray(tangent.shape)
        sliding = _Panels(profile).iterate(profile, profile, FIXED_NORM, source).profile
    except (ConvergenceError, ZeroDivisionError):  # on a fold
        return Lag(math.inf, math.inf)
    change = length(profile, Direction(sliding.shape - profile.shape))
    return Lag(sliding.decay_rate - profile.decay_rate, sum(profile.decay) * change)


def odd_variation(profile: QuasiProfile) -> tuple[int, float, Complexes]:
    """Of the linearized equations for variations of the other parity: the sign and the logarithm
    of their determinant, which vanishes at a pitchfork, and there their solution."""
    assert profile.parity is not None
    panels = _Panels(profile)
    inside, across = propagate(panels.widths, panels.matrices(profile))
    right = np.zeros((4 * len(across) + 4, 2))
    right[:2] = np.eye(2)
    states, sign, size = _solve(across, _start_rows(-profile.parity), np.eye(4)[2:], right)
    shapes = _shapes(inside @ states[:-1, None])
    half = shapes[int(np.argmax(np.abs(shapes).max(axis=(1, 2, 3))))]
    return sign, size, _whole(half, -profile.parity)


class _Panels:
    """The panels on which a profile is solved: with a parity, only the right half."""

    def __init__(self, profile: QuasiProfile) -> None:
        mesh, device = profile.mesh, profile.device
        self.own = slice(0 if profile.parity is None else len(mesh) // 2, None)
        self.widths, z = mesh.widths[self.own], mesh.nodes[self.own]
        self.weights = mesh.weights[self.own] * (1 if profile.parity is None else 2)
        self.kappa, self.potential = device.kappa(z), device.potential(z) + 1j * device.loss
        self.kerr = device.kerr(profile.nonlinearity)

    def matrices(self, profile: QuasiProfile) -> Reals:
        detuning = complex(profile.frequency, -profile.decay_rate) + self.potential
        kerr = profile.intensity * self.kerr[0], profile.intensity * self.kerr[1]
        return jacobian(profile.shape[:, self.own], detuning, self.kappa, kerr)

    def iterate(
        self,
        old: QuasiProfile,
        anchor: QuasiProfile,
        normal: Direction,
        source: Complexes | None = None,
    ) -> Solution:
        """One step. The unknowns are the new shape and the changes of the three parameters.
        ``source`` is added to the derivative of the shape."""
        shape, (s, c), count = old.shape[:, self.own], self.kerr, len(self.widths)
        turned, power = 1j * _SIGNS * shape, np.abs(shape) ** 2
        kerr = (s * power + c * power[::-1]) * turned
        rest = -2 * old.intensity * kerr + (0 if source is None else source[:, self.own])
        forcing = _reals([turned, -1j * turned, kerr, rest])
        inside, across = propagate(self.widths, self.matrices(old), np.moveaxis(forcing, 0, -1))
        guide, plane = anchor.shape[:, self.own], normal.shape + np.zeros_like(old.shape)
        functionals = _reals([shape, 1j * guide, plane[:, self.own]]) * self.weights[..., None]
        integrals = functionals.reshape(3, count, -1).swapaxes(0, 1) @ inside.reshape(count, -1, 8)

        maps, rises = np.tile(np.eye(_STATES), (count, 1, 1)), np.zeros((count, _STATES))
        maps[:, :4, :7], maps[:, 7:, :7] = across[..., :7], integrals[..., :7]
        rises[:, :4], rises[:, 7:] = across[..., 7], integrals[..., 7]
        first, last = np.eye(_STATES)[[0, 1, 7, 8, 9]], np.eye(_STATES)[[2, 3, 7, 8, 9]]
        first[:2, :4], last[4, [4, 6]] = (
            _start_rows(old.parity),
            (normal.frequency, normal.intensity),
        )
        offset = Direction(
            anchor.shape, anchor.frequency - old.frequency, anchor.intensity - old.intensity
        )
        right = np.zeros((_STATES * (count + 1), 2))
        right[5:-5, 0] = rises.ravel()
        right[-3, 0] = (1 + np.sum(self.weights * power)) / 2
        right[-1] = inner(old, normal, offset), 1
        states, orientation, _ = _solve(maps, first, last, right)

        values = inside[..., :7] @ states[:-1, None, :7]
        values[..., 0] += inside[..., 7]
        new_shape, slope = (_whole(half, old.parity) for half in _shapes(values))
        change, (frequency, decay, intensity) = states[0, 4:7].T.tolist()
        new = replace(
            old,
            shape=new_shape,
            frequency=old.frequency + change[0],
            decay_rate=old.decay_rate + change[1],
            intensity=old.intensity + change[2],
        )
        return Solution(new, Direction(slope, frequency, intensity), decay, orientation)


def _reals(shapes: list[Complexes]) -> Reals:
    """[n, panel, node, 4] from shapes."""
    return np.ascontiguousarray(np.moveaxis(np.array(shapes, complex), 1, -1)).view(float)


def _shapes(values: Reals) -> Complexes:
    """[n, 2, panel, node] from [panel, node, 4, n]. Contiguous, as a copy on another rank is:
    the order of a sum, and so its rounding, follows the layout."""
    return (values[:, :, ::2] + 1j * values[:, :, 1::2]).transpose(3, 2, 0, 1).copy()


def _whole(shape: Complexes, parity: complex | None) -> Complexes:
    if parity is None:
        return shape
    return np.ascontiguousarray(np.concatenate([mirrored(shape, parity), shape], axis=1))


def _start_rows(parity: complex | None) -> Reals:
    """shape+ = 0 at the left end, or shape+ = parity shape- in the middle."""
    ratio = complex(parity or 0)
    return np.array([[1, 0, -ratio.real, ratio.imag], [0, 1, -ratio.imag, -ratio.real]])


def _solve(maps: Reals, first: Reals, last: Reals, right: Reals) -> tuple[Reals, int, float]:
    """The states x at the edges, from the rows first x_0, then x_(n+1) - maps_n x_n, then last x_N.
    Also the sign and the logarithm of the determinant."""
    count, states, lead = len(maps), maps.shape[1], len(first)
    below, above, size = lead + states - 1, states - 1, states * (count + 1)
    band, diagonal = np.zeros((2 * below + above + 1, size), order="F"), below + above
    by_edge = band.T.reshape(count + 1, states, -1)
    for edges, block, top in ((slice(-1), -maps, lead), (0, first, 0), (-1, last, lead)):
        rows, columns = np.indices(block.shape[-2:])
        by_edge[edges, columns, diagonal + top + rows - columns] = block
    band[diagonal + lead - states, states:] = 1
    factors, pivots, solution, info = dgbsv(below, above, band, right, True, True)
    if info or not np.isfinite(solution).all():
        raise ConvergenceError("Newton's matrix is singular")
    flips = np.count_nonzero(factors[diagonal] < 0) + np.count_nonzero(pivots != np.arange(size))
    logarithm = float(np.log(np.abs(factors[diagonal])).sum())
    return solution.reshape(count + 1, states, -1), 1 - 2 * (int(flips) % 2), logarithm
