"""``study = "simulation"``: every member of every case, and the search for critical velocities."""

import math
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from msgspec.structs import replace

from parnlcme.dynamics import capture
from parnlcme.dynamics.stencil import STENCILS
from parnlcme.errors import ConvergenceError, InputError
from parnlcme.job import schema
from parnlcme.job.reader import Job, digest, parse_job
from parnlcme.parallel.team import Team
from parnlcme.storage import layout
from parnlcme.storage.catalog import LAST
from parnlcme.storage.reader import Results
from parnlcme.studies import member as members
from parnlcme.studies import stability
from parnlcme.studies.judgement import judge
from parnlcme.studies.starts import earlier_profile, listed, require_well_formed
from parnlcme.studies.study import Estimate, Run

MAX_MEMBERS = 100_000
_CHECKED_MEMBERS = 16  # set up before the run; a fault in a later one fails that member alone
_SECONDS_A_POINT_STEP, _BYTES_A_POINT = 1.5e-8, 800  # typical figures, for `check`


class Task(NamedTuple):
    number: int
    case: int
    entry: int
    speed: float | None = None  # in a search, in place of the soliton's own


def check(job: Job) -> Estimate:
    settings: schema.Simulation = job.settings()
    _require_consistent(job, settings)
    count = len(job.sweep) * len(settings.member) * _slots(settings)
    if count > MAX_MEMBERS:
        raise InputError(f"the job has {count} members; the limit is {MAX_MEMBERS}")
    costs, faults = [], []
    for entry in range(min(len(settings.member), _CHECKED_MEMBERS)):
        speed = settings.critical_velocity.low if settings.critical_velocity else None
        try:
            costs.append(
                _cost(members.set_up(job, settings, _member(settings, Task(0, 0, entry, speed))))
            )
        except (InputError, ConvergenceError) as error:
            faults.append((error, f"member {entry}: {error}"))
    # A member that cannot be followed fails alone, as it would later; so may a case of a sweep.
    fatal = [text for fault, text in faults if not (isinstance(fault, ConvergenceError) and costs)]
    if fatal and not (job.is_sweep and _another_case_starts(job)):
        raise InputError(fatal[0])
    seconds, memory, disk = np.array(costs or [(0, 0, 0)]).T
    return Estimate(f"{count} member(s)", count * seconds.mean(), memory.max(), count * disk.mean())


def inputs(job: Job) -> dict[str, Any]:
    sources = {entry: m.profile for entry, m in enumerate(job.settings().member) if m.profile}
    return {
        f"member.{entry}.profile": digest(*earlier_profile(source, job.folder))
        for entry, source in sources.items()
    }


def compile_kernels() -> None:
    stability.compile_kernels()
    job = parse_job(b'study="simulation"\ntime.end=1e-3\n[[member]]\nsoliton.delta=1.5', Path())
    for order in STENCILS:
        settings = job.assigned({"grid.order": order}).settings()
        members.set_up(job, settings, settings.member[0]).evolution.solver.advance(1)


def compute(run: Run, team: Team, cases: range) -> None:
    settings: schema.Simulation = run.job.settings()
    entries, slots = len(settings.member), _slots(settings)
    bases = [Task((case * entries + e) * slots, case, e) for case in cases for e in range(entries)]
    if settings.critical_velocity is None:
        # The longest go first, so that none is left to run alone at the end.
        _run_all(
            run,
            team,
            sorted(bases, key=lambda task: -(settings.member[task.entry].end or settings.time.end)),
        )
    else:
        _search(run, team, bases, settings.critical_velocity)


def failures(results: Results) -> int:
    failed = np.count_nonzero(results.table("members", "status")["status"] != "done")
    return int(
        failed + np.count_nonzero(results.table("critical_velocities", "reason")["reason"] != "")
    )


def _require_consistent(job: Job, settings: schema.Simulation) -> None:
    for other in ("defect", "nonlinearity", "laboratory", "critical_velocity"):
        if settings.nls is not None and other in job.sweep.base:
            raise InputError(f"give [nls] or [{other}], not both")
    if (domain := settings.grid.domain) is not None and not domain[0] < domain[1]:
        raise InputError("grid.domain must be two ascending numbers")
    if (search := settings.critical_velocity) is not None and not search.low < search.high:
        raise InputError("critical_velocity.low must be below critical_velocity.high")
    if any(key.startswith("critical_velocity.") for key in job.sweep.axes):
        raise InputError("the keys of [critical_velocity] cannot be swept")
    for entry, member in enumerate(settings.member):
        try:
            require_well_formed(member, settings.nls is not None)
            if search is not None and len(listed(member.soliton)) != 1:
                raise InputError("[critical_velocity] needs exactly one soliton")
        except InputError as error:
            raise InputError(f"member {entry}: {error}") from None


def _another_case_starts(job: Job) -> bool:
    for case in (
        np.linspace(0, len(job.sweep) - 1, min(len(job.sweep), _CHECKED_MEMBERS))
        .astype(int)
        .tolist()
    ):
        settings = job.settings(case)
        try:
            for member in settings.member[:_CHECKED_MEMBERS]:
                members.set_up(job, settings, member)
        except (InputError, ConvergenceError):
            continue
        return True
    return False


def _cost(setup: members.Setup) -> tuple[float, float, float]:
    grid, schedule, modes = (
        setup.evolution.solver.grid,
        setup.evolution.schedule,
        len(setup.start.modes),
    )
    slowness = 1 if setup.settings.nls is None else 6
    disk = (schedule.snapshots + 1) * 32 * grid.count + schedule.samples * 16 * (modes + 4)
    seconds = 0.05 + slowness * _SECONDS_A_POINT_STEP * grid.size * schedule.steps
    return seconds, 20e6 + grid.size * (_BYTES_A_POINT + 100 * modes), disk


def _slots(settings: schema.Simulation) -> int:
    """The member numbers that each entry of each case may use."""
    if (search := settings.critical_velocity) is None:
        return 1
    return 2 + search.per_round * capture.rounds_needed(
        search.high - search.low, search.tolerance, search.per_round
    )


def _member(settings: schema.Simulation, task: Task) -> schema.Member:
    member = settings.member[task.entry]
    if task.speed is None:
        return member
    (soliton,) = listed(member.soliton)
    velocity = math.copysign(task.speed, settings.trap.centre - soliton.position)
    return replace(member, soliton=replace(soliton, velocity=velocity))


def _run_all(run: Run, team: Team, tasks: list[Task]) -> dict[int, str]:
    """Each task's outcome, by its number."""
    finished = set(run.finished.tolist())
    todo = [task for task in tasks if task.number not in finished]
    found = team.map(
        todo,
        lambda task, team: team.once(lambda: _run_one(run, task)),
        progress=run.progress("members"),
    )
    return {task.number: outcome for task, outcome in zip(todo, found, strict=True)}


def _run_one(run: Run, task: Task) -> str:
    settings: schema.Simulation = run.job.settings(task.case)
    member = _member(settings, task)
    row: dict[str, Any] = {
        "member": task.number,
        "case": task.case,
        "entry": task.entry,
        "name": member.name,
        "growth_mode": -1,
    }
    if len(solitons := listed(member.soliton)) == 1:
        row |= {"velocity": solitons[0].velocity, "delta": solitons[0].delta}
    swept = layout.swept("members", run.job.sweep.values(task.case))
    try:
        setup = members.set_up(run.job, settings, member)
    except (InputError, ConvergenceError) as error:
        row |= {"status": "failed", "reason": str(error)}
    else:
        row |= members.describe(setup)
        run.journal.draft(
            (task.number, -1, 0, 0), layout.rows("members", [row], status="running") | swept
        )
        members.evolve(setup, task.number, run.journal, run.report)
        row |= judge(setup)
    run.journal.finish(task.number, layout.rows("members", [row]) | swept)
    run.journal.drop_checkpoint(task.number)
    run.journal.drop_drafts()
    return row.get("outcome", "undecided") if row["status"] == "done" else "undecided"


def _search(run: Run, team: Team, bases: list[Task], search: schema.CriticalVelocity) -> None:
    """Rounds of a fixed size, so that the speeds tried do not depend on the number of ranks."""
    tried: dict[Task, dict[float, str]] = {base: {} for base in bases}
    brackets = dict.fromkeys(bases, capture.Bracket(search.low, search.high))
    for _ in range(
        capture.rounds_needed(search.high - search.low, search.tolerance, search.per_round)
    ):
        tasks: dict[Task, Task] = {}
        for base, bracket in brackets.items():
            speeds = np.linspace(bracket.low, bracket.high, search.per_round + 2).tolist()
            fresh = [speed for speed in speeds if speed not in tried[base] and not bracket.reason]
            for number, speed in enumerate(fresh, base.number + len(tried[base])):
                tasks[base._replace(number=number, speed=speed)] = base
        outcomes = _run_all(run, team, list(tasks))
        earlier = [task.number for task in tasks if task.number not in outcomes]
        outcomes |= team.once(lambda: {number: _earlier_outcome(run, number) for number in earlier})  # noqa: B023
        for task, base in tasks.items():
            tried[base][task.speed or 0.0] = outcomes[task.number]
        brackets = {base: capture.bracket(tried[base]) for base in bases}

    def save() -> None:
        for base, bracket in brackets.items():
            (soliton,) = listed(run.job.settings(base.case).member[base.entry].soliton)
            row = vars(bracket) | {"case": base.case, "entry": base.entry, "delta": soliton.delta}
            swept = layout.swept("critical_velocities", run.job.sweep.values(base.case))
            run.journal.keep(
                (base.number, 1, 0, 0), layout.rows("critical_velocities", [row]) | swept
            )

    team.once(save)


def _earlier_outcome(run: Run, number: int) -> str:
    piece = run.journal.earlier.find((number, LAST, 0, 0))
    assert piece is not None
    return (
        piece["members/outcome"][0].decode()
        if piece["members/status"][0] == b"done"
        else "undecided"
    )
