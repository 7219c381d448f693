"""The outgoing resolvent: the wave that a steady source drives, with nothing coming in.

A pair (f, conj f) of sources at the frequency nu drives (E+, E-) = (y0 + i y1, y0 - i y1), where

    y' = planar_matrix(nu + V, kappa) y + j (Re f, Im f),       j = [0 -1]
                                                                    [1  0]

and y is complex only because it leaves at both ends: this is (H - nu - i0)^-1. A system of several
such planar channels is solved in the same way, as one banded matrix, so nothing overflows.

Where the grating is uniform, the panels need resolve only the source and not the wave. Gauss
collocation reflects nothing there, and it keeps quadratic invariants, so fluxes and overlaps with
smooth functions stay exact. Only the phase of the wave that leaves is lost.
"""

import cmath
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from parnlcme.arrays import Complexes, Reals
from parnlcme.linear.profile import TAIL, Profile
from parnlcme.numerics.boundary_values import join_panels
from parnlcme.numerics.panels import Mesh, propagate

# Panel width times the fastest local wavenumber. A panel's 16 nodes then hold a wave to 1e-10.
WIDEST = 6.0


class Response(NamedTuple):
    """y at the nodes, (panels, ORDER, n, sources), and at the two ends, (2, n, sources)."""

    values: Complexes
    ends: Complexes

    def outflow(self, channel: int = 0) -> Reals:
        """|E+|^2 - |E-|^2 outward, through the left and the right end: (2, sources)."""
        first, second = self.ends[:, 2 * channel], self.ends[:, 2 * channel + 1]
        return 4 * (first.conj() * second).imag * np.array([[1.0], [-1.0]])


class Driven:
    """y' = matrix y + forcing, with a real matrix, on each panel. ``solve`` joins them."""

    def __init__(self, mesh: Mesh, matrix: Reals, forcing: Complexes | None = None) -> None:
        self._paired = forcing is not None and forcing.dtype.kind == "c"
        columns = None if forcing is None else np.ascontiguousarray(forcing).view(float)
        self._inside, self._across = propagate(mesh.widths, matrix, columns)

    def solve(self, left: Complexes, right: Complexes) -> Response:
        """The solutions with left @ y = 0 and right @ y = 0 at the ends; each has n / 2 rows."""
        n = self._across.shape[1]
        inside, rises = self._inside[..., n:], self._across[..., n:]
        if self._paired:
            inside, rises = (part[..., ::2] + 1j * part[..., 1::2] for part in (inside, rises))
        edges = self._at_edges(left, right, rises)
        return Response(self._carried(edges) + inside, edges[[0, -1]])

    def free_wave(self, left: Complexes, right: Complexes) -> tuple[Response, float]:
        """The solution without a source, by inverse iteration, and its jumps between panels."""
        panels, n, _ = self._across.shape
        kicks = np.sin(np.arange(1.0, panels * n + 1) ** 2).reshape(panels, n, 1)  # erratic
        edges = self._at_edges(left, right, kicks)
        largest = edges.flat[np.argmax(np.abs(edges))]
        edges /= largest
        return Response(self._carried(edges), edges[[0, -1]]), 1 / abs(largest)

    def _carried(self, edges: Complexes) -> Complexes:
        panels, nodes, n, _ = self._inside.shape
        free = self._inside[..., :n].reshape(panels, nodes * n, n)
        return (free @ edges[:-1]).reshape(panels, nodes, n, -1)

    def _at_edges(self, left: Complexes, right: Complexes, rises: Complexes) -> Complexes:
        """Solve y[p + 1] - across[p] y[p] = rises[p], between the two conditions."""
        _, n, sources = rises.shape
        given = np.zeros((rises.size // sources + n, sources), complex)
        given[n // 2 : -n // 2] = rises.reshape(-1, sources)
        singular = "a source lies exactly on a resonance"
        return join_panels(self._across[..., :n], left, right, given, singular).states


def leaving(kappa: complex, frequency: float, outward: int, sense: int = 1) -> Complexes:
    """The row that vanishes on the wave that decays or leaves to the left (-1) or the right (1).

    With ``sense`` -1, y is the conjugate of the wave, as in the second channel of a linearization.
    """
    if not kappa:
        return np.array([1, -1j * outward * sense])
    square = (abs(kappa) - frequency) * (abs(kappa) + frequency)
    # In the gap the wave decays. Outside it, the sign picks the one whose energy moves outward.
    sign = 1 if square > 0 else -math.copysign(1, frequency) * sense
    rate = cmath.sqrt(square) * sign
    first = outward * rate - kappa.imag, kappa.real - frequency  # planar_matrix + outward * rate
    second = kappa.real + frequency, outward * rate + kappa.imag
    return np.array(max(first, second, key=lambda row: abs(row[0]) + abs(row[1])))


def along(angle: float) -> Reals:
    """The row that vanishes where arg(u) is this angle: the condition at a centre of symmetry."""
    return np.array([-math.sin(angle), math.cos(angle)])


def planar_forcing(sources: Complexes) -> Reals:
    """j (Re f, Im f) for sources (panels, ORDER, m), as ``Driven`` takes it."""
    return np.stack([-sources.imag, sources.real], axis=-2)


def radiating_mesh(
    profiles: Sequence[Profile], frequency: float, decay_rate: float, half: bool = False
) -> Mesh:
    """For products of these modes, whose tails decay at this rate, and waves up to this frequency.

    With ``half``, it starts from the centre of symmetry.
    """
    defect = profiles[0].defect
    low, high = defect.support
    low, high = low - 1 / defect.kappa_inf, high + 1 / defect.kappa_inf  # beyond any jump
    inner = np.concatenate([(p.mesh if half else p.whole_mesh).edges for p in profiles])
    first = profiles[0].mesh.edges[0] if half else low
    core = Mesh(np.union1d(inner[(inner > first) & (inner < high)], [first, high]))
    rate = abs(frequency) + np.abs(defect.potential(core.nodes)).max(axis=1)
    edges = core.split(core.widths * rate / WIDEST).edges
    length = -2 * math.log(TAIL) / decay_rate
    doublings = np.arange(1, math.ceil(math.log2(1 + length * defect.kappa_inf)) + 1)
    tail = (2.0**doublings - 1) / defect.kappa_inf
    return Mesh(np.concatenate([[] if half else low - tail[::-1], edges, high + tail]))
