"""The Evans function of a quasi-mode, without the two roots that split from beta = 0."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial import polynomial

from parnlcme.arrays import Complexes
from parnlcme.spectra.device.entire import EntireFunction, Function
from parnlcme.spectra.device.evans import FiniteEvans
from parnlcme.spectra.origin_series import HalfCircle
from parnlcme.spectra.paths import Path
from parnlcme.spectra.root_function import polish
from parnlcme.steady.leaky.mode import QuasiMode

_HALF_CIRCLE = HalfCircle(24)  # in the growth -i beta
_SERIES_RANGE = 0.6  # of the circle's radius
_LARGEST_RESIDUE = 1e-6  # of D at the origin, relative to D on the circle


@dataclass(frozen=True)
class Origin:
    """About a quasi-mode, the phase is a root at 0. The next, near beta = i ``drift``, only says
    how the decay rate depends on the intensity. It is known to within ``margin``."""

    drift: float
    margin: float

    @classmethod
    def of(cls, mode: QuasiMode) -> "Origin":
        """The intensity obeys I' = -2 g(I) I, so a change of it gains on the mode at -2 I dg/dI.

        That holds to first order in the part of g that is not uniform loss.
        """
        tangent = mode._solution.tangent
        drift = -2 * mode.intensity * tangent.decay_rate / (tangent.intensity or math.nan)
        margin = (abs(drift) + mode.leakage + mode.two_photon) / 2 + 1e-7 * mode.device.strength
        return cls(drift, margin)


def deflated(
    evans: FiniteEvans, second: FiniteEvans, origin: Origin, path: Path
) -> tuple[Function, Function]:
    """Two discretizations, deflated alike. If no root lies where the drift is expected, only the
    phase is divided out, which errs on the side of instability."""
    rates = evans.problem.far_rates
    first, check = Deflated(evans, rates), Deflated(second, rates, circle=0.9)
    # Well below the axis the drift does no harm, and may have met other roots.
    if origin.drift + origin.margin < -0.1 * first.radius:
        return first, check
    drift = first.root_near(origin, path)
    again = None if drift is None else check.root_near(replace(origin, drift=drift), path)
    if drift is not None and again is not None:
        first.divide(drift)
        check.divide(again)
    return first, check


class Deflated:
    """D over the growth -i beta, scaled by ``rates``. Near 0, where the division would lose
    digits, it comes from a Taylor series that is fitted on a circle.

    Both known roots keep the symmetry of the state, so they belong to D's first factor.
    """

    def __init__(self, evans: FiniteEvans, rates: Function, circle: float = 1.0) -> None:
        self._evans, self._rates = evans, rates
        problem = evans.problem
        self.radius = circle * min(0.25 * problem.state.device.strength, 1 / problem.length)
        self._central = rates(np.zeros(1, complex))
        beta = 1j * self.radius * np.exp(1j * _HALF_CIRCLE.angles)
        values = evans.factors(beta, self._central.repeat(len(beta), axis=1))[0]
        series, residue = _HALF_CIRCLE.quotient(values, 1, _LARGEST_RESIDUE)
        self._series = series / self.radius
        self._noise = (10 * residue + 1e-14 * np.abs(values).max()) / self.radius
        self._near = [0.0]  # the roots that are divided out of both the values and the series
        self._far: list[float] = []  # those that lie too far out to be divided out of the series

    def root_near(self, origin: Origin, path: Path) -> float | None:
        """The growth rate of the imaginary root that is nearest the drift, if within its margin."""
        if self._is_near(origin.drift):
            # Beside a pitchfork, rounding moves the root by far more than the drift is in doubt.
            if abs(polynomial.polyval(origin.drift / self.radius, self._series)) < self._noise:
                return origin.drift
            roots = 1j * self.radius * polynomial.polyroots(self._series[:16])
        else:
            first = EntireFunction(lambda beta: self.factors(beta)[0], path, 1 / self.radius)
            roots = polish(first, *first.to_local(np.array([1j * origin.drift])), path.top).beta
        growths = roots.imag[np.abs(roots.real) <= 1e-9 * np.abs(roots)]
        misses = np.abs(growths - origin.drift)
        return float(growths[np.argmin(misses)]) if np.any(misses <= origin.margin) else None

    def divide(self, growth: float) -> None:
        if self._is_near(growth):
            quotient = polynomial.polydiv(self._series, [-growth / self.radius, 1])[0]
            self._series = quotient / self.radius
            self._near.append(growth)
        else:
            self._far.append(growth)

    def __call__(self, beta: Complexes) -> Complexes:
        return self.factors(beta).prod(axis=0)

    def factors(self, beta: Complexes) -> Complexes:
        growth, rates = -1j * beta, self._rates(beta)
        near = np.abs(beta) < _SERIES_RANGE * self.radius
        factors = self._evans.factors(beta, rates)
        first = factors[0]
        first /= np.where(near, 1, (growth[:, None] - self._near).prod(axis=1))
        if near.any():
            powers = np.vander(growth[near] / self.radius, len(self._series), True)
            length = self._evans.problem.length / len(factors)
            rescale = np.exp(length * (self._central - rates[:, near]).sum(axis=0))
            first[near] = (powers * self._series).sum(axis=1) * rescale
        if self._far:
            first /= growth - self._far[0]
        return factors

    def _is_near(self, growth: float) -> bool:
        return abs(growth) < _SERIES_RANGE * self.radius / 2
