"""What each command does. Each returns the exit status."""

import json
import sys
import traceback
from argparse import Namespace
from pathlib import Path

from parnlcme.cli.console import BAD_INPUT, DONE, FAILED, INCOMPLETE, STOPPED, Reporter, complain
from parnlcme.errors import InputError, StoppedError

_LIBRARY_BYTES = 180e6


def run(options: Namespace) -> int:
    from parnlcme.parallel.stopping import stop_on_signals

    stop_on_signals(options.max_time)
    from parnlcme.parallel.launch import start_team

    team, report = start_team(), Reporter()  # before an MPI build of h5py can start MPI itself
    from parnlcme.studies.runner import Request, run_job

    output = options.output or Path(f"{options.job.stem}.h5")
    request = Request(
        options.job, output, options.resume, options.overwrite, options.shard, options.timing
    )
    try:
        try:
            run_job(request, team, report if team.leads else lambda text: None)
        finally:
            report.close()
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
    from parnlcme.report import report
    from parnlcme.storage.reader import Results
    from parnlcme.studies.study import study_of

    with Results(output) as results:
        print(report(results), flush=True)
        return INCOMPLETE if study_of(results.study).failures(results) else DONE


def check(options: Namespace) -> int:
    from parnlcme.report.text import duration, with_prefix
    from parnlcme.studies.runner import check_job

    job, estimate = check_job(options.job)
    print(f"{options.job} is a valid {job.study} job: {estimate.work}")
    print(f"time:   about {duration(estimate.core_seconds)} on one core")
    print(f"memory: about {with_prefix(_LIBRARY_BYTES + estimate.memory_bytes, 'B', 2)} a rank")
    print(
        f"disk:   about {with_prefix(estimate.disk_bytes + 1e5, 'B', 2)}, "
        f"and as much again while it runs"
    )
    return DONE


def show(options: Namespace) -> int:
    from parnlcme.report import report
    from parnlcme.storage.reader import Results

    with Results(options.result) as results:
        if options.json:
            print(json.dumps(results.summary(options.max_growth), allow_nan=False))
        else:
            print(report(results, options.all, options.max_growth))
    return DONE


def plot(options: Namespace) -> int:
    from parnlcme.storage.reader import Results

    folder = options.output or Path(f"{options.result.stem}-plots")
    with Results(options.result) as results:
        from parnlcme.plots import figures, save

        if not results.complete:
            print(f"{options.result} is partial: these plots show the work saved so far")
        try:
            formats = ("png", "pdf") if options.pdf else ("png",)
            for path in save(
                figures(results), folder, formats, "" if results.complete else "PARTIAL RESULT"
            ):
                print(path)
        except OSError as error:
            raise InputError(f"cannot write to {folder}: {error.strerror}") from None
    return DONE


def merge(options: Namespace) -> int:
    from parnlcme.storage.merge import merge as merge_shards

    merge_shards(options.shards, options.output, options.overwrite)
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
