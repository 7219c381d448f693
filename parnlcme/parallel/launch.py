"""Join the other ranks if a launcher started this process, and else stay clear of MPI."""

import atexit
import os
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from parnlcme.errors import InputError

if TYPE_CHECKING:
    from parnlcme.parallel.team import Team

_SIZES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS")
# Slurm sets the last in a batch script too, so it alone does not show a launcher.
_RANKS = ("OMPI_COMM_WORLD_RANK", "PMI_RANK", "PMI_ID", "PMIX_RANK", "PALS_RANKID", "SLURM_PROCID")
_MPIEXEC_MARKS = ("OMPI_COMM_WORLD_SIZE", "MPI_LOCALNRANKS", "PALS_RANKID")


class MismatchError(InputError):
    """The launcher does not suit the library. Every rank finds that by itself."""


def launched_size() -> int | None:
    """How many processes the launcher says that it started; None if it does not say."""
    return _first_number(_SIZES)


def launched_rank() -> int:
    return _first_number(_RANKS) or 0


def is_launched() -> bool:
    """Whether this process may be one of several."""
    if _only_inherits_from_srun():
        return False
    if (size := launched_size()) is not None:
        return size > 1
    return any(name in os.environ for name in _RANKS[:-1])


def _only_inherits_from_srun() -> bool:
    """After ``srun --pty bash``, what is typed or submitted there has the variables of that srun.

    They are the same as in a real task, so the processes have to tell.
    """
    task = _first_number(("SLURM_TASK_PID",))
    if task is None or "SLURM_STEP_NUM_TASKS" not in os.environ or launched_rank():
        return False
    if any(name in os.environ for name in _MPIEXEC_MARKS):
        return False
    return _is_batch_script(task) or _is_typed_in(task)


def _is_batch_script(task: int) -> bool:
    """By the name of Slurm's copy of the script; or after an exec, by its parent's title."""
    with suppress(OSError):
        if b"/slurm_script\0" in Path(f"/proc/{task}/cmdline").read_bytes():
            return True
        if task == os.getpid():
            return b".batch]" in Path(f"/proc/{os.getppid()}/cmdline").read_bytes()
    return False


def _is_typed_in(task: int) -> bool:
    """An interactive shell has a terminal, and gives each command its own process group."""
    if "SLURM_PTY_PORT" not in os.environ or os.getpgrp() == task:
        return False
    try:
        os.close(os.open("/dev/tty", os.O_RDONLY))
    except OSError:
        return False
    return True


def _first_number(names: tuple[str, ...]) -> int | None:
    values = (os.environ.get(name, "") for name in names)
    return next((int(value) for value in values if value.isdecimal()), None)


def mpi_library() -> str:
    """Its name and version. This does not start MPI."""
    try:
        import mpi4py

        mpi4py.rc.initialize = False
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        raise InputError(
            "no MPI library was found: load your cluster's MPI module, or install parnlcme's "
            f"[mpi] extra ({str(error).splitlines()[0]})"
        ) from None
    return " ".join(MPI.Get_library_version().splitlines()[0].split(",")[0].strip("\0").split())


def srun_command(library: str) -> str:
    if library.startswith("Open MPI"):
        return "srun --mpi=pmix"
    return "srun" if "CRAY" in library.upper() else "srun --mpi=pmi2"


def launch_hint(library: str) -> str:
    return f"start it with that library's own mpiexec, or with {srun_command(library)}"


def start_team() -> "Team":
    """MPI starts before any other library is loaded, so that a rank can report a broken one."""
    if not is_launched():
        from parnlcme.parallel.team import Team

        return Team()
    library = mpi_library()
    # Without a size, the ranks on this node or this one's number still show that there are more.
    expected = launched_size() or max(_first_number(("MPI_LOCALNRANKS",)) or 1, launched_rank() + 1)
    mismatch = MismatchError(
        f"the launcher started {expected} processes that cannot reach each other through "
        f"{library}: {launch_hint(library)}"
    )
    # Started by the other family's mpiexec, some libraries crash instead of counting one rank.
    if "OMPI_COMM_WORLD_SIZE" in os.environ and library.startswith(("MPICH", "Intel")):
        raise mismatch
    from mpi4py import MPI

    if MPI.Is_finalized():
        raise InputError("this program has finalized MPI, so it can run no more jobs on its ranks")
    if not MPI.Is_initialized():
        MPI.Init_thread()
        atexit.register(_finalize)
    if MPI.COMM_WORLD.size == 1 and expected > 1:
        raise mismatch
    return team_on(MPI.COMM_WORLD)


def _finalize() -> None:
    from mpi4py import MPI

    if not MPI.Is_finalized():  # the program may have done it
        MPI.Finalize()


def team_on(comm: Any) -> "Team":
    if not hasattr(comm, "Is_inter"):
        raise InputError(f"comm must be an mpi4py communicator, not {type(comm).__name__}")
    if not comm or comm.Is_inter():
        raise InputError("comm must be an intracommunicator that this rank belongs to")
    from parnlcme.parallel.mpi_team import MpiTeam
    from parnlcme.parallel.team import Team

    return MpiTeam(comm.Dup()) if comm.size > 1 else Team()
