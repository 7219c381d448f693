"""Planes in C^4 as 2-forms, with components (12, 13, 14, 23, 24, 34) along the first axis."""

import cmath

import numpy as np

from parnlcme.arrays import Complexes
from parnlcme.numerics.jit import kernel

FIRST, SECOND = np.triu_indices(4, 1)


def wedge(a: Complexes, b: Complexes) -> Complexes:
    return a[FIRST] * b[SECOND] - a[SECOND] * b[FIRST]


def volume(p: Complexes, q: Complexes) -> Complexes:
    """p ^ q. With q = p it is twice the Grassmannian invariant, which is zero for a plane."""
    return p[0] * q[5] - p[1] * q[4] + p[2] * q[3] + p[3] * q[2] - p[4] * q[1] + p[5] * q[0]


@kernel
def components(rows: Complexes, forms: Complexes, logs: Complexes) -> Complexes:
    """exp(logs) (rows @ forms), transposed, and rounded the same way in any batch."""
    values = np.empty((len(logs), len(rows)), np.complex128)
    for n in range(len(logs)):
        scale = cmath.exp(logs[n])
        for row in range(len(rows)):
            total = 0j
            for i in range(6):
                total += rows[row, i] * forms[i, n]
            values[n, row] = total * scale
    return values


def induced(matrix: Complexes) -> Complexes:
    """The 6 by 6 matrix that maps a ^ b to (matrix a) ^ (matrix b)."""
    return wedge(matrix[:, FIRST], matrix[:, SECOND])


def compound(matrix: Complexes) -> Complexes:
    """The 6 by 6 matrix that a ^ b evolves by when a and b evolve by ``matrix``.

    ``matrix`` is (4, 4, ...), and the result is (6, 6, ...).
    """
    identity = np.eye(4).reshape(4, 4, *[1] * (matrix.ndim - 2))
    return wedge(matrix[:, FIRST], identity[:, SECOND]) + wedge(
        identity[:, FIRST], matrix[:, SECOND]
    )


def apply(matrix: Complexes, forms: Complexes) -> Complexes:
    """matrix @ forms, rounded the same way whatever the size of the batch (BLAS is not)."""
    return (matrix[:, :, None] * forms).sum(axis=1)
