"""One member of an ensemble: set it up, run it from its last checkpoint, and judge it."""

import json
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from parnlcme.dynamics import capture, resolution
from parnlcme.dynamics.deviation import soliton_deviation
from parnlcme.dynamics.evolution import Evolution, Watch
from parnlcme.dynamics.growth import fit_growth
from parnlcme.dynamics.initial import total
from parnlcme.dynamics.schedule import Schedule, intervals
from parnlcme.dynamics.solver import Solver
from parnlcme.dynamics.upwind import UpwindSolver
from parnlcme.errors import ConvergenceError, InputError
from parnlcme.job import grating, schema
from parnlcme.job.reader import Job
from parnlcme.model.defect import Defect
from parnlcme.model.double_well import DoubleWell
from parnlcme.model.equations import intensity_density
from parnlcme.model.soliton import GapSoliton
from parnlcme.modes.linear import LinearMode
from parnlcme.modes.lookup import nonlinear_mode
from parnlcme.modes.nonlinear import NonlinearMode
from parnlcme.parallel.stopping import check_stop
from parnlcme.stability.spectrum import spectrum
from parnlcme.storage.journal import Journal
from parnlcme.studies.starts import Medium, Start, build_start, listed

# The scheme loses what its grid cannot hold, so the balance of intensity measures its resolution.
_OUTGROWN, _UNRESOLVED = 1e-4, 0.02
_SNAPSHOTS, _FEWEST_SAMPLES, _MOST_SAMPLES = 100, 100, 2000


@dataclass(frozen=True)
class Setup:
    settings: schema.Simulation
    member: schema.Member
    medium: Medium
    start: Start
    evolution: Evolution
    warning: str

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
    start, end = (
        build_start(member, medium, nonlinearity, job.folder),
        member.end or settings.time.end,
    )
    given = resolution.Overrides(
        grid.spacing, settings.time.step, grid.domain, grid.layer_width, grid.refinement
    )
    watch, warning = Watch(len(start.modes)), ""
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
        points, schedule = (
            choice.scheme.grid,
            _schedule(job, settings, end, choice.step, medium.kappa_inf),
        )
        shapes = [mode.fields(points.z) for mode in start.modes]
        if isinstance(start.wave, NonlinearMode):
            shape = start.wave.fields(points.z)
            shapes.append(shape / math.sqrt(points.weights @ intensity_density(shape)))
        elif start.wave is not None and _is_uniform(medium):
            watch = Watch(0, partial(soliton_deviation, start.wave, points.z[points.inside]))
        solver = UpwindSolver(choice.scheme, schedule.step, choice.fields, shapes, trap)
        if not choice.resolves_defect:
            warning = "the defect is sharper than the grid, so errors fall only as spacing^2: try grid.refinement"
    evolution = Evolution(solver, schedule, watch, len(shapes))
    if not 1e-60 < evolution.initial_intensity < math.inf:
        raise InputError("the domain holds none of the initial data")
    return Setup(settings, member, medium, start, evolution, warning)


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
                f"member {number} at T = {evolution.steps_taken * evolution.schedule.step:.4g} of {evolution.schedule.end:g}"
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
        "spacing": grid.spacing,
        "grid_points": grid.size,
        "layer_width": grid.layer_width,
    }


def judge(setup: Setup) -> dict[str, Any]:
    """The other columns."""
    evolution = setup.evolution
    if not math.isnan(evolution.blown_up_at):
        return {
            "status": "failed",
            "reason": f"it blew up by T = {evolution.blown_up_at:.6g}: the step is too long for its amplitude",
        }
    row: dict[str, Any] = {"status": "done", "balance_error": evolution.balance_error}
    outgrown = f"it outgrew its grid, which lost {evolution.balance_error:.1e} of the intensity: raise grid.refinement"
    if evolution.balance_error > _UNRESOLVED:
        row |= {"status": "unresolved", "reason": outgrown}
    if evolution.balance_error > _OUTGROWN:
        row["warning"] = "; ".join(filter(None, [setup.warning, outgrown]))
    return (
        row
        | _fractions(setup)
        | _growth(setup)
        | {"predicted_growth_rate": _predicted_growth(setup)}
    )


def _trap(settings: schema.Simulation) -> tuple[float, float]:
    return (
        settings.trap.centre - settings.trap.half_width,
        settings.trap.centre + settings.trap.half_width,
    )


def _is_uniform(defect: Defect) -> bool:
    return defect.support[0] == defect.support[1] and not len(defect.jumps)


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


def _fractions(setup: Setup) -> dict[str, Any]:
    evolution, solver, (low, high) = setup.evolution, setup.evolution.solver, setup.trap
    density = intensity_density(solver.fields()) / evolution.initial_intensity
    left, trapped, right = (
        float(solver.grid.weights_between(*ends)[solver.grid.inside] @ density)
        for ends in ((-np.inf, low), (low, high), (high, np.inf))
    )
    solitons = listed(setup.member.soliton)
    if len(solitons) != 1 or not solitons[0].velocity:
        return {"trapped_fraction": trapped}
    velocity, time = solitons[0].velocity, evolution.history[:, 0]
    sides = np.array([left, right]) + solver.outflow / evolution.initial_intensity
    behind, beyond = (sides if velocity > 0 else sides[::-1]).tolist()
    # Unhindered, it would by now have crossed the trap.
    arrived = (
        (high if velocity > 0 else low) - solitons[0].position
    ) / velocity <= evolution.schedule.end
    late = evolution.history[time >= 0.9 * time[-1], 1] / evolution.initial_intensity
    return {
        "trapped_fraction": trapped,
        "reflected_fraction": behind,
        "transmitted_fraction": beyond,
        "outcome": capture.outcome((behind, trapped, beyond), arrived, float(np.ptp(late))),
    }


def _growth(setup: Setup) -> dict[str, Any]:
    """Of the deviation from the wave; in a mixture, of the fastest of the lesser modes."""
    history = setup.evolution.history
    sizes = history[:, 2:] / math.sqrt(setup.evolution.initial_intensity)
    signals = [-1] if np.isfinite(sizes[:, 0]).all() else []
    if setup.start.dominant_mode is not None:
        signals = [
            index for index in range(len(setup.start.modes)) if index != setup.start.dominant_mode
        ]
    fits = [
        (fit, index) for index in signals if (fit := fit_growth(history[:, 0], sizes[:, index + 1]))
    ]
    if not fits:
        return {}
    fit, index = max(fits, key=lambda pair: pair[0].rate)
    return {
        "growth_rate": fit.rate,
        "growth_rate_error": fit.error,
        "growth_start": fit.start,
        "growth_stop": fit.stop,
        "growth_mode": index,
    }


def _predicted_growth(setup: Setup) -> float:
    start, wave = setup.start, setup.start.wave
    if not isinstance(setup.medium, Defect) or (
        isinstance(wave, GapSoliton) and not _is_uniform(setup.medium)
    ):
        return math.nan
    try:
        if start.dominant_mode is not None and isinstance(
            linear := start.modes[start.dominant_mode], LinearMode
        ):
            norm = math.sqrt(setup.evolution.initial_intensity)
            wave = nonlinear_mode(linear, norm, nonlinearity=grating.nonlinearity(setup.settings))
        return math.nan if wave is None else spectrum(wave).growth_rate
    except (InputError, ConvergenceError):
        return math.nan
