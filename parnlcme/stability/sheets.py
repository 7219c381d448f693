"""Points of the Riemann surface of the Evans function, and the far field that belongs to them.

Far away the solutions grow and decay at the rates sqrt(kappa_inf^2 - (beta +- omega)^2). Their cuts
run straight down from the four band edges, so D continues through the real axis. Near an edge D is
analytic in the local variable t, with beta = edge + i t^2, and Re t > 0 on this sheet.
"""

from typing import NamedTuple

import numpy as np

from parnlcme.arrays import Complexes, Integers
from parnlcme.stability.exterior import apply, induced
from parnlcme.stability.linearization import TO_COMPLEX, Linearization

_FORMS_TO_REAL = induced(TO_COMPLEX.conj().T)


class Points(NamedTuple):
    beta: Complexes
    rates: Complexes  # (2, points): for beta + omega and for beta - omega


def principal(problem: Linearization, beta: Complexes) -> Points:
    upper, lower = _half_rates(problem, beta)
    return Points(beta, upper * lower)


def local(problem: Linearization, edge: Integers, t: Complexes) -> Points:
    """The points t about the primary (0) or the secondary (1) edge."""
    beta = np.take(problem.band_edges, edge) + 1j * t**2
    upper, lower = _half_rates(problem, beta)
    upper[edge ^ (problem.frequency < 0), np.arange(len(t))] = t
    return Points(beta, upper * lower)


def to_local(problem: Linearization, beta: Complexes) -> tuple[Integers, Complexes]:
    """The nearest edge of each point of the principal sheet, and t about it."""
    edge = (beta.real > problem.kappa_inf).astype(int)
    return edge, np.sqrt(-1j * (beta - np.take(problem.band_edges, edge)))


def _half_rates(problem: Linearization, beta: Complexes) -> tuple[Complexes, Complexes]:
    shifts = np.array([[-problem.frequency], [problem.frequency]])
    upper = np.sqrt(-1j * (beta - (shifts + problem.kappa_inf)))
    return upper, np.sqrt(-1j * (beta - (shifts - problem.kappa_inf)))


def denominators(problem: Linearization, points: Points) -> Complexes:
    """rate - i (beta +- omega), which never vanishes."""
    return points.rates - 1j * (points.beta + np.array([[problem.frequency], [-problem.frequency]]))


def reflection_ratios(problem: Linearization, points: Points, side: int) -> Complexes:
    """Small over large component of the two solutions that decay on the left (0) or right (1)."""
    return np.array([[1j], [-1j]]) * problem.defect.kappa_ends[side] / denominators(problem, points)


def far_plane(problem: Linearization, points: Points, side: int) -> Complexes:
    """The plane of those two solutions, in the real basis.

    In y they are (r1, 1, 0, 0) and (0, 0, r2, 1) on the left, (1, r1, 0, 0) and (0, 0, 1, r2) on
    the right.
    """
    first, second = reflection_ratios(problem, points, side)
    middle = np.array([first * second, first, second, np.ones_like(first)])
    return apply(_FORMS_TO_REAL[:, 1:5], middle[::-1] if side else middle)
