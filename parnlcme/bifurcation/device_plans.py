"""The scans of a device's branches, whose points also report how long they hold their light."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from parnlcme.asymptotics.records import Storage
from parnlcme.bifurcation.conservative.curves import ModeCurve
from parnlcme.bifurcation.conservative.plan import IdealPlan
from parnlcme.bifurcation.criterion import Span
from parnlcme.bifurcation.decay_path import DecayPaths, Knot
from parnlcme.bifurcation.dissipative.criterion import NARROWEST
from parnlcme.bifurcation.dissipative.gain import (
    GAIN_TOLERANCE,
    GainCriterion,
    IdealGainCriterion,
    growths,
)
from parnlcme.bifurcation.events import Event, Mark, Name, SampledRoot
from parnlcme.bifurcation.plans import Plan, Scanned, Scrutiny
from parnlcme.bifurcation.records import DevicePoint, Survey
from parnlcme.bifurcation.samples import Place, Sample
from parnlcme.bifurcation.scan import Account, scan
from parnlcme.bifurcation.workers import Examine, OnAnotherCurve, Workers, examine_all
from parnlcme.spectra.records import Spectrum
from parnlcme.steady.bound.absorbing import LossyMode


@dataclass(kw_only=True)
class DevicePlan(Plan):
    """``trunk`` is the plan of the symmetric branch that this one left."""

    trunk: "DevicePlan | None"

    def __post_init__(self) -> None:
        self.decay: DecayPaths = DecayPaths(self.curve, self.trunk.decay if self.trunk else None)
        self.paths = [self.decay.path_from(place) for place in self.places]

    def spans(self, on_trunk: bool) -> list[Span]:
        """That the paths of its points cover on this branch, or on the trunk."""
        both = map(self.decay.spans, self.places, self.paths)
        return sorted({span for pair in both if (span := pair[on_trunk]) is not None})

    def knots(self, on_trunk: bool) -> set[float]:
        """The positions of those paths' knots."""
        passed = [knot for path in self.paths for knot in path.passed]
        return {knot.position for knot in passed if knot.on_trunk == on_trunk}

    @abstractmethod
    def growth_here(self, scanned: Scanned, scrutiny: Scrutiny, workers: Workers) -> Account:
        """Samples that resolve the growth rate over the spans on this branch."""

    @abstractmethod
    def growth_on_trunk(self, trunk: "DevicePlan", scrutiny: Scrutiny, workers: Workers) -> Account:
        """The same on the trunk, where ``workers`` take their spectra."""

    def completed(
        self, found: Survey, scanned: Scanned, scrutiny: Scrutiny, workers: Workers
    ) -> Survey:
        known = {}
        if self.trunk and self.spans(on_trunk=True):
            on_trunk = OnAnotherCurve(workers, self.trunk.curve)
            below = growths(self.growth_on_trunk(self.trunk, scrutiny, on_trunk))
            known = {Knot(at, on_trunk=True): growth for at, growth in below.items()}
        here = growths(self.growth_here(scanned, scrutiny, workers))
        known |= {Knot(at): growth for at, growth in here.items()}
        rates = {point.point: point.growth_rate for point in found.points}

        def storage_of(index: int, _: Examine) -> Storage:
            place = self.places[index]
            return self.decay.storage(place, self.paths[index], rates[place.point or 0], known)

        storages = workers.map(range(len(self.places)), storage_of, "storage times")
        own = {place.point: storage for place, storage in zip(self.places, storages, strict=True)}
        points = [DevicePoint(**vars(p), **vars(own.get(p.point, Storage()))) for p in found.points]
        return replace(found, points=list(points))


class QuasiPlan(DevicePlan):
    """On a device with ends. One scan serves its events, its intervals and its gains."""

    blur = 10 * NARROWEST

    def scan(self, scrutiny: Scrutiny, workers: Workers) -> Scanned:
        helpers = workers.once(lambda: self._helpers(scrutiny))
        findings = examine_all([*self.places, *map(Place, helpers)], workers, watched=True)
        # A point that was asked for by its norm lies a little off its place.
        last = max([self.reach, *(findings[place].sample.position for place in self.places)])
        reach = last if self.locates(scrutiny) else 0.0
        criterion = GainCriterion(self.curve, self.spans(on_trunk=False), reach, scrutiny.tolerance)
        account = scan(criterion, [finding.sample for finding in findings.values()], workers)
        return Scanned(findings, account, last)

    def events_at_zero(self, first: Sample, scrutiny: Scrutiny) -> list[Event]:
        if first.position > 0 or not self.locates(scrutiny):
            return []
        name, zero = Name(0, "another resonance leaks more slowly than this one"), Mark.of(first)
        return [
            Event(name, 1, SampledRoot(first, number), root.beta, zero, zero)
            for number, root in enumerate(first.eigenvalues)
        ]

    def growth_here(self, scanned: Scanned, scrutiny: Scrutiny, workers: Workers) -> Account:
        return scanned.account

    def growth_on_trunk(self, trunk: DevicePlan, scrutiny: Scrutiny, workers: Workers) -> Account:
        spans = self.spans(on_trunk=True)
        positions = self.knots(on_trunk=True) | {stop for _, stop in spans}
        findings = examine_all(list(map(Place, positions)), workers, watched=True)
        samples = [finding.sample for finding in findings.values()]
        return scan(GainCriterion(trunk.curve, spans), samples, workers)

    def _helpers(self, scrutiny: Scrutiny) -> list[float]:
        """The positions that the gains need, and those that show the events."""
        start = self.curve.clear_of_pitchforks()[0] if self.trunk else 0.0
        positions = self.knots(on_trunk=False)
        if self.spans(on_trunk=True):
            positions.add(start)
        if self.locates(scrutiny):
            steps = np.arange(1, self.reach * scrutiny.density) / max(scrutiny.density, 1)
            asked = np.array([place.position for place in self.places] or [-1.0])
            for position in (start, *steps.tolist(), self.reach):
                if position <= self.reach and np.abs(asked - position).min() > 1e-3 * position:
                    positions.add(position)
        return sorted(positions)


class LossyCurve(ModeCurve):
    def completed(  # type: ignore[override]
        self, sample: Sample, wave: LossyMode, spectrum: Spectrum, watched: bool
    ) -> Sample:
        sample = super().completed(sample, wave, spectrum, watched)
        return replace(sample, decay_rate=wave.decay_rate)

    def accepts(self, saved: Sample) -> bool:
        """The decay rate tells whether an unstable sample is only outlasted."""
        return saved.verdict != "unstable" or saved.decay_rate > 0


class LossyPlan(DevicePlan, IdealPlan):
    """On a device without ends, whose spectra are those of the ideal grating."""

    def growth_here(self, scanned: Scanned, scrutiny: Scrutiny, workers: Workers) -> Account:
        spans, account = self.spans(on_trunk=False), scanned.account
        if not self.locates(scrutiny) or any(stop > self.reach for _, stop in spans):
            account = _rough_scan(self, spans, workers)
        return _with_smooth_growth(self, account, spans, workers)

    def growth_on_trunk(self, trunk: DevicePlan, scrutiny: Scrutiny, workers: Workers) -> Account:
        spans = self.spans(on_trunk=True)
        return _with_smooth_growth(trunk, _rough_scan(trunk, spans, workers), spans, workers)


def _rough_scan(plan: Plan, spans: Sequence[Span], workers: Workers) -> Account:
    """Of the ideal grating, as far and as finely as the gains over these spans need."""
    reach = max((stop for _, stop in spans), default=0.0)
    pitchforks = tuple(position for position in plan.pitchforks if position == 0)
    rough = IdealPlan(plan.curve, plan.outline, [], reach, plan.start, pitchforks=pitchforks)
    return rough.scan(Scrutiny(True, GAIN_TOLERANCE, 2, False), workers).account


def _with_smooth_growth(
    plan: Plan, account: Account, spans: Sequence[Span], workers: Workers
) -> Account:
    # A bubble that lies between two unstable samples has no sample of its own yet.
    turns = sorted((e for e in account.events if e.change), key=lambda event: event.position)
    bubbles = [
        Place((begins.position + ends.position) / 2)
        for begins, ends in pairwise(turns)
        if begins.change > 0 > ends.change
        and not any(begins.position < s.position < ends.position for s in account.samples)
    ]
    inside = [finding.sample for finding in examine_all(bubbles, workers, watched=True).values()]
    found = scan(IdealGainCriterion(plan.curve, spans), account.samples + inside, workers)
    found.add(Account(shown=account.shown))
    return found
