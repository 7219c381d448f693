"""Join the panels of a linear boundary value problem, as one banded system.

With the states x_0 ... x_N at the panels' edges, it solves

    first x_0 = given,        x_(n+1) - maps_n x_n = given,        last x_N = given.

One shot from end to end would lose a factor exp(length). This loses nothing, at a cost that is
linear in the number of panels.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dgbsv, zgbsv

from parnlcme.arrays import Complexes, Integers, Reals
from parnlcme.errors import ConvergenceError


class SignedLogarithm(NamedTuple):
    """A real number that may be too large or too small to hold."""

    sign: int
    logarithm: float


class Joined(NamedTuple):
    """``states`` is [edge, state, right-hand side]. The rest is from the LU factors."""

    states: Complexes
    diagonal: Complexes
    pivots: Integers

    @property
    def determinant(self) -> SignedLogarithm:
        """Of a real system."""
        exchanges = np.count_nonzero(self.pivots != np.arange(len(self.pivots)))
        flips = int(exchanges + np.count_nonzero(self.diagonal < 0))
        return SignedLogarithm(-1 if flips % 2 else 1, float(np.log(np.abs(self.diagonal)).sum()))


def join_panels(
    maps: Reals, first: Complexes, last: Complexes, given: Complexes, if_singular: str
) -> Joined:
    """``given`` has a row for each equation, in the order above. If it is real, all must be.

    Raises ConvergenceError with the message ``if_singular``.
    """
    panels, states, _ = maps.shape
    lead = len(first)
    below, above = lead + states - 1, states - 1
    diagonal = below + above  # its row in LAPACK's band
    band = np.zeros((2 * below + above + 1, states * (panels + 1)), given.dtype, order="F")
    by_edge = band.T.reshape(panels + 1, states, -1)
    for column in range(states):
        top = diagonal - column
        by_edge[0, column, top : top + lead] = first[:, column]
        by_edge[:-1, column, top + lead : top + lead + states] = -maps[:, :, column]
        by_edge[-1, column, top + lead : top + states] = last[:, column]
    band[diagonal + lead - states, states:] = 1
    solver = zgbsv if given.dtype.kind == "c" else dgbsv
    factors, pivots, solution, singular = solver(below, above, band, given, True, True)
    if singular or not np.isfinite(solution).all():
        raise ConvergenceError(if_singular)
    return Joined(solution.reshape(panels + 1, states, -1), factors[diagonal], pivots)
