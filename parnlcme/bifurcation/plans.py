"""A curve, with the places at which spectra are wanted, and the way to scan it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from parnlcme.bifurcation.curves import BranchCurve
from parnlcme.bifurcation.defaults import POINTS
from parnlcme.bifurcation.events import Event
from parnlcme.bifurcation.intervals import End
from parnlcme.bifurcation.records import FollowedResonance, Miss, Outline, Prediction, Survey
from parnlcme.bifurcation.samples import Finding, Place, Sample
from parnlcme.bifurcation.scan import Account
from parnlcme.bifurcation.workers import Workers
from parnlcme.steady.continuation import Branch


@dataclass(frozen=True)
class Wanted:
    """These norms; or without any, ``count`` points along the whole branch."""

    norms: Sequence[float] = ()
    count: int = POINTS
    asymmetric: bool = False
    every_crossing: bool = False

    @property
    def largest_norm(self) -> float:
        """Beyond which no branch need be followed."""
        return max(self.norms) if self.norms and not self.every_crossing else math.inf


@dataclass(frozen=True)
class Scrutiny:
    """How to look for events."""

    locate: bool
    tolerance: float
    density: int
    resonances: bool


class Scanned(NamedTuple):
    """The findings at the first places, and what the scan has made of them.

    The survey reports the ``account`` up to the position ``last``.
    """

    findings: dict[Place, Finding]
    account: Account
    last: float = math.inf


@dataclass
class Plan(ABC):
    curve: Any
    outline: Outline
    places: list[Place]
    reach: float  # the position up to which events are wanted; 0 if there can be none
    start: float  # the norm at which the curve begins
    ends_in_reach: bool = False
    stalled: dict[int, Miss] = field(default_factory=dict)  # the points that cannot be reached
    pitchforks: tuple[float, ...] = ()  # the positions of the ends in reach that are pitchforks
    blur: ClassVar[float] = 0.0  # as ``stable_intervals`` takes it

    @classmethod
    def along(
        cls,
        curve: BranchCurve,
        wanted: Wanted,
        fork: int,
        golden_rule: tuple[Prediction, ...] = (),
        **own_fields: Any,
    ) -> Self:
        """The branch is traced as far as is wanted. ``fork`` is as in ``Outline``."""
        branch = curve.branch
        branch.trace(wanted.largest_norm)
        last = len(branch.nodes) - 1
        end = curve.clear_of_pitchforks()[1] if branch.ends_at_pitchfork else last
        places, stalled, beyond = (
            _at_norms(branch, wanted) if wanted.norms else _spread(branch, end, wanted.count)
        )
        outline = Outline(
            fork=fork,
            linear_frequency=branch.linear_frequency,
            end_norm=math.nan if branch.ending is None else float(branch.norms[-1]),
            ending=branch.ending or "",
            golden_rule=golden_rule,
            beyond_end=tuple(beyond),
        )
        is_whole = bool(math.isinf(wanted.largest_norm) or beyond or stalled)
        reach = max([end if is_whole else 0, *(place.position for place in places)])
        pitchforks = [0.0] if fork else []
        if is_whole and branch.ends_at_pitchfork:
            pitchforks.append(float(last))
        start = float(branch.norms[0]) if fork else 0.0
        return cls(
            curve, outline, places, reach, start, is_whole, stalled, tuple(pitchforks), **own_fields
        )

    def locates(self, scrutiny: Scrutiny) -> bool:
        return scrutiny.locate and self.reach > 0

    @abstractmethod
    def scan(self, scrutiny: Scrutiny, workers: Workers) -> Scanned:
        """The spectra at its places; and if it ``locates``, all that lies between them."""

    @abstractmethod
    def events_at_zero(self, first: Sample, scrutiny: Scrutiny) -> list[Event]:
        """Of a branch from zero norm: those that explain what grows at its first sample."""

    def first_end(self, first: Sample) -> End:
        """Of a stable interval that holds the first sample."""
        return End(first.norm, "the start", abs(first.norm - self.start))

    def last_end(self, last: Sample) -> End:
        if not self.ends_in_reach:
            return End(last.norm, "the last point asked for", 0.0)
        cause = f"the end of the branch: {self.outline.ending}"
        return End(last.norm, cause, abs(self.outline.end_norm - last.norm), bool(self.stalled))

    def resonances(
        self, tracked: Sequence[tuple[Event, int]], findings: dict[Place, Finding]
    ) -> list[FollowedResonance]:
        """The roots that these events, on these tracks, have taken out of the spectrum."""
        return []

    def completed(
        self, found: Survey, scanned: Scanned, scrutiny: Scrutiny, workers: Workers
    ) -> Survey:
        """With whatever else its points report."""
        return found


class _Points(NamedTuple):
    places: list[Place]
    stalled: dict[int, Miss]
    beyond_end: list[Miss]


def _at_norms(branch: Branch[Any], wanted: Wanted) -> _Points:
    found = _Points([], {}, [])
    for norm in wanted.norms:
        positions = branch.positions(norm)
        for position in positions if wanted.every_crossing else positions[:1]:
            found.places.append(Place(position, norm, len(found.places) + len(found.stalled)))
        if positions or norm <= branch.norms[0]:  # an asymmetric branch starts at its pitchfork
            continue
        miss = Miss(norm, branch.describe_miss(norm))
        if branch.stalled:
            found.stalled[len(found.places) + len(found.stalled)] = miss
        else:
            found.beyond_end.append(miss)
    return found


def _spread(branch: Branch[Any], end: float, count: int) -> _Points:
    """Up to the position ``end``, at equal distances in the plane of norm and frequency."""
    found = _Points([], {}, [])
    if end:
        steps = np.arange(len(branch.nodes))
        positions = np.linspace(0, end, 100 * len(steps))
        norms = np.sqrt(np.interp(positions, steps, branch.norms**2))
        frequencies = np.interp(positions, steps, [n.profile.frequency for n in branch.nodes])
        gap = 2 * branch.problem.strength
        moves = np.hypot(np.diff(norms) / norms.max(), np.diff(frequencies) / gap)
        distance = np.append(0, np.cumsum(moves))
        chosen = np.interp(np.linspace(0, distance[-1], count + 1)[1:], distance, positions)
        found.places.extend(Place(at, point=index) for index, at in enumerate(chosen.tolist()))
    if branch.stalled:
        found.stalled[len(found.places)] = Miss(float(branch.norms[-1]), branch.ending or "")
    return found
