"""The default Evans kernel: transfer matrices that are polynomials in beta.

On a block, w' = (A(Z) + x J) w with J = diag(-1, -1, 1, 1) has the transfer matrix

    M(x) = Phi(1) sum_k x^k C_k(1),    Phi' = A Phi,    C_k' = Phi^-1 J Phi C_(k-1),    C_0 = 1.

``expand`` finds these real coefficients once, by Gauss collocation, with one block in each vector
lane. ``carry`` then needs only a polynomial and the map Y -> M Y M^T of a 2-form for each block,
with one beta in each lane. transfer_twin.py says the same in NumPy.
"""

import math
from typing import Any

import numpy as np

from parnlcme.arrays import Complexes, Integers, Reals
from parnlcme.numerics.jit import inlined, kernel
from parnlcme.numerics.lanes import WIDTH, load, splat, store
from parnlcme.numerics.panels import ORDER

_MATRIX = 16 * WIDTH  # doubles in one 4 by 4 matrix of lanes
_RESCALE_EVERY = 8  # blocks; each grows a form by at most e^12


@kernel
def _multiply(left: Reals, right: Reals, out: Reals, count: int) -> None:
    """The products of the first ``count`` matrices of two arrays."""
    for node in range(count):
        base = node * _MATRIX
        for row in range(base, base + _MATRIX, 4 * WIDTH):
            a, b = load(left, row), load(left, row + WIDTH)
            c, d = load(left, row + 2 * WIDTH), load(left, row + 3 * WIDTH)
            for column in range(0, 4 * WIDTH, WIDTH):
                at = base + column
                total = a * load(right, at) + b * load(right, at + 4 * WIDTH)
                total = total + c * load(right, at + 8 * WIDTH) + d * load(right, at + 12 * WIDTH)
                store(out, row + column, total)


@kernel
def _integrate(rule: Reals, values: Reals, out: Reals) -> None:
    """Integrals to the right edge (first) and to each node; ``rule`` has a row for each."""
    for entry in range(0, _MATRIX, 8 * WIDTH):
        for target in range(ORDER + 1):
            a = b = c = d = e = f = g = h = splat(0.0)
            for node in range(ORDER):
                weight, at = splat(rule[target, node]), node * _MATRIX + entry
                a, b = a + weight * load(values, at), b + weight * load(values, at + WIDTH)
                c += weight * load(values, at + 2 * WIDTH)
                d += weight * load(values, at + 3 * WIDTH)
                e += weight * load(values, at + 4 * WIDTH)
                f += weight * load(values, at + 5 * WIDTH)
                g += weight * load(values, at + 6 * WIDTH)
                h += weight * load(values, at + 7 * WIDTH)
            for index, total in enumerate((a, b, c, d, e, f, g, h)):
                store(out, target * _MATRIX + entry + index * WIDTH, total)


@kernel
def _set_identity(matrices: Reals, keep: float) -> None:
    """matrices = keep * matrices + 1"""
    for entry in range(len(matrices) // WIDTH):
        diagonal = 1.0 if entry % 16 % 5 == 0 else 0.0
        store(matrices, entry * WIDTH, keep * load(matrices, entry * WIDTH) + diagonal)


@kernel
def expand(
    steps: Reals, scales: Reals, sweeps: Integers, terms: Integers, rule: Reals, table: Reals
) -> None:
    """Fill ``table[block, k, entry]`` with the coefficients of (growth / reach)^k.

    ``steps[group]`` is h A as (node, entry, lane), and ``scales[block]`` is h * reach. A group
    needs ``sweeps[group]`` Picard sweeps for Phi, and ``terms[group]`` coefficients.
    """
    size = ORDER * _MATRIX
    phi, series = np.zeros(size + _MATRIX), np.zeros(size + _MATRIX)
    work, coupling = np.zeros(size), np.zeros(size)
    for group in range(len(steps)):
        _set_identity(phi, 0.0)
        for _ in range(sweeps[group]):
            _multiply(steps[group], phi[_MATRIX:], work, ORDER)
            _integrate(rule, work, phi)
            _set_identity(phi, 1.0)
        # Phi is symplectic for diag(j, -j), so Phi^-1 J is a signed, permuted transpose.
        scale = load(scales, group * WIDTH)
        for entry in range(16 * ORDER):
            node, row, column = entry // 16, entry // 4 % 4, entry % 4
            sign = (-1.0 if row < 2 else 1.0) * (1.0 if (row + column) % 2 == 0 else -1.0)
            source = (node + 1) * _MATRIX + (4 * (column ^ 1) + (row ^ 1)) * WIDTH
            store(work, entry * WIDTH, sign * scale * load(phi, source))
        _multiply(work, phi[_MATRIX:], coupling, ORDER)
        _set_identity(series, 0.0)
        for term in range(terms[group]):
            _multiply(phi, series, work, 1)
            for lane in range(WIDTH):
                for entry in range(16):
                    table[group * WIDTH + lane, term, entry] = work[entry * WIDTH + lane]
            _multiply(coupling, series[_MATRIX:], work, ORDER)
            _integrate(rule, work, series)


# Below, a complex number is a pair of lanes: (real parts, imaginary parts).
@inlined
def _plus_product(total: Any, a: Any, b: Any) -> Any:
    return total[0] + a[0] * b[0] - a[1] * b[1], total[1] + a[0] * b[1] + a[1] * b[0]


@inlined
def _dot(a: Any, b: Any) -> Any:
    total = (a[0][0] * b[0][0] - a[0][1] * b[0][1], a[0][0] * b[0][1] + a[0][1] * b[0][0])
    return _plus_product(_plus_product(total, a[1], b[1]), a[2], b[2])


@inlined
def _get(array: Reals, index: int) -> Any:
    return load(array, 2 * WIDTH * index), load(array, (2 * index + 1) * WIDTH)


@inlined
def _put(array: Reals, index: int, value: Any) -> None:
    store(array, 2 * WIDTH * index, value[0])
    store(array, (2 * index + 1) * WIDTH, value[1])


@inlined
def _minus(a: Any) -> Any:
    return -1.0 * a[0], -1.0 * a[1]


@inlined
def _evaluate(table: Reals, block: int, terms: int, powers: Reals, matrix: Reals) -> None:
    for entry in range(0, 16, 4):
        ar = ai = br = bi = cr = ci = dr = di = splat(0.0)
        for term in range(terms - 1, -1, -1):
            real, imaginary = _get(powers, term)
            a, b = table[block, term, entry], table[block, term, entry + 1]
            c, d = table[block, term, entry + 2], table[block, term, entry + 3]
            ar, ai, br, bi = ar + a * real, ai + a * imaginary, br + b * real, bi + b * imaginary
            cr, ci, dr, di = cr + c * real, ci + c * imaginary, dr + d * real, di + d * imaginary
        for index, value in enumerate(((ar, ai), (br, bi), (cr, ci), (dr, di))):
            _put(matrix, entry + index, value)


@inlined
def _map_form(matrix: Reals, form: Reals) -> None:
    y12, y13, y14 = _get(form, 0), _get(form, 1), _get(form, 2)
    y23, y24, y34 = _get(form, 3), _get(form, 4), _get(form, 5)
    for j in range(1, 4):
        a, b = _get(matrix, 4 * j), _get(matrix, 4 * j + 1)
        c, d = _get(matrix, 4 * j + 2), _get(matrix, 4 * j + 3)
        image = (
            _dot((y12, y13, y14), (b, c, d)),
            _dot((_minus(y12), y23, y24), (a, c, d)),
            _dot((_minus(y13), _minus(y23), y34), (a, b, d)),
        )
        last = _minus(_dot((y14, y24, y34), (a, b, c)))
        for i in range(j):
            row = (_get(matrix, 4 * i), _get(matrix, 4 * i + 1), _get(matrix, 4 * i + 2))
            value = _plus_product(_dot(row, image), _get(matrix, 4 * i + 3), last)
            _put(form, i * (5 - i) // 2 + j - 1, value)


@kernel
def carry(
    table: Reals, terms: Integers, widths: Reals, x: Complexes, damping: Reals, forms: Complexes
) -> None:
    """Carry ``forms[:, n]`` through the blocks at ``x[n]``, times exp(-damping[n] * distance)."""
    powers = np.zeros(2 * WIDTH * table.shape[1])
    matrix, form, factor = np.zeros(32 * WIDTH), np.zeros(12 * WIDTH), np.zeros(WIDTH)
    for first in range(0, len(x), WIDTH):
        used = min(WIDTH, len(x) - first)
        for lane in range(WIDTH):
            n = first + min(lane, used - 1)
            powers[lane], powers[2 * WIDTH + lane], powers[3 * WIDTH + lane] = (
                1,
                x[n].real,
                x[n].imag,
            )
            for i in range(6):
                form[2 * i * WIDTH + lane] = forms[i, n].real
                form[(2 * i + 1) * WIDTH + lane] = forms[i, n].imag
        zero = (splat(0.0), splat(0.0))
        for term in range(2, table.shape[1]):
            _put(powers, term, _plus_product(zero, _get(powers, term - 1), _get(powers, 1)))
        distance = 0.0
        for block in range(len(widths)):
            _evaluate(table, block, terms[block], powers, matrix)
            _map_form(matrix, form)
            distance += widths[block]
            if (block + 1) % _RESCALE_EVERY == 0 or block + 1 == len(widths):
                for lane in range(used):
                    factor[lane] = math.exp(-damping[first + lane] * distance)
                for i in range(0, 12 * WIDTH, WIDTH):
                    store(form, i, load(form, i) * load(factor, 0))
                distance = 0.0
        for lane in range(used):
            for i in range(6):
                real, imaginary = form[2 * i * WIDTH + lane], form[(2 * i + 1) * WIDTH + lane]
                forms[i, first + lane] = complex(real, imaginary)
