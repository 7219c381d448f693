"""The input power as a function of the output: its folds, and every state at a given input."""

import math
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from parnlcme.arrays import Reals
from parnlcme.linear.poles import SAFETY
from parnlcme.model.device import Device
from parnlcme.model.equations import Nonlinearity
from parnlcme.numerics.brackets import bracketed_roots
from parnlcme.steady.driven.output_scan import EFFORT, TO_SERIES, Gap, Span, scan
from parnlcme.steady.driven.shooting import Shooter, Shot
from parnlcme.steady.stationary import Stationary

# The input power on a span is the square of a polynomial, and so needs these 31 nodes.
_SQUARE_NODES = legendre.leggauss(31)[0]
_TO_SQUARE = np.linalg.inv(legendre.legvander(_SQUARE_NODES, 30))
_AT_SQUARE = legendre.legvander(_SQUARE_NODES, len(TO_SERIES) - 1)
_INSET = 1e-9  # of the input power: how near to a fold the states are examined


class Mark(NamedTuple):
    """A point of the curve: the output's amplitude, and the input's power with its error."""

    output: float
    power: float
    error: float
    is_fold: bool = False


class Arc(NamedTuple):
    """A part of the curve along which the input power only rises, or only falls."""

    first: Mark
    last: Mark

    @property
    def rises(self) -> bool:
        return self.last.power > self.first.power

    def holds(self, power: float) -> bool:
        return (self.first.power < power) != (self.last.power < power)


class SCurve:
    """All steady states at one frequency whose input is at most ``power``.

    ``arcs`` holds them in ascending order of the output, except for those in ``gaps``.
    """

    def __init__(
        self,
        device: Device,
        frequency: float,
        power: float,
        nonlinearity: Nonlinearity,
        effort: int = EFFORT,
    ) -> None:
        self.shooter, self.power = Shooter(device, frequency, nonlinearity), power
        self.gaps: list[Gap] = []
        runs: list[list[Span]] = []
        for part in scan(self.shooter, power, effort):
            if isinstance(part, Gap):
                if self.gaps and self.gaps[-1].high == part.low:
                    self.gaps[-1] = part._replace(low=self.gaps[-1].low)
                else:
                    self.gaps.append(part)
            elif runs and runs[-1][-1].high == part.low:
                runs[-1].append(part)
            else:
                runs.append([part])
        self._spans = [span for run in runs for span in run]
        self._edges = np.array([[span.low, span.high] for span in self._spans]).reshape(-1, 2).T
        self._series = np.array([TO_SERIES @ span.incoming for span in self._spans])
        whole = [Arc(*ends) for run in runs for ends in pairwise(self._turns(run))]
        self.arcs = [self._cut(arc) for arc in whole if min(end.power for end in arc) < power]

    @property
    def folds(self) -> list[Mark]:
        return sorted({end for arc in self.arcs for end in arc if end.is_fold})

    def shot(self, output: float, finer: bool = False) -> Shot:
        return self.shooter.shot(output, self._spans[self._span_of(output)].level, finer)

    def states_from(
        self, output: float, distance: float, count: int
    ) -> tuple[list[Stationary], float]:
        """States on one mesh, about this ``distance`` apart, and the step in output power."""
        node = min(int(self._nodes.searchsorted(output)), len(self._nodes) - 2)
        powers, distances = self._nodes[node : node + 2] ** 2, self._distances[node : node + 2]
        step = float(distance * np.ptp(powers) / np.ptp(distances)) if np.ptp(distances) else 1.0
        level = self._spans[self._span_of(output)].level
        outputs = np.sqrt(output**2 + step * np.arange(count)).tolist()
        return [self.shooter.shot(at, level).state for at in outputs], step

    def mark(self, output: float) -> Mark:
        first, second = (abs(self.shot(output, finer).incoming) for finer in (False, True))
        error = SAFETY * abs(first - second) + 1e-14 * second
        error += 4e-16 * output * abs(self._slope(output))
        return Mark(output, second**2, error * (2 * second + error))

    def inputs(self, outputs: Reals) -> Reals:
        """The input power, by interpolation."""
        spans = self._edges[0, 1:].searchsorted(outputs, side="right")
        low, high = self._edges[:, spans]
        x = 2 * (outputs - low) / (high - low) - 1
        return np.abs(legendre.legval(x, self._series[spans].T, tensor=False)) ** 2

    def crossing(self, arc: Arc, power: float) -> float:
        """The output at which an arc has this input power, from the interpolant."""
        ends = np.array([[arc.first.output], [arc.last.output]])
        if min(end.power for end in arc) >= power or max(end.power for end in arc) <= power:
            return min(arc, key=lambda end: abs(end.power - power)).output
        nodes = self._nodes[(self._nodes > ends[0]) & (self._nodes < ends[1])]
        outputs = np.concatenate([ends[0], nodes, ends[1]])
        inputs = np.concatenate([[arc.first.power], self.inputs(nodes), [arc.last.power]])
        values = np.sqrt(inputs) - math.sqrt(power)
        at = np.flatnonzero((values[1:] < 0) != (values[:-1] < 0))[:1]
        return bracketed_roots(
            lambda x, _: np.sqrt(self.inputs(x)) - math.sqrt(power),
            (outputs[at], outputs[at + 1]),
            (values[at], values[at + 1]),
            tolerance=0.0,
        ).item()

    def solve(self, arc: Arc, power: float) -> tuple[float, float]:
        """The same, corrected by a shot, with the error of the output's power."""
        output = self.crossing(arc, power)
        slope = 2 * (self.shot(output).incoming.conjugate() * self._slope(output)).real
        mark = self.mark(output)
        step = (power - mark.power) / slope if slope else math.inf
        if abs(step) < min(abs(output - end.output) for end in arc) / 4:
            output += step
            mark = self.mark(output)
        error = (abs(power - mark.power) + mark.error) / max(abs(slope), 1e-300)
        return output, 2 * output * min(error, arc.last.output - arc.first.output)

    def inset(self, arc: Arc) -> tuple[float, float]:
        """The outputs of its ends, moved off a fold by as little as can be told."""
        outputs = []
        for end, other in (arc, arc[::-1]):
            rise = other.power - end.power
            step = min(_INSET * end.power + 4 * end.error, abs(rise) / 4)
            moved = end.power + math.copysign(step, rise)
            outputs.append(self.crossing(arc, moved) if end.is_fold else end.output)
        return outputs[0], outputs[1]

    def distances(self, low: float, high: float) -> tuple[Reals, Reals]:
        """Outputs from ``low`` to ``high``, and the distance along the curve to each: how far the
        nonlinear coefficients have moved, integrated over Z."""
        inside = self._nodes[(self._nodes > low) & (self._nodes < high)]
        outputs = np.concatenate([[low], inside, [high]])
        distances = np.interp(outputs, self._nodes, self._distances)
        return outputs, distances - distances[0]

    def samples(self, low: float, high: float) -> Reals:
        """Outputs that are close enough to draw the curve, closest about its folds."""
        even = low + (high - low) * np.sin(np.linspace(0, np.pi / 2, 21)) ** 2
        return np.union1d(even, self._nodes[(self._nodes > low) & (self._nodes < high)][::2])

    @cached_property
    def _nodes(self) -> Reals:
        return np.concatenate([span.nodes for span in self._spans])

    @cached_property
    def _distances(self) -> Reals:
        return np.cumsum([[span.movement[0] / 2, *span.movement] for span in self._spans])

    def _span_of(self, output: float) -> int:
        return int(self._edges[0, 1:].searchsorted(output, side="right"))

    def _slope(self, output: float) -> complex:
        """Of the incoming amplitude."""
        index = self._span_of(output)
        low, high = self._edges[:, index]
        x = 2 * (output - low) / (high - low) - 1
        return complex(legendre.legval(x, legendre.legder(self._series[index]))) * 2 / (high - low)

    def _turns(self, run: list[Span]) -> list[Mark]:
        """The two ends of a run of spans, and between them the folds that exceed their errors."""
        outputs = np.unique(np.concatenate([_level_points(span) for span in run]))
        rises = np.diff(self.inputs(outputs)) > 0
        turns = [self.mark(run[0].low)]
        for output in [*outputs[1:-1][rises[1:] != rises[:-1]], run[-1].high]:
            mark = self.mark(float(output))
            rise = mark.power - turns[-1].power
            is_clear = abs(rise) > mark.error + turns[-1].error
            is_last = output == run[-1].high
            has_fold = len(turns) > 1
            goes_on = has_fold and (rise > 0) == (turns[-1].power > turns[-2].power)
            if goes_on or (has_fold and is_last and not is_clear):
                turns[-1] = mark  # the curve did not turn there after all
            elif is_clear or is_last:
                turns.append(mark)
        return [turns[0], *(turn._replace(is_fold=True) for turn in turns[1:-1]), turns[-1]]

    def _cut(self, arc: Arc) -> Arc:
        """Without the part above the largest power."""
        if max(end.power for end in arc) <= self.power:
            return arc
        end = self.mark(self.solve(arc, self.power)[0])._replace(power=self.power)
        return Arc(arc.first, end) if arc.rises else Arc(end, arc.last)


def _level_points(span: Span) -> Reals:
    """The ends of a span, and every point of it where the input power may be level."""
    values = _AT_SQUARE @ (TO_SERIES @ span.incoming)
    slope = legendre.legder(_TO_SQUARE @ np.abs(values / np.abs(values).max()) ** 2)
    if abs(slope[0]) > np.abs(slope[1:]).sum():  # no Legendre polynomial exceeds 1, so no zero
        return np.array([span.low, span.high])
    roots = legendre.legroots(legendre.legtrim(slope, 1e-14 * np.abs(slope).max()))
    x = roots.real[(np.abs(roots.imag) < 1e-6) & (np.abs(roots.real) < 1)]
    return np.array([span.low, *(span.low + (span.high - span.low) * (x + 1) / 2), span.high])
