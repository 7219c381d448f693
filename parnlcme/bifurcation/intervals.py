"""Stable intervals: runs of stable samples, joined only by cells that were shown stable."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from parnlcme.bifurcation.curves import Sample
from parnlcme.bifurcation.events import Event
from parnlcme.bifurcation.records import StableInterval

UNRESOLVED = "an unresolved point"


class End(NamedTuple):
    """``error`` is how much further, in the norm, the stability may reach."""

    norm: float
    cause: str
    error: float


def stable_intervals(
    samples: Sequence[Sample],
    shown: Collection[tuple[float, float]],
    events: Sequence[Event],
    ends: tuple[End, End],
) -> list[StableInterval]:
    """``ends`` are those of an interval that holds the first sample, or the last."""
    intervals, first = [], 0
    for index, sample in enumerate(samples):
        following = samples[index + 1] if index + 1 < len(samples) else None
        if following is not None and (sample.position, following.position) in shown:
            continue
        if sample.stable:
            start = _end(samples[first], samples[first - 1], events) if first else ends[0]
            stop = ends[1] if following is None else _end(sample, following, events)
            intervals.append(
                StableInterval(
                    start.norm, stop.norm, start.cause, stop.cause, start.error, stop.error
                )
            )
        first = index + 1
    # A lone stable sample among unresolved ones is no interval.
    return [i for i in intervals if i.start != i.stop or {i.begun_by, i.ended_by} != {UNRESOLVED}]


def _end(last: Sample, beyond: Sample, events: Sequence[Event]) -> End:
    """At the last stable sample, with the first event on the way to its neighbour."""
    low, high = sorted([last.position, beyond.position])
    causes = [e for e in events if e.bounds_stability and low <= e.position <= high]
    if not causes:
        return End(last.norm, UNRESOLVED, abs(beyond.norm - last.norm))
    event = min(causes, key=lambda event: abs(event.position - last.position))
    error = max(abs(mark.norm - last.norm) for mark in (event.low, event.high))
    return End(last.norm, event.name.description if event.change else UNRESOLVED, error)
