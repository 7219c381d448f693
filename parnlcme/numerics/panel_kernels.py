"""The inner loops of panels.py: interpolation, division, and collocation of a planar system."""

import numpy as np

from parnlcme.arrays import Complexes, Reals
from parnlcme.numerics.jit import inlined, kernel
from parnlcme.numerics.lanes import WIDTH, load, splat, store

ORDER = 16
MAX_COLUMNS = 8
_SIZE = 2 * ORDER
_ROW = _SIZE + MAX_COLUMNS  # the system, and beside it the right-hand sides


@kernel
def interpolate(edges: Reals, values: Reals, z: Reals, nodes: Reals, weights: Reals) -> Complexes:
    """The barycentric formula, with the ``nodes`` x_j and ``weights`` w_j of the unit panel:

        f(x) = sum_j t_j f_j / sum_j t_j,    t_j = w_j / (x - x_j).

    Real and imaginary parts alternate in ``values``, and so each node and weight is given twice.
    """
    out = np.empty(len(z), np.complex128)
    sums = np.empty(2 * WIDTH)
    panel = 0
    for n in range(len(z)):
        if not edges[panel] <= z[n] < edges[panel + 1]:
            panel, beyond = 0, len(edges) - 1
            while beyond - panel > 1:
                middle = (panel + beyond) // 2
                panel, beyond = (panel, middle) if z[n] < edges[middle] else (middle, beyond)
        x = (z[n] - edges[panel]) / (edges[panel + 1] - edges[panel])
        parts = totals = splat(0.0)
        for at in range(0, _SIZE, WIDTH):
            # On a node, 1e-100 keeps its term finite, and that term outweighs all others.
            terms = load(weights, at) / (x - load(nodes, at) + 1e-100)
            parts = parts + terms * load(values, panel * _SIZE + at)
            totals = totals + terms
        store(sums, 0, parts)
        store(sums, WIDTH, totals)
        real = imaginary = total = 0.0
        for lane in range(0, WIDTH, 2):
            real += sums[lane]
            imaginary += sums[lane + 1]
            total += sums[WIDTH + lane]
        out[n] = complex(real / total, imaginary / total)
    return out


@kernel
def divide(edges: Reals, parts: Reals, finer: Reals) -> None:
    """Fill ``finer`` with the edges of each interval's whole number of equal parts."""
    at = 0
    for interval in range(len(parts)):
        width = (edges[interval + 1] - edges[interval]) / parts[interval]
        for part in range(int(parts[interval])):
            finer[at] = edges[interval] + part * width
            at += 1
    finer[at] = edges[-1]


@inlined
def _eliminate(system: Reals) -> None:
    """Gaussian elimination with row pivoting. It leaves rounding errors below the diagonal."""
    for k in range(_SIZE):
        best, largest = k, 0.0
        first = k // WIDTH * WIDTH  # the start of the vector that holds column k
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
def collocate(
    widths: Reals, matrix: Reals, forcing: Reals, rule: Reals, to_edge: Reals
) -> tuple[Reals, Reals]:
    """As ``panels.propagate``. ``rule`` is the Runge-Kutta matrix, and ``to_edge`` gives the rise
    at the right edge from those at the nodes."""
    columns = 2 + forcing.shape[3]
    inside = np.empty((len(widths), ORDER, 2, columns))
    across = np.empty((len(widths), 2, columns))
    memory = np.zeros(_SIZE * _ROW + 8)
    start = -(memory.ctypes.data // 8) % 8  # on a cache line
    system = memory[start : start + _SIZE * _ROW].reshape(_SIZE, _ROW)
    entries, sources = np.zeros((2, _SIZE)), np.zeros((_SIZE, MAX_COLUMNS))
    spread = np.zeros((ORDER, _SIZE))
    for i in range(ORDER):
        for j in range(_SIZE):
            spread[i, j] = rule[i, j // 2]
    for panel in range(len(widths)):
        for j in range(ORDER):
            for part in range(2):
                entries[part, 2 * j] = -widths[panel] * matrix[panel, j, part, 0]
                entries[part, 2 * j + 1] = -widths[panel] * matrix[panel, j, part, 1]
                for column in range(forcing.shape[3]):
                    sources[2 * j + part, 2 + column] = (
                        widths[panel] * forcing[panel, j, part, column]
                    )
        for row in range(_SIZE):
            i, part = row // 2, row % 2
            for at in range(0, _SIZE, WIDTH):
                product = load(spread, i * _SIZE + at) * load(entries, part * _SIZE + at)
                store(system, row * _ROW + at, product)
            for at in range(0, MAX_COLUMNS, WIDTH):
                total = splat(0.0)
                for j in range(ORDER):
                    total += rule[i, j] * load(sources, (2 * j + part) * MAX_COLUMNS + at)
                store(system, row * _ROW + _SIZE + at, total)
            system[row, row] += 1
            system[row, _SIZE + part] = 1
        _eliminate(system)
        _substitute(system)
        for part in range(2):
            for column in range(columns):
                first = 1.0 if column == part else 0.0
                rise = 0.0
                for i in range(ORDER):
                    inside[panel, i, part, column] = system[2 * i + part, _SIZE + column]
                    rise += to_edge[i] * (system[2 * i + part, _SIZE + column] - first)
                across[panel, part, column] = first + rise
    return inside, across
