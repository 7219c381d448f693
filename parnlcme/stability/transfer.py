"""The default integrator: blocks that suit the largest beta, fed to the vector kernel."""

import math
from typing import NamedTuple

import numpy as np

from parnlcme.arrays import Complexes, Integers, Reals
from parnlcme.errors import ConvergenceError
from parnlcme.numerics.lanes import WIDTH
from parnlcme.numerics.panels import INTEGRATE, NODES, WEIGHTS, subdivide
from parnlcme.stability import transfer_kernel
from parnlcme.stability.linearization import Linearization
from parnlcme.stability.sheets import Points

# Limits on width * |A| and width * |beta|. Longer blocks lose digits to cancellation.
_LARGEST_TURN, _LARGEST_PHASE = 2.5, 3.0
_RULE = np.vstack([WEIGHTS, INTEGRATE])
# The largest x for which x^k / k! is below rounding, for k = 1, 2, ...
_TAYLOR_RADII = np.array([(2e-17 * math.factorial(k)) ** (1 / k) for k in range(1, 48)])
_CHUNK = 2048  # blocks
KEPT_BLOCKS = 32_768  # more than this (120 MB) are rebuilt on each call
_MAX_BLOCKS = 20_000_000


class _Table(NamedTuple):
    coefficients: Reals
    terms: Integers
    widths: Reals


def block_edges(problem: Linearization, side: int, reach: float) -> Reals:
    """From the far end of the left (0) or right (1) side to the meeting point."""
    mesh, meeting = problem.mesh, problem.meeting
    parts = mesh.widths * np.maximum(problem.rates / _LARGEST_TURN, reach / _LARGEST_PHASE)
    if side:
        return subdivide(mesh.edges[meeting:], parts[meeting:], _admit)[::-1]
    return subdivide(mesh.edges[: meeting + 1], parts[:meeting], _admit)


def _admit(count: float) -> None:
    if count > _MAX_BLOCKS:
        raise ConvergenceError("the mode's tails are too long to integrate at this beta")


class Transfer:
    """Carries planes along one side, for |beta| <= reach."""

    def __init__(self, problem: Linearization, side: int, reach: float) -> None:
        self.problem, self.reach = problem, reach
        self.edges = block_edges(problem, side, reach)
        self._starts = range(0, len(self.edges) - 1, _CHUNK)
        self._kept = list(map(self._table, self._starts)) if len(self.edges) <= KEPT_BLOCKS else []

    def __call__(self, points: Points, forms: Complexes) -> Complexes:
        """The forms at the meeting point, with the growth of the far field divided out."""
        rate = points.rates[0] + points.rates[1]
        x, damping = points.beta * (-1j / self.reach), rate.real.copy()
        forms = np.array(forms, order="C")
        for table in self._kept or map(self._table, self._starts):
            transfer_kernel.carry(*table, x, damping, forms)
        return forms * np.exp(-1j * abs(self.edges[-1] - self.edges[0]) * rate.imag)

    def _table(self, start: int) -> _Table:
        edges = self.edges[start : start + _CHUNK + 1]
        count = len(edges) - 1
        edges = np.append(edges, np.full(-count % WIDTH, edges[-1]))
        h = np.diff(edges).reshape(-1, 1, WIDTH)
        steps = h * self.problem.matrix(edges[:-1].reshape(h.shape) + h * NODES[:, None])
        turns = np.abs(steps).sum(axis=1).max(axis=(0, 2, 3))
        scales = (h * self.reach).ravel()
        terms = np.maximum(np.searchsorted(_TAYLOR_RADII, np.abs(scales)) + 1, 2)
        coefficients = np.empty((len(scales), terms.max(), 16))
        transfer_kernel.expand(
            np.ascontiguousarray(steps.transpose(2, 3, 0, 1, 4)).reshape(len(h), -1),
            scales,
            np.searchsorted(_TAYLOR_RADII, turns),
            terms.reshape(-1, WIDTH).max(axis=1),
            _RULE,
            coefficients,
        )
        return _Table(coefficients, terms, np.abs(h).ravel()[:count])
