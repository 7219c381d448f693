"""What light moves in. Each medium knows its modes, and sets up its own solver."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any, NamedTuple, Protocol

import numpy as np

from parnlcme.arrays import Complexes, Reals
from parnlcme.dynamics import initial, schemes
from parnlcme.dynamics.amplitudes.basis import Basis, GratingBasis, WellBasis
from parnlcme.dynamics.deviation import soliton_deviation
from parnlcme.dynamics.drive import Drive
from parnlcme.dynamics.evolution import Evolution, Watch
from parnlcme.dynamics.initial import Term, total
from parnlcme.dynamics.resolution import Overrides
from parnlcme.dynamics.schedule import Schedule
from parnlcme.dynamics.spacing import has_jumps
from parnlcme.errors import ConvergenceError, InputError
from parnlcme.model.double_well import BoundState, DoubleWell
from parnlcme.model.equations import Nonlinearity, intensity_density
from parnlcme.model.soliton import GapSoliton
from parnlcme.modes.linear import LinearMode, linear_modes
from parnlcme.modes.lookup import nonlinear_mode
from parnlcme.modes.nonlinear import NonlinearMode
from parnlcme.stability.eigenfunction import Eigenfunction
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
    drive: Drive | None = None
    warning: str = ""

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

    @property
    def kinks(self) -> list[float]:
        """Where its fields are not smooth."""

    def describe(self) -> dict[str, Any]: ...

    def term(self, index: int) -> Term:
        """One of its modes, with unit norm."""

    def background(self, position: float) -> complex | None:
        """The far value of kappa on this side of the defect, if there is a grating."""

    def prepare(self, task: Task) -> Prepared: ...

    def basis(self) -> Basis:
        """Its modes, for the amplitude equations."""

    def predicted_growth(self, start: Start, norm: float) -> float:
        """NaN if there is no prediction."""

    def predicted_storage(self, mode: Any, linear: int | None, norm: float) -> float:
        """Of ``mode``, or else of the mode with this norm on a linear one's branch; or NaN."""


# Neighbouring members mostly share their defect, and often their wave.
_linear_modes, spectrum_of = lru_cache(maxsize=2)(linear_modes), lru_cache(maxsize=2)(spectrum)


@dataclass(frozen=True)
class Grating:
    """An ideal grating: infinite and lossless."""

    defect: Any
    nonlinearity: Nonlinearity
    components = (1, -1)

    @property
    def modes(self) -> Sequence[Any]:
        return _linear_modes(self.defect)

    @property
    def ends(self) -> tuple[float, float] | None:
        return None

    @property
    def strength(self) -> float:
        return self.defect.kappa_inf

    @property
    def is_uniform(self) -> bool:
        return self.defect.is_uniform

    @property
    def kinks(self) -> list[float]:
        return self.defect.jumps.tolist() if has_jumps(self.defect) else []

    def describe(self) -> dict[str, Any]:
        return self.defect.describe()

    def term(self, index: int) -> Term:
        return self.term_of(self.modes[index])

    def mode(self, index: int, norm: float, asymmetric: bool = False) -> Any:
        """The nonlinear one on the branch of a linear one."""
        return _mode(self.modes[index], norm, self.nonlinearity, asymmetric)

    def term_of(self, mode: Any) -> Term:
        return initial.from_mode(mode)

    def background(self, position: float) -> complex:
        return self.defect.kappa_ends[position > sum(self.defect.support) / 2]

    def prepare(self, task: Task) -> Prepared:
        start, drive = task.start, task.start.drive and task.start.drive.within(task.end)
        choice = schemes.choose(
            self.defect, self.nonlinearity, start.terms, task.end, task.trap, task.given, drive
        )
        rate = max(2 * self.strength, drive.bandwidth) if drive else self.strength
        schedule, watch = task.schedule(choice.step, rate), Watch(len(self.modes))
        shapes = [mode.fields(choice.points) for mode in self.modes]
        if start.mode is not None:
            shape = start.mode.fields(choice.points)
            shapes.append(shape / math.sqrt(np.vdot(choice.weights, intensity_density(shape))))
        solver = choice.solver(schedule.step, shapes, task.trap)
        if start.soliton is not None and self.is_uniform:
            watch = Watch(0, partial(soliton_deviation, start.soliton, solver.z))
        supplied = drive.energy(task.end) if drive else 0.0
        evolution = Evolution(solver, schedule, watch, len(shapes), supplied)
        return Prepared(evolution, choice.order, choice.warning)

    def eigenfunction(self, wave: Any, beta: complex) -> Callable[[Reals, float], Complexes]:
        """The change of the fields that evolves as this eigenvalue, by Z and by its phase."""
        return Eigenfunction(wave, beta).perturbation

    def basis(self) -> Basis:
        return GratingBasis(modes=self.modes, kerr=self.nonlinearity)

    def predicted_growth(self, start: Start, norm: float) -> float:
        if start.drive or (start.soliton is not None and not self.is_uniform):
            return math.nan
        try:
            wave = start.wave
            if start.dominant_mode is not None:
                wave = self.mode(start.dominant_mode, norm)
            return math.nan if wave is None else spectrum_of(wave).growth_rate
        except (InputError, ConvergenceError):
            return math.nan

    def predicted_storage(self, mode: Any, linear: int | None, norm: float) -> float:
        return math.nan


@lru_cache(maxsize=2)
def _mode(linear: Any, norm: float, nonlinearity: Nonlinearity, asymmetric: bool) -> Any:
    return nonlinear_mode(linear, norm, nonlinearity=nonlinearity, asymmetric=asymmetric)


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

    def basis(self) -> Basis:
        return WellBasis.of(self.well)

    def predicted_growth(self, start: Start, norm: float) -> float:
        return math.nan

    def predicted_storage(self, mode: Any, linear: int | None, norm: float) -> float:
        return math.nan
