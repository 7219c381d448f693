"""Exit statuses and complaints."""

import sys
from contextlib import suppress

from parnlcme.errors import InputError, InternalError, StoppedError

DONE, FAILED, BAD_INPUT, INCOMPLETE, INTERNAL_ERROR, STOPPED = 0, 1, 2, 3, 4, 75


def status_of(error: Exception) -> int:
    statuses = {InputError: BAD_INPUT, StoppedError: STOPPED}
    return next((status for kind, status in statuses.items() if isinstance(error, kind)), FAILED)


def complain(message: str, traced: Exception | None = None) -> None:
    """One line, after the traceback of ``traced``."""
    trace = InternalError.of(traced).trace if traced else ""
    with suppress(OSError):  # a full or closed log must not change the outcome
        sys.stderr.write(f"{trace}parnlcme: {' '.join(message.splitlines())}\n")
        sys.stderr.flush()
