"""Survey a branch of a device: spectra, events, stable intervals and storage times."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import cast

import numpy as np

from parnlcme.asymptotics.storage_time import Growth
from parnlcme.bifurcation import samples as points
from parnlcme.bifurcation.curves import ModeCurve, Sample, clear_of_pitchforks
from parnlcme.bifurcation.decay_path import Descent, Foothold, Span, Way
from parnlcme.bifurcation.dissipative import crossings as quasi_events
from parnlcme.bifurcation.dissipative import quasi_modes as quasi_curve
from parnlcme.bifurcation.dissipative.criterion import Examined
from parnlcme.bifurcation.dissipative.device_scan import GAIN_TOLERANCE, Scan
from parnlcme.bifurcation.dissipative.quasi_modes import QuasiCurve
from parnlcme.bifurcation.intervals import End
from parnlcme.bifurcation.plans import Plan, Wanted, mode_plans, plan_of
from parnlcme.bifurcation.records import Survey
from parnlcme.bifurcation.samples import Finding, Place
from parnlcme.bifurcation.scan import Account
from parnlcme.bifurcation.storage_records import DevicePoint, Storage
from parnlcme.bifurcation.survey import (
    Examine,
    Inspection,
    R,
    Scrutiny,
    T,
    Workers,
    inspected,
    story_of,
)
from parnlcme.errors import ConvergenceError
from parnlcme.model.device import Device
from parnlcme.model.equations import Nonlinearity
from parnlcme.spectra.spectrum import spectrum
from parnlcme.steady.bound.absorbing import LossyLinearMode, LossyMode
from parnlcme.steady.bound.problem import Branch
from parnlcme.steady.leaky.mode import LinearQuasiMode
from parnlcme.steady.leaky.problem import QuasiBranch


@dataclass(frozen=True, kw_only=True)
class DevicePlan(Plan):
    """``ways`` has one for each of the places. ``trunk`` is the branch that this one left."""

    descent: Descent
    ways: list[Way]
    trunk: "DevicePlan | None"

    def spans(self, below: bool) -> list[Span]:
        """That the ways cover on this branch, or on the trunk."""
        both = map(self.descent.spans, self.places, self.ways)
        return sorted({span for pair in both if (span := pair[below]) is not None})

    def footholds(self, below: bool) -> set[float]:
        return {f.position for way in self.ways for f in way.passed if f.below == below}


class LossyPlan(DevicePlan):
    """On a device without ends."""


class QuasiPlan(DevicePlan):
    """On a device with ends."""


def lossy_plans(
    linear: LossyLinearMode, nonlinearity: Nonlinearity, wanted: Wanted
) -> Iterator[Plan]:
    trunk = None
    for plan in mode_plans(linear, nonlinearity, wanted):
        branch = cast(ModeCurve, plan.curve).branch
        parent = trunk and (trunk.descent, trunk.descent.branch.first_position(plan.start))
        descent = Descent(branch, partial(_lossy_mode, branch, linear.device), parent)
        ways = list(map(descent.way, plan.places))
        yield (found := LossyPlan(**vars(plan), descent=descent, ways=ways, trunk=trunk))
        trunk = trunk or found


def _lossy_mode(branch: Branch, device: Device, position: float, norm: float | None) -> LossyMode:
    return LossyMode.of(branch.mode_at(position, norm), device)


def quasi_plans(
    linear: LinearQuasiMode, nonlinearity: Nonlinearity, wanted: Wanted
) -> Iterator[Plan]:
    """The branch of one linear quasi-mode, then those that fork from it."""
    main = QuasiBranch(linear, nonlinearity)
    yield (trunk := _quasi_plan(main, wanted, 0, None))
    if wanted.asymmetric:
        below = max(wanted.norms) if wanted.norms and not wanted.every_crossing else math.inf
        for fork, branch in enumerate(main.forks(below), 1):
            plan = _quasi_plan(branch, wanted, fork, trunk)
            if plan.places or plan.stalled:
                yield plan


def _quasi_plan(
    branch: QuasiBranch, wanted: Wanted, fork: int, trunk: QuasiPlan | None
) -> QuasiPlan:
    curve = QuasiCurve(branch)
    parent = (trunk.descent, branch.parent[1]) if trunk and branch.parent else None
    descent = Descent(branch, curve.wave, parent)
    plan = replace(plan_of(branch, wanted, fork, []), curve=curve)  # type: ignore[arg-type]
    ways = list(map(descent.way, plan.places))
    return QuasiPlan(**vars(plan), descent=descent, ways=ways, trunk=trunk)


def quasi_survey(plan: QuasiPlan, scrutiny: Scrutiny, workers: Workers) -> Survey:
    curve, reach = cast(QuasiCurve, plan.curve), plan.reach if scrutiny.locate else 0.0
    scan = Scan(workers, curve.roots, plan.spans(False), tolerance=scrutiny.tolerance)
    helpers = workers.once(lambda: _helpers(plan, reach, scrutiny.density))
    findings = dict(scan.examine([*plan.places, *map(Place, helpers)]))
    # A point that was asked for by its norm lies a little off its place.
    last = max([plan.reach, *(findings[place].sample.position for place in plan.places)])
    scan.reach = last if reach else 0.0
    scan.complete()
    samples = [examined.sample for examined in scan.ordered if examined.position <= last]
    search = Inspection(plan, scrutiny, workers, Account(samples))
    found = workers.once(partial(_told, search, scan, findings))
    below = None
    if plan.trunk and (spans := plan.spans(True)):
        trunk = cast(QuasiCurve, plan.trunk.curve)
        examine = partial(quasi_curve.examine_quasi, trunk, solve=quasi_curve.spectrum)
        below = Scan(_Elsewhere(workers, examine), trunk.roots, spans)
        below.examine(map(Place, plan.footholds(True) | {stop for _, stop in spans}))
        below.complete()
    return _with_storage(found, plan, scan, below)


def _helpers(plan: QuasiPlan, reach: float, density: int) -> list[float]:
    """The positions that the gains need, and those that show the events up to ``reach``."""
    start = clear_of_pitchforks(plan.descent.branch)[0] if plan.trunk else 0.0
    positions = plan.footholds(False)
    if plan.spans(True):
        positions.add(start)
    if reach:
        steps = np.arange(1, reach * density) / max(density, 1)
        asked = np.array([place.position for place in plan.places] or [-1.0])
        scan = [start, *steps.tolist(), reach]
        positions |= {at for at in scan if at <= reach and np.abs(asked - at).min() > 1e-3 * at}
    return sorted(positions)


def _told(search: Inspection, scan: Scan, findings: dict[Place, Finding]) -> Survey:
    plan, account = cast(QuasiPlan, search.plan), search.account
    samples, intervals = account.samples, []
    if scan.reach and samples:
        branch, first, last = cast(QuasiCurve, plan.curve).branch, samples[0], samples[-1]
        account.events = quasi_events.events(branch, samples)
        start = End(first.norm, "the start", abs(first.norm - plan.start))
        stop = End(last.norm, "the last point asked for", 0.0)
        if plan.ends_in_reach:
            cause = f"the end of the branch: {plan.outline.ending}"
            stop = End(last.norm, cause, abs(plan.outline.end_norm - last.norm))
        intervals = scan.intervals(account.events, (start, stop))
    return replace(story_of(search, findings, False, False), stable_intervals=intervals)


def lossy_survey(plan: LossyPlan, scrutiny: Scrutiny, workers: Workers) -> Survey:
    """Without ends, the spectra are those of the ideal grating, and so is their scan."""
    search, findings = inspected(plan, scrutiny, workers)
    locate = scrutiny.locate and plan.reach > 0
    found = workers.once(partial(_lossy_story, search, findings, locate))
    rough = replace(scrutiny, locate=True, tolerance=GAIN_TOLERANCE, density=2)

    def searched(on: DevicePlan, spans: list[Span], workers: Workers) -> Inspection:
        reach = max((stop for _, stop in spans), default=0.0)
        ends = tuple(at for at in on.pitchforks if at == 0)
        return inspected(replace(on, places=[], reach=reach, pitchforks=ends), rough, workers)[0]

    spans, below = plan.spans(False), None
    if not locate or any(stop > plan.reach for _, stop in spans):
        search = searched(plan, spans, workers)
    if plan.trunk and (lower := plan.spans(True)):
        elsewhere = _Elsewhere(workers, partial(points.examine, plan.trunk.curve, solve=spectrum))
        below = _lossy_scan(searched(plan.trunk, lower, elsewhere), lower)
    return _with_storage(found, plan, _lossy_scan(search, spans), below)


def _lossy_story(search: Inspection, findings: dict[Place, Finding], located: bool) -> Survey:
    """With the decay rates of the unstable samples, which say whether anything grows."""
    descent = cast(LossyPlan, search.plan).descent

    def decaying(sample: Sample) -> Sample:
        if sample.verdict != "unstable":
            return sample
        try:
            return replace(sample, decay_rate=descent.mode(Foothold(sample.position)).decay_rate)
        except ConvergenceError:  # it then counts as growing
            return sample

    account = replace(search.account, samples=list(map(decaying, search.account.samples)))
    findings = {place: replace(f, sample=decaying(f.sample)) for place, f in findings.items()}
    return story_of(replace(search, account=account), findings, located, search.scrutiny.resonances)


def _lossy_scan(search: Inspection, spans: list[Span]) -> Scan:
    """What a search of the ideal grating has shown, with the growth resolved over these spans."""
    # The search has halved each stable stretch as far as is any use.
    stable = [
        (a.position, b.position) for a, b in pairwise(search.samples) if a.stable and b.stable
    ]
    scan = Scan(search.workers, None, spans, resolved=search.account.shown[:], gaps=stable)
    scan.add(Examined(Place(sample.position), Finding(sample)) for sample in search.samples)
    # A bubble that lies between two unstable samples has none of its own yet.
    turns = sorted((e for e in search.account.events if e.change), key=lambda e: e.position)
    scan.examine(
        Place((begins.position + ends.position) / 2)
        for begins, ends in pairwise(turns)
        if begins.change > 0 > ends.change
        and not any(begins.position < at < ends.position for at in scan.examined)
    )
    while scan.resolve_stretches():
        pass
    return scan


@dataclass(frozen=True)
class _Elsewhere:
    """The same workers on another curve, whose spectra are not saved."""

    workers: Workers
    examine: Examine

    def map(self, items: Sequence[T], work: Callable[[T, Examine], R], what: str) -> list[R]:
        return self.workers.map(items, lambda item, _: work(item, self.examine), what)

    def once(self, work: Callable[[], R]) -> R:
        return self.workers.once(work)


def _with_storage(found: Survey, plan: DevicePlan, scan: Scan, below: Scan | None) -> Survey:
    known: dict[Foothold, Growth] = {Foothold(at): rate for at, rate in scan.growths().items()}
    if below is not None:
        known |= {Foothold(at, True): rate for at, rate in below.growths().items()}
    growths = {point.point: point.growth_rate for point in found.points}

    def stored(index: int, _: Examine) -> Storage:
        place = plan.places[index]
        return plan.descent.storage(place, plan.ways[index], growths[place.point or 0], known)

    storages = scan.workers.map(range(len(plan.places)), stored, "storage times")
    own = {place.point: storage for place, storage in zip(plan.places, storages, strict=True)}
    points = [DevicePoint(**vars(p), **vars(own.get(p.point, Storage()))) for p in found.points]
    return replace(found, points=list(points))
