"""A simulation that is ready to run."""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from parnlcme.dynamics.amplitudes.evolution import prepare_amplitudes
from parnlcme.dynamics.evolution import Arrays, Evolution
from parnlcme.dynamics.medium import Medium, Start, Task
from parnlcme.dynamics.overrides import Overrides
from parnlcme.dynamics.records import Findings, Model
from parnlcme.dynamics.schedule import Schedule, intervals
from parnlcme.errors import InputError
from parnlcme.numerics.progress import Report, duration

SNAPSHOTS = 100
_FEWEST_SAMPLES, _MOST_SAMPLES = 100, 2000
_MOST_WITH_DRIVE = 50_000  # its output may pulse for ever


@dataclass(frozen=True)
class Recording:
    end: float
    sample_interval: float | None = None
    snapshot_interval: float | None = None
    snapshots: int = SNAPSHOTS  # where no interval is given

    def schedule(self, keep_step: bool, most: int, step: float, rate: float) -> Schedule:
        snapshots = self.snapshots
        if self.snapshot_interval is not None:
            snapshots = intervals(self.end, self.snapshot_interval, "time.snapshot_interval")
        wanted = min(max(2 * rate * self.end, _FEWEST_SAMPLES), most)
        samples = snapshots * math.ceil(wanted / snapshots)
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
        evolution = self.evolution
        axes = {
            "z": evolution.solver.z,
            "mode": np.array([mode.frequency for mode in self.medium.modes]),
            "component": np.array(self.medium.components),
        }
        while not evolution.finished:
            is_first = evolution.chunks == 0
            series = evolution.next_chunk()
            yield (axes | series) if is_first else series

    def progress(self, report: Report, name: str = "") -> Callable[[], None]:
        """Call the result after each chunk. It reports the time reached, and the time left."""
        evolution, schedule = self.evolution, self.evolution.schedule
        began = time.monotonic()
        first = evolution.steps_taken

        def tell() -> None:
            done = evolution.steps_taken
            left = (time.monotonic() - began) * (schedule.steps - done) / (done - first)
            reached = f"{name}T = {done * schedule.step:.4g} of {schedule.end:g}"
            report(f"{reached}, about {duration(left)} left")

        return tell


def set_up(
    medium: Medium,
    start: Start,
    recording: Recording,
    trap: tuple[float, float],
    given: Overrides,
    model: Model = "field",
) -> Setup:
    most = _MOST_WITH_DRIVE if start.drive else _MOST_SAMPLES
    schedule = partial(recording.schedule, given.step is not None, most)
    prepare = partial(prepare_amplitudes, medium) if model == "amplitudes" else medium.prepare
    evolution, order, warning = prepare(Task(start, recording.end, trap, given, schedule))
    if start.terms and not 1e-60 < evolution.initial_intensity < math.inf:
        raise InputError("the domain holds none of the initial data")
    if not evolution.whole_intensity > 1e-50:
        raise InputError("next to no light has entered by the end")
    warnings = [start.warning, warning]
    if start.drive and start.drive.is_cut_at(recording.end):
        warnings.append("the run ends before the whole pulse has entered")
    grid = evolution.solver.grid
    conditions = Findings(
        status="running",
        model=model,
        warning="; ".join(filter(None, warnings)),
        initial_intensity=evolution.initial_intensity if start.terms else 0.0,
        end=evolution.schedule.end,
        step=evolution.schedule.step,
        order=order,
        spacing=grid.spacing,
        grid_points=grid.size,
        layer_width=grid.layer_width,
    )
    return Setup(medium, start, trap, evolution, conditions)
