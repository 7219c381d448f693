"""Survey one curve: the spectra asked for, the events between them, and the tracks."""

import math
from dataclasses import replace
from itertools import pairwise
from typing import Any

from parnlcme.parallel.team import Progress, Team
from parnlcme.stability import events as changes
from parnlcme.stability.curves import Sample
from parnlcme.stability.events import Event
from parnlcme.stability.resonances import follow
from parnlcme.stability.tracking import label_tracks
from parnlcme.storage import layout
from parnlcme.storage.layout import Piece
from parnlcme.studies.plans import Plan
from parnlcme.studies.points import Examiner, Finding, Place, point_rows, state_of


def survey(plan: Plan, examiner: Examiner, team: Team, progress: Progress | None) -> Piece:
    wanted = examiner.settings.events
    several = len(plan.places) > 1 or examiner.settings.branch.norms is None or examiner.in_sweep
    locate = (several if wanted.locate is None else wanted.locate) and plan.reach > 0
    if examiner.settings.soliton is not None and len(plan.places) == 1:
        locate = False
    asked = [place.position for place in plan.places]
    helpers = plan.curve.scan(asked, plan.reach, wanted.density) if locate else []
    # The far end of a branch costs most, so it goes first.
    places = sorted([*plan.places, *map(Place, helpers)], key=lambda place: -place.position)
    findings = dict(zip(places, team.map(places, examiner, progress=progress), strict=True))
    samples = {place.position: finding.sample for place, finding in findings.items()}

    def refine(pair: tuple[Sample, Sample], team: Team) -> list[Sample]:
        return team.lead(
            lambda share: changes.bisect(
                *pair, lambda at: examiner.examine(Place(at), share).sample, wanted.tolerance
            )
        )

    if locate:
        pairs = team.once(
            lambda: [p for p in pairwise(_resolved(samples)) if changes.differ(*p)][::-1]
        )
        samples |= {s.position: s for found in team.map(pairs, refine) for s in found}
    return team.once(lambda: _story(plan, examiner, findings, samples, locate))


def _resolved(samples: dict[float, Sample]) -> list[Sample]:
    return [samples[position] for position in sorted(samples) if samples[position].resolved]


def _story(
    plan: Plan,
    examiner: Examiner,
    findings: dict[Place, Finding],
    samples: dict[float, Sample],
    located: bool,
) -> Piece:
    ids = {"case": examiner.case, "branch": examiner.branch}
    ordered, resolved = [samples[position] for position in sorted(samples)], _resolved(samples)
    labels = label_tracks(resolved)
    tracks = {sample.position: label for sample, label in zip(resolved, labels, strict=True)}
    events: list[Event] = []
    if resolved and plan.start == 0:
        frequency = plan.row["linear_frequency"]
        events += changes.initial_events(plan.rules, frequency, resolved[0], labels[0], located)
    intervals = []
    if located:
        events += changes.find_events(plan.curve, resolved, labels)
        ending = (
            f"the end of the branch: {plan.row['ending']}"
            if plan.ends_in_reach
            else "the last point asked for"
        )
        intervals = changes.stable_intervals(ordered, events, plan.start, ending)

    points = []
    for place in plan.places:
        finding = findings[place]
        own = tracks.get(place.position, [-1] * len(finding.sample.eigenvalues))
        if finding.sample.verdict == "unstable":
            _, fastest = max(zip([e.im for e in finding.sample.eigenvalues], own, strict=True))
            cause = changes.mechanism(events, fastest, place.position)
            finding = replace(finding, details=finding.details | {"mechanism": cause})
        points.append((place.point or 0, finding, own))
    for miss in plan.stalled:
        sample = Sample(math.nan, miss["norm"], math.nan, "unresolved")
        points.append((miss["point"], Finding(sample, {"reason": miss["reason"]}), []))
    paths = [
        {"sample": index, "track": track, "re": eigenvalue.re, "im": eigenvalue.im}
        for index, sample in enumerate(ordered)
        for eigenvalue, track in zip(
            sample.eigenvalues, tracks.get(sample.position, []), strict=False
        )
    ]
    tables: dict[str, list[dict[str, Any]]] = {
        "samples": [state_of(sample) | {"sample": index} for index, sample in enumerate(ordered)],
        "tracks": paths,
        "events": [_event_row(event, examiner.settings.soliton is not None) for event in events],
        "stable_intervals": [vars(interval) for interval in intervals],
        "resonances": _resonances(plan, examiner, events, findings),
    }
    piece = heading(plan, examiner.case) | point_rows(sorted(points, key=lambda p: p[0]), **ids)
    return layout.joined(
        [piece, *(layout.rows(name, rows, **ids) for name, rows in tables.items())]
    )


def heading(plan: Plan, case: int) -> Piece:
    """The rows that are known before any spectrum is."""
    ids = {"case": case, "branch": plan.row["branch"]}
    piece = layout.rows("branches", [plan.row], **ids) | layout.rows(
        "beyond_end", plan.beyond_end, **ids
    )
    return piece | layout.rows("golden_rule", map(vars, plan.rules), **ids)


def _event_row(event: Event, of_soliton: bool) -> dict[str, Any]:
    low, high = sorted([event.low.norm, event.high.norm])
    row = {"norm": event.norm, "norm_low": low, "norm_high": high, "frequency": event.frequency}
    return (
        vars(event)
        | row
        | ({"delta": (event.low.position + event.high.position) / 2} if of_soliton else {})
    )


def _resonances(
    plan: Plan, examiner: Examiner, events: list[Event], findings: dict[Place, Finding]
) -> list[dict[str, Any]]:
    wanted = examiner.settings.events.resonances
    if examiner.in_sweep if wanted is None else not wanted:
        return []
    norms = {place.position: finding.sample.norm for place, finding in findings.items()}
    return [
        vars(resonance) | {"track": event.track, "norm": norms[resonance.position]}
        for event in events
        if event.leaves
        for resonance in follow(
            plan.curve, event, {place.position: place.norm for place in findings}
        )
    ]
