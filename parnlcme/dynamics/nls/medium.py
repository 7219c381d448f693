"""The NLS/GP double well as a medium."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from parnlcme.asymptotics.amplitudes.basis import Basis, WellBasis
from parnlcme.dynamics.evolution import Evolution, Watch
from parnlcme.dynamics.initial import Term, total
from parnlcme.dynamics.medium import Prepared, Start, Task
from parnlcme.linear.bound_states import Choice, choose_nearest
from parnlcme.model.double_well import BoundState, DoubleWell

_POINT_STEP = 6e-8  # typical seconds for one step of one point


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
        schedule = task.schedule(step, 1.0)
        fields = total(task.start.terms, points.z)
        shapes = [mode.fields(points.z) for mode in self.modes]
        solver = SplitStepSolver(self.well, points, schedule.step, fields, shapes, task.trap)
        evolution = Evolution(solver, schedule, Watch(len(shapes)), len(shapes))
        evolution.expect(_POINT_STEP * points.size * schedule.steps)
        return Prepared(evolution)

    def basis(self) -> Basis:
        return WellBasis.of(self.well)

    def predicted_growth(self, start: Start, norm: float) -> float:
        return math.nan

    def predicted_storage(self, start: Start, norm: float) -> float:
        return math.nan
