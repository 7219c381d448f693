"""Whether the ranks can write a file together. MPI-IO aborts where it fails, so ask beforehand."""

import errno
import fcntl
import os
from pathlib import Path

_LONGEST_PATH = 200  # Open MPI adds to the name, in a buffer of 256 bytes
_TRIAL = "mpio.trial"


def obstacle(scratch: Path, own_file: Path, rank: int) -> str | None:
    """Why this rank should not write ``scratch`` through MPI-IO. ``own_file`` stands beside it."""
    if scratch.with_name(_TRIAL).exists():
        return "it failed in an earlier attempt"
    if ":" in str(scratch):
        return "MPI-IO takes a colon in the path for the name of a file system"
    if len(os.fsencode(scratch)) > _LONGEST_PATH:
        return "the path is too long for some MPI libraries"
    try:
        with own_file.open("rb") as file:
            fcntl.lockf(file, fcntl.LOCK_SH | fcntl.LOCK_NB, 1, rank)
    except OSError as error:
        if error.errno not in (errno.EACCES, errno.EAGAIN):
            return f"the file system gives no locks ({error.strerror})"
    return None


def distrust(scratch: Path, marked: bool) -> None:
    """The mark outlasts any failure, even an abort, and turns later attempts to one rank."""
    if marked:
        scratch.with_name(_TRIAL).touch()
    else:
        scratch.with_name(_TRIAL).unlink(missing_ok=True)
