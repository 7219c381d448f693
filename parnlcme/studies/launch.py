"""Run a job from Python."""

import os
import shutil
import tempfile
import traceback
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from parnlcme.errors import InputError, StoppedError
from parnlcme.numerics.progress import Reporter
from parnlcme.parallel.launch import start_team, team_on

if TYPE_CHECKING:
    from parnlcme.studies.results import Results


def run(
    job: str | os.PathLike[str] | Mapping[str, Any],
    output: str | os.PathLike[str] | None = None,
    *,
    resume: bool = False,
    overwrite: bool = False,
    comm: Any = None,
    progress: bool = True,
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

    Returns:
        The ``Results``. Points that are unresolved and members that failed are recorded there.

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
    team = start_team() if comm is None else team_on(comm)  # before h5py can start MPI itself
    from parnlcme.studies.results import Results
    from parnlcme.studies.runner import Request, run_job

    source = job if isinstance(job, Mapping) else Path(job)
    scratch = None
    if output is None and isinstance(source, Path):
        output = f"{source.stem}.h5"
    elif output is None:
        shared = os.getcwd() if team.size > 1 else None  # a node's temporary folder is its own
        scratch = team.once(lambda: tempfile.mkdtemp(prefix="parnlcme-", dir=shared))
        output = Path(scratch, "job.h5")
    try:
        with Reporter(progress and team.leads) as report:
            request = Request(source, Path(output), resume, overwrite)
            run_job(request, team, report, lambda text: warnings.warn(text, stacklevel=2))
        results = Results(Path(output))
        team.each(lambda: None)  # every rank has opened it
    except BaseException as error:
        if scratch and team.leads:
            shutil.rmtree(scratch, ignore_errors=True)
        if team.size > 1 and not isinstance(error, InputError | StoppedError):
            team.abort(1, traceback.print_exc)  # the others would wait for this rank for ever
        raise
    if scratch and team.leads:
        results._file.resources.callback(shutil.rmtree, scratch, ignore_errors=True)
    return results
