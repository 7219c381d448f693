"""Transfer matrices as polynomials in beta, with one block in each vector lane.

On a block, w' = (A(Z) + x J) w with J = diag(-1, -1, 1, 1) has the transfer matrix

    M(x) = Phi(1) sum_k x^k C_k(1),    Phi' = A Phi,    C_k' = Phi^-1 J Phi C_(k-1),    C_0 = 1.

Its real coefficients come from Gauss collocation, a *half* of two columns at a time. Where both
directions have the same self-phase, E+ <-> conj(E-) keeps A and reverses J, so one half is enough:

    M(x)[row, column + 2] = (-1)^(row + column) M(-x)[row ^ 2, column].
"""

from typing import Any

import numpy as np

from parnlcme.arrays import Integers, Reals
from parnlcme.numerics.jit import inlined, kernel
from parnlcme.numerics.lanes import WIDTH, load, splat, store
from parnlcme.numerics.panels import ORDER

_HALF, _MATRIX = 8 * WIDTH, 16 * WIDTH  # doubles in a 4 by 2 and in a 4 by 4 matrix of lanes
_PAIRS = ORDER // 2
_NEGLIGIBLE = 2e-17  # a term of the series for Phi that is below rounding, and ends it
_MAX_SWEEPS = 64


@inlined
def _multiply(matrices: Reals, halves: Reals, first: int, out: Reals, count: int) -> None:
    """The products of ``count`` matrices with the halves from ``first`` on."""
    for node in range(count):
        at = (first + node) * _HALF
        a, b = load(halves, at), load(halves, at + WIDTH)
        c, d = load(halves, at + 2 * WIDTH), load(halves, at + 3 * WIDTH)
        e, f = load(halves, at + 4 * WIDTH), load(halves, at + 5 * WIDTH)
        g, h = load(halves, at + 6 * WIDTH), load(halves, at + 7 * WIDTH)
        for row in range(4 * node, 4 * node + 4):
            p, q = load(matrices, 4 * row * WIDTH), load(matrices, (4 * row + 1) * WIDTH)
            r, s = load(matrices, (4 * row + 2) * WIDTH), load(matrices, (4 * row + 3) * WIDTH)
            store(out, 2 * row * WIDTH, p * a + q * c + r * e + s * g)
            store(out, (2 * row + 1) * WIDTH, p * b + q * d + r * f + s * h)


def folded(rule: Reals) -> Reals:
    """A rule with a last row for the right edge, for the sums and differences of mirrored nodes.

    Rows i and ORDER - 1 - i of a Gauss rule, one of them reversed, add up to its last row. So half
    of the rows are enough, at half of the cost.
    """
    rows, left = np.append(np.arange(_PAIRS), ORDER), np.arange(_PAIRS)
    first, second = rule[rows][:, left], rule[rows][:, ORDER - 1 - left]
    return np.ascontiguousarray(np.hstack([first + second, first - second]) / 2)


@inlined
def _weighted(rule: Reals, row: int, first: int, work: Reals, at: int) -> Any:
    """Four entries, summed over half of the nodes."""
    a = b = c = d = splat(0.0)
    for node in range(_PAIRS):
        weight, start = splat(rule[row, first + node]), at + node * _HALF
        a, b = a + weight * load(work, start), b + weight * load(work, start + WIDTH)
        c += weight * load(work, start + 2 * WIDTH)
        d += weight * load(work, start + 3 * WIDTH)
    return a, b, c, d


@kernel
def _next_term(rule: Reals, matrices: Reals, term: Reals, work: Reals) -> None:
    """term <- the integral of matrices * term, to each node and (last) to the right edge."""
    _multiply(matrices, term, 0, work[ORDER * _HALF :], ORDER)
    for node in range(_PAIRS):
        for at in range(0, _HALF, WIDTH):
            left = load(work, (ORDER + node) * _HALF + at)
            right = load(work, (2 * ORDER - 1 - node) * _HALF + at)
            store(work, node * _HALF + at, left + right)
            store(work, (_PAIRS + node) * _HALF + at, left - right)
    for at in range(0, _HALF, 4 * WIDTH):
        whole = _weighted(rule, _PAIRS, 0, work, at)
        for entry in range(4):
            store(term, ORDER * _HALF + at + entry * WIDTH, whole[entry])
        for node in range(_PAIRS):
            even = _weighted(rule, node, 0, work, at)
            odd = _weighted(rule, node, _PAIRS, work, _PAIRS * _HALF + at)
            for entry in range(4):
                place = at + entry * WIDTH
                store(term, node * _HALF + place, even[entry] + odd[entry])
                mirrored = whole[entry] - even[entry] + odd[entry]
                store(term, (ORDER - 1 - node) * _HALF + place, mirrored)


@inlined
def _aligned(count: int) -> Reals:
    """Zeros that start on a cache line, so that no vector straddles two."""
    memory = np.zeros(count + 8)
    start = -(memory.ctypes.data // 8) % 8
    return memory[start : start + count]


@inlined
def _set_identity(term: Reals, half: int) -> None:
    for entry in range(8 * (ORDER + 1)):
        diagonal = entry // 2 % 4 == 2 * half + entry % 2
        store(term, entry * WIDTH, splat(1.0 if diagonal else 0.0))


@inlined
def _add(phi: Reals, half: int, term: Reals, work: Reals) -> bool:
    """Add a term to its half of Phi, and say whether it still mattered."""
    left = right = splat(0.0)
    for row in range(4 * (ORDER + 1)):
        a, b = load(term, 2 * row * WIDTH), load(term, (2 * row + 1) * WIDTH)
        at = (4 * row + 2 * half) * WIDTH
        store(phi, at, load(phi, at) + a)
        store(phi, at + WIDTH, load(phi, at + WIDTH) + b)
        left, right = left + a * a, right + b * b
    store(work, 0, left + right)
    largest = 0.0
    for lane in range(WIDTH):
        largest = max(largest, work[lane])
    return largest > _NEGLIGIBLE**2


@inlined
def _complete(phi: Reals) -> None:
    """The second half of Phi from its first."""
    for row in range(4 * (ORDER + 1)):
        sign, source = 1.0 - 2.0 * (row % 2), 4 * (row ^ 2) * WIDTH
        store(phi, (4 * row + 2) * WIDTH, sign * load(phi, source))
        store(phi, (4 * row + 3) * WIDTH, -sign * load(phi, source + WIDTH))


@inlined
def _dualize(steps: Reals, work: Reals) -> None:
    """A <- minus its signed transpose, whose Phi has the inverse of A's as its signed transpose."""
    for at in range(0, ORDER * _MATRIX, _MATRIX):
        for entry in range(16):
            store(work, entry * WIDTH, load(steps, at + entry * WIDTH))
        for entry in range(16):
            row, column = entry // 4, entry % 4
            sign = -1.0 if (row in (0, 3)) == (column in (0, 3)) else 1.0
            store(
                steps, at + entry * WIDTH, sign * load(work, (4 * (column ^ 1) + (row ^ 1)) * WIDTH)
            )


@inlined
def _couple(dual: Reals, phi: Reals, scale: Reals, coupling: Reals) -> None:
    """scale Phi^-1 J Phi. A system that is symplectic for diag(j, -j) is its own dual."""
    for entry in range(16 * ORDER):
        at, row, column = entry // 16 * _MATRIX, entry // 4 % 4, entry % 4
        left, right = at + (row ^ 1) * WIDTH, at + column * WIDTH
        total = splat(0.0)
        for pair in range(0, _MATRIX, _HALF):
            total += load(dual, left + pair + 4 * WIDTH) * load(phi, right + pair)
            total -= load(dual, left + pair) * load(phi, right + pair + 4 * WIDTH)
        sign = -1.0 if row in (0, 3) else 1.0
        store(coupling, entry * WIDTH, sign * load(scale, 0) * total)


@kernel
def expand(
    matrices: Reals,
    widths: Reals,
    reach: float,
    terms: Integers,
    rule: Reals,
    table: Reals,
    absorbs: bool,
) -> bool:
    """Fill ``table[block, half, k]`` with the coefficients of (growth / reach)^k, up to ``terms``.

    A row of ``matrices`` is A at the nodes of a block. ``widths`` are signed, and ``rule`` is
    ``folded``. A system that ``absorbs`` is not symplectic, and needs both halves. Returns whether
    the series for Phi has converged on every block; if not, the table is unfinished.
    """
    blocks, halves = table.shape[:2]
    steps, coupling = _aligned(ORDER * _MATRIX), _aligned(ORDER * _MATRIX)
    phi, term = _aligned((ORDER + 1) * _MATRIX), _aligned((ORDER + 1) * _HALF)
    work, scale, end = _aligned(2 * ORDER * _HALF), np.zeros(WIDTH), phi[ORDER * _MATRIX :]
    dual = _aligned(len(phi)) if absorbs else phi
    for first in range(0, blocks, WIDTH):
        used, longest = min(WIDTH, blocks - first), 0
        for lane in range(used):
            block = first + lane
            scale[lane], longest = reach * widths[block], max(longest, terms[block])
            for entry in range(16 * ORDER):
                steps[entry * WIDTH + lane] = widths[block] * matrices[block, entry]
        for second in range(1 + absorbs):
            solution = dual if second else phi
            if second:
                _dualize(steps, work)
            for entry in range(16 * (ORDER + 1)):
                store(solution, entry * WIDTH, splat(0.0))
            for half in range(halves):
                _set_identity(term, half)
                for _ in range(_MAX_SWEEPS):
                    if not _add(solution, half, term, work):
                        break
                    _next_term(rule, steps, term, work)
                else:
                    return False
        if halves == 1:
            _complete(phi)
        _couple(dual, phi, scale, coupling)
        for half in range(halves):
            _set_identity(term, half)
            for k in range(longest):
                if k:
                    _next_term(rule, coupling, term, work)
                _multiply(end, term, ORDER, work, 1)
                for lane in range(used):
                    for entry in range(8):
                        table[first + lane, half, k, entry] = work[entry * WIDTH + lane]
    return True
