"""What each command does. Each returns the exit status."""

import json
import sys
import time
from argparse import Namespace
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from parnlcme.cli.console import (
    DONE,
    FAILED,
    INCOMPLETE,
    INTERNAL_ERROR,
    STOPPED,
    complain,
    status_of,
)
from parnlcme.errors import InputError, StoppedError
from parnlcme.numerics.progress import Reporter, duration
from parnlcme.parallel.launch import start_team
from parnlcme.parallel.stopping import check_stop, stopping_on_signals

if TYPE_CHECKING:
    from parnlcme.parallel.team import Team
    from parnlcme.studies.results import Results

_LIBRARY_BYTES = 180e6  # the memory of a rank that has only loaded the libraries
_EMPTY_FILE_BYTES = 7e4  # the header and the tables of a result, before their rows


def run(options: Namespace) -> int:
    with stopping_on_signals(options.max_time):
        return _run(options, start_team())


def _run(options: Namespace, team: "Team") -> int:
    from parnlcme.storage.lock import LostClaimError
    from parnlcme.studies.runner import Request, run_job

    output = options.output or Path(f"{options.job.stem}.h5")
    request = Request(
        options.job,
        output,
        options.resume,
        options.overwrite,
        options.shard,
        options.timing,
        options.writer,
    )
    try:
        with Reporter(team.leads) as report:
            run_job(request, team, report, lambda text: complain(f"warning: {text}"))
        return team.once(lambda: _conclude(output))
    except (InputError, StoppedError) as error:  # these reach every rank
        status = FAILED if isinstance(error, LostClaimError) else status_of(error)
        message = str(error)
        if status == STOPPED:
            message += f". Finished work is saved: continue {output} with --resume"
        team.once(partial(complain, message, error if options.traceback else None))
        return status


def _conclude(output: Path) -> int:
    from parnlcme.studies.results import Results, failures, internal_error_count

    with Results(output) as results:
        print(results, flush=True)
        if internal_error_count(results):
            return INTERNAL_ERROR
        return INCOMPLETE if failures(results) else DONE


def check(options: Namespace) -> int:
    from parnlcme.api.text import with_prefix
    from parnlcme.studies.runner import check_job

    job, estimate = check_job(options.job)
    print(f"{options.job} is a valid {job.study} job: {estimate.work}")
    for warning in estimate.warnings:
        print(f"warning: {warning}")
    print(f"time:   about {duration(estimate.core_seconds)} on one core")
    print(f"memory: about {with_prefix(_LIBRARY_BYTES + estimate.memory_bytes, 'B', 2)} a rank")
    print(
        f"disk:   about {with_prefix(estimate.disk_bytes + _EMPTY_FILE_BYTES, 'B', 2)}, "
        f"and as much again while it runs"
    )
    if estimate.advice:
        print(f"advice: {estimate.advice}")
    return DONE


def show(options: Namespace) -> int:
    from parnlcme.studies.results import Results, report, summary
    from parnlcme.studies.study import View

    view = View(options.all, options.max_growth, options.storage_time)
    with Results(options.result) as results:
        if options.json:
            print(json.dumps(summary(results, view), allow_nan=False))
        else:
            print(report(results, view))
    return DONE


def plot(options: Namespace) -> int:
    def draw(results: "Results", folder: Path) -> Iterator[Path]:
        from parnlcme.studies.drawing import save
        from parnlcme.studies.gallery import figures_of

        return save(figures_of(results), folder, ("png", "pdf") if options.pdf else ("png",))

    return _write_files(options, "plots", draw)


def export(options: Namespace) -> int:
    from parnlcme.studies.export import export as export_tables

    return _write_files(options, "csv", export_tables)


def _write_files(
    options: Namespace, kind: str, write: Callable[["Results", Path], Iterator[Path]]
) -> int:
    from parnlcme.studies.results import Results

    folder = options.output or Path(f"{options.result.stem}-{kind}")
    with Results(options.result) as results:
        if not results.complete:
            print(f"{options.result} is partial: these files show the work saved so far")
        try:
            for path in write(results, folder):
                print(path)
        except BrokenPipeError:
            raise
        except OSError as error:
            raise InputError(f"cannot write to {folder}: {error.strerror}") from None
    return DONE


def merge(options: Namespace) -> int:
    try:
        with stopping_on_signals():
            return _merge(options)
    except StoppedError as error:
        raise StoppedError(f"{error}. The shards are unchanged: merge them again") from error


def _merge(options: Namespace) -> int:
    from parnlcme.storage.lock import BusyError
    from parnlcme.studies.merge import NotReadyError
    from parnlcme.studies.merge import merge as merge_shards

    while True:
        try:
            merge_shards(options.shards, options.output, options.overwrite, options.if_ready)
            return _conclude(options.output)
        except NotReadyError as error:
            if not options.if_ready:
                raise
            print(f"not merged yet: {error}")
            return DONE
        except BusyError:  # two tasks of an array have ended together
            if not options.if_ready:
                raise
            check_stop()
            time.sleep(1)


def example(options: Namespace) -> int:
    package = Path(__file__).parents[1]
    folder = package / "examples" if (package / "examples").is_dir() else package.parent / "jobs"
    files = {
        path.name.removesuffix(".toml"): path
        for path in sorted(folder.iterdir())
        if path.suffix in (".toml", ".slurm", ".csv")
    }
    if options.name is None:
        for path in sorted(folder.glob("*.toml")):
            print(f"{path.stem:<20}{path.read_text('utf-8').splitlines()[0].lstrip('# ')}")
    elif (name := options.name.removesuffix(".toml")) in files:
        sys.stdout.write(files[name].read_text("utf-8"))
    else:
        raise InputError(f"there is no example {options.name!r}; `parnlcme example` lists them")
    return DONE


def doctor(options: Namespace) -> int:
    team = start_team()
    from parnlcme.cli.doctor import examine

    return examine(team)


COMMANDS = {
    command.__name__: command
    for command in (run, check, show, plot, export, merge, example, doctor)
}
