"""Join the other ranks if a launcher started this process, and else stay clear of MPI."""

import atexit
import os
from typing import TYPE_CHECKING, Any

from parnlcme.errors import InputError

if TYPE_CHECKING:
    from parnlcme.parallel.team import Team

_SIZES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS")
_RANKS = ("OMPI_COMM_WORLD_RANK", "PMI_RANK", "PMIX_RANK", "PALS_RANKID", "SLURM_PROCID")


def launched_size() -> int | None:
    """How many processes the launcher says that it started; None if it does not say."""
    return _first_number(_SIZES)


def launched_rank() -> int:
    return _first_number(_RANKS) or 0


def _first_number(names: tuple[str, ...]) -> int | None:
    values = (os.environ.get(name, "") for name in names)
    return next((int(value) for value in values if value.isdecimal()), None)


def mpi_library() -> str:
    """Its name and version. This does not start MPI."""
    import mpi4py

    mpi4py.rc.initialize = False
    try:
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
    from parnlcme.parallel.team import Team

    expected = launched_size()
    if expected == 1 or (expected is None and not any(name in os.environ for name in _RANKS[:-1])):
        return Team()
    library = mpi_library()
    mismatch = InputError(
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
    if MPI.COMM_WORLD.size == 1 and expected is not None:
        raise mismatch
    return team_on(MPI.COMM_WORLD)


def team_on(comm: Any) -> "Team":
    if not hasattr(comm, "Dup"):
        raise InputError(f"comm must be an mpi4py communicator, not {type(comm).__name__}")
    from parnlcme.parallel.mpi_team import MpiTeam
    from parnlcme.parallel.team import Team

    return MpiTeam(comm.Dup()) if comm.size > 1 else Team()
