"""Scan a device's branch: bracket each change, and resolve each stretch between two samples.

The events, the stable intervals and the gains all rest on the samples of one scan.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby, pairwise
from typing import cast

from parnlcme.asymptotics.storage_time import Growth
from parnlcme.bifurcation.curves import Sample
from parnlcme.bifurcation.decay_path import Span
from parnlcme.bifurcation.dissipative import crossings as quasi_events
from parnlcme.bifurcation.dissipative.criterion import (
    NARROWEST,
    Examined,
    Resolution,
    Roots,
    resolve,
    separation,
    short_runs,
)
from parnlcme.bifurcation.dissipative.quasi_modes import QuasiFinding
from parnlcme.bifurcation.events import Event
from parnlcme.bifurcation.intervals import End, stable_intervals
from parnlcme.bifurcation.records import StableInterval
from parnlcme.bifurcation.samples import Place
from parnlcme.bifurcation.scan import towards_unresolved
from parnlcme.bifurcation.survey import Examine, Workers

_MAX_ROUNDS = 40  # what is still open after them counts as unresolved
GAIN_TOLERANCE = 1e-4  # in the norm, of an onset that only a gain needs
# Relative to the norm. So near an event, rounding can leave a spectrum or a stretch unresolved, so
# that does not begin another interval.
_BLUR = 10 * NARROWEST


@dataclass
class Scan:
    """Every step depends on the samples alone, not on who computed them or when.

    Attributes:
        roots: counts the roots near the axis. Without it, only the growth rate is resolved.
        ways: the spans that decaying modes pass.
        reach: events are wanted up to this position, to within ``tolerance``.
    """

    workers: Workers
    roots: Roots | None
    ways: Sequence[Span]
    reach: float = 0.0
    tolerance: float = GAIN_TOLERANCE
    examined: dict[float, Examined] = field(default_factory=dict)
    resolved: list[Span] = field(default_factory=list)
    gaps: list[Span] = field(default_factory=list)
    _bracketed: set[Span] = field(default_factory=set)

    @property
    def ordered(self) -> list[Examined]:
        return [self.examined[position] for position in sorted(self.examined)]

    def examine(self, places: Iterable[Place]) -> list[Examined]:
        def work(place: Place, examine: Examine) -> Examined:
            return Examined(place, examine(replace(place, watched=True)))

        places = sorted(places, key=lambda place: -place.position)  # the far end costs most
        found = self.workers.map(places, work, "spectra") if places else []
        self.add(found)
        return found

    def add(self, found: Iterable[Examined]) -> None:
        self.examined |= {examined.position: examined for examined in found}

    def complete(self) -> None:
        """Until nothing is open. A sample inside a stretch may show a further change."""
        for _ in range(_MAX_ROUNDS):
            if not (self._bracket_changes() or self.resolve_stretches()):
                break

    def resolve_stretches(self) -> bool:
        """Whether there were any."""

        def work(run: Sequence[Examined], examine: Examine) -> Resolution:
            return resolve(run, examine, self.roots)

        runs = self.workers.once(
            lambda: [part for run in self._open_runs() for part in short_runs(run)]
        )
        for found in (
            self.workers.map(runs[::-1], work, "stretches between spectra") if runs else ()
        ):
            self.add(found.added)
            self.resolved += found.resolved
            self.gaps += found.gaps
        return bool(runs)

    def growths(self) -> dict[float, Growth]:
        """At each sample; and NaN inside each stretch of one verdict that is not resolved."""
        samples = [examined.sample for examined in self.ordered]
        found = {sample.position: Growth(sample.norm**2, sample.growth_rate) for sample in samples}
        for low, high in pairwise(samples):
            if low.verdict == high.verdict and not _is_within(low, high, self.resolved):
                middle = (low.position + high.position) / 2
                found[middle] = Growth((low.norm**2 + high.norm**2) / 2, math.nan)
        return found

    def intervals(self, events: Sequence[Event], ends: tuple[End, End]) -> list[StableInterval]:
        """Up to the ``reach``. ``ends`` serve an interval with the first or the last sample."""
        samples = [e.sample for e in self.ordered if e.position <= self.reach]
        shown = [(run[0], run[-1]) for run in self._stable_runs(samples)]
        bounds = {sample.position: sample for pair in shown for sample in pair}
        hidden = [(low.position, high.position) for low, high in shown]
        hidden += [(event.low.position, event.high.position) for event in events]
        kept = []
        for sample in samples:
            if sample.position in bounds or sample.verdict == "unstable":
                kept.append(sample)
            elif (
                sample is samples[0]
                or sample is samples[-1]
                or not (
                    _is_within(sample, sample, hidden)
                    or any(_is_blurred(bound, sample) for bound in bounds.values())
                )
            ):
                kept.append(replace(sample, verdict="unresolved"))
        return stable_intervals(kept, hidden[: len(shown)], events, ends)

    def _stable_runs(self, samples: Sequence[Sample]) -> Iterator[list[Sample]]:
        """Without the slivers that a doubt cuts off."""
        runs = [[samples[0]]]
        for low, high in pairwise(samples):
            if low.stable and high.stable and _is_within(low, high, self.resolved):
                runs[-1].append(high)
            else:
                runs.append([high])
        for index, run in enumerate(runs):
            beside = [other[0] for other in runs[max(index - 1, 0) : index + 2] if other is not run]
            doubted = any(sample.verdict != "unstable" for sample in beside)
            if run[0].stable and not (doubted and all(_is_blurred(run[0], s) for s in run)):
                yield run

    def _bracket_changes(self) -> bool:
        """Whether there were any: of the count, or from stable to unresolved."""

        def work(pair: tuple[Examined, Examined], examine: Examine) -> list[Examined]:
            taken: list[Examined] = []

            def look(position: float) -> QuasiFinding:
                place = Place(position, watched=True)
                taken.append(Examined(place, examine(place)))
                return cast(QuasiFinding, taken[-1].finding)

            low, high = (cast(QuasiFinding, examined.finding) for examined in pair)
            tolerance = self._tolerance(high.sample)
            if _is_counted(*pair):
                quasi_events.narrow(low, high, look, tolerance)
            else:
                stable, blind = (low, high) if low.sample.stable else (high, low)
                towards_unresolved(
                    stable.sample, blind.sample, tolerance, lambda at: look(at).sample
                )
            return taken

        pairs = [pair for pair in self._changes() if _span(*pair) not in self._bracketed][::-1]
        for more in self.workers.map(pairs, work, "events") if pairs else ():
            self.add(more)
        for low, high in self._changes():
            # An unstable sample on the way to an unresolved one shows a change that is still open.
            done = [
                _span(*pair) for pair in pairs if _is_counted(*pair) or not _is_counted(low, high)
            ]
            if _is_within(low.sample, high.sample, done):
                self._bracketed.add(_span(low, high))
        return bool(pairs)

    def _changes(self) -> list[tuple[Examined, Examined]]:
        ordered, found = self.ordered, []
        for pair in pairwise(examined for examined in ordered if examined.sample.resolved):
            low, high = (examined.sample for examined in pair)
            if high.position <= self.reach:
                wanted = quasi_events.count(low) != quasi_events.count(high)
            else:
                wanted = low.verdict != high.verdict and _overlaps(low, high, self.ways)
            if wanted:
                found.append(pair)
        counted = [_span(*pair) for pair in found]
        for pair in pairwise(ordered):
            low, high = (examined.sample for examined in pair)
            blind = {low.verdict, high.verdict} == {"stable", "unresolved"}
            if blind and self._matters(low, high) and not _is_within(low, high, counted):
                found.append(pair)
        return found

    def _tolerance(self, high: Sample) -> float:
        """A gain needs its onsets, however roughly the events are wanted."""
        return (
            min(self.tolerance, GAIN_TOLERANCE) if high.position <= self.reach else GAIN_TOLERANCE
        )

    def _matters(self, low: Sample, high: Sample) -> bool:
        wanted = (low.stable or high.stable) and high.position <= self.reach
        return wanted or _overlaps(low, high, self.ways)

    def _open_runs(self) -> Iterator[list[Examined]]:
        """Of samples with one verdict, between which nothing is known yet."""

        def is_open(pair: tuple[Examined, Examined]) -> bool:
            low, high = (examined.sample for examined in pair)
            return (
                low.resolved
                and low.verdict == high.verdict
                and self._matters(low, high)
                and not _is_within(low, high, [*self.resolved, *self.gaps])
            )

        for wanted, group in groupby(pairwise(self.ordered), is_open):
            if wanted:
                pairs = list(group)
                yield [pairs[0][0], *(high for _, high in pairs)]


def _span(low: Examined, high: Examined) -> Span:
    return low.position, high.position


def _is_counted(low: Examined, high: Examined) -> bool:
    return low.sample.resolved and high.sample.resolved


def _is_within(low: Sample, high: Sample, spans: Iterable[Span]) -> bool:
    return any(start <= low.position and high.position <= stop for start, stop in spans)


def _overlaps(low: Sample, high: Sample, spans: Iterable[Span]) -> bool:
    return any(start < high.position and low.position < stop for start, stop in spans)


def _is_blurred(first: Sample, second: Sample) -> bool:
    return separation(first, second) < _BLUR * max(first.norm, 0.1)
