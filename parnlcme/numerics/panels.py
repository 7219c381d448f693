"""Piecewise polynomials on Gauss-Legendre nodes, and linear ODEs solved on them.

On a panel of width h, y' = A y + f is solved for the values y_i at the nodes, by collocation:

    y_i = y(left edge) + h sum_j INTEGRATE[i, j] (A_j y_j + f_j).
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import legendre

from parnlcme.arrays import Reals
from parnlcme.errors import ConvergenceError
from parnlcme.numerics import panel_kernels
from parnlcme.numerics.panel_kernels import ORDER as ORDER
from parnlcme.numerics.stops import heed_stop

MAX_PANELS = 20_000

_x, _w = legendre.leggauss(ORDER)
NODES, WEIGHTS = (_x + 1) / 2, _w / 2  # on the unit panel
_TO_LEGENDRE = np.linalg.inv(legendre.legvander(_x, ORDER - 1))
# Node values -> integrals from the left edge to each node: the Gauss Runge-Kutta matrix.
INTEGRATE = legendre.legvander(_x, ORDER) @ legendre.legint(_TO_LEGENDRE, lbnd=-1) / 2
TO_NODES_AND_EDGE = np.vstack([INTEGRATE, WEIGHTS])  # those integrals, and that over the panel
_TO_RIGHT_EDGE = np.linalg.solve(INTEGRATE.T, WEIGHTS)
_BARYCENTRIC = (-1.0) ** np.arange(ORDER) * np.sqrt((1 - _x**2) * _w)
_TWICE = NODES.repeat(2), _BARYCENTRIC.repeat(2)
_CHUNK = 1024  # panels solved at once, to bound memory


@dataclass(frozen=True, eq=False)
class Mesh:
    """Panels between ascending edges. A function is an array of shape (panels, ORDER)."""

    edges: Reals

    def __post_init__(self) -> None:
        _require_panels(len(self))

    def __len__(self) -> int:
        return len(self.edges) - 1

    @cached_property
    def widths(self) -> Reals:
        return self.edges[1:] - self.edges[:-1]

    @cached_property
    def nodes(self) -> Reals:
        return self.edges[:-1, None] + self.widths[:, None] * NODES

    @cached_property
    def weights(self) -> Reals:
        return self.widths[:, None] * WEIGHTS

    @cached_property
    def halved(self) -> "Mesh":
        return self.split(np.array(2))

    def panel_of(self, z: Reals) -> Reals:
        return self.edges[1:-1].searchsorted(z, side="right")

    def interpolate(self, values: Reals, z: Reals) -> Reals:
        if values.shape != (len(self), ORDER):
            raise ValueError(f"values of shape {values.shape} do not belong to {len(self)} panels")
        flat = np.array(z, float).ravel()
        pairs = np.array(values, complex, order="C").view(float)
        found = panel_kernels.interpolate(self.edges, pairs, flat, *_TWICE).reshape(np.shape(z))
        return found if values.dtype.kind == "c" else found.real

    def split(self, parts: Reals) -> "Mesh":
        """Divide each panel into its number of equal parts."""
        return Mesh(subdivide(self.edges, parts, _require_panels))


def _require_panels(count: float) -> None:
    if count > MAX_PANELS:
        raise ConvergenceError(f"the grid would need more than {MAX_PANELS} panels")


def subdivide(edges: Reals, parts: Reals, admit: Callable[[float], None]) -> Reals:
    """Edges with each interval in equal parts. ``admit`` sees their number before they exist."""
    parts = np.maximum(np.ceil(parts), np.ones(len(edges) - 1))
    count = parts.sum()
    admit(count)
    finer = np.empty(int(count) + 1)
    panel_kernels.divide(np.array(edges, float), parts, finer)
    return finer


def roughness(values: Reals) -> Reals:
    """The last two Legendre coefficients of each panel: an estimate of its error."""
    return np.abs(values @ _TO_LEGENDRE[-2:].T).max(axis=-1)


def propagate(widths: Reals, matrix: Reals, forcing: Reals | None = None) -> tuple[Reals, Reals]:
    """Solve y' = matrix y + forcing on each panel by Gauss collocation (order 32 at the edges).

    ``matrix`` is (panels, ORDER, n, n) and ``forcing`` is (panels, ORDER, n, m). Returns y at the
    nodes, (panels, ORDER, n, n + m), and at the right edges, (panels, n, n + m). The first n
    columns start from the identity without forcing; the last m start from zero.
    """
    heed_stop()
    panels, _, n, _ = matrix.shape
    forcing = np.empty((panels, ORDER, n, 0)) if forcing is None else forcing
    if n == 2 and matrix.dtype == float and n + forcing.shape[-1] <= panel_kernels.MAX_COLUMNS:
        matrix = np.ascontiguousarray(matrix)
        return panel_kernels.collocate(widths, matrix, forcing, INTEGRATE, _TO_RIGHT_EDGE)
    start = np.eye(n, n + forcing.shape[-1])
    inside = np.empty((panels, ORDER, *start.shape), matrix.dtype)
    _collocate(widths, matrix, forcing, inside)
    rise = _TO_RIGHT_EDGE @ (inside - start).reshape(panels, ORDER, -1)
    return inside, start + rise.reshape(panels, *start.shape)


def _collocate(widths: Reals, matrix: Reals, forcing: Reals, inside: Reals) -> None:
    """For any size and for complex numbers; also the twin of the kernel."""
    panels, _, n, columns = inside.shape
    inside[..., :n] = np.eye(n)
    rises = widths[:, None, None] * (INTEGRATE @ forcing.reshape(panels, ORDER, -1))
    inside[..., n:] = rises.reshape(forcing.shape)
    # rows[p, a, (j, b)] = -h A[p, j, a, b], which row (i, a) multiplies by INTEGRATE[i, j]
    rows = (matrix * -widths[:, None, None, None]).transpose(0, 2, 1, 3).reshape(panels, 1, n, -1)
    spread = np.repeat(INTEGRATE, n, axis=1)[:, None, :]
    for first in range(0, panels, _CHUNK):
        heed_stop()
        chunk = slice(first, first + _CHUNK)
        system = (rows[chunk] * spread).reshape(-1, (ORDER * n) ** 2)
        system[:, :: ORDER * n + 1] += 1
        inside[chunk] = np.linalg.solve(
            system.reshape(-1, ORDER * n, ORDER * n), inside[chunk].reshape(-1, ORDER * n, columns)
        ).reshape(-1, ORDER, n, columns)


def fit_mesh(
    edges: Reals, functions: list[Callable[[Reals], Reals]], landmarks: Reals, tolerance: float
) -> Mesh:
    """Split panels until each function is resolved, and is reproduced at the landmarks."""
    mesh = Mesh(edges)
    landmarks = np.setdiff1d(landmarks[(landmarks > edges[0]) & (landmarks < edges[-1])], edges)
    while True:
        heed_stop()
        error = np.zeros(len(mesh))
        for function in functions:
            values = function(mesh.nodes)
            # A feature as narrow as the rounding of Z cannot be known to the full tolerance.
            rounding = 1e-15 * np.ptp(values, axis=1) * np.abs(mesh.nodes[:, 0]) / mesh.widths
            misfit = np.abs(mesh.interpolate(values, landmarks) - function(landmarks))
            worst = roughness(values)
            np.maximum.at(worst, mesh.panel_of(landmarks), misfit)
            error = np.maximum(error, worst - rounding)
        if not np.isfinite(error).all():
            where = mesh.nodes[np.argmin(np.isfinite(error)), 0]
            raise ConvergenceError(f"the grating is not finite near Z = {where:.6g}")
        # What a narrow panel gets wrong matters in proportion to its width.
        rough = np.flatnonzero(error * np.minimum(1, 1e4 * mesh.widths / np.ptp(edges)) > tolerance)
        if not len(rough):
            return mesh
        cuts = _cuts(mesh.edges[rough], mesh.edges[rough + 1], landmarks)
        mesh = Mesh(np.union1d(mesh.edges, cuts))
        landmarks = np.setdiff1d(landmarks, cuts)


def _cuts(left: Reals, right: Reals, landmarks: Reals) -> Reals:
    """The median landmark of each interval, or its middle where it has none."""
    first, last = np.searchsorted(landmarks, left), np.searchsorted(landmarks, right)
    cuts = (left + right) / 2
    cuts[last > first] = landmarks[((first + last) // 2)[last > first]]
    if np.any((cuts <= left) | (cuts >= right)):
        raise ConvergenceError("the grating has a feature too narrow to resolve")
    return cuts
