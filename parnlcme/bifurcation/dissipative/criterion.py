"""Halve the stretches between a device's samples until what happens inside each is resolved.

Between stable samples no root may pass the floor. Between unstable ones the growth rate must be
smooth, with no hidden peak, as far as that matters to the gain of a mode that decays through them.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from parnlcme.asymptotics.storage_time import HARMLESS_GAIN, hidden_growth
from parnlcme.bifurcation.curves import Sample
from parnlcme.bifurcation.decay_path import Span
from parnlcme.bifurcation.dissipative.root_paths import LEAD, Outcome, stays_below
from parnlcme.bifurcation.samples import Finding, Place
from parnlcme.bifurcation.storage_records import FATAL_GAIN
from parnlcme.bifurcation.survey import Examine
from parnlcme.errors import ConvergenceError
from parnlcme.spectra.device.damped_roots import DampedRoots

LONGEST = 1.001  # in continuation steps: a stretch that is tested as a whole
# Relative to the norm. Two roots that pass each other in a narrower stretch are so close that
# rounding moves them by more than the floor.
NARROWEST = 1e-5
_MOST_SPECTRA = 150  # for one stretch
_CENTRAL = 0.2  # a sample serves as the middle of a stretch if it is this far from both ends
# The growth rate is smooth if its chord misses by this share. Where it rises from zero as a power,
# that never holds, so the halving also has an end.
_CHORD, _MOST_HALVINGS = 0.06, 4
_PEAK = 1.3  # times the largest growth rate of the samples: a higher peak would be a hidden one


class Examined(NamedTuple):
    place: Place
    finding: Finding

    @property
    def sample(self) -> Sample:
        return self.finding.sample

    @property
    def position(self) -> float:
        return self.finding.sample.position


@dataclass
class Resolution:
    """The spectra that were added, the spans that are resolved, and those that cannot be.

    What is in neither list has a new sample with another verdict.
    """

    added: list[Examined] = field(default_factory=list)
    resolved: list[Span] = field(default_factory=list)
    gaps: list[Span] = field(default_factory=list)


# The counted roots near the axis, at a place and up to this Re beta.
Roots = Callable[[Place, float], DampedRoots]


def separation(low: Sample, high: Sample) -> float:
    """In the norm; but at a fold the norm stands still, and the frequency counts."""
    return max(abs(high.norm - low.norm), 0.1 * abs(high.frequency - low.frequency) / low.scale)


def short_runs(run: Sequence[Examined]) -> list[Sequence[Examined]]:
    """A run of samples, cut into parts that are tested as a whole wherever its samples allow."""
    middle = _middle(run) if run[-1].position - run[0].position > LONGEST else None
    if middle is None:
        return [run]
    return short_runs(run[: middle + 1]) + short_runs(run[middle:])


def resolve(run: Sequence[Examined], examine: Examine, roots: Roots | None) -> Resolution:
    """For samples of one verdict, in ascending order. Without ``roots`` they must be unstable, and
    only the growth rate's smoothness is tested."""
    found, pending = Resolution(), [(run, 0)]

    def add(part: Sequence[Examined], share: float) -> list[Examined] | None:
        place = Place(
            part[0].position + share * (part[-1].position - part[0].position), watched=True
        )
        found.added.append(new := Examined(place, examine(place)))
        if new.sample.verdict != run[0].sample.verdict:
            return None
        return sorted([*part, new], key=lambda examined: examined.position)

    while pending:
        part, halvings = pending.pop()
        span = part[0].position, part[-1].position
        whole = part if _middle(part) is not None else add(part, 0.5)
        if whole is None or (middle := _middle(whole)) is None:
            continue
        outcome = _judged((whole[0], whole[middle], whole[-1]), halvings, roots)
        if outcome.resolved:
            found.resolved.append(span)
        elif (
            outcome.suspect is not None
            and 0 < outcome.suspect < 1
            and not add(whole, outcome.suspect)
        ):
            continue
        elif _is_narrow(whole[0].sample, whole[-1].sample) or len(found.added) > _MOST_SPECTRA:
            found.gaps.append(span)
        else:
            pending += [(whole[middle:], halvings + 1), (whole[: middle + 1], halvings + 1)]
    return found


def _middle(run: Sequence[Examined]) -> int | None:
    low, high = run[0].position, run[-1].position
    index = min(range(len(run)), key=lambda n: abs(run[n].position - (low + high) / 2))
    return index if _CENTRAL < (run[index].position - low) / (high - low) < 1 - _CENTRAL else None


def _is_narrow(low: Sample, high: Sample) -> bool:
    # From zero norm, a stretch is never narrow relative to its norm.
    return separation(low, high) < NARROWEST * max(high.norm, 0.1)


def _judged(three: Sequence[Examined], halvings: int, roots: Roots | None) -> Outcome:
    if three[2].position - three[0].position > LONGEST:
        return Outcome(False)
    samples = [examined.sample for examined in three]
    if samples[0].stable:
        assert roots is not None
        return _paths(three, [examined.finding.details.floor for examined in three], roots)
    rates, time = [sample.growth_rate for sample in samples], _crossing_time(samples)
    if (
        halvings < _MOST_HALVINGS
        and _chord_miss(samples) > _CHORD * max(rates) + HARMLESS_GAIN / time
    ):
        return Outcome(False)
    ceiling = _PEAK * max(rates) + HARMLESS_GAIN / time
    if (
        roots is None
        or min(rates) * time > 10 * FATAL_GAIN  # no mode gets far into it
        or hidden_growth(_e_folds(samples), samples[1].scale) < ceiling
    ):
        return Outcome(True)
    return _paths(three, [ceiling] * 3, roots)


def _paths(three: Sequence[Examined], ceilings: Sequence[float], roots: Roots) -> Outcome:
    places = [examined.place for examined in three]
    lead = LEAD if three[0].position == 0 else 0.0
    if lead:
        places[0] = Place(lead * three[2].position)
    try:
        found = [
            roots(place, e.finding.details.re_max) for place, e in zip(places, three, strict=True)
        ]
    except ConvergenceError:
        return Outcome(False)
    return stays_below(found, ceilings, 2 * lead)


def _e_folds(samples: Sequence[Sample]) -> float:
    """Of the intensity across these samples. A mode is followed for only one."""
    first, middle, last = (max(sample.norm, 1e-100) for sample in samples)
    return min(2 * (abs(math.log(first / middle)) + abs(math.log(middle / last))), 1.0)


def _crossing_time(samples: Sequence[Sample]) -> float:
    slowest = max(min(sample.decay_rate for sample in samples), 1e-100)
    return max(_e_folds(samples), 1e-100) / (2 * slowest)


def _chord_miss(samples: Sequence[Sample]) -> float:
    """An instability can set in as a square root, so the chord of the squares counts too."""
    first, middle, last = samples
    share = (middle.position - first.position) / (last.position - first.position)
    plain = (1 - share) * first.growth_rate + share * last.growth_rate
    squared = (1 - share) * first.growth_rate**2 + share * last.growth_rate**2
    return min(abs(middle.growth_rate - plain), abs(middle.growth_rate - math.sqrt(squared)))
