"""Carry a solution of a planar linear system across a mesh, in polar form."""

import cmath
import math

import numpy as np

from parnlcme.arrays import Complexes, Reals


def shoot(
    across: Reals, angle: float, turns: Reals | None = None, backward: bool = False
) -> Complexes:
    """log u at every edge, from |u| = 1 and arg(u) = angle at the first edge (or the last).

    ``across`` holds the panels' maps, of determinant 1. ``turns`` estimates the change of arg(u)
    over each panel to within pi; with it, the imaginary part is continuous.
    """
    turns = np.zeros(len(across)) if turns is None else turns
    logs = [1j * angle]
    order = slice(None, None, -1 if backward else 1)
    for ((a, b), (c, d)), turn in zip(across[order].tolist(), turns[order].tolist(), strict=True):
        if backward:
            a, b, c, d, turn = d, -b, -c, a, -turn
        angle = logs[-1].imag
        x, y = math.cos(angle), math.sin(angle)
        unturned = complex(a * x + b * y, c * x + d * y) * cmath.rect(1, -angle - turn)
        logs.append(logs[-1] + 1j * turn + cmath.log(unturned))
    return np.array(logs[order])


def at_nodes(inside: Reals, logs: Complexes) -> Complexes:
    """The solution at the nodes, from log u at the panels' left edges, scaled to order 1."""
    start = np.exp(logs - logs.real.max())[:, None]
    columns = inside[..., 0, :] + 1j * inside[..., 1, :]
    return columns[..., 0] * start.real + columns[..., 1] * start.imag
