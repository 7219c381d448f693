"""``model = "amplitudes"``: a simulation by the amplitude equations, with the field's series."""

import math
from collections.abc import Hashable
from dataclasses import fields, replace
from functools import cached_property, lru_cache
from typing import cast

import numpy as np

from parnlcme.dynamics import initial
from parnlcme.dynamics.amplitudes.basis import Basis
from parnlcme.dynamics.amplitudes.fate import Fate, fate
from parnlcme.dynamics.amplitudes.solver import AmplitudeSolver
from parnlcme.dynamics.amplitudes.validity import validity
from parnlcme.dynamics.evolution import Arrays, Evolution, Watch
from parnlcme.dynamics.media import Medium, Prepared, Task
from parnlcme.dynamics.records import Findings
from parnlcme.dynamics.schedule import Schedule
from parnlcme.errors import InputError

_CHUNK_WORK = 1e7  # nominal steps times terms: about half a second
_SECONDS_A_WORK = 1e-8
_FEWEST_STEPS = 1000
_SHED = 0.01, 0.25  # share of a start outside the modes: for a warning, and for "unresolved"


@lru_cache(maxsize=2)  # neighbouring members share it, and with it their coefficients
def _basis_of(medium: Hashable) -> Basis:
    return cast(Medium, medium).basis()


def prepare(medium: Medium, task: Task) -> Prepared:
    start, given = task.start, task.given
    if start.soliton is not None or start.launch is not None:
        raise InputError('model = "amplitudes" cannot describe a soliton: use model = "field"')
    if start.drive is not None:
        raise InputError('model = "amplitudes" cannot describe a drive: use model = "field"')
    basis = _basis_of(cast(Hashable, medium))
    wave = None if start.mode is None else initial.from_mode(start.mode)
    solver = AmplitudeSolver(basis, start.terms, wave, task.trap, given.domain)
    # The integrator chooses its own steps. These only place the records and cut the chunks.
    step = 1 / max(solver.equations.fastest_rate(solver.first), _FEWEST_STEPS / task.end)
    evolution = AmplitudeEvolution(solver, task.schedule(step, basis.rate))
    unused = [f.name for f in fields(given) if f.name != "domain" and getattr(given, f.name)]
    warning = f"the amplitude equations have no grid, and choose their step: {', '.join(unused)}"
    return Prepared(evolution, 0, f"{warning} not used" if unused else "")


class AmplitudeEvolution(Evolution):
    solver: AmplitudeSolver

    def __init__(self, solver: AmplitudeSolver, schedule: Schedule) -> None:
        modes, equations = len(solver.basis.modes), solver.equations
        super().__init__(solver, schedule, Watch(modes), modes)
        solver.step, sample_bytes = schedule.step, 8 * (self._width + len(equations.dressing))
        self._chunk = min(
            schedule.chunk_steps(solver.grid.size, sample_bytes),
            math.ceil(_CHUNK_WORK / equations.work),
        )
        self.seconds = 0.03 + 2e-3 * len(equations.dressing)  # the coefficients, and the rest
        self.seconds += _SECONDS_A_WORK * equations.work * schedule.steps

    @cached_property
    def fate(self) -> Fate:
        return fate(self.solver.equations, self.solver.first)

    def next_chunk(self) -> Arrays:
        solver, schedule = self.solver, self.schedule
        after, self.chunks = self.steps_taken if self.chunks else -1, self.chunks + 1
        numbers, sampled = schedule.marks(schedule.samples, after, self.steps_taken)
        shot = schedule.marks(schedule.snapshots, after, self.steps_taken)[1]
        steps, places = np.unique(np.concatenate([sampled, shot]), return_inverse=True)
        times = schedule.end * (steps / schedule.steps)
        states = solver.run(schedule.end * (self.steps_taken / schedule.steps), times)
        sampled, shot = np.split(places, [len(sampled)])
        series = self._series(times[sampled], *solver.rows(times[sampled], states[sampled]))
        series["snapshot_time"] = times[shot]
        series["field"] = solver.snapshots(times[shot], states[shot])
        self._keep_books(series, numbers % self._stride == 0)
        if self.finished:
            series["final_intensity"] = np.zeros(len(solver.basis.modes))
            series["final_intensity"][solver.followed] = self.fate.intensities
        return series

    def concluded(self, found: Findings) -> Findings:
        solver, whole, fate = self.solver, self.initial_intensity, self.fate
        judged = validity(solver.equations, solver.first, self.schedule.end)
        share = solver.shed / whole
        shed = f"{share:.0%} of the start lies outside the modes, and is taken to leave at once"
        warnings = [found.warning, *judged.warnings, shed * (share > _SHED[0])]
        reason = judged.reason or f"{shed}; use the field model" * (share > _SHED[1])
        found = replace(
            found,
            model_error=judged.error / whole + max(share, 0) ** 2,
            warning="; ".join(filter(None, warnings)),
        )
        if reason:
            return replace(found, status="unresolved", reason=reason)
        winner = math.nan if fate.winner is None else solver.equations.frequencies[fate.winner]
        return replace(
            found,
            winning_frequency=float(winner),
            kept_share=float(fate.intensities.sum()) / whole,
            radiated_share=(fate.radiated + solver.shed) / whole,
            loss_time=fate.time,
        )
