"""Survey one curve: the spectra asked for, the events between them, and the tracks."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import Protocol, TypeVar

from parnlcme.bifurcation.conservative.event_solver import Cell
from parnlcme.bifurcation.conservative.linear_limit import (
    descend,
    initial_events,
    is_stable_from_zero,
)
from parnlcme.bifurcation.conservative.points_on_events import (
    Replacement,
    may_be_on_event,
    replacement,
)
from parnlcme.bifurcation.conservative.resonances import follow
from parnlcme.bifurcation.curves import Sample
from parnlcme.bifurcation.defaults import POINTS
from parnlcme.bifurcation.events import Event, mechanism
from parnlcme.bifurcation.intervals import UNRESOLVED, End, stable_intervals
from parnlcme.bifurcation.plans import Plan
from parnlcme.bifurcation.records import (
    Details,
    LocatedEvent,
    StableInterval,
    Station,
    Survey,
    Waypoint,
)
from parnlcme.bifurcation.samples import Finding, Place, point_of, state_of
from parnlcme.bifurcation.scan import (
    Account,
    Sampler,
    account_for,
    is_settled,
    towards_pitchfork,
    towards_unresolved,
)
from parnlcme.bifurcation.tracks import label_tracks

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
    """The spectra at the plan's places; with ``locate``, also all that lies between them."""
    search, findings = inspected(plan, scrutiny, workers)
    locate = scrutiny.locate and plan.reach > 0
    return workers.once(lambda: story_of(search, findings, locate, scrutiny.resonances))


def inspected(
    plan: Plan, scrutiny: Scrutiny, workers: Workers
) -> "tuple[Inspection, dict[Place, Finding]]":
    """All the spectra of a survey, and among them the findings at the places of its first scan."""
    locate = scrutiny.locate and plan.reach > 0
    asked = [place.position for place in plan.places]
    helpers = plan.curve.scan(asked, plan.reach, scrutiny.density) if locate else []
    # The far end of a branch costs most, so it goes first.
    places = sorted([*plan.places, *map(Place, helpers)], key=lambda place: -place.position)
    found = workers.map(
        places, lambda place, examine: examine(replace(place, watched=locate)), "spectra"
    )
    findings = dict(zip(places, found, strict=True))
    search = Inspection(plan, scrutiny, workers, Account([f.sample for f in found]))
    if locate:
        findings |= search.step_off_events({place: findings[place] for place in plan.places})
        search.extend_to_ends()
        search.account_for_cells()
    return search, findings


@dataclass
class Inspection:
    """Every step depends on the samples alone, not on who computed them or when."""

    plan: Plan
    scrutiny: Scrutiny
    workers: Workers
    account: Account

    @property
    def samples(self) -> list[Sample]:
        distinct = {sample.position: sample for sample in self.account.samples}
        return [distinct[position] for position in sorted(distinct)]

    def cell(self, low: Sample, high: Sample) -> Cell:
        return Cell(self.plan.curve, low, high, self.scrutiny.tolerance)

    def step_off_events(self, asked: dict[Place, Finding]) -> dict[Place, Finding]:
        """Replace the samples that lie on an event. Returns what is then known of their points."""
        suspects = self.workers.once(
            lambda: [place for place, finding in asked.items() if may_be_on_event(finding.sample)]
        )

        def work(place: Place, examine: Examine) -> Replacement | None:
            return replacement(asked[place], self.cell, _sampler(examine))

        found = self.workers.map(suspects, work, "points near events") if suspects else []
        replaced = {place: new for place, new in zip(suspects, found, strict=True) if new}
        gone = {asked[place].sample.position for place in replaced}
        kept = [sample for sample in self.account.samples if sample.position not in gone]
        self.account.samples = kept + [s for new in replaced.values() for s in new.samples]
        return {place: new.finding for place, new in replaced.items()}

    def extend_to_ends(self) -> None:
        """Take samples towards zero norm, towards pitchforks, and towards unresolved points."""
        plan, samples = self.plan, self.samples
        tasks: list[Callable[[Sampler], list[Sample]]] = [
            partial(towards_unresolved, a, b, self.scrutiny.tolerance)
            for pair in pairwise(samples)
            for a, b in (pair, pair[::-1])
            if a.stable and not b.resolved
        ]
        for position in plan.pitchforks:
            nearest = samples[-1 if position else 0]
            tasks += [partial(towards_pitchfork, nearest, position)] * nearest.stable
        if plan.start == 0:
            frequency = plan.outline.linear_frequency
            tasks.append(partial(descend, plan.rules, frequency, samples[0], self.cell))
        for more in self.workers.map(tasks, lambda task, examine: task(_sampler(examine)), "ends"):
            self.account.samples += more

    def account_for_cells(self) -> None:
        samples = self.samples
        cells = [self.cell(*pair) for pair in pairwise(s for s in samples if s.resolved)]
        unresolved = [sample.position for sample in samples if not sample.resolved]
        unsettled = self.workers.once(
            lambda: [index for index, cell in enumerate(cells) if not is_settled(cell)][::-1]
        )

        def work(index: int, examine: Examine) -> Account:
            return account_for(cells[index], unresolved, _sampler(examine))

        for more in self.workers.map(unsettled, work, "stretches between spectra"):
            self.account.samples += more.samples
            self.account.events += more.events
            self.account.shown += more.shown

    def intervals(self, events: list[Event]) -> list[StableInterval]:
        plan, samples = self.plan, self.samples
        first, last = samples[0], samples[-1]
        start = End(first.norm, "the start", abs(first.norm - plan.start))
        if plan.start == 0 and not plan.rules and is_stable_from_zero(first):
            start = End(0.0, "the start", 0.0)
        elif plan.start == 0:
            start = start._replace(cause=UNRESOLVED)
        stop = End(last.norm, "the last point asked for", 0.0)
        if plan.ends_in_reach:
            cause = f"the end of the branch: {plan.outline.ending}"
            stop = End(last.norm, cause, abs(plan.outline.end_norm - last.norm))
        return stable_intervals(samples, set(self.account.shown), events, (start, stop))


def _sampler(examine: Examine) -> Sampler:
    return lambda position: examine(Place(position, watched=True)).sample


def story_of(
    search: Inspection, findings: dict[Place, Finding], located: bool, with_resonances: bool
) -> Survey:
    plan, ordered = search.plan, search.samples
    resolved = [sample for sample in ordered if sample.resolved]
    labels = label_tracks(resolved)
    tracks = {sample.position: label for sample, label in zip(resolved, labels, strict=True)}
    events = search.account.events
    if resolved and plan.start == 0:
        frequency, cell_of = plan.outline.linear_frequency, search.cell if located else None
        events = initial_events(plan.rules, frequency, resolved[0], cell_of) + events
    events = sorted(events, key=lambda event: event.position)
    tracked = [
        (e, -1 if e.witness is None else tracks[e.witness.sample.position][e.witness.number])
        for e in events
    ]

    def cause(sample: Sample) -> int:
        if sample.verdict != "unstable" or sample.position not in tracks:
            return 0
        growths = [eigenvalue.im for eigenvalue in sample.eigenvalues]
        _, fastest = max(zip(growths, tracks[sample.position], strict=True))
        return mechanism(tracked, fastest, sample.position)

    points = []
    for place in plan.places:
        finding = findings[place]
        own = tracks.get(finding.sample.position, [])
        points.append(point_of(place.point or 0, finding, own, cause(finding.sample)))
    for number, miss in plan.stalled.items():
        sample = Sample(math.nan, miss.norm, math.nan, "unresolved")
        points.append(point_of(number, Finding(sample, Details(reason=miss.reason))))
    stations = _stations(findings) if with_resonances else []
    return Survey(
        outline=plan.outline,
        points=sorted(points, key=lambda point: point.point),
        events=[_located(*pair, not math.isnan(plan.outline.velocity)) for pair in tracked],
        stable_intervals=search.intervals(events) if located and ordered else [],
        resonances=follow(plan.curve, tracked, stations),
        samples=[
            Station(**vars(state_of(s, cause(s))), sample=index) for index, s in enumerate(ordered)
        ],
        tracks=[
            Waypoint(sample=index, track=track, re=eigenvalue.re, im=eigenvalue.im)
            for index, sample in enumerate(ordered)
            for eigenvalue, track in zip(
                sample.eigenvalues, tracks.get(sample.position, []), strict=False
            )
        ],
    )


def _located(event: Event, track: int, of_soliton: bool) -> LocatedEvent:
    # At a fold the norm stands still, but is known no better than anywhere else.
    norms = event.low.norm, event.high.norm, event.norm * (1 - 1e-10), event.norm * (1 + 1e-10)
    return LocatedEvent(
        re=event.beta.real,
        im=event.beta.imag,
        track=track,
        scenario=event.name.scenario or None,
        description=event.name.description,
        change=event.change,
        norm=event.norm,
        norm_low=min(norms),
        norm_high=max(norms),
        frequency=event.frequency,
        delta=event.position if of_soliton else math.nan,
    )


def _stations(findings: dict[Place, Finding]) -> list[Sample]:
    """Where resonances are given: at the points asked for, and between them if those are few."""
    known = [item for item in findings.items() if not math.isnan(item[1].sample.scale)]
    asked = [finding.sample for place, finding in known if place.point is not None]
    helpers = [finding.sample for place, finding in known if place.point is None]
    if len(asked) < POINTS:
        asked += helpers[:: max(math.ceil(len(helpers) / (POINTS - len(asked))), 1)]
    return sorted(asked, key=lambda sample: sample.position)
