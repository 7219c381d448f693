"""The default integrator: blocks that suit the largest beta, fed to the vector kernel."""

import math
from typing import NamedTuple

import numpy as np

from parnlcme.arrays import Complexes, Integers, Reals
from parnlcme.errors import ConvergenceError
from parnlcme.numerics.panels import INTEGRATE, NODES, WEIGHTS, subdivide
from parnlcme.stability import series_kernel, transfer_kernel
from parnlcme.stability.linearization import Linearization
from parnlcme.stability.sheets import Points

# Limits on width * |A| and width * |beta|. Longer blocks lose digits to cancellation.
_LARGEST_TURN, _LARGEST_PHASE = 2.5, 3.0
_RULE = np.vstack([INTEGRATE, WEIGHTS])
# The largest x for which x^k / k! is below rounding, for k = 0, 1, ...
_TAYLOR_RADII = np.array([0, *((2e-17 * math.factorial(k)) ** (1 / k) for k in range(1, 48))])
_CHUNK = 2048  # blocks
KEPT_BLOCKS = 32_768  # more than this (up to 120 MB) are rebuilt on each call
_MAX_BLOCKS = 20_000_000


class _Table(NamedTuple):
    coefficients: Reals
    terms: Integers
    widths: Reals
    radii: Reals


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
        self.problem, self.reach = problem, float(reach)
        self.edges = block_edges(problem, side, reach)
        self._starts = range(0, len(self.edges) - 1, _CHUNK)
        self._kept = list(map(self._table, self._starts)) if len(self.edges) <= KEPT_BLOCKS else []

    def __call__(self, points: Points, forms: Complexes) -> Complexes:
        """The forms at the meeting point, with the growth of the far field divided out."""
        forms = np.array(forms, order="C")
        for table in self._kept or map(self._table, self._starts):
            transfer_kernel.carry(*table, self.reach, points.beta, points.rates, forms)
        return forms

    def _table(self, start: int) -> _Table:
        problem, edges = self.problem, self.edges[start : start + _CHUNK + 1]
        widths = edges[1:] - edges[:-1]
        phases = np.abs(widths) * self.reach
        terms = np.maximum(_TAYLOR_RADII.searchsorted(phases), 2)
        matrices = problem.matrices(edges[:-1, None] + widths[:, None] * NODES)
        halves = 1 if problem.self_phases[0] == problem.self_phases[1] else 2
        coefficients = np.empty((len(widths), halves, terms.max(), 8))
        series_kernel.expand(
            matrices.reshape(len(widths), -1), widths, self.reach, terms, _RULE, coefficients
        )
        radii = _TAYLOR_RADII[: coefficients.shape[2]] / phases.max()
        return _Table(coefficients, terms, widths, radii)
