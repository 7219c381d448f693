"""Run a job from Python."""

import os
import shutil
import tempfile
import traceback
import warnings
from collections.abc import Mapping
from contextlib import ExitStack, closing
from pathlib import Path
from typing import TYPE_CHECKING, Any

from parnlcme.errors import InputError, StoppedError
from parnlcme.numerics.progress import Reporter
from parnlcme.parallel.aborting import abort
from parnlcme.parallel.launch import is_launched, start_team, team_on

if TYPE_CHECKING:
    from parnlcme.parallel.team import Team
    from parnlcme.studies.results import Results


def run(
    job: str | os.PathLike[str] | Mapping[str, Any],
    output: str | os.PathLike[str] | None = None,
    *,
    resume: bool = False,
    overwrite: bool = False,
    comm: Any = None,
    progress: bool = True,
    writer: str = "auto",
) -> "Results":
    """Run a job, as ``parnlcme run`` does. Under MPI, every rank calls it and gets the result.

    Args:
        job: a job file, or its contents as a dict, whose files are then found from this folder.
        output: the HDF5 file. Default: JOB.h5 in this folder; for a dict, a temporary file that
            lasts until the result is closed.
        resume: continue ``output``, or start it.
        overwrite: replace ``output``.
        comm: an mpi4py communicator. Default: all ranks under a launcher, else this process.
        progress: whether a long run reports on standard error.
        writer: "serial" makes rank 0 write the file, even where HDF5 is parallel.

    Returns:
        The ``Results``. Points that are unresolved and members that failed are recorded there.
        So is a case that met an internal error, with a warning.

    Raises:
        InputError: for a wrong job, or an output that exists. Nothing is changed.
        StoppedError: if the run ends early, as on a full disk. ``resume=True`` continues it.

    Example:
        >>> import parnlcme as pn
        >>> defect = {"family": "even", "b": 3, "k": 3}
        >>> branch = {"near_frequency": -0.2, "norms": [0.9]}
        >>> with pn.run({"study": "stability", "defect": defect, "branch": branch}) as results:
        ...     results.table("points")["verdict"].tolist()
        ['unstable']
    """
    if resume and overwrite:
        raise InputError("give resume or overwrite, not both")
    if writer not in ("auto", "serial"):
        raise InputError(f'writer must be "auto" or "serial", not {writer!r}')
    if not isinstance(job, str | os.PathLike | Mapping):
        raise InputError(f"job must be a path or a dict, not {type(job).__name__}")
    source = job if isinstance(job, Mapping) else Path(job)
    try:
        team = start_team() if comm is None else team_on(comm)  # before h5py can start MPI itself
    except ImportError:
        if is_launched():
            abort(1, traceback.print_exc)
        raise
    with closing(team), ExitStack() as cleanup:
        try:
            from parnlcme.studies.results import Results, internal_error_count
            from parnlcme.studies.runner import Request, run_job

            if output is None and isinstance(source, Path):
                output = f"{source.stem}.h5"
            elif output is None:
                output = team.once(lambda: _temporary_output(team, cleanup))
            path = Path(output)
            with Reporter(progress and team.leads) as report:
                request = Request(source, path, resume, overwrite, writer=writer)
                run_job(request, team, report, lambda text: warnings.warn(text, stacklevel=2))
            opened: list[Results] = []
            team.each(lambda: opened.append(Results(path)))
        except (InputError, StoppedError):  # every rank has these
            raise
        except BaseException:
            if team.size > 1:  # the others would wait for this rank for ever
                abort(1, traceback.print_exc, team.communicator)
            raise
        if count := internal_error_count(opened[0]):
            warnings.warn(f"{count} internal error(s): see the table internal_errors", stacklevel=2)
        opened[0]._file.resources.push(cleanup.pop_all())
        return opened[0]


def _temporary_output(team: "Team", cleanup: ExitStack) -> Path:
    shared = os.getcwd() if team.size > 1 else None  # a node's temporary folder is its own
    try:
        folder = tempfile.mkdtemp(prefix="parnlcme-", dir=shared)
    except OSError as error:
        raise InputError(f"cannot make a temporary file ({error}): give output") from None
    cleanup.callback(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder, "job.h5")
