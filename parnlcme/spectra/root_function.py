"""A function whose zeros are eigenvalues, and Muller's method for them.

From F at t - h, t and t + h, a step goes to the nearer zero of the parabola:

    step = -2 F h / (slope +- sqrt(slope^2 - 2 F bend)),   with the differences slope and bend.

That converges cubically, and separates close pairs. It works in a local variable t in which F is
analytic, so that it can pass round a branch point. Each t belongs to a numbered ``chart``.
"""

import cmath
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from parnlcme.arrays import Complexes, Integers, Reals
from parnlcme.numerics.jit import kernel
from parnlcme.spectra.contour import Contour

_STENCIL = np.array([-1.0, 0.0, 1.0])
_MAX_ITERATIONS = 25  # a start that has a root near needs three to six
_PATIENCE, _ASTRAY = 5, 0.01  # by then its steps are below this share of the longest
# In longest steps. After a step of the first length the error is rounding. Below the second, steps
# that stop shrinking are the noise of F.
_CONVERGED, _NOISY = 4e-8, 4e-6
# The difference between two discretizations is one sample of the error, not a bound on it.
SAFETY = 20


class Missing(NamedTuple):
    """A contour of one factor has counted ``number`` roots more than are ``known``."""

    contour: Contour
    factor: int
    known: Complexes
    number: int


class RootFunction(ABC):
    """F(beta), which may be a product of factors. By default its local variable is beta itself.

    Attributes:
        reach: the largest |beta| at which it holds.
        longest_step: of Muller's method, in the local variable.
        resolution: two roots that are nearer than this are one.
        depths: how far under the real axis a start may sink: a first one, and any further one.
    """

    reach: float
    longest_step: float
    resolution: float
    depths: tuple[float, float]

    @abstractmethod
    def factors(self, beta: Complexes) -> Complexes:
        """A row for each point."""

    @abstractmethod
    def spacing(self, t: Complexes) -> Reals:
        """h, at each point."""

    @abstractmethod
    def first_starts(self, contour: Contour) -> Complexes:
        """Guesses at the roots that the contour passes."""

    @abstractmethod
    def further_searches(self, thorough: bool) -> Sequence[Callable[[Missing], Complexes]]:
        """Each gives more guesses. They are tried in turn, for as long as roots are missing."""

    def to_local(self, beta: Complexes) -> tuple[Integers, Complexes]:
        return np.zeros(len(beta), int), beta

    def from_local(self, chart: Integers, t: Complexes) -> Complexes:
        return t

    def local_factors(self, chart: Integers, t: Complexes) -> Complexes:
        return self.factors(t)

    def is_principal(self, t: Complexes) -> NDArray[np.bool_]:
        """Whether each lies on the sheet whose roots are eigenvalues."""
        return np.ones(len(t), bool)

    def representative(self, beta: complex) -> complex:
        """Of the roots that the symmetries of the spectrum tie to this one."""
        return complex(abs(beta.real) if abs(beta.real) > self.resolution else 0, beta.imag)

    def __call__(self, beta: Complexes, factor: Integers | None = None) -> Complexes:
        """``factor`` picks one for each point. Left out, it gives their product."""
        return _picked(self.factors(beta), factor)

    def local(self, chart: Integers, t: Complexes, factor: Integers | None = None) -> Complexes:
        return _picked(self.local_factors(chart, t), factor)


def _picked(values: Complexes, factor: Integers | None) -> Complexes:
    return values.prod(axis=1) if factor is None else values[np.arange(len(values)), factor]


class Polished(NamedTuple):
    """Roots in the local variable, as beta, and the numbers of their starts."""

    t: Complexes
    beta: Complexes
    start: Integers


def polish(
    function: RootFunction,
    chart: Integers,
    starts: Complexes,
    depth: float,
    factor: Integers | None = None,
    known: Complexes | None = None,
    hasty: bool = False,
) -> Polished:
    """The roots that these starts lead to, with the ``known`` ones divided out.

    A start is dropped if it leaves the function's reach, or sinks ``depth`` below the real axis.
    A ``hasty`` search also drops one that still wanders after a few steps.
    """
    t, steps = np.array(starts, complex), np.full(len(starts), np.inf)
    active, converged = np.arange(len(t)), np.zeros(len(t), bool)
    for iteration in range(_MAX_ITERATIONS):
        if not len(active):
            break
        points, h = _stencil(function, t[active])
        thrice = active.repeat(3)
        values = function.local(chart[thrice], points, None if factor is None else factor[thrice])
        if known is not None:
            with np.errstate(all="ignore"):
                values /= vanishing_at(known, function.from_local(chart[thrice], points))
        done = _step(values, h, active, t, steps, float(function.longest_step))
        beta = function.from_local(chart[active], t[active])
        inside = (np.abs(beta) < function.reach) & (beta.imag > -depth)
        if hasty and iteration >= _PATIENCE:
            inside &= steps[active] < _ASTRAY
        converged[active] = done & inside
        active = active[inside & ~done]
    start = np.flatnonzero(converged)
    return Polished(t[start], function.from_local(chart[start], t[start]), start)


@kernel
def _step(
    values: Complexes, h: Reals, active: Integers, t: Complexes, steps: Reals, longest: float
) -> NDArray[np.bool_]:
    """Move each active ``t``, and keep the size of its step. Returns which have converged."""
    done = np.empty(len(active), np.bool_)
    for n, k in enumerate(active):
        scale = 1 / (abs(values[3 * n]) + abs(values[3 * n + 2]))  # so that no square overflows
        behind = values[3 * n] * scale
        here = values[3 * n + 1] * scale
        ahead = values[3 * n + 2] * scale
        slope, bend = 0.5 * (ahead - behind), ahead - 2 * here + behind
        root = cmath.sqrt(slope * slope - 2 * here * bend)
        larger = slope - root if (root * slope.conjugate()).real < 0 else slope + root
        step = here * larger.conjugate() * (-2 * h[n] / abs(larger) ** 2)
        size = abs(step) / longest
        t[k] += step * (1 / max(1.0, size))
        done[n] = size < _CONVERGED or steps[k] / 4 < size < _NOISY
        steps[k] = size
    return done


def local_errors(
    function: RootFunction,
    check: RootFunction,
    chart: Integers,
    t: Complexes,
    factor: Integers | None = None,
) -> Reals:
    """Of roots, in the local variable: from how far ``check``, a second discretization, differs."""
    points, h = _stencil(function, t)
    where = chart.repeat(3), points, None if factor is None else factor.repeat(3)
    values, others = (each.local(*where).reshape(-1, 3).T for each in (function, check))
    slope = np.abs(values[2] - values[0]) / (2 * h)
    return (SAFETY * np.abs(others - values).max(axis=0) + np.abs(values[1])) / slope


def _stencil(function: RootFunction, t: Complexes) -> tuple[Complexes, Reals]:
    """Three points about each t, and their distance."""
    h = function.spacing(t)
    return (t[:, None] + h[:, None] * _STENCIL).ravel(), h


def vanishing_at(roots: Complexes, beta: Complexes) -> Complexes:
    """A function with simple zeros at the roots, and no others in the upper half-plane."""
    beta = beta[:, None]
    return np.prod((beta - roots) / (beta + 1j * (1 + np.abs(roots))), axis=1)
