"""What light moves in. Each medium knows its modes, and sets up its own solver."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple, Protocol

from parnlcme.dynamics.amplitudes.basis import Basis, WellBasis
from parnlcme.dynamics.differences.resolution import Overrides
from parnlcme.dynamics.drive import Drive
from parnlcme.dynamics.evolution import Evolution, Watch
from parnlcme.dynamics.initial import Term, total
from parnlcme.dynamics.schedule import Schedule
from parnlcme.linear.bound_states import Choice, LinearMode, choose_nearest
from parnlcme.model.double_well import BoundState, DoubleWell
from parnlcme.model.soliton import GapSoliton
from parnlcme.steady.bound.linearization import Wave
from parnlcme.steady.bound.mode import NonlinearMode
from parnlcme.steady.leaky.mode import LinearQuasiMode, QuasiMode


@dataclass(frozen=True)
class Start:
    """Initial data, and what it is known to be close to."""

    terms: list[Term]
    mode: NonlinearMode | QuasiMode | None = None
    soliton: GapSoliton | None = None
    dominant_mode: int | None = None  # of a mixture
    launch: tuple[float, float] | None = None  # position and velocity of its one moving soliton
    drive: Drive | None = None
    warning: str = ""

    @property
    def wave(self) -> Wave | QuasiMode | None:
        return self.mode or self.soliton


@dataclass(frozen=True)
class Task:
    """``schedule`` takes the longest step and the medium's fastest linear rate."""

    start: Start
    end: float
    trap: tuple[float, float]
    given: Overrides
    schedule: Callable[[float, float], Schedule]


class Prepared(NamedTuple):
    evolution: Evolution
    order: int = 0
    warning: str = ""


class Medium(Protocol):
    @property
    def components(self) -> tuple[int, ...]:
        """The directions of its fields."""

    @property
    def modes(self) -> Sequence[LinearMode | LinearQuasiMode | BoundState]: ...

    @property
    def kinks(self) -> list[float]:
        """Where its fields are not smooth."""

    def describe(self) -> dict[str, Any]: ...

    def nearest(self, frequency: float) -> Choice:
        """Which of its modes is meant by this frequency."""

    def term(self, index: int) -> Term:
        """One of its modes, with unit norm."""

    def background(self, position: float) -> complex | None:
        """The far value of kappa on this side of the defect, if there is a grating."""

    def prepare(self, task: Task) -> Prepared: ...

    def basis(self) -> Basis:
        """Its modes, for the amplitude equations."""

    def predicted_growth(self, start: Start, norm: float) -> float:
        """NaN if there is no prediction."""

    def predicted_storage(self, start: Start, norm: float) -> float:
        """NaN if there is no prediction."""


@lru_cache(maxsize=2)
def _bound_states(well: DoubleWell) -> tuple[BoundState, BoundState]:
    return well.bound_states


@dataclass(frozen=True)
class Well:
    well: DoubleWell
    components = (0,)

    @property
    def modes(self) -> tuple[BoundState, BoundState]:
        return _bound_states(self.well)

    @property
    def kinks(self) -> list[float]:
        return []

    def describe(self) -> dict[str, Any]:
        return self.well.describe()

    def nearest(self, frequency: float) -> Choice:
        return choose_nearest(self.modes, frequency)

    def term(self, index: int) -> Term:
        return Term(self.modes[index].fields, self.modes[index].extent, 1.0)

    def background(self, position: float) -> None:
        return None

    def prepare(self, task: Task) -> Prepared:
        from parnlcme.dynamics.nls.split_step import SplitStepSolver, choose_grid

        points, step = choose_grid(self.well, task.start.terms, task.given)
        schedule, fields = task.schedule(step, 1.0), total(task.start.terms, points.z)
        shapes = [mode.fields(points.z) for mode in self.modes]
        solver = SplitStepSolver(self.well, points, schedule.step, fields, shapes, task.trap)
        evolution = Evolution(solver, schedule, Watch(len(shapes)), len(shapes))
        evolution.expect(6e-8 * points.size * schedule.steps)  # typical
        return Prepared(evolution)

    def basis(self) -> Basis:
        return WellBasis.of(self.well)

    def predicted_growth(self, start: Start, norm: float) -> float:
        return math.nan

    def predicted_storage(self, start: Start, norm: float) -> float:
        return math.nan
