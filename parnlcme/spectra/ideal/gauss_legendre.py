"""The paper's integrator: three-stage Gauss-Legendre on the compound system, kept plain.

    K_i = B(Z + c_i h) (Y + h sum_j a_ij K_j),    Y <- Y + h sum_i b_i K_i,

where B is the compound matrix less the growth rate of the far field. It has order six. Without
that shift it conserves the Grassmannian invariant exactly, and with it to order six; the paper
prefers the shift, which makes the far field a fixed point.
"""

import math

import numpy as np

from parnlcme.arrays import Complexes, Reals
from parnlcme.numerics.jit import kernel
from parnlcme.numerics.stops import batches
from parnlcme.spectra.exterior import compound
from parnlcme.spectra.ideal.sheets import Points
from parnlcme.spectra.ideal.transfer import block_edges
from parnlcme.steady.bound.linearization import GROWTH_SIGNS, Linearization

_R = math.sqrt(15)
_A = np.array(
    [
        [5 / 36, 2 / 9 - _R / 15, 5 / 36 - _R / 30],
        [5 / 36 + _R / 24, 2 / 9, 5 / 36 - _R / 24],
        [5 / 36 + _R / 30, 2 / 9 + _R / 15, 5 / 36],
    ]
)
_B = np.array([5 / 18, 4 / 9, 5 / 18])
_C = np.array([1 / 2 - _R / 10, 1 / 2, 1 / 2 + _R / 10])
_GROWTH_SIGNS = np.diag(compound(np.diag(GROWTH_SIGNS))).copy()
_STEPS_PER_BLOCK = 16
_PRODUCTS_A_STEP = 300  # what its solve of 18 equations costs


class GaussLegendre:
    """Carries planes along one side. ``steps`` counts both sides; left out, it suits ``reach``."""

    def __init__(
        self, problem: Linearization, side: int, reach: float, steps: int | None, uniform: bool
    ) -> None:
        coarse = block_edges(problem, side, reach if steps is None else 0.0)
        blocks = len(coarse) - 1
        count = _STEPS_PER_BLOCK * blocks if steps is None else max(steps // 2, blocks)
        if uniform:
            self.edges = np.linspace(coarse[0], coarse[-1], count + 1)
        else:  # the blocks are the stretched grid, and each gets a whole number of steps
            marks = np.round(np.linspace(0, count, blocks + 1))
            self.edges = np.interp(np.arange(count + 1), marks, coarse)
        self.steps = np.diff(self.edges)
        stages = compound(problem.matrix(self.edges[:-1, None] + self.steps[:, None] * _C))
        self.stages = np.ascontiguousarray(np.moveaxis(stages, (0, 1), (2, 3)))
        self.direction = -1.0 if side else 1.0

    def __call__(self, points: Points, forms: Complexes) -> Complexes:
        shift = self.direction * points.rates.sum(axis=0)
        diagonals = -1j * points.beta[:, None] * _GROWTH_SIGNS - shift[:, None]
        rows = forms.T.copy()
        for part in batches(len(rows), _PRODUCTS_A_STEP * len(self.steps)):
            rows[part] = _integrate(self.stages, self.steps, diagonals[part], rows[part])
        return rows.T.copy()

    def scaled(self, points: Points, forms: Complexes) -> tuple[Complexes, Complexes]:
        """As ``Transfer.scaled``; this scheme keeps the whole factor in the forms."""
        return self(points, forms), np.zeros(len(points.beta), complex)


@kernel
def _integrate(stages: Reals, steps: Reals, diagonals: Complexes, starts: Complexes) -> Complexes:
    ends = starts.copy()
    system, slopes = np.empty((18, 18), np.complex128), np.empty(18, np.complex128)
    for n in range(len(ends)):
        form = ends[n]
        for step in range(len(steps)):
            h = steps[step]
            for row in range(18):
                i, p = row // 6, row % 6
                slopes[row] = 0
                for q in range(6):
                    entry = stages[step, i, p, q] + (diagonals[n, p] if p == q else 0j)
                    slopes[row] += entry * form[q]
                    for j in range(3):
                        system[row, 6 * j + q] = -h * _A[i, j] * entry
                system[row, row] += 1
            increments = np.linalg.solve(system, slopes)
            for row in range(18):
                form[row % 6] += h * _B[row // 6] * increments[row]
    return ends
