"""What is wrong with a simulation job, and what it would cost."""

import numpy as np

from parnlcme.dynamics.setup import Setup
from parnlcme.errors import ConvergenceError, InputError
from parnlcme.job.reader import Job
from parnlcme.studies.simulation import keys
from parnlcme.studies.simulation.amplitudes import require_describable
from parnlcme.studies.simulation.compute import member_slots
from parnlcme.studies.simulation.member import Task, set_up_member
from parnlcme.studies.simulation.starts import listed, require_well_formed
from parnlcme.studies.study import Estimate

MAX_MEMBERS = 100_000
_CHECKED_MEMBERS = 16  # set up before the run; a fault in a later one fails that member alone
_SECONDS_A_POINT_STEP, _BYTES_A_POINT = 1.5e-8, 800  # typical figures


def check(job: Job) -> Estimate:
    settings: keys.Simulation = job.settings()
    _require_consistent(job, settings)
    count = len(job.sweep) * len(settings.member) * member_slots(settings)
    if count > MAX_MEMBERS:
        raise InputError(f"the job has {count} members; the limit is {MAX_MEMBERS}")
    costs, faults = [], []
    for entry in range(min(len(settings.member), _CHECKED_MEMBERS)):
        speed = settings.critical_velocity.low if settings.critical_velocity else None
        try:
            costs.append(
                _cost(set_up_member(job, settings, Task(0, 0, entry, speed).member(settings)))
            )
        except (InputError, ConvergenceError) as error:
            faults.append((error, f"member {entry}: {error}"))
    # A member that cannot be followed fails alone, as it would later; so may a case of a sweep.
    fatal = [text for fault, text in faults if not (isinstance(fault, ConvergenceError) and costs)]
    if fatal and not (job.is_sweep and _another_case_starts(job)):
        raise InputError(fatal[0])
    seconds, memory, disk = np.array(costs or [(0, 0, 0)]).T
    return Estimate(f"{count} member(s)", count * seconds.mean(), memory.max(), count * disk.mean())


def _require_consistent(job: Job, settings: keys.Simulation) -> None:
    for other in ("defect", "device", "nonlinearity", "laboratory", "critical_velocity"):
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
            if (member.model or settings.model) == "amplitudes":
                require_describable(member)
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
                set_up_member(job, settings, member)
        except (InputError, ConvergenceError):
            continue
        return True
    return False


def _cost(setup: Setup) -> tuple[float, float, float]:
    grid, schedule, modes = (
        setup.evolution.solver.grid,
        setup.evolution.schedule,
        len(setup.medium.modes),
    )
    slowness = 1 if len(setup.medium.components) == 2 else 6
    disk = (schedule.snapshots + 1) * 32 * len(setup.evolution.solver.z) + schedule.samples * 16 * (
        modes + 4
    )
    seconds = 0.05 + slowness * _SECONDS_A_POINT_STEP * grid.size * schedule.steps
    seconds = setup.evolution.seconds or seconds
    return seconds, 20e6 + grid.size * (_BYTES_A_POINT + 100 * modes), disk
