"""Every member of every case, and the search for critical velocities."""

from functools import partial

import numpy as np

from parnlcme.dynamics import initial
from parnlcme.dynamics.diagnostics import capture
from parnlcme.dynamics.differences.stencil import STENCILS
from parnlcme.dynamics.grating_medium import Grating
from parnlcme.dynamics.medium import Start
from parnlcme.dynamics.overrides import Overrides
from parnlcme.dynamics.records import TRAP, Findings
from parnlcme.dynamics.setup import Recording, set_up
from parnlcme.model.equations import KERR
from parnlcme.model.gratings.families import UniformGrating
from parnlcme.model.soliton import GapSoliton
from parnlcme.parallel.team import Team
from parnlcme.spectra import warming
from parnlcme.storage.tables import Tables
from parnlcme.studies.simulation import keys
from parnlcme.studies.simulation.member import Task, failed_member, run_member
from parnlcme.studies.simulation.rows import CRITICAL_VELOCITIES, LAYOUT, MEMBERS, Threshold
from parnlcme.studies.simulation.starts import listed
from parnlcme.studies.study import Run

_THRESHOLDS = 2**40  # as parts of the job, they come after every member


def compile_kernels() -> None:
    warming.compile_kernels()
    medium = Grating(UniformGrating(), KERR)
    start = Start([initial.from_soliton(GapSoliton(0.0, 1.5), 0.0)])
    for given in [*(Overrides(order=order) for order in STENCILS), Overrides(scheme="elements")]:
        setup = set_up(medium, start, Recording(1e-3), (-TRAP, TRAP), given)
        setup.evolution.next_chunk()


def compute(run: Run, team: Team, cases: range) -> None:
    settings: keys.Simulation = run.job.settings()
    entries, slots = len(settings.member), member_slots(settings)
    bases = [Task((case * entries + e) * slots, case, e) for case in cases for e in range(entries)]
    if settings.critical_velocity is None:
        # The longest go first, so that none is left to run alone at the end.
        bases.sort(key=lambda task: -(settings.member[task.entry].end or settings.time.end))
        _run_all(run, team, bases)
    else:
        _search(run, team, bases, settings.critical_velocity)


def member_slots(settings: keys.Simulation) -> int:
    """The member numbers that each entry of each case may use."""
    if (search := settings.critical_velocity) is None:
        return 1
    return 2 + search.per_round * capture.rounds_needed(
        search.high - search.low, search.tolerance, search.per_round
    )


def _run_all(run: Run, team: Team, tasks: list[Task]) -> dict[int, str]:
    """Each task's outcome, by its number."""
    finished = set(run.finished.tolist())
    todo = [task for task in tasks if task.number not in finished]
    found = team.map(todo, partial(_attempt, run), progress=run.progress("members"))
    return {task.number: outcome for task, outcome in zip(todo, found, strict=True)}


def _attempt(run: Run, task: Task, team: Team) -> str:
    def work() -> str:
        return team.once(lambda: _outcome(run_member(run, task)))

    failed = partial(failed_member, run, task)
    return run.attempt(team, work, failed, task.case, task.number) or "undecided"


def _search(run: Run, team: Team, bases: list[Task], search: keys.CriticalVelocity) -> None:
    """Rounds of a fixed size, so that the speeds tried do not depend on the number of ranks."""
    tried: dict[Task, dict[float, str]] = {base: {} for base in bases}
    brackets = dict.fromkeys(bases, capture.Bracket(search.low, search.high))
    rounds = capture.rounds_needed(search.high - search.low, search.tolerance, search.per_round)
    for _ in range(rounds):
        tasks: dict[Task, Task] = {}
        for base, bracket in brackets.items():
            if bracket.reason:  # this search cannot go on
                continue
            speeds = np.linspace(bracket.low, bracket.high, search.per_round + 2).tolist()
            fresh = [speed for speed in speeds if speed not in tried[base]]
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
            row = Threshold(base.entry, soliton.delta, bracket.low, bracket.high, bracket.reason)
            piece = CRITICAL_VELOCITIES.piece(
                [row], base.case, sweep=run.job.sweep.values(base.case)
            )
            run.journal.finish(_THRESHOLDS + base.number, piece)

    team.once(save)


def _outcome(found: Findings) -> str:
    return found.outcome if found.status == "done" and found.outcome else "undecided"


def _earlier_outcome(run: Run, number: int) -> str:
    (rows,) = Tables(run.journal.result(number), LAYOUT).records(MEMBERS).values()
    (row,) = rows
    return _outcome(row)
