"""Survey one curve: the spectra asked for, the events between them, and the tracks."""

import math
from dataclasses import replace

from parnlcme.bifurcation.events import Event, mechanism
from parnlcme.bifurcation.intervals import stable_intervals
from parnlcme.bifurcation.plans import Plan, Scanned, Scrutiny
from parnlcme.bifurcation.records import Details, LocatedEvent, Station, Survey, Waypoint
from parnlcme.bifurcation.samples import Finding, Sample, point_of, state_of
from parnlcme.bifurcation.tracks import label_tracks
from parnlcme.bifurcation.workers import Workers


def survey(plan: Plan, scrutiny: Scrutiny, workers: Workers) -> Survey:
    scanned = plan.scan(scrutiny, workers)
    found = workers.once(lambda: _records(plan, scrutiny, scanned))
    return plan.completed(found, scanned, scrutiny, workers)


def _records(plan: Plan, scrutiny: Scrutiny, scanned: Scanned) -> Survey:
    findings, account, last = scanned
    samples = [sample for sample in account.samples if sample.position <= last]
    resolved = [sample for sample in samples if sample.resolved]
    tracks = dict(zip([s.position for s in resolved], label_tracks(resolved), strict=True))

    events, intervals = [], []
    if plan.locates(scrutiny):
        events = [event for event in account.events if event.position <= last]
    if resolved and plan.start == 0:
        events = plan.events_at_zero(resolved[0], scrutiny) + events
    events.sort(key=lambda event: event.position)
    tracked = [(event, _track_of(event, tracks)) for event in events]
    if plan.locates(scrutiny) and samples:
        ends = plan.first_end(samples[0]), plan.last_end(samples[-1])
        reported = replace(account, samples=samples, events=events)
        intervals = stable_intervals(reported, ends, plan.blur)

    def cause(sample: Sample) -> int:
        """The scenario of its fastest eigenvalue."""
        if sample.verdict != "unstable" or sample.position not in tracks:
            return 0
        growths = [eigenvalue.im for eigenvalue in sample.eigenvalues]
        _, fastest = max(zip(growths, tracks[sample.position], strict=True))
        return mechanism(tracked, fastest, sample.position)

    points = []
    for place in plan.places:
        finding = findings[place]
        own_tracks = tracks.get(finding.sample.position, [])
        points.append(point_of(place.point or 0, finding, own_tracks, cause(finding.sample)))
    for number, miss in plan.stalled.items():
        unreached = Sample(math.nan, miss.norm, math.nan, "unresolved")
        points.append(point_of(number, Finding(unreached, Details(reason=miss.reason))))
    of_solitons = not math.isnan(plan.outline.velocity)
    return Survey(
        outline=plan.outline,
        points=sorted(points, key=lambda point: point.point),
        events=[_located(event, track, of_solitons) for event, track in tracked],
        stable_intervals=intervals,
        resonances=plan.resonances(tracked, findings) if scrutiny.resonances else [],
        samples=[
            Station(**vars(state_of(sample, cause(sample))), sample=index)
            for index, sample in enumerate(samples)
        ],
        tracks=[
            Waypoint(sample=index, track=track, re=eigenvalue.re, im=eigenvalue.im)
            for index, sample in enumerate(samples)
            if sample.resolved
            for eigenvalue, track in zip(sample.eigenvalues, tracks[sample.position], strict=True)
        ],
    )


def _track_of(event: Event, tracks: dict[float, list[int]]) -> int:
    """The root may have been seen only beyond the last sample that is reported."""
    if event.witness is None or event.witness.sample.position not in tracks:
        return -1
    return tracks[event.witness.sample.position][event.witness.number]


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
