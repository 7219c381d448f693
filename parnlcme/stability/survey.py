"""Survey one curve: the spectra asked for, the events between them, and the tracks."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Protocol, TypeVar

from parnlcme.stability import events as changes
from parnlcme.stability.curves import Sample
from parnlcme.stability.events import Event
from parnlcme.stability.plans import Plan
from parnlcme.stability.points import Finding, Place, point_of, state_of
from parnlcme.stability.records import (
    Details,
    FollowedResonance,
    LocatedEvent,
    Station,
    Survey,
    Waypoint,
)
from parnlcme.stability.resonances import follow
from parnlcme.stability.tracking import label_tracks

T = TypeVar("T")
R = TypeVar("R")
Examine = Callable[[Place], Finding]


class Workers(Protocol):
    """Where a survey's work is done. There may be many processes, each running ``survey``."""

    def map(self, items: Sequence[T], work: Callable[[T, Examine], R], what: str) -> list[R]:
        """Each item on any one process. ``what`` names the items in a report of progress."""

    def once(self, work: Callable[[], R]) -> R:
        """On one process, for whatever might differ between processors."""


@dataclass(frozen=True)
class Scrutiny:
    """How to look for events."""

    locate: bool
    tolerance: float
    density: int
    resonances: bool


def survey(plan: Plan, scrutiny: Scrutiny, workers: Workers) -> Survey:
    locate = scrutiny.locate and plan.reach > 0
    asked = [place.position for place in plan.places]
    helpers = plan.curve.scan(asked, plan.reach, scrutiny.density) if locate else []
    # The far end of a branch costs most, so it goes first.
    places = sorted([*plan.places, *map(Place, helpers)], key=lambda place: -place.position)
    found = workers.map(places, lambda place, examine: examine(place), "spectra")
    findings = dict(zip(places, found, strict=True))
    samples = {place.position: finding.sample for place, finding in findings.items()}

    def refine(pair: tuple[Sample, Sample], examine: Examine) -> list[Sample]:
        return changes.bisect(*pair, lambda at: examine(Place(at)).sample, scrutiny.tolerance)

    if locate:
        pairs = workers.once(
            lambda: [p for p in pairwise(_resolved(samples)) if changes.differ(*p)][::-1]
        )
        samples |= {s.position: s for more in workers.map(pairs, refine, "events") for s in more}
    return workers.once(lambda: _story(plan, findings, samples, locate, scrutiny.resonances))


def _resolved(samples: dict[float, Sample]) -> list[Sample]:
    return [samples[position] for position in sorted(samples) if samples[position].resolved]


def _story(
    plan: Plan,
    findings: dict[Place, Finding],
    samples: dict[float, Sample],
    located: bool,
    with_resonances: bool,
) -> Survey:
    ordered, resolved = [samples[position] for position in sorted(samples)], _resolved(samples)
    labels = label_tracks(resolved)
    tracks = {sample.position: label for sample, label in zip(resolved, labels, strict=True)}
    events: list[Event] = []
    if resolved and plan.start == 0:
        frequency = plan.outline.linear_frequency
        events += changes.initial_events(plan.rules, frequency, resolved[0], labels[0], located)
    intervals = []
    if located:
        events += changes.find_events(plan.curve, resolved, labels)
        ending = (
            f"the end of the branch: {plan.outline.ending}"
            if plan.ends_in_reach
            else "the last point asked for"
        )
        intervals = changes.stable_intervals(ordered, events, plan.start, ending)

    points = []
    for place in plan.places:
        finding, own, cause = findings[place], tracks.get(place.position, []), 0
        if finding.sample.verdict == "unstable":
            _, fastest = max(zip([e.im for e in finding.sample.eigenvalues], own, strict=True))
            cause = changes.mechanism(events, fastest, place.position)
        points.append(point_of(place.point or 0, finding, own, cause))
    for number, miss in plan.stalled.items():
        sample = Sample(math.nan, miss.norm, math.nan, "unresolved")
        points.append(point_of(number, Finding(sample, Details(reason=miss.reason))))
    return Survey(
        outline=plan.outline,
        points=sorted(points, key=lambda point: point.point),
        events=[_located(event, not math.isnan(plan.outline.velocity)) for event in events],
        stable_intervals=intervals,
        resonances=_resonances(plan, events, findings) if with_resonances else [],
        samples=[Station(**vars(state_of(s)), sample=index) for index, s in enumerate(ordered)],
        tracks=[
            Waypoint(sample=index, track=track, re=eigenvalue.re, im=eigenvalue.im)
            for index, sample in enumerate(ordered)
            for eigenvalue, track in zip(
                sample.eigenvalues, tracks.get(sample.position, []), strict=False
            )
        ],
    )


def _located(event: Event, of_soliton: bool) -> LocatedEvent:
    low, high = sorted([event.low.norm, event.high.norm])
    return LocatedEvent(
        re=event.re,
        im=event.im,
        track=event.track,
        scenario=event.scenario or None,
        description=event.description,
        change=event.change,
        norm=event.norm,
        norm_low=low,
        norm_high=high,
        frequency=event.frequency,
        delta=(event.low.position + event.high.position) / 2 if of_soliton else math.nan,
    )


def _resonances(
    plan: Plan, events: list[Event], findings: dict[Place, Finding]
) -> list[FollowedResonance]:
    norms = {place.position: finding.sample.norm for place, finding in findings.items()}
    return [
        FollowedResonance(
            re=r.re,
            im=r.im,
            track=event.track,
            norm=norms[r.position],
            error=r.error,
            virtual=r.virtual,
        )
        for event in events
        if event.leaves
        for r in follow(plan.curve, event, {place.position: place.norm for place in findings})
    ]
