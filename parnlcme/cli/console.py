"""Exit statuses and complaints."""

import sys
from contextlib import suppress

from parnlcme.errors import InputError, InternalError, StoppedError

DONE = 0
FAILED = 1
BAD_INPUT = 2
INCOMPLETE = 3  # finished, with unresolved or failed points
INTERNAL_ERROR = 4  # finished, but a case met one
STOPPED = 75  # it can be resumed


def status_of(error: Exception) -> int:
    if isinstance(error, InputError):
        return BAD_INPUT
    return STOPPED if isinstance(error, StoppedError) else FAILED


def complain(message: str, traced: Exception | None = None) -> None:
    """One line, after the traceback of ``traced``."""
    trace = InternalError.of(traced).trace if traced else ""
    with suppress(OSError):  # a full or closed log must not change the outcome
        sys.stderr.write(f"{trace}parnlcme: {' '.join(message.splitlines())}\n")
        sys.stderr.flush()
