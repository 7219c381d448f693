"""Survey a branch of a device: spectra, events, stable intervals and storage times."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import Any, cast

import numpy as np

from parnlcme.model.equations import Nonlinearity
from parnlcme.modes.endless import LossyLinearMode, LossyMode
from parnlcme.modes.quasi_branch import QuasiBranch
from parnlcme.modes.quasi_mode import LinearQuasiMode
from parnlcme.stability import quasi_curve
from parnlcme.stability import quasi_events as changes
from parnlcme.stability.cells import Account
from parnlcme.stability.curves import ModeCurve, clear_of_pitchforks
from parnlcme.stability.descent import Descent, Foothold, steep_places
from parnlcme.stability.intervals import End, stable_intervals
from parnlcme.stability.plans import Plan, Wanted, mode_plans, plan_of
from parnlcme.stability.points import Place, state_of
from parnlcme.stability.quasi_bubbles import doubts
from parnlcme.stability.quasi_curve import QuasiCurve, QuasiFinding
from parnlcme.stability.records import Survey
from parnlcme.stability.spectrum import FLOOR, spectrum
from parnlcme.stability.storage_records import DevicePoint, Storage
from parnlcme.stability.storage_time import Growth
from parnlcme.stability.survey import Examine, Inspection, Scrutiny, Workers, story_of, survey

_MAX_ROUNDS = 16
_HALVINGS = 2  # of a stretch in which the growth rises steeply, for the gain


@dataclass(frozen=True, kw_only=True)
class DevicePlan(Plan):
    descent: Descent


class LossyPlan(DevicePlan):
    """On a device without ends."""


class QuasiPlan(DevicePlan):
    """On a device with ends."""


def _ideal_growth(mode: Any) -> float:
    """No growth exceeds the Kerr term. So the linear mode, where the roots are degenerate and
    embedded, needs no spectrum."""
    kerr = abs(mode.nonlinearity.self_phase) + abs(mode.nonlinearity.cross_phase)
    if kerr * mode.peak_power < FLOOR * mode.device.strength:
        return 0.0
    return spectrum(mode).growth_rate


def _quasi_growth(mode: Any) -> float:
    return quasi_curve.spectrum(mode).growth_rate


def lossy_plans(
    linear: LossyLinearMode, nonlinearity: Nonlinearity, wanted: Wanted
) -> Iterator[Plan]:
    main = None
    for plan in mode_plans(linear, nonlinearity, wanted):
        curve = cast(ModeCurve, plan.curve)

        def wave(position: float, norm: float | None, curve: ModeCurve = curve) -> LossyMode:
            return LossyMode.of(curve.branch.mode_at(position, norm), linear.device)

        parent = main and (main, main.branch.first_position(plan.start))
        descent = Descent(curve.branch, wave, _ideal_growth, parent)
        main = main or descent
        yield LossyPlan(**vars(plan), descent=descent)


def quasi_plans(
    linear: LinearQuasiMode, nonlinearity: Nonlinearity, wanted: Wanted
) -> Iterator[Plan]:
    """The branch of one linear quasi-mode, then those that fork from it."""
    trunk = QuasiBranch(linear, nonlinearity)
    yield (main := _quasi_plan(trunk, wanted, 0, None))
    if wanted.asymmetric:
        below = max(wanted.norms) if wanted.norms and not wanted.every_crossing else math.inf
        for fork, branch in enumerate(trunk.forks(below), 1):
            plan = _quasi_plan(branch, wanted, fork, main.descent)
            if plan.places or plan.stalled:
                yield plan


def _quasi_plan(branch: QuasiBranch, wanted: Wanted, fork: int, main: Descent | None) -> QuasiPlan:
    curve = QuasiCurve(branch)
    parent = (main, branch.parent[1]) if main and branch.parent else None
    descent = Descent(branch, curve.wave, _quasi_growth, parent)
    plan = replace(plan_of(branch, wanted, fork, []), curve=curve)  # type: ignore[arg-type]
    return QuasiPlan(**vars(plan), descent=descent)


def lossy_survey(plan: LossyPlan, scrutiny: Scrutiny, workers: Workers) -> Survey:
    """Without ends, the spectra are those of the ideal grating."""
    return _with_storage(survey(plan, scrutiny, workers), plan, {}, workers)


def quasi_survey(plan: QuasiPlan, scrutiny: Scrutiny, workers: Workers) -> Survey:
    locate = scrutiny.locate and plan.reach > 0
    helpers = workers.once(lambda: _helpers(plan, scrutiny.density if locate else 0, locate))
    findings = _examined([*plan.places, *map(Place, helpers)], workers)
    settled: set[tuple[float, float]] = set()
    for _ in range(_MAX_ROUNDS * locate):
        ordered = _ordered(findings, plan.reach)
        looks, pairs = workers.once(partial(_next_round, ordered, settled, scrutiny.tolerance))
        if not (looks or pairs):
            break

        def narrow(pair: tuple[QuasiFinding, QuasiFinding], examine: Examine) -> list[QuasiFinding]:
            return changes.narrowed(*pair, partial(_look, examine), scrutiny.tolerance)

        for pair, more in zip(pairs, workers.map(pairs, narrow, "events"), strict=True):
            findings |= {Place(finding.sample.position): finding for finding in more}
            inner = sorted((f.sample for f in (*pair, *more)), key=lambda sample: sample.position)
            settled |= {(low.position, high.position) for low, high in changes.changes(inner)}
        findings |= _examined([Place(position) for position in looks], workers)
    found = workers.once(
        partial(_told, Inspection(plan, scrutiny, workers, Account()), findings, locate)
    )
    known = {
        Foothold(place.position): Growth(f.sample.norm**2, state_of(f.sample).growth_rate)
        for place, f in findings.items()
        if place.point is None and not math.isnan(f.sample.norm)
    }
    return _with_storage(found, plan, known, workers)


def _look(examine: Examine, position: float) -> QuasiFinding:
    return cast(QuasiFinding, examine(Place(position)))


def _examined(places: list[Place], workers: Workers) -> dict[Place, QuasiFinding]:
    places = sorted(places, key=lambda place: -place.position)  # the far end costs most
    found = workers.map(places, lambda place, examine: examine(place), "spectra") if places else []
    return dict(zip(places, cast(list[QuasiFinding], found), strict=True))


def _helpers(plan: QuasiPlan, density: int, locate: bool) -> list[float]:
    """The positions that the gains need, and those that show the events."""
    footholds = {foothold for place in plan.places for foothold in plan.descent.footholds(place)}
    positions = {foothold.position for foothold in footholds if not foothold.below}
    if locate:
        steps = np.arange(1, plan.reach * density) / max(density, 1)
        asked = np.array([place.position for place in plan.places] or [-1.0])
        beside, _ = clear_of_pitchforks(cast(QuasiCurve, plan.curve).branch)
        scan = [beside * (plan.outline.fork > 0), *steps.tolist(), plan.reach]
        positions |= {
            at for at in scan if at <= plan.reach and np.abs(asked - at).min() > 1e-3 * at
        }
    return sorted(positions)


def _ordered(findings: Mapping[Place, QuasiFinding], reach: float) -> list[QuasiFinding]:
    distinct = {f.sample.position: f for place, f in findings.items() if place.position <= reach}
    return [distinct[position] for position in sorted(distinct)]


def _next_round(
    ordered: list[QuasiFinding], settled: set[tuple[float, float]], tolerance: float
) -> tuple[list[float], list[tuple[QuasiFinding, QuasiFinding]]]:
    at = {finding.sample.position: finding for finding in ordered}
    pairs = [
        (at[low.position], at[high.position])
        for low, high in changes.changes([finding.sample for finding in ordered])
        if (low.position, high.position) not in settled and changes.width(low, high) > tolerance
    ]
    known = set(at) | {None}
    looks = [doubt.look for doubt in doubts(ordered) if doubt.look not in known]
    return cast(list[float], looks), pairs[::-1]


def _told(search: Inspection, findings: Mapping[Place, QuasiFinding], located: bool) -> Survey:
    plan, account = search.plan, search.account
    account.samples = samples = [finding.sample for finding in _ordered(findings, plan.reach)]
    if not (located and samples):
        return story_of(search, dict(findings), False, False)
    branch, first, last = cast(QuasiCurve, plan.curve).branch, samples[0], samples[-1]
    account.events = changes.events_at_zero(first)
    account.events += [changes.event(branch, *pair) for pair in changes.changes(samples)]
    gaps = [(doubt.low, doubt.high) for doubt in doubts(_ordered(findings, plan.reach))]
    gaps += [(event.low.position, event.high.position) for event in account.events]
    outside = [s for s in samples if not any(low < s.position < high for low, high in gaps)]
    cells = {(a.position, b.position) for a, b in pairwise(outside) if a.stable and b.stable}
    start = End(first.norm, "the start", abs(first.norm - plan.start))
    stop = End(last.norm, "the last point asked for", 0.0)
    if plan.ends_in_reach:
        stop = stop._replace(cause=f"the end of the branch: {plan.outline.ending}")
    intervals = stable_intervals(outside, cells - set(gaps), account.events, (start, stop))
    return replace(story_of(search, dict(findings), False, False), stable_intervals=intervals)


def _with_storage(
    found: Survey, plan: DevicePlan, known: dict[Foothold, Growth], workers: Workers
) -> Survey:
    descent, growths = plan.descent, {point.point: point.growth_rate for point in found.points}
    asked = {place.position: growths[place.point or 0] for place in plan.places}
    footholds = workers.once(lambda: {f for place in plan.places for f in descent.footholds(place)})
    needed = sorted(footholds - set(known))
    for halving in range(_HALVINGS + 1):
        if halving:
            lowest = min((f.position * (not f.below) for f in footholds), default=math.inf)
            needed = steep_places(
                {f.position: g.rate for f, g in known.items() if not f.below} | asked, lowest
            )
        rates = workers.map(needed, lambda f, _: descent.growth(f), "gains") if needed else []
        known = known | dict(zip(needed, rates, strict=True))

    def stored(place: Place, _: Examine) -> Storage:
        return descent.storage(place, growths[place.point or 0], known)

    numbers = [place.point for place in plan.places]
    storages = dict(zip(numbers, workers.map(plan.places, stored, "storage times"), strict=True))
    points = [
        DevicePoint(**vars(p), **vars(storages.get(p.point, Storage()))) for p in found.points
    ]
    return replace(found, points=list(points))
