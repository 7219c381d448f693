"""Carry the error of a table into driven states, by comparing two readings of its rows."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from parnlcme.api.driven import Driven
from parnlcme.bifurcation.driven_records import CurvePoint, DrivenEvent, DrivenState, Stretch

_OPEN = "the table's rows leave it open: another reading of them gives {}; give more rows"


def agreed(found: Driven, other: Driven) -> Driven:
    """``found``, with its distance from ``other`` in its errors, and their disputes unresolved."""
    states: list[DrivenState] = []
    for power, ours in groupby(found.states, lambda state: state.input_power):
        theirs = [state for state in other.states if state.input_power == power]
        states += _states(list(ours), theirs)
    return Driven(
        states,
        [_event(event, other.events) for event in found.events],
        [part for stretch in found.stretches for part in _parts(stretch, found.curve, other)],
        found.curve,
    )


def _distance(a: float, b: float) -> float:
    return abs(a - b) / (a + b) if a + b > 0 else math.inf


def _states(ours: list[DrivenState], theirs: list[DrivenState]) -> Iterator[DrivenState]:
    for index, state in enumerate(ours):
        if state.verdict == "unresolved" or not theirs:
            yield state
            continue
        nearest = min(theirs, key=lambda twin: _distance(twin.output_power, state.output_power))
        twin = theirs[index] if len(theirs) == len(ours) else nearest
        roots = tuple(
            replace(
                root, error=root.error + min([root.im, *abs(np.array(twin.eigenvalues) - beta)])
            )
            for root, beta in zip(state.roots, state.eigenvalues, strict=True)
        )
        error = state.output_error + abs(twin.output_power - state.output_power)
        state = replace(state, output_error=error, roots=roots)
        if twin.verdict != state.verdict:
            reason = _OPEN.format(f"a state that is {twin.verdict}")
            state = replace(
                state,
                verdict="unresolved",
                reason=reason,
                unstable_count=None,
                growth_rate=math.nan,
            )
        yield state
    if len(theirs) != len(ours) and not math.isnan(ours[-1].output_power):
        reason = _OPEN.format(f"{len(theirs)} state(s) at this power")
        yield DrivenState(
            frequency=ours[0].frequency, input_power=ours[0].input_power, reason=reason
        )


def _event(event: DrivenEvent, others: Sequence[DrivenEvent]) -> DrivenEvent:
    twins = [other for other in others if other.description == event.description]
    if not twins:
        return replace(event, input_error=math.nan)
    twin = min(twins, key=lambda other: _distance(other.output_power, event.output_power))
    return replace(event, input_error=event.input_error + abs(twin.input_power - event.input_power))


def _parts(stretch: Stretch, curve: Sequence[CurvePoint], other: Driven) -> Iterator[Stretch]:
    """Of a stable stretch, only the inputs at which the other reading is stable too stay so."""
    if stretch.verdict != "stable":
        yield stretch
        return
    middle = (stretch.output_start + stretch.output_stop) / 2
    twin = min(
        (twin for twin in other.stretches if twin.verdict == "stable"),
        key=lambda twin: _distance((twin.output_start + twin.output_stop) / 2, middle),
        default=replace(stretch, input_stop=stretch.input_start),
    )
    first, last = stretch.input_start, stretch.input_stop
    low, high = np.clip([twin.input_start, twin.input_stop], first, last).tolist()
    along = [(first, stretch.output_start), (last, stretch.output_stop)]
    along[1:1] = [
        (point.input_power, point.output_power)
        for point in curve
        if stretch.output_start < point.output_power < stretch.output_stop
    ]
    doubtful = replace(stretch, verdict="unresolved", reason=_OPEN.format("no stable state here"))
    for start, stop, kind in ((first, low, doubtful), (low, high, stretch), (high, last, doubtful)):
        if start < stop:
            lowest, highest = np.interp([start, stop], *np.transpose(along)).tolist()
            yield replace(
                kind, input_start=start, input_stop=stop, output_start=lowest, output_stop=highest
            )
