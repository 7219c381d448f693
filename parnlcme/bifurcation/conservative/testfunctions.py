"""The test functions that events are solved from: real numbers that change sign at the event.

Each takes the Evans function of one wave and a guess at the root that it is about, and gives its
value and that root.
"""

import math
from dataclasses import dataclass
from typing import Protocol, cast

import numpy as np

from parnlcme.bifurcation.conservative.curves import StaticTest
from parnlcme.bifurcation.conservative.local_evans import LocalEvans
from parnlcme.errors import ConvergenceError
from parnlcme.spectra.root_function import polish
from parnlcme.steady.bound.mode import NonlinearMode

_STENCIL = np.array([-1.0, 0.0, 1.0])
_DEEPEST = 0.5  # under the real axis, in kappa_inf


class TestFunction(Protocol):
    def __call__(
        self, local: LocalEvans, guess: complex, nearest: complex
    ) -> tuple[float, complex]:
        """``guess`` is extrapolated along the curve, and ``nearest`` is the nearest known root."""


@dataclass(frozen=True)
class AtOrigin:
    """A perturbation with beta = 0 is another standing wave, so D is not needed."""

    test: StaticTest

    def __call__(
        self, local: LocalEvans, guess: complex, nearest: complex
    ) -> tuple[float, complex]:
        mode = cast(NonlinearMode, local.wave)
        return self.test(mode._finer if local.refinement else mode), 0j


def at_edge(local: LocalEvans, guess: complex, nearest: complex) -> tuple[float, complex]:
    """G(0)."""
    return float(local.in_gap(np.zeros(1))[0]), 0j


@dataclass(frozen=True)
class DoubleRoot:
    """Near two roots, G = c ((sigma - m)^2 - d). So where G' = 0, sigma = m and d = -2 G / G''.

    d is positive for two real roots and negative for a quartet. No other root is within ``room``.
    """

    room: float

    def __call__(
        self, local: LocalEvans, guess: complex, nearest: complex
    ) -> tuple[float, complex]:
        middle, h = guess.real, 1e-4 * self.room
        for _ in range(12):
            below, here, above = local.in_gap(middle + h * _STENCIL).tolist()
            slope, bend = (above - below) / (2 * h), (above - 2 * here + below) / h**2
            if not (bend and math.isfinite(bend)):
                break
            step = -slope / bend
            middle += max(-self.room / 4, min(step, self.room / 4))
            if abs(step) < h / 10:
                return step**2 - 2 * here / bend, complex(middle)
            if abs(middle - guess.real) > self.room:
                break
        raise ConvergenceError("no pair of roots is near")


def on_continuum(local: LocalEvans, guess: complex, nearest: complex) -> tuple[float, complex]:
    """Re t + Im t about the secondary edge, which beyond that edge has the sign of Im beta.

    A root that barely radiates moves evenly in beta, and so turns a corner in t at the edge.
    """
    squared = nearest**2 + 2 * nearest * (guess - nearest)
    turned = np.sqrt(complex(abs(squared.real), squared.imag))
    has_turned = squared.imag * (nearest**2).imag < 0
    depth, found = _DEEPEST * local.problem.kappa_inf, []
    for start in (guess, turned) if has_turned else (guess,):
        root = polish(local.function, np.ones(1, int), np.array([start]), depth, local.factor(1))
        found += [(abs(t - start), t) for t in root.t.tolist()]
    miss, t = min(found, key=lambda pair: pair[0], default=(math.inf, 0j))
    if (guess != nearest and miss > 0.5 * abs(guess - nearest) + 1e-7) or not found:
        raise ConvergenceError("the root was lost")
    return t.real + t.imag, t
