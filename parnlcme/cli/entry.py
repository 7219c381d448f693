"""Dispatch a command, and turn its errors into one line and an exit status."""

import atexit
import gc
import io
import os
import sys
import time
from collections.abc import Sequence

from parnlcme.cli.arguments import parser
from parnlcme.cli.commands import COMMANDS
from parnlcme.cli.console import BAD_INPUT, FAILED, complain, status_of
from parnlcme.errors import InputError, InternalError
from parnlcme.parallel.aborting import abort
from parnlcme.parallel.launch import MismatchError, is_launched, launched_rank


def main(arguments: Sequence[str] | None = None) -> int:
    # Before NumPy is imported. The matrices are small, and the ranks are the parallelism.
    os.environ.update(
        dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    )
    # The libraries make a million lasting objects. Walking them at every collection, and again at
    # the exit, would take a third of a short job's time.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    if isinstance(sys.stdout, io.TextIOWrapper):  # a batch job's locale may be plain ASCII
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        options = parser().parse_args(arguments)
    except InputError as error:
        return _refuse(error)
    try:
        status = COMMANDS[options.command](options)
        sys.stdout.flush()
        return int(status)
    except MismatchError as error:
        return _refuse(error)
    except BrokenPipeError:  # `| head` has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        abort(FAILED, lambda: None)
        return FAILED
    except KeyboardInterrupt:
        return FAILED
    except Exception as error:
        return _fail(error, options.traceback)


def _refuse(error: InputError) -> int:
    """Every rank has this error, and cannot reach the others."""
    if launched_rank() == 0:
        complain(str(error))
    else:
        time.sleep(0.3)  # a launcher may kill the speaker when the first rank exits
    return BAD_INPUT


def _fail(error: Exception, traced: bool) -> int:
    """Other ranks may not have this error, and would wait for this one."""
    message = str(error)
    status = status_of(error)
    if status == FAILED:
        message = InternalError.of(error).summary
        if not traced:
            message += " (--traceback shows more)"
    if is_launched():
        message = f"rank {launched_rank()} on {os.uname().nodename}: {message}"
    abort(status, lambda: complain(message, error if traced else None))
    return status
