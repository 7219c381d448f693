"""A point that was asked for at the very norm of an event.

Rounding decides on which side of the event its spectrum falls, and whether that is resolved. So it
says nothing about the branch, and the spectra just before and after it take its place.
"""

from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

from parnlcme.bifurcation.conservative.changes import changes_in
from parnlcme.bifurcation.conservative.criterion import ConservativeCriterion
from parnlcme.bifurcation.conservative.crossings import FAINT
from parnlcme.bifurcation.conservative.curves import IdealCurve
from parnlcme.bifurcation.conservative.zero_search import FINEST
from parnlcme.bifurcation.criterion import Sampler
from parnlcme.bifurcation.events import Event
from parnlcme.bifurcation.samples import Eigenvalue, Finding, Place, Sample
from parnlcme.bifurcation.scan import Account, sampler, settle
from parnlcme.bifurcation.workers import Examine, Workers

_ASIDE = 1e-4  # in position
_NEAR = 3e-4  # in kappa_inf. Roots part as a square root, so this is about 1e-7 in the norm
# The part of a bracket that counts as the event. Its ends are where stable intervals end.
_CORE = 0.8


class _Replacement(NamedTuple):
    """What is reported of the point, and the samples that the survey uses instead of its own."""

    finding: Finding
    samples: list[Sample]


def step_off_events(
    findings: dict[Place, Finding], curve: IdealCurve, workers: Workers
) -> tuple[dict[Place, Finding], list[Sample]]:
    """What is then known at each place, and the samples for the scan."""
    suspects = workers.once(lambda: _suspects(findings, curve))

    def work(place: Place, examine: Examine) -> _Replacement | None:
        return _replacement(findings[place], curve, sampler(examine))

    found = workers.map(suspects, work, "points near events") if suspects else []
    replaced = {place: new for place, new in zip(suspects, found, strict=True) if new}
    gone = {findings[place].sample.position for place in replaced}
    samples = [f.sample for f in findings.values() if f.sample.position not in gone]
    samples += [sample for new in replaced.values() for sample in new.samples]
    return findings | {place: new.finding for place, new in replaced.items()}, samples


def _suspects(findings: dict[Place, Finding], curve: IdealCurve) -> list[Place]:
    """The points that may lie on an event, from the samples that are there already."""
    criterion, samples = ConservativeCriterion(curve, FINEST), [f.sample for f in findings.values()]
    along = Account.of(samples).samples
    quiet = {
        middle.position
        for before, middle, after in zip(along, along[1:], along[2:], strict=False)
        if _has_faint_quartet(middle)
        and all(sample.verdict == "unstable" for sample in (before, middle, after))
        and len(before.eigenvalues) == len(middle.eigenvalues) == len(after.eigenvalues)
        and not changes_in(criterion.cell(before, middle))
        and not changes_in(criterion.cell(middle, after))
    }
    return [
        place
        for place, sample in zip(findings, samples, strict=True)
        if place.point is not None
        # A faint quartet that both neighbours have too is no newcomer, but that of a weak mode.
        and (_is_critical(sample) or (_has_faint_quartet(sample) and sample.position not in quiet))
    ]


def _is_critical(sample: Sample) -> bool:
    roots, near = sample.eigenvalues, _NEAR * sample.scale
    return (
        not sample.resolved
        or any(abs(root.beta) < near for root in roots)
        or any(a.may_collide(b) and abs(a.beta - b.beta) < near for a, b in combinations(roots, 2))
        or any(root.im < near and root.re < sample.band_edges[0] for root in _quartets(sample))
    )


def _has_faint_quartet(sample: Sample) -> bool:
    return any(root.im < FAINT * sample.scale for root in _quartets(sample))


def _quartets(sample: Sample) -> list[Eigenvalue]:
    return [r for r in sample.eigenvalues if sample.kind(r) == "complex" and not r.predicted]


def _replacement(finding: Finding, curve: IdealCurve, sample: Sampler) -> _Replacement | None:
    """None if the point is on no event."""
    own, sides = finding.sample, []
    for side in (-1, 1):
        sides.append(sample(own.position + side * _ASIDE * min(own.position, 1)))
        if not sides[-1].resolved:
            return None
    criterion = ConservativeCriterion(curve, FINEST)
    cell = criterion.cell(*sides)
    events = settle(criterion, cell, sample).events if changes_in(cell) else []
    turns = [event for event in events if event.bounds_stability]
    # A root on the continuous spectrum does not disturb the count of those that grow.
    unstable = all(s.verdict == "unstable" for s in (own, *sides))
    for event in turns:
        if _holds(event, own) and not (unstable and event.beta.real > own.band_edges[0]):
            return _Replacement(_unresolved(finding, event), sides)
    return _Replacement(finding, sides) if turns and unstable else None


def _holds(event: Event, sample: Sample) -> bool:
    half = (event.high.position - event.low.position) / 2
    return abs(sample.position - event.position) <= _CORE * half


def _unresolved(finding: Finding, event: Event) -> Finding:
    reason = f"it lies on an event, within that one's error: {event.name.description}"
    return replace(
        finding,
        sample=replace(finding.sample, verdict="unresolved", horizons=None),
        details=replace(
            finding.details, reason=reason, unstable_count=None, winding_number=None, drains=()
        ),
    )
