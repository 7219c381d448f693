"""How the driven states of two readings of a table's rows compare."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from parnlcme.bifurcation.driven_records import Driven, DrivenEvent, DrivenState, Stretch
from parnlcme.model.device import Device
from parnlcme.model.table_error import Difference, TableError, dispute_in_words, table_error


def with_table_error(device: Device, results: Mapping[Device, Driven]) -> Driven:
    """From the results on the device and on each of its variants."""
    found, readings = results[device], _Readings(device, results)
    if not device.variants:
        return found
    states: list[DrivenState] = []
    for _, at_one_power in groupby(found.states, lambda state: state.input_power):
        states += readings.states(list(at_one_power))
    stretches = [part for stretch in found.stretches for part in readings.parts(stretch)]
    return Driven(states, list(map(readings.event, found.events)), stretches, found.curve)


@dataclass(frozen=True)
class _Readings:
    device: Device
    results: Mapping[Device, Driven]

    def states(self, ours: list[DrivenState]) -> Iterator[DrivenState]:
        """At one power. A last one without an output says that the readings differ in number."""
        frequency, power = ours[0].frequency, ours[0].input_power

        def at_power(other: Driven) -> list[DrivenState]:
            return [state for state in other.states if state.input_power == power]

        for index in range(len(ours)):
            yield self._state(ours, index, at_power)

        def compare_numbers(other: Driven) -> Difference:
            count = len(at_power(other))
            return Difference(0.0, "" if count == len(ours) else f"it is {count}")

        _, reason = self._error(compare_numbers, f"{len(ours)} state(s) at this power")
        if reason and not math.isnan(ours[-1].output_power):
            yield DrivenState(frequency=frequency, input_power=power, reason=reason)

    def event(self, event: DrivenEvent) -> DrivenEvent:
        """Its error is NaN if a reading has no such event."""

        def compare(other: Driven) -> Difference:
            twins = [twin for twin in other.events if twin.description == event.description]
            if not twins:
                return Difference(math.nan)
            twin = min(twins, key=lambda twin: _distance(twin.output_power, event.output_power))
            return Difference(abs(twin.input_power - event.input_power))

        return replace(event, input_error=event.input_error + float(self._error(compare).shifts))

    def parts(self, stretch: Stretch) -> Iterator[Stretch]:
        """Of a stable stretch, only the inputs at which every reading is stable stay so."""
        if stretch.verdict != "stable":
            yield stretch
            return
        first, last = stretch.input_start, stretch.input_stop

        def shortfall(other: Driven) -> Difference:
            stable = [twin for twin in other.stretches if twin.verdict == "stable"]
            if not stable:
                return Difference(np.array([np.inf, 0]))
            twin = min(stable, key=lambda twin: _distance(_middle(twin), _middle(stretch)))
            return Difference(np.array([twin.input_start - first, last - twin.input_stop]))

        at_start, at_stop = self._error(shortfall).shifts.tolist()
        low = min(first + at_start, last)
        high = max(last - at_stop, low)
        along = [
            (point.input_power, point.output_power)
            for point in self.results[self.device].curve
            if stretch.output_start < point.output_power < stretch.output_stop
        ]
        along = [(first, stretch.output_start), *along, (last, stretch.output_stop)]
        reason = dispute_in_words("stable", "no state is stable here")
        doubtful = replace(stretch, verdict="unresolved", reason=reason)
        for start, stop, kind in (
            (first, low, doubtful),
            (low, high, stretch),
            (high, last, doubtful),
        ):
            if start < stop:
                outputs = np.interp([start, stop], *np.transpose(along)).tolist()
                kind = replace(kind, output_start=outputs[0], output_stop=outputs[1])
                yield replace(kind, input_start=start, input_stop=stop)

    def _state(
        self, ours: list[DrivenState], index: int, at_power: Callable[[Driven], list[DrivenState]]
    ) -> DrivenState:
        state = ours[index]
        if state.verdict == "unresolved":
            return state

        def compare(other: Driven) -> Difference:
            if not (theirs := at_power(other)):
                return Difference(np.zeros(1 + len(state.roots)))
            twin = min(theirs, key=lambda twin: _distance(twin.output_power, state.output_power))
            if len(theirs) == len(ours):
                twin = theirs[index]
            # A root without a partner has left through the real axis.
            roots = [
                min([beta.imag, *(abs(other - beta) for other in twin.eigenvalues)])
                for beta in state.eigenvalues
            ]
            shifts = np.array([abs(twin.output_power - state.output_power), *roots])
            return Difference(
                shifts, "" if twin.verdict == state.verdict else f"it is {twin.verdict}"
            )

        shifts, reason = self._error(compare, state.verdict)
        of_output, *of_roots = shifts.tolist()
        roots = [replace(r, error=r.error + s) for r, s in zip(state.roots, of_roots, strict=True)]
        state = replace(state, output_error=state.output_error + of_output, roots=tuple(roots))
        if not reason:
            return state
        return replace(
            state, verdict="unresolved", reason=reason, unstable_count=None, growth_rate=math.nan
        )

    def _error(self, compare: Callable[[Driven], Difference], verdict: str = "") -> TableError:
        return table_error(self.device, lambda read: compare(self.results[read.grating]), verdict)


def _distance(a: float, b: float) -> float:
    return abs(a - b) / (a + b) if a + b > 0 else math.inf


def _middle(stretch: Stretch) -> float:
    return (stretch.output_start + stretch.output_stop) / 2
