"""What a survey of a branch finds, as plain records.

An annotated field is a column of the result file, and its note is that column's meaning. Reading
a file needs these records, so this module imports no kernel.
"""

from dataclasses import dataclass, field
from math import nan
from typing import Annotated, Any

from parnlcme.arrays import NullAt
from parnlcme.asymptotics.records import SlowDrain, Storage
from parnlcme.spectra.records import Verdict as Verdict

SCENARIOS = {
    1: "embedded eigenvalue",
    2: "collision at a band edge",
    3: "quartet at the secondary edge",
    4: "pitchfork",
    5: "Hamiltonian Hopf",
}

Norm = Annotated[float, "L2 norm"]
Delta = Annotated[float, "of a soliton"]
Error = Annotated[float, "its error estimate"]
Track = Annotated[int, "the same along one eigenvalue's path; -1 if not linked"]


def is_outlasted(growth_rate: Any, decay_rate: Any, floor: Any) -> Any:
    """Whether something gains on a decaying mode, and yet grows by less than the floor.

    The rates are numbers or columns, and the growth is relative to the mode.
    """
    return (growth_rate > 0) & (decay_rate > 0) & (growth_rate - decay_rate < floor)


@dataclass(frozen=True, kw_only=True)
class Tracked:
    re: Annotated[float, "Re beta"]
    im: Annotated[float, "Im beta, the growth rate"]
    track: Track = -1

    def __complex__(self) -> complex:
        return complex(self.re, self.im)


@dataclass(frozen=True, kw_only=True)
class Root(Tracked):
    error: Annotated[float, "error estimate of beta"]
    krein: Annotated[int, "signature of a real eigenvalue, else 0"] = 0
    predicted: Annotated[bool, "im is the golden rule's, being too small to measure"] = False


@dataclass(frozen=True, kw_only=True)
class State:
    norm: Norm
    frequency: Annotated[float, "of the wave; a soliton's in its own frame"]
    verdict: Annotated[Verdict, "stable, unstable or unresolved"]
    growth_rate: Annotated[float, "largest Im beta; NaN if unresolved"]
    primary_edge: Annotated[float, "Re beta where the continuous spectrum begins"]
    secondary_edge: Annotated[float, "Re beta where it becomes double"]
    mechanism: Annotated[
        int | None, "scenario that made the fastest eigenvalue unstable, if known", NullAt(0)
    ] = None
    outlasted: Annotated[
        bool, "unstable only because a perturbation decays more slowly than the mode; none grows"
    ] = False

    @property
    def label(self) -> str:
        """The verdict as reports and figures give it."""
        return "outlasted" if self.outlasted else self.verdict


@dataclass(frozen=True, kw_only=True)
class Details:
    """What is kept only of the points that were asked for."""

    reason: Annotated[str, "why it is unresolved"] = ""
    unstable_count: Annotated[int | None, "eigenvalues in the upper half-plane", NullAt(-1)] = None
    winding_number: Annotated[
        int | None, "those above the floor, counted on the contour", NullAt(-1)
    ] = None
    frequency_error: Error = nan
    hamiltonian: Annotated[float, "of a mode"] = nan
    peak_power: Annotated[float, "largest abs(E+)^2 + abs(E-)^2"] = nan
    delta: Delta = nan
    floor: Annotated[float, "growth below this may be missed by the count"] = nan
    re_max: Annotated[float, "right side of the contour"] = nan
    im_max: Annotated[float, "top of the contour"] = nan
    grid_points: Annotated[int, "of the mode"] = 0
    drains: tuple[SlowDrain, ...] = ()  # of a stable point


@dataclass(frozen=True, kw_only=True, repr=False)
class Point(Details, State):
    point: Annotated[int, "point within the branch"]
    roots: tuple[Root, ...] = ()

    @property
    def eigenvalues(self) -> list[complex]:
        return [complex(root) for root in self.roots]

    def __repr__(self) -> str:
        outcome = (
            f"reason={self.reason!r}" if self.reason else f"growth_rate={self.growth_rate:.4g}"
        )
        if self.outlasted:
            outcome = f"outlasted=True, {outcome}"
        return (
            f"Point(norm={self.norm:.6g}, frequency={self.frequency:.9g}, "
            f"verdict={self.verdict!r}, {outcome})"
        )


@dataclass(frozen=True, kw_only=True, repr=False)
class DevicePoint(Point, Storage):
    """``frequency`` is the quasi-mode's real part, and the eigenvalues are relative to it."""

    def __repr__(self) -> str:
        return (
            f"{super().__repr__()[:-1]}, storage_time={self.storage_time:.5g}, "
            f"limited_by={self.limited_by!r})"
        )


@dataclass(frozen=True, kw_only=True)
class Station(State):
    sample: Annotated[int, "every spectrum computed, in order along the branch"]


@dataclass(frozen=True, kw_only=True)
class Waypoint(Tracked):
    sample: Annotated[int, "the sample with this eigenvalue"]


@dataclass(frozen=True, kw_only=True)
class LocatedEvent(Tracked):
    scenario: Annotated[int | None, "1 to 5, if it is one of them", NullAt(0)]
    description: Annotated[str, "what happens"]
    change: Annotated[int, "1 where an instability begins, -1 where one ends, else 0"]
    norm: Annotated[float, "middle of the bracket"]
    norm_low: Annotated[float, "lower end of the bracket"]
    norm_high: Annotated[float, "upper end of the bracket"]
    frequency: Annotated[float, "of the wave"]
    delta: Delta = nan


@dataclass(frozen=True)
class StableInterval:
    start: Annotated[float, "norm"]
    stop: Annotated[float, "norm"]
    begun_by: Annotated[str, "what begins it"]
    ended_by: Annotated[str, "what ends it"]
    start_error: Annotated[float, "stability may begin this much sooner, but no later"] = nan
    stop_error: Annotated[float, "stability may last this much longer, but no less"] = nan


@dataclass(frozen=True, kw_only=True)
class FollowedResonance(Tracked):
    norm: Norm
    error: Annotated[float, "error estimate of beta"]
    virtual: Annotated[bool, "it lies across a cut, where EvansFunction does not see it"]


@dataclass(frozen=True)
class Miss:
    norm: Annotated[float, "asked for, but not on the branch"]
    reason: Annotated[str, "gives the end"]


@dataclass(frozen=True)
class Prediction:
    """The golden rule for one embedded eigenvalue."""

    beta: Annotated[float, "embedded eigenvalue at zero norm"]
    shift: Annotated[float, "Re beta moves by shift norm^2"]
    coefficient: Annotated[float, "Im beta = coefficient norm^4"]
    shift_error: Error
    coefficient_error: Error


@dataclass(frozen=True, kw_only=True)
class Outline:
    """What is known of a branch before any spectrum is."""

    fork: Annotated[int, "0, or n for the asymmetric branch from the n-th pitchfork"] = 0
    linear_frequency: Annotated[float, "of its linear mode"] = nan
    velocity: Annotated[float, "of solitons"] = nan
    end_norm: Annotated[float, "where the branch ends; NaN if it was not followed so far"] = nan
    ending: Annotated[str, "why it ends there"] = ""
    golden_rule: tuple[Prediction, ...] = ()
    beyond_end: tuple[Miss, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Survey:
    """A branch with its spectra."""

    outline: Outline
    points: list[Point] = field(default_factory=list)
    events: list[LocatedEvent] = field(default_factory=list)
    stable_intervals: list[StableInterval] = field(default_factory=list)
    resonances: list[FollowedResonance] = field(default_factory=list)
    samples: list[Station] = field(default_factory=list)
    tracks: list[Waypoint] = field(default_factory=list)
