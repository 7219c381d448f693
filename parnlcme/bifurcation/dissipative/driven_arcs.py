"""Divide an arc of driven states into stable and unstable stretches, and solve for the onsets.

Where the input falls as the output rises, D(0) has the other sign than D(i infinity), so a real
perturbation grows. Where it rises, stability changes only as a pair of roots crosses the real axis.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from parnlcme.bifurcation.criterion import Cell, Change, Sampler
from parnlcme.bifurcation.dissipative.criterion import DissipativeCriterion
from parnlcme.bifurcation.dissipative.curves import DampedCurve
from parnlcme.bifurcation.dissipative.root_paths import LEAD
from parnlcme.bifurcation.driven_records import DrivenEvent, Stretch
from parnlcme.bifurcation.events import Event, Mark, Name
from parnlcme.bifurcation.records import Verdict
from parnlcme.bifurcation.samples import Place, Sample
from parnlcme.bifurcation.scan import Account, scan
from parnlcme.bifurcation.workers import Alone
from parnlcme.errors import ConvergenceError
from parnlcme.linear.poles import SAFETY
from parnlcme.numerics.brackets import bracketed_roots
from parnlcme.spectra.device.damped_roots import STEP, DampedRoots, Determinant, damped_roots
from parnlcme.spectra.device.eigenproblem import finite_spectrum
from parnlcme.spectra.records import Spectrum
from parnlcme.steady.driven.s_curve import Arc, SCurve
from parnlcme.steady.stationary import Stationary

# A unit of position, as a distance on the S-curve: about the phase by which a perturbation turns.
_LONGEST = 2.0
_NARROWEST = 1e-11  # a cell, relative to its input power, which is known to about that
_NOT_FOLLOWED = "its eigenvalues could not be followed from one state to the next"


class DrivenWave(NamedTuple):
    """Its ``norm`` is the amplitude that comes in."""

    state: Stationary
    finer: Stationary
    norm: float
    frequency: float


class ArcCurve(DampedCurve):
    """The states of a rising arc, at positions from 0 to ``length``, which is a whole number."""

    def __init__(self, s_curve: SCurve, arc: Arc) -> None:
        self.s_curve, self.frequency = s_curve, s_curve.shooter.frequency
        outputs, distances = s_curve.distances(*s_curve.inset(arc))
        self.length = 1 + int(distances[-1] / _LONGEST)
        # A little of the output keeps the positions apart where the material does nothing.
        progress = distances + 1e-3 * np.interp(outputs, outputs[[0, -1]], [0, distances[-1] or 1])
        self._outputs, self._positions = outputs, self.length * progress / progress[-1]
        self._roots: dict[tuple[float, float], DampedRoots] = {}

    def output(self, position: float) -> float:
        return float(np.interp(position, self._positions, self._outputs))

    def position(self, output: float) -> float:
        return float(np.interp(output, self._outputs, self._positions))

    def wave(self, position: float, norm: float | None = None) -> DrivenWave:
        shot, finer = (self.s_curve.shot(self.output(position), finer) for finer in (False, True))
        return DrivenWave(shot.state, finer.state, abs(finer.incoming), self.frequency)

    def state_near(self, position: float) -> tuple[float, float]:
        power = self.s_curve.inputs(np.array([self.output(position)])).item()
        return math.sqrt(power), self.frequency

    def spectrum(self, wave: DrivenWave) -> Spectrum:
        return finite_spectrum(wave.state, wave.finer)

    def roots(self, position: float, right: float) -> DampedRoots:
        """The states are smooth in the output's power."""
        if (position, right) not in self._roots:
            output = self.output(position)
            states, step = self.s_curve.states_from(output, STEP, 3)
            found = damped_roots(states, np.array([output**2]), np.array([step]), right)
            self._roots[position, right] = found
        return self._roots[position, right]

    def just_after_zero(self, position: float) -> float:
        return self.position(math.sqrt(LEAD) * self.output(position))


class DrivenCriterion(DissipativeCriterion):
    """Unstable stretches are reported too, but of the changes only those of the verdict."""

    most_samples = 400
    least_gap = 0.0

    def judges(self, low: Sample, high: Sample) -> bool:
        return True

    def changes(self, cell: Cell, sample: Sampler) -> Sequence[Change]:
        return [_Onset(cell, sample)] if cell.low.verdict != cell.high.verdict else []

    def is_narrow(self, cell: Cell) -> bool:
        return cell.high.norm**2 - cell.low.norm**2 < _NARROWEST * cell.high.norm**2


@dataclass(frozen=True)
class _Onset:
    """Im beta = 0 for the one root that grows. A driven state costs only a shot, so the root is
    followed across the cell, and just two spectra confirm the result."""

    cell: Cell
    sample: Sampler

    def solved(self) -> list[Event]:
        cell, curve = self.cell, self.cell.curve
        begins = cell.low.stable
        stable, unstable = (cell.low, cell.high) if begins else (cell.high, cell.low)
        if cell.inside or unstable.unstable_count != 2 or len(unstable.eigenvalues) != 1:
            raise ConvergenceError("more than one oscillation may set in")
        output, beta, error, slope = self._crossing(stable, unstable)

        first, last = curve.output(cell.low.position), curve.output(cell.high.position)
        margin = 2 * error + 3 * stable.floor / slope
        if not first < output - margin < output + margin < last:
            margin = min(output - first, last - output) / 2
        before, after = (self.sample(curve.position(output + side * margin)) for side in (-1, 1))
        if (before.verdict, after.verdict) != (cell.low.verdict, cell.high.verdict):
            raise ConvergenceError("the spectra beside it do not confirm the onset")
        mark = curve.s_curve.mark(output)
        power_error = mark.error + abs(after.norm**2 - before.norm**2) * error / (2 * margin)
        low, high = (
            Mark(curve.position(output), math.sqrt(max(power, 0)), curve.frequency)
            for power in (mark.power - power_error, mark.power + power_error)
        )
        return [Event(Name(0, "self-pulsing"), 1 if begins else -1, None, beta, low, high)]

    def bracketed(self) -> list[Event]:
        return []  # the cell stays unresolved

    def _crossing(self, stable: Sample, unstable: Sample) -> tuple[float, complex, float, float]:
        """The output, the root there, the output's error, and the slope of the growth rate."""
        curve = self.cell.curve
        safe, growing = curve.output(stable.position), curve.output(unstable.position)
        known = {growing: unstable.eigenvalues[0].beta}

        def root(output: float, finer: bool = False) -> complex:
            guess = known[min(known, key=lambda other: abs(other - output))]
            state = curve.s_curve.shot(output, finer).state
            beta = Determinant(state, guess.real, guess.imag).root_near(guess)
            if beta is None:
                raise ConvergenceError("the root was lost")
            known.setdefault(output, beta)
            return beta

        if (damping := root(safe).imag) >= 0:
            raise ConvergenceError("the root is not damped at the stable end")
        output = bracketed_roots(
            lambda outputs, _: np.array([root(outputs.item()).imag]),
            (np.array([safe]), np.array([growing])),
            (np.array([damping]), np.array([unstable.growth_rate])),
            tolerance=1e-11 * abs(growing - safe),
        ).item()
        beta, probe = root(output, finer=True), 1e-3 * (growing - output)
        slope = abs((root(output + probe) - known[output]).imag / probe)
        miss = abs(beta.imag) + SAFETY * abs(beta - known[output]) + 1e-14 * abs(beta)
        return output, beta, miss / slope, slope


def chart(s_curve: SCurve, arc: Arc) -> tuple[list[Stretch], list[DrivenEvent]]:
    """The stretches of an arc in ascending order of the output, and the onsets between them.

    A stable stretch ends on the safe side of a fold or an onset, by about 1e-9 of the power.
    """
    frequency = s_curve.shooter.frequency
    if not arc.rises:
        inputs, outputs = (arc.first.power, arc.last.power), (arc.first.output, arc.last.output)
        return [_stretch(frequency, inputs, outputs, "unstable")], []
    low, high = s_curve.inset(arc)
    if not low < high:
        return [], []
    curve = ArcCurve(s_curve, arc)
    first = [curve.examine(Place(half / 2)).sample for half in range(2 * curve.length + 1)]
    account = scan(DrivenCriterion(curve, 0.0), first, Alone(curve))
    # An end that is no fold is at a power that was asked for, and must hold that exactly.
    exact = {
        at: end.power for at, end in zip((0.0, curve.length), arc, strict=True) if not end.is_fold
    }

    stretches = []
    for verdict, run in groupby(pairwise(account.samples), lambda pair: _verdict(account, *pair)):
        pairs = list(run)
        start, stop = pairs[0][0], pairs[-1][1]
        if verdict is not None:
            inputs = (
                exact.get(start.position, start.norm**2),
                exact.get(stop.position, stop.norm**2),
            )
            outputs = curve.output(start.position), curve.output(stop.position)
            reason = start.reason or pairs[0][1].reason or _NOT_FOLLOWED
            stretches.append(_stretch(frequency, inputs, outputs, verdict, reason))
    return stretches, [_onset(curve, event) for event in account.events]


def _verdict(account: Account, low: Sample, high: Sample) -> Verdict | None:
    """Between two neighbours. None for the sliver around an onset."""
    if account.is_shown(low, high):
        return low.verdict
    if any(low.position <= event.position <= high.position for event in account.events):
        return None
    return "unresolved"


def _stretch(
    frequency: float,
    inputs: tuple[float, float],
    outputs: tuple[float, float],
    verdict: Verdict,
    reason: str = "",
) -> Stretch:
    return Stretch(
        frequency=frequency,
        input_start=inputs[0],
        input_stop=inputs[1],
        output_start=outputs[0] ** 2,
        output_stop=outputs[1] ** 2,
        verdict=verdict,
        reason=reason if verdict == "unresolved" else "",
    )


def _onset(curve: ArcCurve, event: Event) -> DrivenEvent:
    lowest, highest = event.low.norm**2, event.high.norm**2
    return DrivenEvent(
        kind="self_pulsing",
        frequency=curve.frequency,
        input_power=(lowest + highest) / 2,
        input_error=(highest - lowest) / 2,
        output_power=curve.output(event.position) ** 2,
        description="self-pulsing begins" if event.change > 0 else "self-pulsing ends",
        pulsing_frequency=abs(event.beta.real),
    )
