"""One member of an ensemble: set it up, and run it from its last checkpoint."""

import json
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from parnlcme.dynamics import resolution
from parnlcme.dynamics.deviation import soliton_deviation
from parnlcme.dynamics.evolution import Evolution, Watch
from parnlcme.dynamics.initial import total
from parnlcme.dynamics.schedule import Schedule, intervals
from parnlcme.dynamics.solver import Solver
from parnlcme.dynamics.upwind import UpwindSolver
from parnlcme.errors import InputError
from parnlcme.job import grating, schema
from parnlcme.job.reader import Job
from parnlcme.model.defect import Defect
from parnlcme.model.double_well import DoubleWell
from parnlcme.model.equations import intensity_density
from parnlcme.modes.nonlinear import NonlinearMode
from parnlcme.parallel.stopping import check_stop
from parnlcme.storage.journal import Journal
from parnlcme.studies.starts import Medium, Start, build_start

_SNAPSHOTS, _FEWEST_SAMPLES, _MOST_SAMPLES = 100, 100, 2000


@dataclass(frozen=True)
class Setup:
    settings: schema.Simulation
    member: schema.Member
    medium: Medium
    start: Start
    evolution: Evolution
    warning: str
    order: int

    @property
    def trap(self) -> tuple[float, float]:
        return _trap(self.settings)


def set_up(job: Job, settings: schema.Simulation, member: schema.Member) -> Setup:
    medium = (
        job.defect(settings)
        if settings.nls is None
        else DoubleWell(settings.nls.separation, settings.nls.g)
    )
    nonlinearity, grid, trap = grating.nonlinearity(settings), settings.grid, _trap(settings)
    start = build_start(member, medium, nonlinearity, job.folder)
    end = member.end or settings.time.end
    given = resolution.Overrides(
        grid.spacing, settings.time.step, grid.domain, grid.layer_width, grid.refinement, grid.order
    )
    watch, warning, order = Watch(len(start.modes)), "", 0
    solver: Solver
    if isinstance(medium, DoubleWell):
        from parnlcme.dynamics.split_step import SplitStepSolver, choose_grid

        points, step = choose_grid(medium, start.terms, given)
        schedule = _schedule(job, settings, end, step, 1.0)
        shapes = [mode.fields(points.z) for mode in start.modes]
        solver = SplitStepSolver(
            medium, points, schedule.step, total(start.terms, points.z), shapes, trap
        )
    else:
        choice = resolution.choose(medium, nonlinearity, start.terms, end, trap, given)
        points, order = choice.scheme.grid, choice.scheme.stencil.order
        schedule = _schedule(job, settings, end, choice.step, medium.kappa_inf)
        shapes = [mode.fields(points.z) for mode in start.modes]
        if isinstance(start.wave, NonlinearMode):
            shape = start.wave.fields(points.z)
            shapes.append(shape / math.sqrt(points.weights @ intensity_density(shape)))
        elif start.wave is not None and medium.is_uniform:
            watch = Watch(0, partial(soliton_deviation, start.wave, points.z[points.inside]))
        solver = UpwindSolver(choice.scheme, schedule.step, choice.fields, shapes, trap)
        if not choice.resolves_defect:
            warning = (
                "the defect is sharper than the grid, so errors fall only as spacing^2: "
                "try grid.refinement"
            )
    evolution = Evolution(solver, schedule, watch, len(shapes))
    if not 1e-60 < evolution.initial_intensity < math.inf:
        raise InputError("the domain holds none of the initial data")
    return Setup(settings, member, medium, start, evolution, warning, order)


def evolve(setup: Setup, number: int, journal: Journal, report: Callable[[str], None]) -> None:
    evolution, group = setup.evolution, f"series/{number}"
    saved, grid = journal.restore(number), evolution.solver.grid
    chunks = int(saved["numbers"][0]) if saved else 0
    if saved and journal.earlier.holds([(number, 0, chunk, 0) for chunk in range(chunks)]):
        evolution.restore(saved)
    axes = {
        "z": grid.z[grid.inside],
        "mode": np.array([mode.frequency for mode in setup.start.modes]),
        "component": np.array([1, -1] if isinstance(setup.medium, Defect) else [0]),
    }
    while not evolution.finished:
        check_stop()
        key = (number, 0, evolution.chunks, 0)
        series = ({} if evolution.chunks else axes) | evolution.next_chunk()
        journal.keep(key, {f"{group}/{name}": values for name, values in series.items()})
        if not evolution.finished:
            journal.checkpoint(number, evolution.state())
            report(
                f"member {number} at T = "
                f"{evolution.steps_taken * evolution.schedule.step:.4g} of "
                f"{evolution.schedule.end:g}"
            )


def describe(setup: Setup) -> dict[str, Any]:
    """The columns of the table `members` that are known at the start."""
    evolution, grid = setup.evolution, setup.evolution.solver.grid
    return {
        "defect": json.dumps(setup.medium.describe()),
        "initial_intensity": evolution.initial_intensity,
        "warning": setup.warning,
        "end": evolution.schedule.end,
        "step": evolution.schedule.step,
        "order": setup.order,
        "spacing": grid.spacing,
        "grid_points": grid.size,
        "layer_width": grid.layer_width,
    }


def _trap(settings: schema.Simulation) -> tuple[float, float]:
    return (
        settings.trap.centre - settings.trap.half_width,
        settings.trap.centre + settings.trap.half_width,
    )


def _schedule(
    job: Job, settings: schema.Simulation, end: float, step: float, kappa: float
) -> Schedule:
    time, snapshots = settings.time, 1 if job.is_sweep or settings.critical_velocity else _SNAPSHOTS
    if time.snapshot_interval is not None:
        snapshots = intervals(end, time.snapshot_interval, "time.snapshot_interval")
    samples = snapshots * math.ceil(
        min(max(2 * kappa * end, _FEWEST_SAMPLES), _MOST_SAMPLES) / snapshots
    )
    if time.sample_interval is not None:
        samples = intervals(end, time.sample_interval, "time.sample_interval")
    return Schedule.of(end, step, time.step is not None, samples, snapshots)
