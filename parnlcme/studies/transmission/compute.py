"""The cases of a job, their frequencies, and at each of those its arcs and its powers."""

import json
from array import array
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import msgspec
import numpy as np

from parnlcme.arrays import Reals
from parnlcme.bifurcation.dissipative.driven_states import TaskRunner, examine
from parnlcme.bifurcation.driven_records import Driven
from parnlcme.errors import ConvergenceError, InputError
from parnlcme.job.reader import Job
from parnlcme.linear.poles import Pole, poles
from parnlcme.linear.response import checked_frequencies, linear_response, resolving_frequencies
from parnlcme.linear.scattering import with_ends
from parnlcme.model.device import Device
from parnlcme.parallel.team import Team
from parnlcme.steady.driven.s_curve import SCurve
from parnlcme.storage.layout import Piece, joined
from parnlcme.storage.records import Key
from parnlcme.studies.study import Run
from parnlcme.studies.transmission import keys, rows

CHUNK = 4096  # frequencies in one task; fixed, so that the ranks change no digit
_SPECTRUM, _DRIVE, _TASK = 1, 2, 3  # the second number of a key in the journal
_FEW = 8  # with no more driven frequencies than this, each of their tasks is saved too
_CURVED_CASES = 8


def device_of(job: Job, settings: keys.Transmission) -> Device:
    return with_ends(job.device(settings) or job.defect(settings), "transmission")


def keeps_curves(job: Job, settings: keys.Transmission) -> bool:
    curves = settings.output.curves
    return len(job.sweep) <= _CURVED_CASES if curves is None else curves


def driven_frequencies(light: keys.Light, frequencies: Reals) -> list[float]:
    """Chosen frequencies are thinned evenly, and so stay closer about each resonance."""
    if light.powers is None:
        return []
    if light.frequencies is None and light.count < len(frequencies):
        places = (np.arange(light.count) + 0.5) * len(frequencies) / light.count
        frequencies = frequencies[places.astype(int)]
    return frequencies.tolist()


def compute(run: Run, team: Team, cases: range) -> None:
    light: keys.Light = run.job.settings().drive
    count = len(light.frequencies or ())
    width = (
        (count or light.count) * (1 + len(light.powers) // 4) if light.powers else count // CHUNK
    )
    team.map(
        array("q", np.setdiff1d(cases, run.finished).astype(np.int64).tobytes()),
        partial(_attempt, run),
        max(width, 1),
        run.progress("cases") if run.job.is_sweep else None,
    )


def _attempt(run: Run, case: int, team: Team) -> None:
    def failed(reason: str) -> Piece:
        return rows.CASES.piece([rows.Case(failure=reason)], case, sweep=run.job.sweep.values(case))

    run.attempt(team, lambda: _Case(run, case).compute(team), failed, case)


class _Plan(NamedTuple):
    row: rows.Case
    device: Device | None = None
    poles: Sequence[Pole] = ()
    frequencies: Reals = np.empty(0)


class _Case:
    def __init__(self, run: Run, number: int) -> None:
        self.run, self.number = run, number
        self.settings: keys.Transmission = run.job.settings(number)

    def compute(self, team: Team) -> None:
        plan, pieces = team.once(self._begin), []
        if plan.device is not None:
            try:
                pieces = self._pieces(team, plan, plan.device)
            except ConvergenceError as error:
                plan = plan._replace(row=replace(plan.row, failure=str(error)))
        team.once(lambda: self.run.journal.finish(self.number, joined([self._head(plan), *pieces])))

    def _begin(self) -> _Plan:
        plan, laboratory = _Plan(rows.Case()), self.settings.laboratory
        try:
            device = device_of(self.run.job, self.settings)
            row = rows.Case(json.dumps(device.defect.describe()), json.dumps(device.describe()))
            if laboratory:
                row = replace(row, units=json.dumps(laboratory.scales()._asdict()))
            plan = self._with_poles(_Plan(row, device), device)
            given = self.settings.drive.frequencies or resolving_frequencies(device, plan.poles)
            plan = plan._replace(frequencies=checked_frequencies(device, given))
        except (InputError, ConvergenceError) as error:
            plan = _Plan(replace(plan.row, failure=str(error)), poles=plan.poles)
        self.run.journal.draft((self.number, 0, 0, 0), self._head(plan))
        return plan

    def _with_poles(self, plan: _Plan, device: Device) -> _Plan:
        if not self.settings.output.resonances:
            return plan
        try:
            found = poles(device)
        except ConvergenceError as error:
            return plan._replace(row=replace(plan.row, resonance_failure=str(error)))
        return plan._replace(row=replace(plan.row, resonance_count=len(found)), poles=found)

    def _head(self, plan: _Plan) -> Piece:
        piece = rows.CASES.piece(
            [plan.row], self.number, sweep=self.run.job.sweep.values(self.number)
        )
        return piece | rows.RESONANCES.piece(
            rows.resonances_of(plan.poles, plan.row.scales), self.number
        )

    def _pieces(self, team: Team, plan: _Plan, device: Device) -> list[Piece]:
        light, scales, quiet = self.settings.drive, plan.row.scales, self.run.job.is_sweep
        driven = driven_frequencies(light, plan.frequencies)

        def spectrum(first: int, team: Team) -> Piece:
            response = team.once(
                lambda: linear_response(device, plan.frequencies[first : first + CHUNK])
            )
            return rows.SPECTRUM.piece_of_arrays(rows.samples_of(response, scales), self.number)

        def drive(index: int, team: Team) -> Piece:
            workers = _Ranks(self, team, index, len(driven))
            nonlinearity = self.settings.nonlinearity.build()
            found = examine(device, driven[index], light.powers or (), nonlinearity, workers)
            if not keeps_curves(self.run.job, self.settings):
                found = replace(found, curve=[])
            return rows.driven_piece(found, scales, self.number, index)

        return team.map(
            range(0, len(plan.frequencies), CHUNK),
            lambda first, team: self.saved(team, (_SPECTRUM, first, 0), partial(spectrum, first)),
            progress=None if quiet else self.run.progress("parts of the spectrum"),
        ) + team.map(
            range(len(driven)),
            lambda index, team: self.saved(team, (_DRIVE, index, 0), partial(drive, index)),
            2 + len(light.powers or ()) // 4,
            None if quiet or len(driven) == 1 else self.run.progress("frequencies"),
        )

    def saved(
        self, team: Team, place: tuple[int, int, int], work: Callable[[Team], Piece]
    ) -> Piece:
        """Computed once, saved, and recalled on a resume."""
        journal = self.run.journal
        key: Key = (self.number, *place)
        if (piece := team.once(lambda: journal.recall(key))) is None:
            new = piece = work(team)
            team.once(lambda: journal.draft(key, new))
        return piece


@dataclass(frozen=True)
class _Ranks(TaskRunner):
    case: _Case
    team: Team
    index: int
    frequencies: int

    def once(self, work: Callable[[], SCurve]) -> SCurve:
        return self.team.once(work)

    def map(self, tasks: Sequence[Callable[[], Driven]], reading: int) -> list[Driven]:
        def encoded(number: int, team: Team) -> Piece:
            data = msgspec.msgpack.encode(team.once(tasks[number]), enc_hook=float)
            return {"_driven": np.frombuffer(data, np.uint8)}

        def one(number: int, team: Team) -> Driven:
            if self.frequencies > _FEW:
                return team.once(tasks[number])
            place = _TASK + reading, self.index, number
            piece = self.case.saved(team, place, partial(encoded, number))
            return msgspec.msgpack.decode(piece["_driven"].tobytes(), type=Driven)

        run = self.case.run
        speaks = self.frequencies == 1 and not run.job.is_sweep
        progress = run.progress("arcs and groups of powers") if speaks else None
        return self.team.map(range(len(tasks)), one, progress=progress)
