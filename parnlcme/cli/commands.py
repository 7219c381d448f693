"""What each command does. Each returns the exit status."""

import json
import sys
import traceback
from argparse import Namespace
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from parnlcme.cli.console import BAD_INPUT, DONE, FAILED, INCOMPLETE, STOPPED, complain
from parnlcme.errors import InputError, StoppedError
from parnlcme.numerics.progress import Reporter, duration

if TYPE_CHECKING:
    from parnlcme.studies.results import Results

_LIBRARY_BYTES = 180e6


def run(options: Namespace) -> int:
    from parnlcme.parallel.stopping import stop_on_signals

    stop_on_signals(options.max_time)
    from parnlcme.parallel.launch import start_team

    team = start_team()  # before an MPI build of h5py can start MPI itself
    from parnlcme.studies.runner import Request, run_job

    output = options.output or Path(f"{options.job.stem}.h5")
    request = Request(
        options.job, output, options.resume, options.overwrite, options.shard, options.timing
    )
    try:
        with Reporter(team.leads) as report:
            run_job(request, team, report, lambda text: complain(f"warning: {text}"))
        return team.once(lambda: _conclude(output))
    except (InputError, StoppedError) as error:
        stopped = isinstance(error, StoppedError)
        message = (
            str(error) + f". Finished work is saved: continue {output} with --resume" * stopped
        )
        team.once(lambda: complain(message))
        return STOPPED if stopped else BAD_INPUT
    except Exception as error:
        where = traceback.extract_tb(error.__traceback__)[-1]
        message = (
            f"rank {team.rank} failed in {Path(where.filename).name}, line {where.lineno}: "
            f"{type(error).__name__}: {error}"
        )
        team.abort(FAILED, lambda: complain(message))
        return FAILED


def _conclude(output: Path) -> int:
    from parnlcme.studies.results import Results, failures

    with Results(output) as results:
        print(results, flush=True)
        return INCOMPLETE if failures(results) else DONE


def check(options: Namespace) -> int:
    from parnlcme.numerics.text import with_prefix
    from parnlcme.studies.runner import check_job

    job, estimate = check_job(options.job)
    print(f"{options.job} is a valid {job.study} job: {estimate.work}")
    for warning in estimate.warnings:
        print(f"warning: {warning}")
    print(f"time:   about {duration(estimate.core_seconds)} on one core")
    print(f"memory: about {with_prefix(_LIBRARY_BYTES + estimate.memory_bytes, 'B', 2)} a rank")
    print(
        f"disk:   about {with_prefix(estimate.disk_bytes + 1e5, 'B', 2)}, "
        f"and as much again while it runs"
    )
    return DONE


def show(options: Namespace) -> int:
    from parnlcme.studies.results import Results, report, summary
    from parnlcme.studies.study import View

    view = View(options.all, options.max_growth)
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
    from parnlcme.storage.merge import merge as merge_shards
    from parnlcme.studies.registry import layout_of

    merge_shards(options.shards, options.output, options.overwrite, layout_of)
    return _conclude(options.output)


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
    from parnlcme.cli.doctor import examine

    return examine()
