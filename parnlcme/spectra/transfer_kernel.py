"""The default Evans kernel: it carries planes through blocks, with one beta in each vector lane.

For each block it evaluates the polynomial M of series_kernel.py, and maps a 2-form Y to M Y M^T.
transfer_twin.py says the same in NumPy.
"""

import math
from typing import Any

import numpy as np

from parnlcme.arrays import Complexes, Integers, Reals
from parnlcme.numerics.jit import inlined, kernel
from parnlcme.numerics.lanes import WIDTH, load, splat, store

_RESCALE_EVERY = 16  # blocks; each grows a form by at most e^12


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
def _alternate_terms(table: Reals, at: Any, entry: int, highest: int, powers: Reals) -> Any:
    """Four entries of a half: the sums over every second term, from the highest down."""
    block, half = at
    ar = ai = br = bi = cr = ci = dr = di = splat(0.0)
    for term in range(highest, -1, -2):
        real, imaginary = _get(powers, term)
        k = np.uint64(term)  # which spares the check for a negative index
        a, b = table[block, half, k, entry], table[block, half, k, entry + 1]
        c, d = table[block, half, k, entry + 2], table[block, half, k, entry + 3]
        ar, ai, br, bi = ar + a * real, ai + a * imaginary, br + b * real, bi + b * imaginary
        cr, ci, dr, di = cr + c * real, ci + c * imaginary, dr + d * real, di + d * imaginary
    return (ar, ai), (br, bi), (cr, ci), (dr, di)


@inlined
def _place(matrix: Reals, half: int, entry: int, even: Any, odd: Any) -> None:
    """An entry of M(x); and from M(-x) its mirror image, which a second half overwrites."""
    row, column = entry // 2, entry % 2
    _put(matrix, 4 * row + 2 * half + column, (even[0] + odd[0], even[1] + odd[1]))
    if half == 0:
        a, b = (even, odd) if (row + column) % 2 == 0 else (odd, even)
        _put(matrix, 4 * (row ^ 2) + 2 + column, (a[0] - b[0], a[1] - b[1]))


@inlined
def _evaluate(table: Reals, block: int, terms: int, powers: Reals, matrix: Reals) -> None:
    """Fill ``matrix`` with M(x). Even and odd terms are summed apart, which gives M(-x) too."""
    for half in range(table.shape[1]):
        for entry in range(0, 8, 4):
            even = _alternate_terms(table, (block, half), entry, (terms - 1) & ~1, powers)
            odd = _alternate_terms(table, (block, half), entry, (terms - 2) | 1, powers)
            _place(matrix, half, entry, even[0], odd[0])
            _place(matrix, half, entry + 1, even[1], odd[1])
            _place(matrix, half, entry + 2, even[2], odd[2])
            _place(matrix, half, entry + 3, even[3], odd[3])


@inlined
def _map_form(matrix: Reals, form: Reals) -> None:
    """Y <- M Y M^T, on the six entries above the diagonal of Y."""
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


@inlined
def _fill_powers(powers: Reals, lane: int, x: complex, radii: Reals) -> int:
    """The powers that matter at x, and their number. With zeros after them, a value does not
    depend on how many terms the other lanes need."""
    power, needed, size = 1.0 + 0.0j, 2, abs(x)
    for k in range(len(radii)):
        if k < 2 or not size <= radii[k]:
            needed = max(needed, k + 1)
        else:
            power = 0.0j
        powers[2 * k * WIDTH + lane], powers[(2 * k + 1) * WIDTH + lane] = power.real, power.imag
        power *= x
    return needed


@inlined
def _rescale(form: Reals, factor: Reals, exponents: Reals) -> None:
    """By a power of two, which rounds nothing."""
    squares = splat(0.0)
    for i in range(0, 12 * WIDTH, WIDTH):
        squares += load(form, i) * load(form, i)
    store(factor, 0, squares)
    for lane in range(WIDTH):
        exponent = math.frexp(factor[lane])[1] // 2
        factor[lane] = math.ldexp(1.0, -exponent)
        exponents[lane] += exponent
    for i in range(0, 12 * WIDTH, WIDTH):
        store(form, i, load(form, i) * load(factor, 0))


@kernel
def carry(
    table: Reals,
    terms: Integers,
    radii: Reals,
    reach: float,
    beta: Complexes,
    forms: Complexes,
    logs: Complexes,
) -> None:
    """Carry ``forms[:, n]`` through the blocks at ``beta[n]``.

    A form counts times exp(``logs[n]``), into which its growth goes, so that nothing overflows.
    Term k is below rounding in every block where |beta| / reach is at most ``radii[k]``.
    """
    memory = np.zeros((46 + 2 * len(radii)) * WIDTH + 8)
    memory = memory[-(memory.ctypes.data // 8) % 8 :]  # so that no vector straddles two cache lines
    matrix, form, factor = memory, memory[32 * WIDTH :], memory[44 * WIDTH :]
    exponents, powers = memory[45 * WIDTH : 46 * WIDTH], memory[46 * WIDTH :]
    for first in range(0, len(beta), WIDTH):
        used, needed = min(WIDTH, len(beta) - first), 2
        for lane in range(WIDTH):
            n = first + min(lane, used - 1)
            needed = max(needed, _fill_powers(powers, lane, beta[n] * (-1j / reach), radii))
            for i in range(6):
                form[2 * i * WIDTH + lane] = forms[i, n].real
                form[(2 * i + 1) * WIDTH + lane] = forms[i, n].imag
        exponents[:] = 0
        for block in range(len(terms)):
            _evaluate(table, block, min(terms[block], needed), powers, matrix)
            _map_form(matrix, form)
            if (block + 1) % _RESCALE_EVERY == 0 or block + 1 == len(terms):
                _rescale(form, factor, exponents)
        for lane in range(used):
            logs[first + lane] += exponents[lane] * math.log(2.0)
            for i in range(6):
                real, imaginary = form[2 * i * WIDTH + lane], form[(2 * i + 1) * WIDTH + lane]
                forms[i, first + lane] = complex(real, imaginary)
