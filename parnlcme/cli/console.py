"""Exit statuses and complaints."""

import sys
import traceback
from contextlib import suppress
from pathlib import Path

from parnlcme.errors import InputError, StoppedError

DONE, FAILED, BAD_INPUT, INCOMPLETE, STOPPED = 0, 1, 2, 3, 75


def status_of(error: Exception) -> int:
    statuses = {InputError: BAD_INPUT, StoppedError: STOPPED}
    return next((status for kind, status in statuses.items() if isinstance(error, kind)), FAILED)


def complain(message: str, traced: Exception | None = None) -> None:
    """One line, after the traceback of ``traced``."""
    trace = "".join(traceback.format_exception(traced)) if traced else ""
    with suppress(OSError):  # a full or closed log must not change the outcome
        sys.stderr.write(f"{trace}parnlcme: {' '.join(message.splitlines())}\n")
        sys.stderr.flush()


def unexpected(error: Exception) -> str:
    where = traceback.extract_tb(error.__traceback__)[-1]
    return (
        f"failed in {Path(where.filename).name}, line {where.lineno}: "
        f"{type(error).__name__}: {error}"
    )
