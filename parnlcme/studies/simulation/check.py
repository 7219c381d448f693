"""What is wrong with a simulation job, and what it would cost."""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from parnlcme.dynamics.setup import Setup
from parnlcme.errors import ConvergenceError, InputError
from parnlcme.job.reader import Job
from parnlcme.storage.plan import GROUP_BYTES
from parnlcme.studies.simulation import keys
from parnlcme.studies.simulation.amplitudes import require_describable
from parnlcme.studies.simulation.compute import member_slots
from parnlcme.studies.simulation.member import Task, set_up_member
from parnlcme.studies.simulation.starts import listed, require_well_formed
from parnlcme.studies.study import Estimate

MAX_MEMBERS = 100_000
_CHECKED_MEMBERS = 16  # set up before the run; a fault in a later one fails that member alone
_SAMPLES = 4  # members from all over a sweep or a search, for the estimate
_LARGE_ENSEMBLE = 1000  # members, whose groups take some seconds to make
# Typical figures.
_SECONDS_A_MEMBER, _SECONDS_A_GROUP, _SECONDS_A_MODE, _BYTES_A_SECOND = 0.002, 0.003, 0.002, 1e8
_BYTES_A_FILE, _BYTES_A_POINT = 50_000, 800


class Cost(NamedTuple):
    seconds: float
    memory: float
    disk: float


def check(job: Job) -> Estimate:
    settings: keys.Simulation = job.settings()
    _require_consistent(job, settings)
    count = len(job.sweep) * len(settings.member) * member_slots(settings)
    if count > MAX_MEMBERS:
        raise InputError(f"the job has {count} members; the limit is {MAX_MEMBERS}")
    costs: dict[int, Cost] = {}
    faults, warnings = [], []
    for entry in range(min(len(settings.member), _CHECKED_MEMBERS)):
        speed = settings.critical_velocity.low if settings.critical_velocity else None
        try:
            setup = set_up_member(job, settings, Task(0, 0, entry, speed).member(settings))
        except (InputError, ConvergenceError) as error:
            faults.append((error, f"member {entry}: {error}"))
            continue
        costs[entry] = _cost(setup)
        if setup.conditions.warning:
            warnings.append(f"member {entry * member_slots(settings)}: {setup.conditions.warning}")
    # A member that cannot be followed fails alone, as it would later; so may a case of a sweep.
    fatal = [text for fault, text in faults if not (isinstance(fault, ConvergenceError) and costs)]
    if fatal and not (job.is_sweep and _another_case_starts(job)):
        raise InputError(fatal[0])
    seconds, memory, disk = _mean_cost(job, costs)
    advice = ""
    if settings.output.layout == "groups":
        seconds, disk = seconds + _SECONDS_A_GROUP, disk + GROUP_BYTES
        if count >= _LARGE_ENSEMBLE:
            advice = (
                'with output.layout = "stacked", so many members are quicker to write and to read'
            )
    work, disk = f"{count} member(s)", _BYTES_A_FILE + count * disk
    return Estimate(work, count * seconds, memory, disk, tuple(warnings), advice)


def _mean_cost(job: Job, first: dict[int, Cost]) -> Cost:
    """``first`` has each entry's in the first case. Samples tell how the other cases compare."""
    sampled, usual = list[Cost](), list[Cost]()
    for task in _samples(job, job.settings()):
        with suppress(InputError, ConvergenceError):
            settings = job.settings(task.case)
            sampled.append(_cost(set_up_member(job, settings, task.member(settings))))
            usual.append(first.get(task.entry, sampled[-1]))
    known = [*first.values()] or sampled or [Cost(0, 0, 0)]
    mean = np.mean(known, axis=0)
    if usual:
        mean *= np.sum(sampled, axis=0) / np.sum(usual, axis=0)
    _, memory, disk = np.max(known + sampled, axis=0).tolist()
    is_padded = job.settings().output.layout == "stacked"  # to the longest member
    return Cost(float(mean[0]), memory, disk if is_padded else float(mean[2]))


def _require_consistent(job: Job, settings: keys.Simulation) -> None:
    for other in ("defect", "device", "nonlinearity", "laboratory", "critical_velocity"):
        if settings.nls is not None and other in job.sweep.base:
            raise InputError(f"give [nls] or [{other}], not both")
    domain, search = settings.grid.domain, settings.critical_velocity
    if domain is not None and not domain[0] < domain[1]:
        raise InputError("grid.domain must be two ascending numbers")
    if search is not None and not search.low < search.high:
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
    cases = np.linspace(0, len(job.sweep) - 1, min(len(job.sweep), _CHECKED_MEMBERS))
    for case in cases.astype(int).tolist():
        settings = job.settings(case)
        try:
            for member in settings.member[:_CHECKED_MEMBERS]:
                set_up_member(job, settings, member)
        except (InputError, ConvergenceError):
            continue
        return True
    return False


def _samples(job: Job, settings: keys.Simulation) -> Iterator[Task]:
    """Members from all over the sweep and the search, since their costs may differ widely."""
    search = settings.critical_velocity
    if not (job.is_sweep or search):
        return
    sizes = [len(axis) for axis in job.sweep.axes.values()]
    for n in range(_SAMPLES):
        # A Latin hypercube: a place from 0 to 1 along each axis, and a last one for the speed.
        places = [
            ((n * (2 * k + 1) + k) % _SAMPLES + 0.5) / _SAMPLES for k in range(len(sizes) + 1)
        ]
        indices = [int(place * size) for place, size in zip(places, sizes, strict=False)]
        case = int(np.ravel_multi_index(indices, sizes)) if sizes else 0
        speed = search.low + places[-1] * (search.high - search.low) if search else None
        yield Task(0, case, n % len(settings.member), speed)


def _cost(setup: Setup) -> Cost:
    evolution, modes = setup.evolution, len(setup.medium.modes)
    solver, schedule = evolution.solver, evolution.schedule
    snapshot = 16 * len(setup.medium.components) * len(solver.z)
    sample = 8 * (len(solver.measured) + 2 + 2 * modes)
    disk = (schedule.snapshots + 1) * snapshot + (schedule.samples + 1) * sample
    disk += 8 * len(solver.z)
    seconds = _SECONDS_A_MEMBER + evolution.seconds + disk / _BYTES_A_SECOND
    # Its modes and their spectra are new to each case of a sweep of the grating.
    seconds += _SECONDS_A_MODE * modes * (4 if setup.start.mode else 1)
    return Cost(seconds, 20e6 + solver.grid.size * (_BYTES_A_POINT + 100 * modes), disk)
