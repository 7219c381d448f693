"""Every steady state of a device that is lit from the left, with its stability."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from parnlcme.bifurcation.dissipative.driven_arcs import chart
from parnlcme.bifurcation.dissipative.driven_table_error import with_table_error
from parnlcme.bifurcation.driven_records import (
    CurvePoint,
    Driven,
    DrivenEvent,
    DrivenState,
    Growing,
    Happening,
    Stretch,
)
from parnlcme.model.device import Device
from parnlcme.model.equations import Nonlinearity
from parnlcme.spectra.device.eigenproblem import finite_spectrum
from parnlcme.spectra.records import Spectrum
from parnlcme.steady.driven.s_curve import Arc, SCurve

_POWERS_A_TASK = 4
_SWITCHES: tuple[Happening, ...] = ("switches down", "switches up")
_OTHER_FOLDS: dict[str, Happening] = {
    "unstable": "fold of unstable states",
    "unresolved": "fold of unresolved states",
}


class TaskRunner:
    """Who does the work. A job puts its ranks and its journal here."""

    def once(self, work: Callable[[], SCurve]) -> SCurve:
        return work()

    def map(self, tasks: Sequence[Callable[[], Driven]], reading: int) -> list[Driven]:
        return [task() for task in tasks]


def examine(
    device: Device,
    frequency: float,
    powers: Sequence[float],
    nonlinearity: Nonlinearity,
    runner: TaskRunner,
) -> Driven:
    """On each reading of the device's data. What they do not agree on is unresolved."""
    results = {}
    for reading, read in enumerate((device, *device.variants)):
        curve = runner.once(partial(SCurve, read, frequency, max(powers), nonlinearity))
        tasks = [partial(_charted, curve, arc) for arc in curve.arcs]
        tasks += [
            partial(_at_powers, curve, powers[first : first + _POWERS_A_TASK])
            for first in range(0, len(powers), _POWERS_A_TASK)
        ]
        results[read] = _combined(curve, runner.map(tasks, reading))
    return with_table_error(device, results)


def _charted(curve: SCurve, arc: Arc) -> Driven:
    stretches, onsets = chart(curve, arc)
    folds = _folds(curve.shooter.frequency, arc, stretches) if arc.rises else ()
    return Driven([], [*onsets, *folds], stretches, list(_points(curve, arc)))


def _at_powers(curve: SCurve, powers: Sequence[float]) -> Driven:
    return Driven([state for power in powers for state in _states_at(curve, power)], [], [], [])


def _states_at(curve: SCurve, power: float) -> list[DrivenState]:
    """In ascending order of the output. A last one without an output stands for missing ones."""
    frequency = curve.shooter.frequency
    # So near a fold, its two states may or may not exist.
    close = [fold for fold in curve.folds if abs(fold.power - power) <= fold.error]
    states = [
        _judged(curve, arc, power)
        for arc in curve.arcs
        if arc.holds(power) and not set(arc) & set(close)
    ]
    for fold in close:
        reason = "the power is that of a fold, within its error: two states meet here"
        states.append(replace(_measured(curve, fold.output, np.nan, power), reason=reason))
    states.sort(key=lambda state: state.output_power)
    if gaps := [gap for gap in curve.gaps if gap.low**2 < power]:
        reason = (
            f"there may be more states, with output powers between {gaps[0].low ** 2:.6g} and "
            f"{min(gaps[-1].high ** 2, power):.6g}: {gaps[0].reason}"
        )
        states.append(DrivenState(frequency=frequency, input_power=power, reason=reason))
    return states


def _measured(curve: SCurve, output: float, error: float, power: float) -> DrivenState:
    state, _, returning = curve.shot(output, finer=True)
    powers, weights = np.abs(state.fields) ** 2, state.mesh.weights
    intensity = float(np.vdot(weights, powers.sum(axis=0)))
    by_material = float(np.vdot(weights, state.material.absorption(powers)))
    return DrivenState(
        frequency=curve.shooter.frequency,
        input_power=power,
        output_power=output**2,
        output_error=error,
        reflected_power=abs(returning) ** 2,
        absorbed_power=2 * (state.device.loss * intensity + by_material),
        intensity=intensity,
        peak_power=float(powers.sum(axis=0).max()),
    )


def _judged(curve: SCurve, arc: Arc, power: float) -> DrivenState:
    output, error = curve.solve(arc, power)
    spectrum = finite_spectrum(curve.shot(output).state, curve.shot(output, finer=True).state)
    # The count is odd exactly where the input falls as the output rises.
    if spectrum.unstable_count is not None and (spectrum.unstable_count % 2 == 1) == arc.rises:
        reason = "an eigenvalue is too near beta = 0 to tell on which side"
        spectrum = Spectrum("unresolved", reason)
    roots = zip(spectrum.eigenvalues.tolist(), spectrum.errors.tolist(), strict=True)
    return replace(
        _measured(curve, output, error, power),
        verdict=spectrum.verdict,
        reason=spectrum.reason,
        unstable_count=spectrum.unstable_count,
        growth_rate=spectrum.growth_rate,
        floor=spectrum.floor,
        roots=tuple(Growing(beta.real, beta.imag, error) for beta, error in roots),
    )


def _combined(curve: SCurve, parts: Sequence[Driven]) -> Driven:
    states = [state for part in parts for state in part.states]
    stretches = [_confirmed(stretch, states) for part in parts for stretch in part.stretches]
    events = [event for part in parts for event in part.events]
    for gap in curve.gaps:
        stretches.append(
            Stretch(
                frequency=curve.shooter.frequency,
                input_start=gap.low**2,
                input_stop=curve.power,
                output_start=gap.low**2,
                output_stop=gap.high**2,
                verdict="unresolved",
                reason=gap.reason,
            )
        )
    return Driven(
        states,
        sorted(events, key=lambda event: event.output_power),
        sorted(stretches, key=lambda stretch: stretch.output_start),
        [point for part in parts for point in part.curve],
    )


def _confirmed(stretch: Stretch, states: Sequence[DrivenState]) -> Stretch:
    for state in states:
        inside = stretch.output_start < state.output_power < stretch.output_stop
        if inside and stretch.verdict == "stable" and state.verdict != "stable":
            reason = f"the state at the input power {state.input_power:.6g} is {state.verdict}"
            return replace(stretch, verdict="unresolved", reason=reason)
    return stretch


def _folds(frequency: float, arc: Arc, stretches: Sequence[Stretch]) -> Iterator[DrivenEvent]:
    """Each fold is an end of one rising arc."""
    for end, beside, name in zip(arc, (stretches[:1], stretches[-1:]), _SWITCHES, strict=True):
        if end.is_fold:
            verdict = beside[0].verdict if beside else "unresolved"
            yield DrivenEvent(
                kind="fold",
                frequency=frequency,
                input_power=end.power,
                input_error=end.error,
                output_power=end.output**2,
                description=_OTHER_FOLDS.get(verdict, name),
            )


def _points(curve: SCurve, arc: Arc) -> Iterator[CurvePoint]:
    outputs = curve.samples(arc.first.output, arc.last.output)
    for output, power in zip(outputs.tolist(), curve.inputs(outputs).tolist(), strict=True):
        yield CurvePoint(
            frequency=curve.shooter.frequency, input_power=power, output_power=output**2
        )
