"""What light moves in. Each medium knows its modes, and sets up its own solver."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any, NamedTuple, Protocol

from parnlcme.dynamics import initial, resolution
from parnlcme.dynamics.deviation import soliton_deviation
from parnlcme.dynamics.evolution import Evolution, Watch
from parnlcme.dynamics.initial import Term, total
from parnlcme.dynamics.resolution import Overrides
from parnlcme.dynamics.schedule import Schedule
from parnlcme.dynamics.upwind import UpwindSolver
from parnlcme.errors import ConvergenceError, InputError
from parnlcme.model.defect import Defect
from parnlcme.model.double_well import BoundState, DoubleWell
from parnlcme.model.equations import Nonlinearity, intensity_density
from parnlcme.model.soliton import GapSoliton
from parnlcme.modes.linear import LinearMode, linear_modes
from parnlcme.modes.lookup import nonlinear_mode
from parnlcme.modes.nonlinear import NonlinearMode
from parnlcme.stability.linearization import Wave
from parnlcme.stability.spectrum import spectrum


@dataclass(frozen=True)
class Start:
    """Initial data, and what it is known to be close to."""

    terms: list[Term]
    mode: NonlinearMode | None = None
    soliton: GapSoliton | None = None
    dominant_mode: int | None = None  # of a mixture
    launch: tuple[float, float] | None = None  # position and velocity of its one moving soliton

    @property
    def wave(self) -> Wave | None:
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
    def modes(self) -> Sequence[LinearMode | BoundState]: ...

    def describe(self) -> dict[str, Any]: ...

    def term(self, index: int) -> Term:
        """One of its modes, with unit norm."""

    def background(self, position: float) -> float | None:
        """The far value of kappa on this side of the defect, if there is a grating."""

    def prepare(self, task: Task) -> Prepared: ...

    def predicted_growth(self, start: Start, norm: float) -> float:
        """NaN if there is no prediction."""


_linear_modes = lru_cache(maxsize=2)(linear_modes)  # neighbouring members mostly share a defect


@dataclass(frozen=True)
class Grating:
    defect: Defect
    nonlinearity: Nonlinearity
    components = (1, -1)

    @property
    def modes(self) -> list[LinearMode]:
        return _linear_modes(self.defect)

    def describe(self) -> dict[str, Any]:
        return self.defect.describe()

    def term(self, index: int) -> Term:
        return initial.from_mode(self.modes[index])

    def background(self, position: float) -> float:
        return self.defect.kappa_ends[position > sum(self.defect.support) / 2]

    def prepare(self, task: Task) -> Prepared:
        start, watch = task.start, Watch(len(self.modes))
        choice = resolution.choose(
            self.defect, self.nonlinearity, start.terms, task.end, task.trap, task.given
        )
        points, schedule = choice.scheme.grid, task.schedule(choice.step, self.defect.kappa_inf)
        shapes = [mode.fields(points.z) for mode in self.modes]
        if start.mode is not None:
            shape = start.mode.fields(points.z)
            shapes.append(shape / math.sqrt(points.weights @ intensity_density(shape)))
        elif start.soliton is not None and self.defect.is_uniform:
            watch = Watch(0, partial(soliton_deviation, start.soliton, points.z[points.inside]))
        solver = UpwindSolver(choice.scheme, schedule.step, choice.fields, shapes, task.trap)
        warning = (
            "the defect is sharper than the grid, so errors fall only as spacing^2: "
            "try grid.refinement"
        )
        return Prepared(
            Evolution(solver, schedule, watch, len(shapes)),
            choice.scheme.stencil.order,
            "" if choice.resolves_defect else warning,
        )

    def predicted_growth(self, start: Start, norm: float) -> float:
        if start.soliton is not None and not self.defect.is_uniform:
            return math.nan
        try:
            wave = start.wave
            if start.dominant_mode is not None:
                linear = self.modes[start.dominant_mode]
                wave = nonlinear_mode(linear, norm, nonlinearity=self.nonlinearity)
            return math.nan if wave is None else spectrum(wave).growth_rate
        except (InputError, ConvergenceError):
            return math.nan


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

    def describe(self) -> dict[str, Any]:
        return self.well.describe()

    def term(self, index: int) -> Term:
        return Term(self.modes[index].fields, self.modes[index].extent, 1.0)

    def background(self, position: float) -> None:
        return None

    def prepare(self, task: Task) -> Prepared:
        from parnlcme.dynamics.split_step import SplitStepSolver, choose_grid

        points, step = choose_grid(self.well, task.start.terms, task.given)
        schedule, fields = task.schedule(step, 1.0), total(task.start.terms, points.z)
        shapes = [mode.fields(points.z) for mode in self.modes]
        solver = SplitStepSolver(self.well, points, schedule.step, fields, shapes, task.trap)
        return Prepared(Evolution(solver, schedule, Watch(len(shapes)), len(shapes)))

    def predicted_growth(self, start: Start, norm: float) -> float:
        return math.nan
