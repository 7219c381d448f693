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
from parnlcme.stability.curves import Sample
from parnlcme.stability.deflation import Deflated
from parnlcme.stability.evans import Evans, Method
from parnlcme.stability.exterior import wedge
from parnlcme.stability.linearization import Linearization, Wave, linearize
from parnlcme.stability.sheets import principal

_CLEAR_PARITY = 1e-3  # at a root, one factor of D must be this much smaller than the other


def sigma_of(sample: Sample, index: int) -> complex:
    beta, edge = sample.eigenvalues[index].beta, sample.band_edges[0]
    return cmath.sqrt((edge - beta) * (edge + beta)) / edge


@dataclass(frozen=True)
class Lens:
    """``reach`` bounds |beta|, in laboratory time. Nothing is computed until it is needed."""

    wave: Wave
    reach: float
    refinement: int = 0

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

    def in_gap(self, sigma: Reals) -> Reals:
        """G."""
        return self.function.local(np.zeros(len(sigma), int), self.gap_variable(sigma)).real

    def parities(self, beta: Complexes) -> Integers:
        """Of the eigenfunctions of a symmetric wave; 0 where it cannot be told.

        D is the product of the right plane's components along the plane that the reflection keeps
        and along the one that it reverses. An even solution needs the second to vanish.
        """
        _, right = self.evans.planes(principal(self.problem, beta / self.problem.time_scale))
        axes = np.linalg.eigh(self.problem.reflection)[1].T
        odd, even = (np.abs(wedge(a, b) @ right) for a, b in (axes[:2], axes[2:]))
        return (odd < _CLEAR_PARITY * even).astype(int) - (even < _CLEAR_PARITY * odd)
