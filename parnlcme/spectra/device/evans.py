"""The Evans function of a stationary state on a device with ends.

No perturbation comes in: dE+ = 0 at the left end, and dE- = 0 at the right. So the plane e3 ^ e4
is carried from left to right, and D is its own component there. As a 2-form it keeps its digits
at any length. D is entire, and D(-conj beta) = conj D(beta).

About a symmetric state the plane is carried only to the middle. D is then the product of two
factors: for the perturbations with dE+ = parity dE- there, and for those with the other sign.
Each factor keeps its digits beside a root of the other, as at a pitchfork.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from parnlcme.arrays import Complexes, Reals
from parnlcme.errors import ConvergenceError
from parnlcme.numerics.panels import subdivide
from parnlcme.spectra.transfer import KEPT_BLOCKS, LARGEST_PHASE, LARGEST_TURN, Table
from parnlcme.steady.stationary import Stationary, jacobian


@dataclass(frozen=True, eq=False)
class FiniteLinearization:
    """The linearization about a state, and the bounds on its spectrum."""

    state: Stationary

    @cached_property
    def length(self) -> float:
        return float(np.ptp(self.state.mesh.edges))

    @cached_property
    def _grating(self) -> tuple[Complexes, Reals]:
        device, z = self.state.device, self.state.mesh.nodes
        return device.kappa(z), device.potential(z)

    @cached_property
    def _matrices(self) -> Reals:
        state, (kappa, potential) = self.state, self._grating
        detuning = state.frequency + 1j * state.device.loss + potential
        return jacobian(state.fields, detuning, kappa, state.material)

    @cached_property
    def mixing(self) -> float:
        """The most that the material can make a perturbation grow."""
        return float(self.state.material.growth_bound(self.state.fields).max())

    @property
    def damping(self) -> float:
        """The rate at which absorption takes a perturbation, less the state's own decay rate."""
        return self.state.device.loss + complex(self.state.frequency).imag

    @property
    def growth_bound(self) -> float:
        """Of Im beta. The rest of the system conserves intensity, or absorbs or emits it."""
        return self.mixing - self.damping

    @property
    def reflection_limit(self) -> float:
        """A first guess at the Re beta beyond which the grating reflects too little for a root.

        Integration by parts bounds the reflection by the variation of kappa, gauged free of V,
        over 2 beta. The contour then checks that D has indeed settled there.
        """
        kappa, potential = (samples.ravel() for samples in self._grating)
        turns = 2 * potential * self.state.mesh.weights.ravel()
        free = kappa * np.exp(-1j * (np.cumsum(turns) - turns / 2))
        variation = np.abs(np.diff(free, prepend=0, append=0)).sum()
        band = np.abs(kappa).max() + abs(self.state.frequency)
        return float(1.25 * band + variation / 2 + self.mixing)

    @cached_property
    def rates(self) -> Reals:
        """A bound on the norm of A in each panel."""
        return np.sqrt((self._matrices**2).sum(axis=(2, 3)).max(axis=1) / 2)

    @cached_property
    def asymptote(self) -> tuple[float, float]:
        """The means a and k^2 over the length, in log D ~ length (2 growth + a + k^2 / growth)."""
        matrices, weights = self._matrices, self.state.mesh.weights / self.length
        coupling = matrices[..., :2, 2:] * matrices[..., 2:, :2].swapaxes(-1, -2)
        trace = matrices[..., 2, 2] + matrices[..., 3, 3]
        return float(np.vdot(weights, trace)), float(np.vdot(weights, coupling.sum((2, 3))) / 2)

    @cached_property
    def left_trace(self) -> float:
        """The integral of the trace of A over the left half. Two-photon absorption makes it."""
        half = len(self.state.mesh) // 2
        traces = np.trace(self._matrices[:half], axis1=2, axis2=3)
        return float(np.vdot(self.state.mesh.weights[:half], traces))

    @cached_property
    def mean_kappa(self) -> float:
        """Of the uniform grating that D resembles at large beta."""
        return math.sqrt(max(self.asymptote[1], 0))

    def far_rates(self, beta: Complexes) -> Complexes:
        """That grating's two rates sqrt(kappa^2 - (beta +- frequency)^2), with cuts downwards."""
        shifts = np.array([[1], [-1]]) * complex(self.state.frequency).real
        damping = max(self.damping, 0)
        growth, edge = -1j * (beta + shifts) + damping, 1j * self.mean_kappa
        return np.sqrt(growth + edge) * np.sqrt(growth - edge) + (self.asymptote[0] / 2 - damping)


class FiniteEvans:
    """D(beta) for |beta| <= reach: an array in, an array out.

    The growth that a uniform grating would give is divided out, so the values tend to 1 at
    infinity. That factor has no zeros, and is analytic above the real axis. Each ``refinement``
    halves the blocks.
    """

    def __init__(self, problem: FiniteLinearization, reach: float, refinement: int = 0) -> None:
        self.problem, self.reach = problem, float(reach)
        state, rates = problem.state, problem.rates
        mesh = state.mesh
        parts = mesh.widths * np.maximum(rates / LARGEST_TURN, reach / LARGEST_PHASE)
        panels = len(mesh) if state.parity is None else len(mesh) // 2
        edges = subdivide(mesh.edges[: panels + 1], np.ceil(parts[:panels]) * 2**refinement, _admit)
        self._table = Table.of(state.matrices, edges, self.reach, halves=2, absorbs=True)

    def __call__(self, betas: ArrayLike) -> Complexes:
        beta = np.asarray(betas, complex).ravel()
        return self.scaled(beta, self.problem.far_rates(beta)).reshape(np.shape(betas))

    def scaled(self, beta: Complexes, rates: Complexes) -> Complexes:
        """The entire function, times exp(-length (rates[0] + rates[1]))."""
        return self.factors(beta, rates).prod(axis=0)

    def factors(self, beta: Complexes, rates: Complexes) -> Complexes:
        """The same as one row; about a symmetric state as two, the first with its own parity."""
        parity = self.problem.state.parity
        forms = np.zeros((6, len(beta)), complex)
        forms[5] = 1  # e3 ^ e4
        logs = -self.problem.length * rates.sum(axis=0)
        if parity is not None:
            logs = (logs - self.problem.left_trace) / 2
        self._table.carry(beta, forms, logs)
        if parity is None:
            return forms[5:] * np.exp(logs)
        y12, y13, y14, y23, y24, y34 = forms * np.exp(logs)
        mixed = parity.real * (y23 - y14) - parity.imag * (y13 + y24)
        return np.array([y12 + y34 + mixed, y12 + y34 - mixed])


def _admit(count: float) -> None:
    if count > KEPT_BLOCKS:
        raise ConvergenceError("the device is too long, or too rough, for its spectrum")
