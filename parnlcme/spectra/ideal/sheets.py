"""Points of the Riemann surface of the Evans function, and the far field that belongs to them.

Far away the solutions grow and decay at the rates sqrt(kappa_inf^2 - (beta +- omega)^2). Their cuts
run straight down from the four band edges, so D continues through the real axis. Near an edge D is
analytic in the local variable t, with beta = edge + i t^2, and Re t > 0 on this sheet.
"""

import cmath
from typing import NamedTuple

import numpy as np

from parnlcme.arrays import Complexes, Integers
from parnlcme.numerics.jit import kernel
from parnlcme.spectra.exterior import induced
from parnlcme.steady.bound.linearization import TO_COMPLEX, Linearization

# For each side, the real-basis forms that go with r1 r2, r1, r2 and 1.
_BASES = tuple(
    np.ascontiguousarray(induced(TO_COMPLEX.conj().T)[:, columns])
    for columns in ([1, 2, 3, 4], [4, 3, 2, 1])
)
_NO_EDGES, _NO_ROOTS = np.empty(0, int), np.empty(0, complex)


class Points(NamedTuple):
    """``rates`` and ``denominators`` have a row for beta + omega and one for beta - omega."""

    beta: Complexes
    rates: Complexes
    denominators: Complexes  # rate - i (beta +- omega), which never vanishes


def principal(problem: Linearization, beta: Complexes) -> Points:
    return _points(problem, np.array(beta, complex), _NO_EDGES, _NO_ROOTS)


def local(problem: Linearization, edge: Integers, t: Complexes) -> Points:
    """The points t about the primary (0) or the secondary (1) edge."""
    return _points(problem, from_local(problem, edge, t), edge, t)


def from_local(problem: Linearization, edge: Integers, t: Complexes) -> Complexes:
    return np.array(problem.band_edges)[edge] + 1j * (t * t)


def to_local(problem: Linearization, beta: Complexes) -> tuple[Integers, Complexes]:
    """The nearest edge of each point of the principal sheet, and t about it."""
    edge = (beta.real > problem.kappa_inf).astype(int)
    return edge, np.sqrt(-1j * (beta - np.array(problem.band_edges)[edge]))


def _points(problem: Linearization, beta: Complexes, edge: Integers, t: Complexes) -> Points:
    rates, denominators = np.empty((2, len(beta)), complex), np.empty((2, len(beta)), complex)
    _fill_rates(beta, edge, t, problem.frequency, float(problem.kappa_inf), rates, denominators)
    return Points(beta, rates, denominators)


@kernel
def _fill_rates(
    beta: Complexes,
    edge: Integers,
    t: Complexes,
    frequency: float,
    kappa: float,
    rates: Complexes,
    denominators: Complexes,
) -> None:
    """Where ``t`` is given, it is the root that vanishes at its edge, on either sheet."""
    for row in range(2):
        shift = frequency if row else -frequency
        for n in range(len(beta)):
            if len(t) and row == edge[n] ^ (frequency < 0):
                upper = t[n]
            else:
                upper = cmath.sqrt(-1j * (beta[n] - (shift + kappa)))
            rates[row, n] = upper * cmath.sqrt(-1j * (beta[n] - (shift - kappa)))
            denominators[row, n] = rates[row, n] - 1j * (beta[n] - shift)


def _far_couplings(problem: Linearization, side: int) -> tuple[complex, complex]:
    end = complex(problem.defect.kappa_ends[side])
    end = end.conjugate() if side else end
    return 1j * end, -1j * end.conjugate()


def reflection_ratios(problem: Linearization, points: Points, side: int) -> Complexes:
    """Small over large component of the two solutions that decay on the left (0) or right (1)."""
    return np.array(_far_couplings(problem, side))[:, None] / points.denominators


def far_plane(problem: Linearization, points: Points, side: int) -> Complexes:
    """The plane of those two solutions, in the real basis.

    In y they are (r1, 1, 0, 0) and (0, 0, r2, 1) on the left, (1, r1, 0, 0) and (0, 0, 1, r2) on
    the right.
    """
    forms = np.empty((6, len(points.beta)), complex)
    _fill_forms(_BASES[side], *_far_couplings(problem, side), points.denominators, forms)
    return forms


@kernel
def _fill_forms(
    basis: Complexes, a: complex, b: complex, denominators: Complexes, forms: Complexes
) -> None:
    for n in range(forms.shape[1]):
        first, second = a / denominators[0, n], b / denominators[1, n]
        for i in range(6):
            total = basis[i, 0] * (first * second) + basis[i, 1] * first
            forms[i, n] = total + basis[i, 2] * second + basis[i, 3]
