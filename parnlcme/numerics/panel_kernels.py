"""The two inner loops of panels.py: interpolation, and collocation of a real planar system."""

import numpy as np

from parnlcme.arrays import Complexes, Integers, Reals
from parnlcme.numerics.jit import inlined, kernel
from parnlcme.numerics.lanes import WIDTH, load, splat, store

ORDER = 16
MAX_COLUMNS = 8
_SIZE = 2 * ORDER
_ROW = _SIZE + MAX_COLUMNS  # the system, and beside it the right-hand sides


@kernel
def interpolate(
    edges: Reals, values: Complexes, panels: Integers, z: Reals, nodes: Reals, weights: Reals
) -> Complexes:
    """The barycentric formula, with the ``nodes`` and ``weights`` of the unit panel."""
    out = np.empty(len(z), np.complex128)
    for n in range(len(z)):
        panel = np.uint64(panels[n])  # which spares the check for a negative index
        x = (z[n] - edges[panel]) / (edges[panels[n] + 1] - edges[panel])
        real = imaginary = total = 0.0
        for node in range(ORDER):
            term = weights[node] / (x - nodes[node] + 1e-100)  # on a node, it outweighs the rest
            real += term * values[panel, node].real
            imaginary += term * values[panel, node].imag
            total += term
        out[n] = complex(real / total, imaginary / total)
    return out


@inlined
def _eliminate(system: Reals) -> None:
    """Gaussian elimination with row pivoting. It leaves rounding errors below the diagonal."""
    for k in range(_SIZE):
        best, largest, first = k, 0.0, k // WIDTH * WIDTH
        for row in range(k, _SIZE):
            if abs(system[row, k]) > largest:
                best, largest = row, abs(system[row, k])
        if best != k:
            for column in range(first, _ROW, WIDTH):
                upper, lower = load(system, k * _ROW + column), load(system, best * _ROW + column)
                store(system, k * _ROW + column, lower)
                store(system, best * _ROW + column, upper)
        inverse = 1 / system[k, k]
        for row in range(k + 1, _SIZE):
            factor = splat(system[row, k] * inverse)
            for column in range(first, _ROW, WIDTH):
                at = row * _ROW + column
                store(system, at, load(system, at) - factor * load(system, k * _ROW + column))


@inlined
def _substitute(system: Reals) -> None:
    for k in range(_SIZE - 1, -1, -1):
        for column in range(_SIZE, _ROW, WIDTH):
            known = load(system, k * _ROW + column) * (1 / system[k, k])
            store(system, k * _ROW + column, known)
            for row in range(k):
                at = row * _ROW + column
                store(system, at, load(system, at) - system[row, k] * known)


@kernel
def collocate(widths: Reals, matrix: Reals, forcing: Reals, rule: Reals, inside: Reals) -> None:
    """Fill ``inside`` as ``panels.propagate`` describes. ``rule`` is the Runge-Kutta matrix."""
    memory = np.zeros(_SIZE * _ROW + 8)
    start = -(memory.ctypes.data // 8) % 8
    system = memory[start : start + _SIZE * _ROW].reshape(_SIZE, _ROW)
    for panel in range(len(widths)):
        for row in range(_SIZE):
            i, part = row // 2, row % 2
            for j in range(ORDER):
                weight = -widths[panel] * rule[i, j]
                system[row, 2 * j] = weight * matrix[panel, j, part, 0]
                system[row, 2 * j + 1] = weight * matrix[panel, j, part, 1]
            system[row, row] += 1
            for column in range(MAX_COLUMNS):
                system[row, _SIZE + column] = column == part
            for column in range(forcing.shape[3]):
                total = 0.0
                for j in range(ORDER):
                    total += rule[i, j] * forcing[panel, j, part, column]
                system[row, _SIZE + 2 + column] = widths[panel] * total
        _eliminate(system)
        _substitute(system)
        for row in range(_SIZE):
            for column in range(inside.shape[3]):
                inside[panel, row // 2, row % 2, column] = system[row, _SIZE + column]
