"""What this installation uses, and what to fix."""

import platform
import shutil
import socket
import subprocess
import sys
from pathlib import Path

from parnlcme import __version__
from parnlcme.cli.console import DONE
from parnlcme.errors import InputError
from parnlcme.numerics.jit import cache_folder
from parnlcme.numerics.lanes import WIDTH
from parnlcme.parallel.launch import launch_hint, mpi_library, srun_command
from parnlcme.parallel.team import Team
from parnlcme.storage.writer import has_parallel_hdf5, hdf5_version


def examine(team: Team) -> int:
    """Under a launcher, this also shows that the ranks reach each other."""
    nodes = team.each(lambda: (socket.gethostname(), WIDTH))
    if not team.leads:
        return DONE
    fixes = []
    try:
        library = mpi_library()
    except InputError as error:
        library = "none; jobs run on one core"
        fixes.append(str(error))
    launcher, family = _launcher() if team.size == 1 else (None, None)
    if team.size > 1:  # whatever started these ranks is right, and may not be the one on the PATH
        launcher, family = "the one in use", "it suits the library"
    elif launcher is None and not fixes:
        fixes.append(f"no mpiexec was found: {launch_hint(library)}")
    elif family and not fixes and (family == "Open MPI") != library.startswith("Open MPI"):
        fixes.append(
            f"{launcher} is from {family}, but the library is {library}: {launch_hint(library)}"
        )
    if (cache := cache_folder()) is None:
        fixes.append(
            "no folder has room for the cache, so every start compiles: set NUMBA_CACHE_DIR"
        )
    writes = (
        "all ranks write (mpio)"
        if has_parallel_hdf5()
        else "serial build, so rank 0 assembles the file"
    )
    warm = cache is not None and any(cache.rglob("*.nbi"))
    widths = " and ".join(map(str, sorted({width for _, width in nodes})))
    lines = {
        "parnlcme": f"{__version__} on Python {platform.python_version()}",
        "MPI library": library,
        "launcher": f"{launcher} ({family or 'unknown kind'})" if launcher else "none",
        "under Slurm": srun_command(library),
        "ranks": f"{team.size} on {len({host for host, _ in nodes})} node(s)",
        "HDF5": f"{hdf5_version()}, {writes}",
        "vector width": f"{widths} doubles",
        "numba cache": f"{cache} ({'warm' if warm else 'cold'})" if cache else "none",
    }
    for name, value in [*lines.items(), *(("to fix", fix) for fix in fixes or ["nothing"])]:
        print(f"{name + ':':<14}{value}")
    return DONE


def _launcher() -> tuple[str | None, str | None]:
    """The mpiexec that a shell would start, or else this environment's own, and its family."""
    path = shutil.which("mpiexec") or shutil.which("mpiexec", path=Path(sys.executable).parent)
    if path is None:
        return None, None
    try:
        banner = subprocess.run(
            [path, "--version"], capture_output=True, text=True, timeout=10
        ).stdout
    except (OSError, subprocess.TimeoutExpired):
        return path, None
    marks = {"Open MPI": "Open MPI", "OpenRTE": "Open MPI", "HYDRA": "MPICH", "Intel": "Intel MPI"}
    return path, next((family for mark, family in marks.items() if mark in banner), None)
