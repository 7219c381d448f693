"""The default integrator: blocks that suit the largest beta, fed to the vector kernel."""

from collections.abc import Callable
from functools import partial

import numpy as np

from parnlcme.arrays import Complexes, Reals
from parnlcme.errors import ConvergenceError
from parnlcme.numerics.panels import subdivide
from parnlcme.numerics.stops import heed_stop
from parnlcme.spectra import transfer_kernel
from parnlcme.spectra.ideal.sheets import Points
from parnlcme.spectra.transfer import CHUNK, KEPT_BLOCKS, LARGEST_PHASE, LARGEST_TURN, Table
from parnlcme.steady.bound.linearization import Linearization

Scaled = tuple[Complexes, Complexes]  # forms, and the logarithms of their factors
Carrier = Callable[[Points, Complexes], Scaled]

_MAX_BLOCKS = 20_000_000  # their edges alone take 160 MB
_WIDE = 200  # width * kappa_inf, from which a contour has thousands of points


def block_counts(problem: Linearization, reach: float) -> Reals:
    """For each panel."""
    fastest = np.maximum(problem.rates / LARGEST_TURN, reach / LARGEST_PHASE)
    return np.ceil(problem.mesh.widths * fastest)


def block_edges(problem: Linearization, side: int, reach: float) -> Reals:
    """From the far end of the left (0) or right (1) side to the meeting point."""
    mesh, meeting, parts = problem.mesh, problem.meeting, block_counts(problem, reach)
    if side:
        return subdivide(mesh.edges[meeting:], parts[meeting:], _admit)[::-1]
    return subdivide(mesh.edges[: meeting + 1], parts[:meeting], _admit)


def whole_line(problem: Linearization, reach: float) -> Reals:
    """The edges of the blocks of both sides, ascending."""
    return subdivide(problem.mesh.edges, block_counts(problem, reach), _admit)


def _admit(count: float) -> None:
    if count > _MAX_BLOCKS:
        raise ConvergenceError("the mode's tails are too long to integrate at this beta")


class Transfer:
    """Carries planes along one side, or along ``edges``, for |beta| <= reach."""

    def __init__(
        self, problem: Linearization, side: int, reach: float, edges: Reals | None = None
    ) -> None:
        self.problem, self.reach = problem, float(reach)
        self.edges = block_edges(problem, side, reach) if edges is None else edges
        self._length = abs(float(self.edges[-1] - self.edges[0]))
        self._starts = range(0, len(self.edges) - 1, CHUNK)
        self._kept = list(map(self._table, self._starts)) if len(self.edges) <= KEPT_BLOCKS else []

    def __call__(self, points: Points, forms: Complexes) -> Complexes:
        """The forms at the meeting point, with the growth of the far field divided out."""
        forms, logs = self.scaled(points, forms.copy())
        return forms * np.exp(logs)

    def scaled(self, points: Points, forms: Complexes) -> Scaled:
        """The same, in place, as forms of size 1 and the logarithms of their factors."""
        logs = (points.rates[0] + points.rates[1]) * -self._length
        for table in self._kept or map(self._table, self._starts):
            table.carry(points.beta, forms, logs)
        return forms, logs

    def on_the_way(self, points: Points, forms: Complexes) -> Complexes:
        """The planes at every edge, in no particular scale."""
        planes, logs = [forms], np.zeros(len(points.beta), complex)
        for table in self._kept or map(self._table, self._starts):
            heed_stop()
            for block in range(len(table.terms)):
                one = table.coefficients[block : block + 1], table.terms[block : block + 1]
                planes.append(planes[-1].copy())
                transfer_kernel.carry(*one, table.radii, self.reach, points.beta, planes[-1], logs)
        return np.array(planes)

    def _table(self, start: int) -> Table:
        problem, edges = self.problem, self.edges[start : start + CHUNK + 1]
        halves = 1 if problem.self_phases[0] == problem.self_phases[1] else 2
        return Table.of(problem.matrices, edges, self.reach, halves)


def carrier(problem: Linearization, side: int, reach: float) -> Carrier:
    """``Transfer.scaled``. A wide defect has most of its roots below the secondary band edge, and
    there it pays to have longer blocks as well."""
    whole = Transfer(problem, side, reach)
    if len(whole.edges) < _WIDE or problem.width * problem.kappa_inf < _WIDE:
        return whole.scaled
    low = 1.05 * problem.band_edges[1]
    edges = block_edges(problem, side, low)
    if len(edges) > 0.8 * len(whole.edges):  # too little would be saved
        return whole.scaled
    return partial(_by_size, Transfer(problem, side, low, edges), whole)


def _by_size(low: Transfer, high: Transfer, points: Points, forms: Complexes) -> Scaled:
    small, logs = np.abs(points.beta) <= low.reach, np.empty(len(points.beta), complex)
    for transfer, own in ((low, small), (high, ~small)):
        part = Points(*(column.compress(own, axis=-1) for column in points))
        forms[:, own], logs[own] = transfer.scaled(part, forms.compress(own, axis=1))
    return forms, logs
