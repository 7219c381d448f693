"""Run a job on a team: check it, claim the output, compute, and assemble the file."""

import json
import platform
import secrets
import sys
import time
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import msgspec

from parnlcme.errors import InputError, InternalError, StoppedError
from parnlcme.job.reader import Job, job_of_dict, read_job
from parnlcme.numerics.progress import Report
from parnlcme.numerics.stops import stoppable
from parnlcme.parallel.team import NODE_ERRORS, Team
from parnlcme.storage import writer
from parnlcme.storage.header import Header
from parnlcme.storage.journal import saving
from parnlcme.storage.lock import Claim
from parnlcme.storage.output import (
    Output,
    earlier_header,
    parts_folder,
    probe_beside,
    require_writable,
)
from parnlcme.studies.completion import Completion, lacking, other_defaults
from parnlcme.studies.registry import keys_of, study_of
from parnlcme.studies.study import Estimate

MAX_DISK_BYTES = 1e12


@dataclass(frozen=True)
class Request:
    job: Path | Mapping[str, Any]
    output: Path
    resume: bool = False
    overwrite: bool = False
    shard: tuple[int, int] = (0, 1)
    timing: Path | None = None
    writer: str = "auto"


def check_job(path: Path) -> tuple[Job, Estimate]:
    """The trial of its physics is bounded in time, and the estimate says if it was cut."""
    from parnlcme.studies.trial import bounded_estimate

    job = _read(path)
    return job, bounded_estimate(job, _checked)


def _read(source: Path | Mapping[str, Any]) -> Job:
    with stoppable(None):  # a run that stopped here would leave no file to resume
        if isinstance(source, Path):
            return read_job(source, keys_of)
        return job_of_dict(source, keys_of)


def _checked(job: Job) -> Estimate:
    with job.named_in_errors():
        estimate = study_of(job.study).check(job)
        if estimate.disk_bytes > MAX_DISK_BYTES:
            raise InputError(
                f"the output would take {estimate.disk_bytes / 1e12:.2g} TB, and the limit is "
                f"{MAX_DISK_BYTES / 1e12:g} TB: save fewer snapshots or points"
            )
    return replace(estimate, warnings=tuple(dict.fromkeys([*job.warnings, *estimate.warnings])))


def _warnings_of_check(job: Job) -> tuple[str, ...]:
    """The check tries a few cases. An internal error in one of them must not keep the rest back."""
    try:
        return _checked(job).warnings
    except StoppedError:  # even a run that stops at once leaves a file to resume, and checks then
        return tuple(job.warnings)
    except (InputError, *NODE_ERRORS):
        raise
    except Exception as error:
        return *job.warnings, f"the job's check was cut short: {InternalError.of(error)}"


def run_job(request: Request, team: Team, report: Report, warn: Report) -> None:
    """Leaves a complete file, or raises StoppedError with the finished work saved."""
    clock = {"start": time.perf_counter()}
    held: list[Output] = []
    job = team.once(lambda: _read(request.job))
    study = study_of(job.study)
    if team.size > 1:
        _require_shared_folder(team, request.output)
        _require_shared_inputs(team, job)
    if not team.leads:  # meanwhile, rank 0 checks the job
        from parnlcme.numerics.jit import start_numba

        start_numba()
    complete = False
    try:
        job, header, claim = team.once(lambda: _claim(job, request, held, warn))
        if claim is not None and not header.complete:
            if team.size > 1:
                with suppress(StoppedError):  # it is heeded again at the first task
                    team.once(study.compile_kernels)  # on a cold cache, one rank compiles for all
            Completion(job, team, claim, header, request.writer, report, warn, clock).run()
        complete = True
    finally:
        for output in held:
            output.close(keep_parts=not complete)
    if request.timing is not None:
        _save_timing(request.timing, team, clock | {"end": time.perf_counter()})


def _require_shared_folder(team: Team, output: Path) -> None:
    with ExitStack() as cleanup:
        probe = team.once(lambda: cleanup.enter_context(probe_beside(output)))
        if probe is not None:
            team.each(lambda: require_writable(probe))


def _require_shared_inputs(team: Team, job: Job) -> None:
    """A job carries its tables, but any rank may open the results that its members start from."""

    def fault() -> str:
        try:
            study_of(job.study).inputs(job)
        except InputError as error:
            return f"the host {platform.node()} cannot: {error}"
        return ""

    faults = team.each(fault)
    if any(faults) and not faults[0]:  # a fault that rank 0 has too is for the check to name
        raise InputError(f"every rank must read the job's inputs, but {next(filter(None, faults))}")


def _claim(
    job: Job, request: Request, held: list[Output], warn: Report
) -> tuple[Job, Header, Claim | None]:
    warnings = _warnings_of_check(job)
    if request.shard[1] > len(job.sweep):
        raise InputError(
            f"{request.shard[1]} shards are more than the {len(job.sweep)} cases of the job"
        )
    sources = [job.folder / name for name in job.files]
    if job.path is not None:
        sources.append(job.path)
    if request.output.resolve() in [source.resolve() for source in sources]:
        raise InputError(f"the output {request.output} is an input of the job")
    if request.timing is not None and not request.timing.parent.is_dir():
        raise InputError(f"cannot write {request.timing}: its folder does not exist")
    header = replace(_header(job, request.shard), warnings=list(warnings))
    earlier = earlier_header(request.output, header, request.resume, request.overwrite)
    if earlier is not None and earlier.complete:
        if missing := lacking(request.output):
            raise InputError(
                f"{request.output} is marked complete, but lacks {missing}: use --overwrite"
            )
        if not parts_folder(request.output).exists():
            return job, earlier, None
    held.append(Output(request.output, header, request.resume, request.overwrite))
    begun = held[0].header
    for warning in warnings:
        warn(warning)
    # A run keeps the defaults that it began with, so that one file has one set of them.
    job = study_of(job.study).resumed(job.assigned(other_defaults(header, begun)), begun)
    settings = _with_defaults(job.settings())
    header = replace(header, settings=settings, token=begun.token, complete=begun.complete)
    return job, header, held[0].claim


def _header(job: Job, shard: tuple[int, int]) -> Header:
    settings = job.settings()
    packages = "parnlcme", "numpy", "scipy", "numba", "h5py", "mpi4py"
    versions = {name: sys.modules[name].__version__ for name in packages if name in sys.modules}
    return Header(
        study=job.study,
        job=job.text,
        settings=_with_defaults(settings),
        sweep=job.sweep.axes,
        identity=job.identity() | study_of(job.study).inputs(job),
        versions=versions | {"python": platform.python_version(), "hdf5": writer.hdf5_version()},
        units=settings.laboratory.scales()._asdict() if settings.laboratory else {},
        shard=list(shard),
        token=secrets.token_hex(4),
        inputs=job.files,
    )


def _with_defaults(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [_with_defaults(item) for item in value]
    if not isinstance(value, msgspec.Struct):
        return value
    config = value.__struct_config__
    tag = {config.tag_field: config.tag} if config.tag_field else {}
    return tag | {key: _with_defaults(item) for key, item in msgspec.structs.asdict(value).items()}


def _save_timing(path: Path, team: Team, clock: dict[str, float]) -> None:
    meters = team.each(lambda: replace(team.meter))
    marks = list(clock.items())
    seconds = {name: later - now for (name, now), (_, later) in pairwise(marks)}
    ranks = [
        {
            "task_seconds": m.task_seconds,
            "bytes_sent": m.bytes_sent,
            "contour_points": m.contour_points,
        }
        for m in meters
    ]
    text = json.dumps({"seconds": seconds, "ranks": ranks})
    team.once(saving(path)(lambda: path.write_text(text)))
