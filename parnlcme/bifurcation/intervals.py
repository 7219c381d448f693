"""Stable intervals: runs of stable samples, joined only by cells that were shown stable."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from parnlcme.bifurcation.criterion import separation
from parnlcme.bifurcation.events import Event
from parnlcme.bifurcation.records import StableInterval
from parnlcme.bifurcation.samples import Sample
from parnlcme.bifurcation.scan import Account

UNRESOLVED = "an unresolved point"

Run = list[Sample]  # stable samples that are joined, or any other sample alone


class End(NamedTuple):
    """``error`` is how much further, in the norm, the stability may reach."""

    norm: float
    cause: str
    error: float
    stalls: bool = False  # the branch goes on, but could not be followed

    @property
    def is_doubt(self) -> bool:
        return self.stalls or self.cause == UNRESOLVED


def stable_intervals(
    account: Account, ends: tuple[End, End], blur: float = 0.0
) -> list[StableInterval]:
    """``ends`` are those of an interval that holds the first sample, or the last.

    Within ``blur`` of an event, relative to the norm, rounding can leave a spectrum or a cell
    unresolved. That begins no further interval.
    """
    runs = [account.samples[:1]]
    for low, high in pairwise(account.samples):
        if low.stable and account.is_shown(low, high):
            runs[-1].append(high)
        else:
            runs.append([high])
    if blur:
        runs = _without_blur(runs, account.events, blur)
    intervals = []
    for index, run in enumerate(runs):
        if not run[0].stable:
            continue
        start, stop = ends
        if run is not runs[0]:
            start = _end(run[0], runs[index - 1][-1], account.events)
        if run is not runs[-1]:
            stop = _end(run[-1], runs[index + 1][0], account.events)
        # A lone stable sample between two doubts is no interval.
        if start.norm != stop.norm or not (start.is_doubt and stop.is_doubt):
            causes, errors = (start.cause, stop.cause), (start.error, stop.error)
            intervals.append(StableInterval(start.norm, stop.norm, *causes, *errors))
    return intervals


def _without_blur(runs: list[Run], events: Sequence[Event], blur: float) -> list[Run]:
    """A sliver that a doubt cuts off counts as unresolved. What is unresolved only within the blur
    of a stable run, or inside the bracket of an event, is left out."""

    def is_near(sample: Sample, other: Sample) -> bool:
        return separation(sample, other, sample.scale) < blur * max(sample.norm, 0.1)

    kept: list[Run] = []
    for index, run in enumerate(runs):
        beside = runs[max(index - 1, 0) : index] + runs[index + 1 : index + 2]
        is_doubted = any(other[0].verdict != "unstable" for other in beside)
        if run[0].stable and is_doubted and all(is_near(run[0], sample) for sample in run):
            kept += [[replace(sample, verdict="unresolved")] for sample in run]
        else:
            kept.append(run)
    bounds = [sample for run in kept if run[0].stable for sample in (run[0], run[-1])]

    def is_blurred(sample: Sample) -> bool:
        in_event = any(e.low.position <= sample.position <= e.high.position for e in events)
        return in_event or any(is_near(bound, sample) for bound in bounds)

    last = len(kept) - 1
    return [
        run
        for index, run in enumerate(kept)
        if run[0].resolved or index in (0, last) or not is_blurred(run[0])
    ]


def _end(last: Sample, beyond: Sample, events: Sequence[Event]) -> End:
    """At the last stable sample, with the first event on the way to its neighbour."""
    low, high = sorted([last.position, beyond.position])
    causes = [e for e in events if e.bounds_stability and low <= e.position <= high]
    if not causes:
        return End(last.norm, UNRESOLVED, abs(beyond.norm - last.norm))
    event = min(causes, key=lambda event: abs(event.position - last.position))
    error = max(abs(mark.norm - last.norm) for mark in (event.low, event.high))
    return End(last.norm, event.name.description if event.change else UNRESOLVED, error)
