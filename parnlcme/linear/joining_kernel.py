"""Multiplies neighbouring blocks, whose 2 by 2 matrices are Taylor series, into longer ones."""

import numpy as np

from parnlcme.arrays import Integers, Reals
from parnlcme.numerics.jit import inlined, kernel
from parnlcme.numerics.lanes import WIDTH, load, splat, store

TERMS = 32  # enough for exp(x) up to |x| = 3.4, and a multiple of WIDTH
_NEGLIGIBLE = 2e-17
# Of the sum of a series' terms, which bounds the digits that cancel in it. That of exp(3) passes.
_LARGEST_SUM = 20.5
# Each entry's series stands behind as many zeros, so that a shifted load needs no test.
_STRIDE = 2 * TERMS


@inlined
def _start(product: Reals, block: Reals) -> None:
    product[:] = 0.0
    for k in range(len(block)):
        for entry in range(4):
            product[entry * _STRIDE + TERMS + k] = block[k, entry // 2, entry % 2]


@inlined
def _multiply(block: Reals, earlier: Reals, product: Reals) -> None:
    for first in range(TERMS, _STRIDE, WIDTH):
        a = b = c = d = splat(0.0)
        for k in range(len(block)):
            p, q = load(earlier, first - k), load(earlier, _STRIDE + first - k)
            r, s = load(earlier, 2 * _STRIDE + first - k), load(earlier, 3 * _STRIDE + first - k)
            a, b = a + block[k, 0, 0] * p, b + block[k, 0, 0] * q
            a, b = a + block[k, 0, 1] * r, b + block[k, 0, 1] * s
            c, d = c + block[k, 1, 0] * p, d + block[k, 1, 0] * q
            c, d = c + block[k, 1, 1] * r, d + block[k, 1, 1] * s
        for entry, values in enumerate((a, b, c, d)):
            store(product, entry * _STRIDE + first, values)


@inlined
def _size(product: Reals, k: int) -> float:
    at = TERMS + k
    upper = max(abs(product[at]), abs(product[_STRIDE + at]))
    return max(upper, abs(product[2 * _STRIDE + at]), abs(product[3 * _STRIDE + at]))


@inlined
def _is_tame(product: Reals, growth: float) -> bool:
    squares = total = 0.0
    for entry in range(4):
        squares += product[entry * _STRIDE + TERMS] ** 2
    for k in range(TERMS):
        total += _size(product, k)
    converges = max(_size(product, TERMS - 1), _size(product, TERMS - 2)) <= _NEGLIGIBLE
    # The singular values of a matrix of determinant 1 are g and 1 / g.
    return converges and total <= _LARGEST_SUM and squares <= growth**2 + growth**-2


@inlined
def _finish(product: Reals, block: Reals) -> int:
    """Returns the number of terms that matter, with one more for the derivative."""
    for k in range(TERMS):
        for entry in range(4):
            block[k, entry // 2, entry % 2] = product[entry * _STRIDE + TERMS + k]
    terms = TERMS
    while terms > 3 and max(_size(product, terms - 1), _size(product, terms - 2)) <= _NEGLIGIBLE:
        terms -= 1
    return terms


@kernel
def join(series: Reals, growth: float, table: Reals, terms: Integers, firsts: Integers) -> int:
    """Join ``series[n, k]`` from the left, for as long as a product stays accurate on |x| <= 1, and
    grows no wave by more than ``growth`` at x = 0.

    Fills ``table[block, k]``, its number of ``terms``, and the n with which it begins. Returns the
    number of blocks.
    """
    product, longer = np.zeros(4 * _STRIDE), np.zeros(4 * _STRIDE)
    _start(product, series[0])
    block = firsts[0] = 0
    for n in range(1, len(series)):
        _multiply(series[n], product, longer)
        if _is_tame(longer, growth):
            product, longer = longer, product
        else:
            terms[block] = _finish(product, table[block])
            block += 1
            firsts[block] = n
            _start(product, series[n])
    terms[block] = _finish(product, table[block])
    return block + 1
