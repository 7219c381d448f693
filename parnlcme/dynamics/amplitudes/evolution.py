"""``model = "amplitudes"``: a simulation by the amplitude equations, with the field's series."""

import math
from collections.abc import Hashable
from dataclasses import fields, replace
from functools import cached_property, lru_cache
from typing import cast

import numpy as np

from parnlcme.asymptotics.amplitudes.basis import Basis
from parnlcme.asymptotics.amplitudes.final_state import FinalState, final_state
from parnlcme.asymptotics.amplitudes.validity import Validity, too_strong, validity
from parnlcme.dynamics import initial
from parnlcme.dynamics.amplitudes.solver import AmplitudeSolver
from parnlcme.dynamics.evolution import Arrays, Evolution, Watch
from parnlcme.dynamics.medium import Medium, Prepared, Task
from parnlcme.dynamics.records import Findings
from parnlcme.dynamics.schedule import Schedule
from parnlcme.errors import InputError

_CHUNK_WORK = 1e7  # nominal steps times terms: about half a second
_SECONDS_A_WORK = 1e-8  # typical, for one step of one term
_SECONDS_A_VALUE = 1.5e-6  # typical, for one value of the waves that the coefficients come from
_FEWEST_STEPS = 1000
_SHED_WARNING, _SHED_UNRESOLVED = 0.01, 0.25  # shares of a start that lie outside the modes


@lru_cache(maxsize=2)  # neighbouring members share it, and with it their coefficients
def _basis_of(medium: Hashable) -> Basis:
    return cast(Medium, medium).basis()


def prepare_amplitudes(medium: Medium, task: Task) -> Prepared:
    start, given = task.start, task.given
    if start.soliton is not None or start.launch is not None:
        raise InputError('model = "amplitudes" cannot describe a soliton: use model = "field"')
    if start.drive is not None:
        raise InputError('model = "amplitudes" cannot describe a drive: use model = "field"')
    basis = _basis_of(cast(Hashable, medium))
    wave = None if start.mode is None else initial.from_mode(start.mode)
    solver = AmplitudeSolver(basis, start.terms, wave, task.trap, given.domain)
    # The integrator chooses its own steps. These only place the records and cut the chunks.
    if solver.hopeless:
        step = task.end / _FEWEST_STEPS
    else:
        step = 1 / max(solver.equations.fastest_rate(solver.first), _FEWEST_STEPS / task.end)
    evolution = AmplitudeEvolution(solver, task.schedule(step, basis.rate))
    unused = [f.name for f in fields(given) if f.name != "domain" and getattr(given, f.name)]
    if not unused:
        return Prepared(evolution)
    warning = f"the amplitude equations have no grid, and do not use the given {', '.join(unused)}"
    return Prepared(evolution, warning=warning)


class AmplitudeEvolution(Evolution):
    solver: AmplitudeSolver

    def __init__(self, solver: AmplitudeSolver, schedule: Schedule) -> None:
        modes, equations = len(solver.basis.modes), solver.equations
        super().__init__(solver, schedule, Watch(modes), modes)
        solver.step = schedule.step
        sample_bytes = 8 * (self._width + len(equations.dressing))
        solver.advance(0)  # so that checking a job compiles the kernel, before its ranks need it
        self._chunk = min(
            schedule.chunk_steps(solver.grid.size, sample_bytes),
            math.ceil(_CHUNK_WORK / equations.work),
        )
        self.seconds = 0.03 + _SECONDS_A_VALUE * equations.coefficients.waves.size
        self.seconds += _SECONDS_A_WORK * equations.work * schedule.steps

    @cached_property
    def validity(self) -> Validity:
        return validity(self.solver.equations, self.solver.first, self.schedule.end)

    @cached_property
    def final_state(self) -> FinalState | None:
        """None where it cannot be told: a mode that is not followed might win, and a channel that
        the Kerr shifts open or close would decide the end, however short the run."""
        solver = self.solver
        if solver.hopeless or len(solver.followed) < len(solver.basis.modes):
            return None
        return None if self.validity.crossed else final_state(solver.equations, solver.first)

    def next_chunk(self) -> Arrays:
        solver, schedule = self.solver, self.schedule
        after = self.steps_taken if self.chunks else -1  # the first chunk also records step 0
        self.chunks += 1
        until = self.steps_taken
        if solver.hopeless:  # only the start is recorded
            until = 0
            self._chunk = schedule.steps
        numbers, sampled = schedule.marks(schedule.samples, after, until)
        shot = schedule.marks(schedule.snapshots, after, until)[1]
        steps, places = np.unique(np.concatenate([sampled, shot]), return_inverse=True)
        times = schedule.end * (steps / schedule.steps)
        states = solver.run(schedule.end * (until / schedule.steps), times)
        sampled, shot = np.split(places, [len(sampled)])
        series = self._series(times[sampled], *solver.rows(times[sampled], states[sampled]))
        series["snapshot_time"] = times[shot]
        series["field"] = solver.snapshots(times[shot], states[shot])
        self._keep_books(series, numbers % self._stride == 0)
        if self.finished:
            unknown = np.full(len(solver.basis.modes), np.nan)
            series["final_intensity"] = (
                unknown if self.final_state is None else self.final_state.intensities
            )
        return series

    def concluded(self, found: Findings) -> Findings:
        solver, whole, final = self.solver, self.initial_intensity, self.final_state
        if solver.hopeless:
            reason = f"{too_strong(solver.distortion)}; use the field model"
            return replace(found, status="unresolved", reason=reason, trapped_fraction=math.nan)
        judged = self.validity
        share = solver.outside
        shed = f"{share:.0%} of the start lies outside the modes, and is taken to leave at once"
        warnings = [found.warning, *judged.warnings]
        if share > _SHED_WARNING:
            warnings.append(shed)
        if len(solver.followed) < len(solver.basis.modes):
            warnings.append(
                f"only {len(solver.followed)} of the {len(solver.basis.modes)} modes are followed, "
                f"so none of the others can grow, and no winner is named"
            )
        elif judged.crossed:
            warnings.append("a channel may open or close, so no winner is named")
        reason = judged.reason
        if not reason and share > _SHED_UNRESOLVED:
            reason = f"{shed}; use the field model"
        found = replace(
            found,
            model_error=judged.error / whole + share**2,
            warning="; ".join(filter(None, warnings)),
        )
        if reason:
            return replace(found, status="unresolved", reason=reason)
        if final is None:
            return found
        winner = math.nan if final.winner is None else solver.equations.frequencies[final.winner]
        return replace(
            found,
            winning_frequency=float(winner),
            kept_share=float(final.intensities.sum()) / whole,
            radiated_share=(final.radiated + solver.shed) / whole,
            loss_time=final.time,
        )
