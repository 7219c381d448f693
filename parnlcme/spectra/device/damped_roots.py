"""All roots of a device's Evans function near the real axis, and how they move along a curve.

The argument principle counts those within one over the length of the axis, and as many are located.
The same function on two states a little further along the curve gives their velocities,

    d beta / ds = -(dD / ds) / (dD / d beta).
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from parnlcme.arrays import Complexes, Integers, Reals
from parnlcme.numerics.zeros import (
    Box,
    Logarithm,
    ZeroOnBoundaryError,
    by_differences,
    trace,
    zeros,
)
from parnlcme.spectra.device.deflation import Deflated, Origin
from parnlcme.spectra.device.evans import FiniteEvans, FiniteLinearization
from parnlcme.steady.stationary import Stationary

# Between the states that give the velocities, as the phase by which it turns a perturbation across
# the device. A shorter step loses more to rounding than it gains in order.
STEP = 3e-4
NUDGE = 3e-4  # likewise in beta, in depths of the strip
_CUT_DEPTH = 4  # in depths of the strip: the cuts of D's scale begin this far under the axis
_SPACING = 1.5  # of the first samples of a count: half that of the resonances between the ends
_WIDENINGS = (1.0, 1.083, 1.19)  # of the strip, when a root lies on its boundary


@dataclass(frozen=True, eq=False)
class DampedRoots:
    """The roots with |Im beta| < ``depth`` and -``depth`` < Re beta < ``right``, at one state.

    Attributes:
        place: coordinates of the state, in which the curve is smooth.
        direction: how they change in one step along the curve.
        velocity: how each root changes in that step.
        jitter: by how much Im beta misses that change, for a root near the origin; else 0.
        factor: of D. Roots of different factors do not act on each other.
        is_drift: marks the root that only says how a quasi-mode's decay depends on its intensity.
    """

    place: Reals
    direction: Reals
    beta: Complexes
    velocity: Complexes
    jitter: Reals
    factor: Integers
    is_drift: NDArray[np.bool_]
    depth: float
    right: float


def damped_roots(
    states: Sequence[Stationary],
    place: Reals,
    direction: Reals,
    right: float,
    origin: Origin | None = None,
) -> DampedRoots:
    """At the first of three ``states``, which are one ``STEP`` apart on the curve or its tangent.

    With the ``origin`` of a quasi-mode, the root of its phase is left out. Raises ConvergenceError
    if the roots cannot be counted or located.
    """
    here = Determinant(states[0], right, has_phase=origin is not None)
    found = [here.strip_roots(factor) for factor in range(here.factor_count)]
    beta = np.concatenate(found)
    factor = np.repeat(range(len(found)), [len(roots) for roots in found])
    own = factor, np.arange(len(beta))  # picks each root's own factor
    onward = [here.moved_to(state) for state in states[1:]]
    value, second, third = (each.factors(beta)[own] for each in (here, *onward))
    # Four points on a circle give dD / d beta to fourth order, which two close roots need.
    nudges = NUDGE * here.depth * 1j ** np.arange(4)
    slope = np.mean([here.factors(beta + nudge)[own] / nudge for nudge in nudges], axis=0)
    with np.errstate(all="ignore"):  # -dD / ds is a one-sided difference of second order
        velocity = (3 * value - 4 * second + third) / (2 * slope)
    # Where a soliton barely feels its defect, four roots crowd at the origin, and rounding moves
    # them far more than any others. So there it is measured.
    slow = np.flatnonzero((np.abs(beta) < here.depth) & (np.abs(velocity) < here.depth))
    jitter = np.zeros(len(beta))
    if len(slow):
        misses = onward[0].factors(beta[slow] + velocity[slow])[factor[slow], range(len(slow))]
        jitter[slow] = np.abs((misses / slope[slow]).imag)
    is_drift = np.zeros(len(beta), bool)
    if origin is not None and len(beta):
        misses = np.where((beta.real == 0) & (factor == 0), abs(beta.imag - origin.drift), np.inf)
        is_drift[misses.argmin()] = misses.min() <= origin.margin
    # The mirror images, -conj(beta), that are near enough to meet a root.
    mirrored = (beta.real > 0) & (beta.real < 2 * here.depth)
    return DampedRoots(
        place,
        direction,
        np.append(beta, -beta[mirrored].conj()),
        np.append(velocity, -velocity[mirrored].conj()),
        np.append(jitter, jitter[mirrored]),
        np.append(factor, factor[mirrored]),
        np.append(is_drift, is_drift[mirrored]),
        here.depth,
        right,
    )


def strip_depth(state: Stationary) -> float:
    return 1 / max(float(np.ptp(state.mesh.edges)), 1 / state.device.strength)


class Determinant:
    """The Evans function of a state, scaled so that it is analytic in the strip about the axis."""

    def __init__(
        self,
        state: Stationary,
        right: float,
        top: float = 0.0,
        has_phase: bool = False,
        scale: FiniteLinearization | None = None,
    ) -> None:
        problem = FiniteLinearization(state)
        self.right, self._top, self._has_phase = right, top, has_phase
        self._scale = scale or problem
        self.depth = strip_depth(state)
        self.factor_count = 1 if state.parity is None else 2
        self._evans = FiniteEvans(problem, 1.05 * abs(complex(right, top)) + 3 * self.depth)
        self._deflated = Deflated(self._evans, self._rates) if has_phase else None

    def moved_to(self, state: Stationary) -> "Determinant":
        """That of a state nearby, with the same scale."""
        return Determinant(state, self.right, self._top, self._has_phase, self._scale)

    def factors(self, beta: Complexes) -> Complexes:
        if self._deflated is not None:
            return self._deflated.factors(beta)
        return self._evans.factors(beta, self._rates(beta))

    def strip_roots(self, factor: int) -> Complexes:
        """All those within ``depth`` of the real axis, with Re beta >= 0, by a count."""
        depth, logarithm = self.depth, self._logarithm(factor)
        for widening in _WIDENINGS:
            # The box reaches across the imaginary axis, on which roots may lie.
            box = Box(-depth * widening * (0.37 + 1j), self.right + depth * widening * 1j)
            try:
                boundary = trace(logarithm, box, _SPACING * depth)
            except ZeroOnBoundaryError as error:
                failure = error
                continue
            roots = zeros(logarithm, boundary, _SPACING * depth, 1e-8 * depth)
            roots.real[np.abs(roots.real) < 1e-7 * depth] = 0
            return roots[roots.real >= 0]
        raise failure

    def root_near(self, guess: complex) -> complex | None:
        """Of the first factor, by Newton's method, if it stays near."""
        beta, logarithm = complex(guess), self._logarithm(0)
        for _ in range(12):
            slope = logarithm(np.array([beta]))[1][0]
            step = 1 / complex(slope) if np.isfinite(slope) else 0
            beta -= step
            if not abs(beta - guess) < self.depth:
                return None
            if abs(step) < 1e-9 * self.depth:
                return beta
        return None

    def _rates(self, beta: Complexes) -> Complexes:
        return self._scale.far_rates(beta + 1j * _CUT_DEPTH * self.depth)

    def _logarithm(self, factor: int) -> Logarithm:
        return by_differences(lambda beta: self.factors(beta)[factor], 1e-6 * self.depth)
