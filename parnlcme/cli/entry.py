"""Dispatch a command, and turn its errors into one line and an exit status."""

import atexit
import gc
import io
import os
import sys
from collections.abc import Sequence

from parnlcme.cli import commands
from parnlcme.cli.arguments import parser
from parnlcme.cli.console import BAD_INPUT, FAILED, STOPPED, complain
from parnlcme.errors import InputError, StoppedError
from parnlcme.parallel.launch import launched_rank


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
        status = getattr(commands, options.command)(options)
        sys.stdout.flush()
        return int(status)
    except (InputError, StoppedError) as error:
        complain(str(error), speaker=launched_rank() == 0)
        return BAD_INPUT if isinstance(error, InputError) else STOPPED
    except BrokenPipeError:  # `| head` has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return FAILED
    except KeyboardInterrupt:
        return FAILED
