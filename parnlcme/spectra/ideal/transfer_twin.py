"""What the vector kernel computes, in plain NumPy, one beta at a time."""

import numpy as np

from parnlcme.arrays import Complexes, Reals
from parnlcme.numerics.panels import NODES, propagate
from parnlcme.spectra.exterior import induced
from parnlcme.steady.bound.linearization import GROWTH_SIGNS, Linearization


def block_solutions(
    problem: Linearization, edges: Reals, beta: complex
) -> tuple[Complexes, Complexes]:
    """The transfer matrices from the start of each block to its nodes, and to its end."""
    steps = np.diff(edges)
    matrix = problem.matrices(edges[:-1, None] + steps[:, None] * NODES)
    return propagate(steps, matrix - 1j * beta * np.diag(GROWTH_SIGNS))


def carry(
    problem: Linearization, edges: Reals, beta: complex, rate: complex, form: Complexes
) -> Complexes:
    for step, matrix in zip(np.diff(edges), block_solutions(problem, edges, beta)[1], strict=True):
        form = np.exp(-rate * abs(step)) * (induced(matrix) @ form)
    return form
