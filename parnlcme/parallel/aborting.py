"""End the whole job from one rank that cannot go on. It needs nothing but mpi4py, if that."""

import os
import signal
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from parnlcme.parallel.launch import is_launched, launched_rank

_NOTICE = 3  # the tag by which the first rank to fail silences the others


def abort(status: int, speak: Callable[[], None], comm: Any = None) -> None:
    """Of the ranks that fail together, only the first speaks. Alone, this speaks and returns."""
    mpi = sys.modules.get("mpi4py.MPI")
    if mpi is not None and mpi.Is_initialized() and not mpi.Is_finalized():
        comm = mpi.COMM_WORLD if comm is None else comm
        if comm.size > 1:
            _speak_if_first(comm, speak)
            mpi.COMM_WORLD.Abort(status)
            os._exit(status)  # MPICH returns, and leaves the killing to its launcher
        speak()
    elif is_launched():
        if launched_rank() > 0:
            time.sleep(4)  # if rank 0 has failed too, the job ends meanwhile
        speak()
        _tell_launcher(status)
    else:
        speak()


def _speak_if_first(comm: Any, speak: Callable[[], None]) -> None:
    polls = 5 if comm.rank == 0 else 25 + comm.rank  # lower ranks speak sooner
    for _ in range(polls):
        if comm.Iprobe(tag=_NOTICE):
            time.sleep(10)  # the speaker's abort is on its way
            return
        time.sleep(0.01)
    notices = [comm.Isend(b"!", rank, _NOTICE) for rank in range(comm.size) if rank != comm.rank]
    speak()
    for notice in notices:
        notice.Test()
    time.sleep(0.2)  # for the launcher to pass the line on


def _tell_launcher(status: int) -> None:
    """MPICH's waits for ever for a rank that ends before it has started MPI, unless it is told."""
    if "MPI_LOCALNRANKS" not in os.environ:  # another launcher
        return
    time.sleep(0.2)
    with suppress(KeyError, ValueError, OSError):
        os.write(int(os.environ["PMI_FD"]), f"cmd=abort exitcode={status}\n".encode())
        return
    if "PMI_PORT" in os.environ:  # with no channel open, only a death by a signal tells it
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        signal.raise_signal(signal.SIGTERM)
