"""One member of an ensemble: set it up from its keys, and run it from its last checkpoint."""

import json
import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import msgspec

from parnlcme.dynamics.diagnostics.findings import judge
from parnlcme.dynamics.grating_medium import medium_of
from parnlcme.dynamics.medium import Medium
from parnlcme.dynamics.nls.medium import Well
from parnlcme.dynamics.overrides import Overrides
from parnlcme.dynamics.records import Findings
from parnlcme.dynamics.setup import SNAPSHOTS, Recording, Setup, set_up
from parnlcme.errors import ConvergenceError, InputError, StoppedError
from parnlcme.job.reader import Job
from parnlcme.model.double_well import DoubleWell
from parnlcme.numerics.stops import stoppable
from parnlcme.parallel.stopping import check_stop
from parnlcme.storage.layout import Piece
from parnlcme.storage.records import Key
from parnlcme.studies.simulation import keys
from parnlcme.studies.simulation.rows import MEMBERS, Label, MemberRow
from parnlcme.studies.simulation.starts import build_start, listed
from parnlcme.studies.study import Run


class Task(NamedTuple):
    number: int
    case: int
    entry: int
    speed: float | None = None  # in a search, in place of the soliton's own

    def member(self, settings: keys.Simulation) -> keys.Member:
        member = settings.member[self.entry]
        if self.speed is None:
            return member
        (soliton,) = listed(member.soliton)
        velocity = math.copysign(self.speed, settings.trap.centre - soliton.position)
        aimed = msgspec.structs.replace(soliton, velocity=velocity)
        return msgspec.structs.replace(member, soliton=aimed)


def set_up_member(job: Job, settings: keys.Simulation, member: keys.Member) -> Setup:
    nonlinearity = settings.nonlinearity.build()
    medium: Medium
    if settings.nls is None:
        medium = medium_of(job.device(settings) or job.defect(settings), nonlinearity)
    else:
        medium = Well(DoubleWell(settings.nls.separation, settings.nls.g))
    time, grid, trap = settings.time, settings.grid, settings.trap
    snapshots = 1 if job.is_sweep or settings.critical_velocity else SNAPSHOTS
    return set_up(
        medium,
        build_start(member, medium, nonlinearity, job.folder),
        Recording(member.end or time.end, time.sample_interval, time.snapshot_interval, snapshots),
        (trap.centre - trap.half_width, trap.centre + trap.half_width),
        Overrides(
            spacing=grid.spacing,
            step=time.step,
            domain=grid.domain,
            layer_width=grid.layer_width,
            refinement=grid.refinement,
            order=grid.order,
            scheme=grid.scheme,
        ),
        member.model or settings.model,
    )


def run_member(run: Run, task: Task) -> Findings:
    settings: keys.Simulation = run.job.settings(task.case)
    member = task.member(settings)
    try:
        setup = set_up_member(run.job, settings, member)
    except (InputError, ConvergenceError) as error:
        run.journal.finish(task.number, failed_member(run, task, str(error)))
        return Findings(status="failed")
    device = run.job.device(settings)
    label = replace(
        _label(task, member),
        defect=json.dumps(setup.medium.describe()),
        device=json.dumps(device.describe()) if device else "",
    )

    def running() -> Piece:
        return _piece(run, task, label, setup.conditions)

    with stoppable(None):  # it stops only between chunks, where its state can be saved
        _evolve(setup, task.number, run, running)
    try:
        found = judge(setup)
    except StoppedError:  # in the spectrum that predicts its growth; the evolution is kept
        run.journal.draft((task.number, -1, 0, 0), running())
        run.journal.checkpoint(task.number, setup.evolution.state())
        raise
    run.journal.finish(task.number, _piece(run, task, label, found))
    return found


def failed_member(run: Run, task: Task, reason: str) -> Piece:
    settings: keys.Simulation = run.job.settings(task.case)
    member = task.member(settings)
    found = Findings(status="failed", reason=reason, model=member.model or settings.model)
    return _piece(run, task, _label(task, member), found)


def _label(task: Task, member: keys.Member) -> Label:
    label = Label(member=task.number, entry=task.entry, name=member.name)
    solitons = listed(member.soliton)
    if len(solitons) == 1:
        label = replace(label, velocity=solitons[0].velocity, delta=solitons[0].delta)
    if member.drive:
        label = replace(label, drive=json.dumps(msgspec.to_builtins(member.drive)))
    return label


def _piece(run: Run, task: Task, label: Label, found: Findings) -> Piece:
    row = MemberRow(**vars(label), **vars(found))
    return MEMBERS.piece([row], task.case, sweep=run.job.sweep.values(task.case))


def chunk_keys(number: int, count: int) -> list[Key]:
    return [(number, 0, chunk, 0) for chunk in range(count)]


def _evolve(setup: Setup, number: int, run: Run, running: Callable[[], Piece]) -> None:
    """``running`` is the member's row meanwhile. One that ends in a single chunk needs none."""
    evolution, journal = setup.evolution, run.journal
    # A checkpoint needs the chunks before it. The first of its "numbers" counts them.
    saved = journal.restore(number, lambda old: chunk_keys(number, int(old["numbers"][0])))
    if saved:
        evolution.restore(saved)
    check_stop()
    tell = setup.progress(run.report, f"member {number} at ")
    for count, series in enumerate(setup.chunks()):
        if count == 0 and not evolution.finished:
            journal.draft((number, -1, 0, 0), running())
        piece = {f"series/{number}/{name}": values for name, values in series.items()}
        journal.keep((number, 0, evolution.chunks - 1, 0), piece)
        if not evolution.finished:
            tell()
            run.pause(number, evolution.state)
