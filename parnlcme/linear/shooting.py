"""Carry a solution of a planar linear system across a mesh, in polar form."""

import math

import numpy as np

from parnlcme.arrays import Complexes, Reals
from parnlcme.numerics.jit import kernel


def shoot(
    across: Reals, angle: Reals | float, turns: Reals | None = None, backward: bool = False
) -> Complexes:
    """log u at every edge, from |u| = 1 and arg(u) = angle at the first edge (or the last).

    ``across`` holds the panels' maps, of determinant 1. ``turns`` estimates the change of arg(u)
    over each panel to within pi; with it, the imaginary part is continuous. All three may have a
    leading axis, for many systems at once.
    """
    *batch, panels = across.shape[:-2]
    turns = np.zeros(across.shape[:-2]) if turns is None else turns
    logs = np.empty((*batch, panels + 1), complex)
    logs[..., -1 if backward else 0] = 1j * angle
    maps = np.ascontiguousarray(across).reshape(-1, panels, 4)
    _shoot(maps, turns.reshape(-1, panels), backward, logs.reshape(-1, panels + 1))
    return logs


@kernel
def _shoot(across: Reals, turns: Reals, backward: bool, logs: Complexes) -> None:
    panels = across.shape[1]
    for n in range(len(across)):
        size, angle = 0.0, logs[n, panels if backward else 0].imag
        x, y = math.cos(angle), math.sin(angle)
        for step in range(panels):
            at = panels - 1 - step if backward else step
            a, b, c, d = across[n, at, 0], across[n, at, 1], across[n, at, 2], across[n, at, 3]
            x, y = (d * x - b * y, a * y - c * x) if backward else (a * x + b * y, c * x + d * y)
            length, reduced = math.sqrt(x * x + y * y), math.atan2(y, x)
            expected = angle - turns[n, at] if backward else angle + turns[n, at]
            angle = reduced + 2 * math.pi * np.rint((expected - reduced) / (2 * math.pi))
            x, y, size = x / length, y / length, size + math.log(length)
            logs[n, at if backward else at + 1] = complex(size, angle)


def at_nodes(inside: Reals, logs: Complexes) -> Complexes:
    """The solution at the nodes, from log u at the panels' left edges, scaled to order 1."""
    start = np.exp(logs - logs.real.max())[:, None]
    columns = inside[..., 0, :] + 1j * inside[..., 1, :]
    return columns[..., 0] * start.real + columns[..., 1] * start.imag
