"""Cover all output amplitudes with spans on which the driven state is a polynomial in the output.

A span is accepted only if the field is resolved at every Z, not just at the input. A resonance,
however narrow, changes the field somewhere on a wide scale, so none can hide between the samples.

The flux |E+|^2 - |E-|^2 grows towards the input at a known least rate, and cannot exceed the input
power there. That bounds the output, and dismisses the spans in which two-photon absorption makes
the integration blow up.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from parnlcme.arrays import Complexes, Reals
from parnlcme.errors import ConvergenceError
from parnlcme.numerics.panels import NODES, ORDER, roughness
from parnlcme.steady.driven.shooting import Shooter

TO_SERIES = np.linalg.inv(legendre.legvander(2 * NODES - 1, ORDER - 1))
_TO_DENSE = legendre.legvander(np.linspace(-1, 1, 65), ORDER - 1) @ TO_SERIES
_INSIDE = 1e-6  # the relative error of a span's polynomials inside the device
_AT_INPUT = 1e-10  # and at the input, where the power and the folds are read off
_LOST = 1e-3  # with more relative noise than this, the state is not known
# A span is not halved below this relative width, nor below this output amplitude.
_NARROWEST, _SMALLEST = 1e-13, 1e-120
_MOST_SPANS = 1500
EFFORT = 400_000  # panels crossed by all the spans that are tried: some tens of seconds


@dataclass(frozen=True, eq=False)
class Span:
    """``incoming`` is E+ at the left end, at the nodes between two output amplitudes.

    ``movement`` is how far the nonlinear coefficients move from node to node, integrated over Z.
    """

    low: float
    high: float
    level: int
    incoming: Complexes
    movement: Reals

    @property
    def nodes(self) -> Reals:
        return self.low + (self.high - self.low) * NODES


class Gap(NamedTuple):
    """Output amplitudes between which the states are not known."""

    low: float
    high: float
    reason: str


def scan(shooter: Shooter, power: float, effort: int) -> Iterator[Span | Gap]:
    """In ascending order. Between those that do not touch, every input is above ``power``."""
    top = 1.001 * math.sqrt(shooter.most_flux(power, shooter.device.ends[1]))
    waiting, kept = [(0.0, top, 0)], 0
    while waiting:
        low, high, level = waiting.pop()
        if kept > _MOST_SPANS or shooter.crossed > effort:
            yield Gap(low, top, "the curve is too intricate to follow")
            return
        try:
            trial = _Trial(shooter, low, high, level, power)
            found = trial.judge()
        except ConvergenceError as error:
            yield Gap(low, top, str(error))
            return
        if found is not None:
            kept += len(found)
            yield from found
        elif high - low < _NARROWEST * high or high < _SMALLEST:
            yield Gap(low, high, "the state depends on the output more finely than rounding")
        else:
            # A lower half may do with less power, and finds out by itself if it does not.
            middle, lower = (low + high) / 2, max(trial.level - 1, 0)
            waiting += [(middle, high, trial.level), (low, middle, lower)]


class _Trial:
    """The states at the nodes of a span, on a mesh that suits those of them that matter."""

    def __init__(self, shooter: Shooter, low: float, high: float, level: int, power: float) -> None:
        self.shooter, self.low, self.high, self.power = shooter, low, high, power
        self.outputs = low + (high - low) * NODES
        with np.errstate(all="ignore"):
            while True:
                fields = shooter.at_edges(self.outputs, level)
                powers = np.abs(fields) ** 2
                trusted = np.logical_and.accumulate(
                    powers.sum(axis=2) < shooter.allowed_power(level), axis=1
                )
                self.most = shooter.most_flux(power, shooter.mesh(level).edges[::-1])
                matters = (powers[..., 0] - powers[..., 1] < 4 * self.most)[:, :-1]
                lost = trusted[:, :-1] & ~trusted[:, 1:]
                mesh_will_do = trusted[:, 0].all() and not np.any(lost & matters)
                if mesh_will_do or not shooter.material.strength:
                    break
                level += 1
        self.level, self.fields = level, np.where(trusted[..., None], fields, np.nan)

    def judge(self) -> list[Span | Gap] | None:
        """What the span holds, or None if it must be halved."""
        values = self.fields.transpose(1, 2, 0)  # edge, direction, node
        size, tail = np.abs(values).max(axis=(1, 2)), roughness(values).max(axis=1)
        width = (self.high - self.low) / self.high
        resolved = np.logical_and.accumulate(tail <= _INSIDE * size)
        dense = np.abs(values @ _TO_DENSE.T) ** 2
        flux = (dense[:, 0] - dense[:, 1]).min(axis=1) - 10 * tail * size
        if np.any(resolved & (flux > 1.1 * self.most)):
            return []  # every state in it needs more than the largest input
        if not np.isfinite(size[-1]) or (width > 0.01 and not resolved[-1]):
            return None
        with np.errstate(all="ignore"):
            second = self.shooter.at_edges(self.outputs, self.level, finer=True)
        # No polynomial is asked to be better than the rounding of its samples.
        noise = np.abs(second - self.fields).max(axis=2)
        steps = np.abs(np.diff(values, axis=2)).sum(axis=2).max(axis=1)
        floor = 10 * np.median(noise, axis=0) + 2e-15 * (size + steps / width)
        least = _least(values[-1, 0] @ _TO_DENSE.T)
        tolerance = _INSIDE * size
        tolerance[-1] = (_AT_INPUT if least**2 < 2 * self.power else _INSIDE) * least
        if not np.all(tail <= np.maximum(tolerance, floor)):
            return None
        if np.any(noise.max(axis=0) > _LOST * size):
            return [Gap(self.low, self.high, "the device amplifies rounding errors too much")]
        return [Span(self.low, self.high, self.level, values[-1, 0], self._movement())]

    def _movement(self) -> Reals:
        forward, backward = self.fields.transpose(2, 0, 1)
        stokes = np.array([abs(forward) ** 2, abs(backward) ** 2, 2 * forward * backward.conj()])
        change = np.sqrt((np.abs(np.diff(stokes, axis=1)) ** 2).sum(axis=0))
        widths = self.shooter.mesh(self.level).widths[::-1]
        return self.shooter.material.strength * (change[:, 1:] + change[:, :-1]) @ widths / 2


def _least(path: Complexes) -> float:
    """The distance of a polygon from zero."""
    start, chord = path[:-1], np.diff(path)
    along = -(start * chord.conj()).real / np.maximum(np.abs(chord) ** 2, 1e-300)
    return float(np.abs(start + np.clip(along, 0, 1) * chord).min())
