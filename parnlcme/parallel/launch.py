"""Join the other ranks if a launcher started this process, and else stay clear of MPI."""

import atexit
import os
from typing import TYPE_CHECKING, Any

from parnlcme.errors import InputError

if TYPE_CHECKING:
    from parnlcme.parallel.team import Team

_SIZES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS")
# Slurm sets the last in a batch script too, so it alone does not show a launcher.
_RANKS = ("OMPI_COMM_WORLD_RANK", "PMI_RANK", "PMI_ID", "PMIX_RANK", "PALS_RANKID", "SLURM_PROCID")


class MismatchError(InputError):
    """The launcher does not suit the library. Every rank finds that by itself."""


def launched_size() -> int | None:
    """How many processes the launcher says that it started; None if it does not say."""
    return _first_number(_SIZES)


def launched_rank() -> int:
    return _first_number(_RANKS) or 0


def is_launched() -> bool:
    """Whether this process may be one of several."""
    if (size := launched_size()) is not None:
        return size > 1
    return any(name in os.environ for name in _RANKS[:-1])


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

    if not MPI.Is_initialized():
        MPI.Init_thread()
        atexit.register(MPI.Finalize)
    if MPI.COMM_WORLD.size == 1 and expected > 1:
        raise mismatch
    return team_on(MPI.COMM_WORLD)


def team_on(comm: Any) -> "Team":
    if not hasattr(comm, "Is_inter"):
        raise InputError(f"comm must be an mpi4py communicator, not {type(comm).__name__}")
    if not comm or comm.Is_inter():
        raise InputError("comm must be an intracommunicator that this rank belongs to")
    from parnlcme.parallel.mpi_team import MpiTeam
    from parnlcme.parallel.team import Team

    return MpiTeam(comm.Dup()) if comm.size > 1 else Team()
