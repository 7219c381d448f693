"""The loops of contour.py: the points of a path, and which cells must be cut."""

import math

import numpy as np

from parnlcme.arrays import Complexes, Integers, Reals
from parnlcme.numerics.jit import inlined, kernel

GAP, CORNER, SINGLE, DOUBLE, RIGHT, TOP, IMAGINARY = range(7)
# A cell is resolved when F bends by less than this fraction of its distance from zero. Then no
# root, and no pair of roots, can hide beside it.
_BEND = 0.2
# A round has a fixed cost, so up to this many cells are cut finely, and more are only halved.
_FEW_CELLS = 6


@kernel
def along(s: Reals, corners: Complexes) -> Complexes:
    """From corner to corner, slowing down at the band edges and at the origin."""
    beta = np.empty(len(s), np.complex128)
    for n in range(len(s)):
        piece = min(int(s[n]), IMAGINARY)
        x = s[n] - piece
        if piece == GAP:
            x = math.sin(math.pi / 2 * x)
        elif piece == SINGLE:
            x = math.sin(math.pi / 2 * x) ** 2
        elif piece == DOUBLE:
            x = x * x
        elif piece == IMAGINARY:
            x = x * (2 - x)
        beta[n] = corners[piece] + x * (corners[piece + 1] - corners[piece])
    return beta


@inlined
def _clearance(a: complex, b: complex) -> float:
    """From zero to the chord between a and b. Nothing is squared, so nothing overflows."""
    length = abs(b - a)
    if length == 0:
        return abs(a)
    unit = complex((b - a).real / length, (b - a).imag / length)
    return abs(a + min(max(-(a * unit.conjugate()).real, 0.0), length) * unit)


@kernel
def clearances(values: Complexes) -> Reals:
    out = np.empty(len(values) - 1)
    for n in range(len(out)):
        out[n] = _clearance(values[n], values[n + 1])
    return out


@inlined
def _is_resolved(s: float, first: complex, middle: complex, last: complex) -> bool:
    if (s < CORNER or s >= IMAGINARY) and min(first.real, last.real) < 0 < max(
        first.real, last.real
    ):
        room = abs(last - first) / 2
    else:
        room = min(_clearance(first, middle), _clearance(middle, last))
    return abs(middle - 0.5 * (first + last)) < _BEND * room


@kernel
def refine(s: Reals, values: Complexes) -> tuple[Reals, Complexes, Integers, float, float]:
    """The points with each unresolved cell cut, the values that are known, and where they are not.

    Also the width and the middle of the narrowest cell that was cut.
    """
    cut, count, narrowest, where = np.empty(len(s) // 2, np.bool_), 0, math.inf, 0.0
    for cell in range(len(cut)):
        n = 2 * cell
        cut[cell] = False
        for k in range(values.shape[1]):
            cut[cell] |= not _is_resolved(
                s[n + 1], values[n, k], values[n + 1, k], values[n + 2, k]
            )
        count += cut[cell]
        if cut[cell] and s[n + 2] - s[n] < narrowest:
            narrowest, where = s[n + 2] - s[n], s[n + 1]
    parts = 8 if count <= _FEW_CELLS else 2
    new = np.empty(2 * (parts - 1) * count, np.int64)
    finer, added = np.empty(len(s) + len(new)), 0
    known = np.empty((len(finer), values.shape[1]), np.complex128)
    for n in range(len(s)):
        finer[n + added] = s[n]
        for k in range(values.shape[1]):
            known[n + added, k] = values[n, k]
        if n + 1 < len(s) and cut[n // 2]:
            for part in range(1, parts):
                new[added] = n + added + 1
                finer[new[added]] = s[n] + (s[n + 1] - s[n]) * (part / parts)
                added += 1
    return finer, known, new, narrowest, where
