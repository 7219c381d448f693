"""The shape of a standing wave, and the mesh that holds it.

A standing wave has no flux, so E+ = u and E- = conj(u) up to a phase. With u = norm * shape,

    i shape' + (omega + V + g I |shape|^2) shape + kappa conj(shape) = 0,   2 int |shape|^2 = 1,

where I = norm^2 is the intensity and g = self_phase + cross_phase. This is regular at I = 0.
"""

import cmath
import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from parnlcme.arrays import Complexes, Reals
from parnlcme.model.gratings.defect import Defect, cached_by_defect
from parnlcme.numerics.panels import Mesh, fit_mesh, roughness

# Relative size of a panel's last Legendre coefficients. The error at panel edges is far smaller.
RESOLVED = 2e-11
# Relative amplitude at the ends. The boundary condition is wrong only by its cube.
TAIL = 1e-8
# Panel width times the local rate. Below pi, a panel's turn of arg(u) is unambiguous.
_WIDEST = 3.0
_Delta = TypeVar("_Delta", float, Reals)


@dataclass(frozen=True, eq=False)
class Profile:
    """A shape on a mesh. With a ``centre_angle`` the mesh holds only the right half, and
    shape(centre - Z) = exp(2i centre_angle) conj(shape(centre + Z))."""

    defect: Defect
    mesh: Mesh
    shape: Complexes
    frequency: float
    intensity: float
    centre_angle: float | None
    decay_rate: float = 0.0  # in time: a bound state has none

    @property
    def tail_rate(self) -> float:
        """At which the shape falls off in Z, far from the defect."""
        return tail_rate(self.defect, self.frequency)

    @cached_property
    def weights(self) -> Reals:
        """Quadrature weights for an integral over the whole line and over both fields."""
        return self.mesh.weights * (2 if self.centre_angle is None else 4)

    @cached_property
    def whole_mesh(self) -> Mesh:
        return self.mesh if self.centre_angle is None else unfolded(self.mesh)

    @property
    def grating(self) -> tuple[Complexes, Reals]:
        """kappa and V at the nodes."""
        return _grating_on(self.defect, self.mesh)

    def __call__(self, z: Reals) -> Complexes:
        z = np.asarray(z, dtype=float)
        first, last = self.mesh.edges[0], self.mesh.edges[-1]
        if z.size and first <= z.min() and z.max() <= last:
            return self.mesh.interpolate(self.shape, z)
        behind = z < first
        if self.centre_angle is not None and behind.any():
            values = self(np.where(behind, 2 * first - z, z))
            return np.where(behind, cmath.exp(2j * self.centre_angle) * values.conj(), values)
        inside = np.minimum(np.maximum(z, first), last)
        return self.mesh.interpolate(self.shape, inside) * np.exp(-self.tail_rate * abs(z - inside))

    def end_angles(self, frequency: float) -> tuple[float, float]:
        """arg(shape) at the two ends of the mesh, for a wave of this frequency."""
        left, right = decay_angles(self.defect, math.acos(frequency / self.defect.kappa_inf))
        return left if self.centre_angle is None else self.centre_angle, right

    def on(self, mesh: Mesh) -> "Profile":
        return self if mesh is self.mesh else replace(self, mesh=mesh, shape=self(mesh.nodes))

    def unfolded(self) -> "Profile":
        """The same wave with its symmetry no longer imposed."""
        return replace(self.on(self.whole_mesh), centre_angle=None)

    def better_mesh(self) -> Mesh | None:
        """A mesh that resolves this shape and holds its tails, or None if its own does."""
        size = np.abs(self.shape)
        peak = size.max()
        rough = np.maximum(roughness(self.shape) / peak, roughness(size**2) / peak**2) > RESOLVED
        is_short_left = self.centre_angle is None and size[0, 0] > TAIL * peak
        is_short_right = size[-1, -1] > TAIL * peak
        if not (rough.any() or is_short_left or is_short_right):
            return None
        edges = self.mesh.split(np.where(rough, 2, 1)).edges
        if is_short_left:
            edges = -self._with_tail(-edges[::-1], size[0, 0] / peak)[::-1]
        if is_short_right:
            edges = self._with_tail(edges, size[-1, -1] / peak)
        return Mesh(edges)

    def trimmed(self) -> "Profile":
        """Without the outer panels that hold neither defect nor wave."""
        size = np.abs(self.shape).max(axis=1)
        low, high = self.defect.support
        edges = self.mesh.edges
        needed = (size > 1e-3 * TAIL * size.max()) | ((edges[1:] > low) & (edges[:-1] < high))
        first, last = np.flatnonzero(needed)[[0, -1]]
        if last - first + 1 == len(self.mesh):
            return self
        return replace(self, mesh=Mesh(edges[first : last + 2]), shape=self.shape[first : last + 1])

    def _with_tail(self, edges: Reals, amplitude: float) -> Reals:
        """Append growing panels until the amplitude has decayed, with room for the next step."""
        end = edges[-1] + math.log(100 * amplitude / TAIL) / self.tail_rate
        longer, width = list(edges), edges[-1] - edges[-2]
        while longer[-1] < end:
            width = min(2 * width, _WIDEST / self.tail_rate)
            longer.append(longer[-1] + width)
        return np.array(longer)


def unfolded(half: Mesh) -> Mesh:
    """A mesh joined to its mirror image in its left end."""
    return Mesh(np.concatenate([2 * half.edges[0] - half.edges[:0:-1], half.edges]))


@cached_by_defect  # the neighbours on a branch share their mesh
def _grating_on(defect: Defect, mesh: Mesh) -> tuple[Complexes, Reals]:
    z = mesh.nodes
    return np.array(defect.kappa(z), complex), np.array(defect.potential(z), float)


def tail_rate(defect: Defect, frequency: float) -> float:
    return math.sqrt((defect.kappa_inf - frequency) * (defect.kappa_inf + frequency))


def decay_angles(defect: Defect, delta: _Delta) -> tuple[_Delta, _Delta]:
    """arg(u) of the solutions that decay to the left and to the right, continuous in delta,
    for omega = kappa_inf cos(delta)."""
    left, right = (cmath.phase(0j - end) for end in defect.kappa_ends)
    return (left - delta) / 2, (right + delta) / 2


def planar_matrix(detuning: Reals, kappa: Complexes) -> Reals:
    """The matrix of i u' + detuning u + kappa conj(u) = 0, acting on (Re u, Im u)."""
    matrix = np.zeros((*kappa.shape, 2, 2))
    matrix[..., 0, 1] = kappa.real - detuning
    matrix[..., 1, 0] = kappa.real + detuning
    if kappa.dtype.kind == "c":
        matrix[..., 0, 0], matrix[..., 1, 1] = -kappa.imag, kappa.imag
    return matrix


@cached_by_defect
def defect_mesh(defect: Defect) -> Mesh:
    """A mesh over the support that resolves the grating and any linear wave in the gap.

    For a defect with a mirror symmetry it covers the right half.
    """
    low, high = defect.support
    if defect.mirror is not None:
        low = defect.mirror.centre
    high = max(high, low + 1 / defect.kappa_inf)
    jumps = defect.jumps[(defect.jumps > low) & (defect.jumps < high)]
    mesh = fit_mesh(
        np.union1d([low, high], jumps),
        [defect.kappa, defect.potential],
        defect.landmarks,
        RESOLVED * defect.kappa_inf,
    )
    rate = np.maximum(np.abs(defect.kappa(mesh.nodes)), np.abs(defect.potential(mesh.nodes)))
    return mesh.split(mesh.widths * np.maximum(rate.max(axis=1), defect.kappa_inf) / _WIDEST)
