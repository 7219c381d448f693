"""One step of Newton's method in problem.py, around the collocation of its panels.

The unknowns are the new shape and the changes of omega and I. A panel's solutions have five
columns: from (1, 0), from (0, 1), for a change of omega, for one of I, and for the residual.
"""

import math

import numpy as np

from parnlcme.arrays import Complexes, Reals
from parnlcme.numerics.jit import inlined, kernel
from parnlcme.numerics.panel_kernels import ORDER

_STATES, _BELOW, _ABOVE = 6, 8, 3
_REACH = _BELOW + _ABOVE  # of a row beyond the diagonal, once rows have been exchanged
_STEP, _TANGENT = _BELOW + _REACH + 1, _BELOW + _REACH + 2  # the right-hand sides, after the band


@kernel
def linearized(
    shape: Complexes, kappa: Complexes, detuning: Reals, coupling: float, intensity: float
) -> tuple[Reals, Reals]:
    """The planar equation's matrix at each node, and its forcing for the last three columns."""
    matrix, forcing = np.empty((len(shape), ORDER, 2, 2)), np.empty((len(shape), ORDER, 2, 3))
    for p in range(len(shape)):
        for n in range(ORDER):
            x, y, strength = shape[p, n].real, shape[p, n].imag, coupling * intensity
            power = x * x + y * y
            shifted, mixed = detuning[p, n] + strength * power, 2 * strength * x * y
            matrix[p, n, 0, 0] = -kappa[p, n].imag - mixed
            matrix[p, n, 0, 1] = kappa[p, n].real - shifted - 2 * strength * y * y
            matrix[p, n, 1, 0] = kappa[p, n].real + shifted + 2 * strength * x * x
            matrix[p, n, 1, 1] = kappa[p, n].imag + mixed
            for part in range(2):
                turned = x if part else -y
                forcing[p, n, part, 0] = turned
                forcing[p, n, part, 1] = coupling * power * turned
                forcing[p, n, part, 2] = -2 * strength * power * turned
    return matrix, forcing


@inlined
def _solve(rows: Reals) -> int:
    """Gaussian elimination with row pivoting. Returns the sign of the determinant.

    Entry (row, column) is ``rows[row, column - row + _BELOW]``.
    """
    size, sign = len(rows), 1
    for k in range(size):
        last, best = min(k + _BELOW, size - 1), k
        for row in range(k + 1, last + 1):
            if abs(rows[row, k - row + _BELOW]) > abs(rows[best, k - best + _BELOW]):
                best = row
        if best != k:
            sign = -sign
            for at in range(_BELOW, _TANGENT + 1):
                other = at + k - best if at < _STEP else at
                rows[k, at], rows[best, other] = rows[best, other], rows[k, at]
        sign = sign if rows[k, _BELOW] > 0 else -sign
        for row in range(k + 1, last + 1):
            if rows[row, k - row + _BELOW] != 0:
                factor = rows[row, k - row + _BELOW] / rows[k, _BELOW]
                for at in range(_BELOW + 1, _TANGENT + 1):
                    rows[row, np.uint64(at + k - row if at < _STEP else at)] -= factor * rows[k, at]
    for k in range(size - 1, -1, -1):
        for side in range(_STEP, _TANGENT + 1):
            total = rows[k, side]
            for ahead in range(1, min(_REACH, size - 1 - k) + 1):
                total -= rows[k, _BELOW + ahead] * rows[np.uint64(k + ahead), side]
            rows[k, side] = total / rows[k, _BELOW]
    return sign


@inlined
def _add(rows: Reals, row: int, panel: int, column: int, value: float) -> None:
    """To the row that gives a state at the panel's right edge from those at its left."""
    if column < 4:
        rows[row, _STATES * panel + column - row + _BELOW] -= value
    else:
        rows[row, _STEP] += value


@kernel
def step(
    inside: Reals,
    across: Reals,
    weights: Reals,
    shape: Complexes,
    anchor: Complexes,
    normal: Complexes,
    plane: tuple[float, float, float],
    angles: tuple[float, float],
) -> tuple[Complexes, Reals, int, float]:
    """The new shape and the tangent's; (omega, I) for each; the orientation; the change squared.

    The step ends on the hyperplane <normal, shape - anchor> + plane . (omega, I, -1) = 0.
    """
    panels = len(shape)
    rows = np.zeros((_STATES * (panels + 1), _TANGENT + 1))
    end, norm, height = _STATES * panels, 0.0, plane[2]
    for p in range(panels):
        first = 3 + _STATES * p
        for state in range(_STATES):
            rows[first + state, _BELOW + 3] = 1
            rows[first + state, _BELOW - 3] = -1.0 if state > 1 else 0.0
        for column in range(5):
            along_shape = along_normal = 0.0
            for n in range(ORDER):
                x, y = (
                    weights[p, n] * inside[p, n, 0, column],
                    weights[p, n] * inside[p, n, 1, column],
                )
                along_shape += shape[p, n].real * x + shape[p, n].imag * y
                along_normal += normal[p, n].real * x + normal[p, n].imag * y
            _add(rows, first, p, column, across[p, 0, column])
            _add(rows, first + 1, p, column, across[p, 1, column])
            _add(rows, first + 4, p, column, along_shape)
            _add(rows, first + 5, p, column, along_normal)
        for n in range(ORDER):
            norm += weights[p, n] * (shape[p, n].real ** 2 + shape[p, n].imag ** 2)
            height += weights[p, n] * (normal[p, n].conjugate() * anchor[p, n]).real
    # At the left end: the shape's angle, and no integrals yet.
    rows[0, _BELOW], rows[0, _BELOW + 1] = -math.sin(angles[0]), math.cos(angles[0])
    rows[1, _BELOW + 3] = rows[2, _BELOW + 3] = 1
    # At the right end: the angle, the unit norm, and the hyperplane.
    rows[end + 3, _BELOW - 3], rows[end + 3, _BELOW - 2] = -math.sin(angles[1]), math.cos(angles[1])
    rows[end + 4, _BELOW], rows[end + 4, _STEP] = 1, (1 + norm) / 2
    rows[end + 5, _BELOW - 3], rows[end + 5, _BELOW - 2] = plane[0], plane[1]
    rows[end + 5, _BELOW], rows[end + 5, _STEP], rows[end + 5, _TANGENT] = 1, height, 1
    orientation = _solve(rows)

    shapes, changes, change = np.empty((2, panels, ORDER), np.complex128), np.empty((2, 2)), 0.0
    for side in range(2):
        changes[side, 0], changes[side, 1] = rows[2, _STEP + side], rows[3, _STEP + side]
        for p in range(panels):
            for n in range(ORDER):
                x, y = (0.0, 0.0) if side else (inside[p, n, 0, 4], inside[p, n, 1, 4])
                for column in range(4):
                    x += inside[p, n, 0, column] * rows[_STATES * p + column, _STEP + side]
                    y += inside[p, n, 1, column] * rows[_STATES * p + column, _STEP + side]
                shapes[side, p, n] = complex(x, y)
                if not side:
                    moved = (x - shape[p, n].real) ** 2 + (y - shape[p, n].imag) ** 2
                    change += weights[p, n] * moved
    return shapes, changes, orientation, change
