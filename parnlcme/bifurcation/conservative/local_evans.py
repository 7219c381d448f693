"""The Evans function of one wave near a few of its roots, with no contour.

In the gap, every event is about the real zeros of one real function, G(sigma) = F(beta) with

    sigma = sqrt(1 - (beta / edge)^2),   so   t = exp(i pi / 4) sigma edge / sqrt(edge + beta).

G is analytic through the primary edge, sigma = 0, and through the origin, sigma = 1. Eigenvalues
have 0 < sigma < 1 if real and sigma > 1 if imaginary. Roots with sigma < 0 are virtual.
"""

import cmath
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from parnlcme.arrays import Complexes, Integers, Reals
from parnlcme.bifurcation.criterion import Cell
from parnlcme.bifurcation.samples import Sample
from parnlcme.spectra.ideal.deflation import Deflated
from parnlcme.spectra.ideal.evans import Evans
from parnlcme.spectra.settings import Method
from parnlcme.steady.bound.linearization import Linearization, Wave, linearize


def sigma_of(sample: Sample, index: int) -> complex:
    beta, edge = sample.eigenvalues[index].beta, sample.band_edges[0]
    return cmath.sqrt((edge - beta) * (edge + beta)) / edge


def reach_in(cell: Cell, beta: float = 0.0) -> float:
    """That holds the whole gap, and a root of about this size, anywhere inside a cell."""
    moved = abs(cell.high.frequency - cell.low.frequency)
    return 1.3 * max(beta, cell.high.band_edges[0]) + 2 * moved + 0.1 * cell.high.scale


@dataclass(frozen=True)
class LocalEvans:
    """``reach`` bounds |beta|, in laboratory time. Nothing is computed until it is needed.

    With a ``parity``, it sees only the roots that have it.
    """

    wave: Wave
    reach: float
    refinement: int = 0
    parity: int = 0

    @cached_property
    def problem(self) -> Linearization:
        return linearize(self.wave, self.refinement)

    @cached_property
    def evans(self) -> Evans:
        return Evans(self.problem, self.reach / self.problem.time_scale, Method())

    @cached_property
    def function(self) -> Deflated:
        return Deflated(self.evans)

    def beta_at(self, sigma: float) -> complex:
        edge = self.problem.band_edges[0] * self.problem.time_scale
        return edge * cmath.sqrt((1 - sigma) * (1 + sigma))

    def gap_variable(self, sigma: Reals) -> Complexes:
        """t about the primary edge."""
        beta = np.sqrt((1 - sigma) * (1 + sigma) + 0j)
        return sigma * np.sqrt(1j * self.problem.band_edges[0] / (1 + beta))

    def factor(self, count: int) -> Integers | None:
        """As ``function`` takes it, for so many points."""
        return np.full(count, self.evans.parities.index(self.parity)) if self.parity else None

    def in_gap(self, sigma: Reals) -> Reals:
        """G."""
        edge, t = np.zeros(len(sigma), int), self.gap_variable(sigma)
        return self.function.local(edge, t, self.factor(len(t))).real
