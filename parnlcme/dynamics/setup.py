"""A simulation that is ready to run."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from parnlcme.dynamics.evolution import Arrays, Evolution
from parnlcme.dynamics.media import Medium, Start, Task
from parnlcme.dynamics.records import Findings
from parnlcme.dynamics.resolution import Overrides
from parnlcme.dynamics.schedule import Schedule, intervals
from parnlcme.errors import InputError

SNAPSHOTS = 100
_FEWEST_SAMPLES, _MOST_SAMPLES = 100, 2000


@dataclass(frozen=True)
class Recording:
    end: float
    sample_interval: float | None = None
    snapshot_interval: float | None = None
    snapshots: int = SNAPSHOTS  # where no interval is given

    def schedule(self, keep_step: bool, step: float, rate: float) -> Schedule:
        snapshots = self.snapshots
        if self.snapshot_interval is not None:
            snapshots = intervals(self.end, self.snapshot_interval, "time.snapshot_interval")
        samples = snapshots * math.ceil(
            min(max(2 * rate * self.end, _FEWEST_SAMPLES), _MOST_SAMPLES) / snapshots
        )
        if self.sample_interval is not None:
            samples = intervals(self.end, self.sample_interval, "time.sample_interval")
        return Schedule.of(self.end, step, keep_step, samples, snapshots)


@dataclass(frozen=True)
class Setup:
    medium: Medium
    start: Start
    trap: tuple[float, float]
    evolution: Evolution
    conditions: Findings

    def chunks(self) -> Iterator[Arrays]:
        """The series of each stretch of time that is left. The very first has the axes too."""
        evolution, grid = self.evolution, self.evolution.solver.grid
        axes = {
            "z": grid.z[grid.inside],
            "mode": np.array([mode.frequency for mode in self.medium.modes]),
            "component": np.array(self.medium.components),
        }
        while not evolution.finished:
            yield ({} if evolution.chunks else axes) | evolution.next_chunk()

    def progress(self) -> str:
        schedule = self.evolution.schedule
        return f"T = {self.evolution.steps_taken * schedule.step:.4g} of {schedule.end:g}"


def set_up(
    medium: Medium, start: Start, recording: Recording, trap: tuple[float, float], given: Overrides
) -> Setup:
    schedule = partial(recording.schedule, given.step is not None)
    evolution, order, warning = medium.prepare(Task(start, recording.end, trap, given, schedule))
    if not 1e-60 < evolution.initial_intensity < math.inf:
        raise InputError("the domain holds none of the initial data")
    grid = evolution.solver.grid
    conditions = Findings(
        status="running",
        warning=warning,
        initial_intensity=evolution.initial_intensity,
        end=evolution.schedule.end,
        step=evolution.schedule.step,
        order=order,
        spacing=grid.spacing,
        grid_points=grid.size,
        layer_width=grid.layer_width,
    )
    return Setup(medium, start, trap, evolution, conditions)
