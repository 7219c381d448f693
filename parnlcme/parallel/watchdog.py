"""Kill a process that is still there some time after SIGTERM.

A thread could not do it: MPI_Init and HDF5's collective calls hold the interpreter's lock while
they wait. So this file also runs as a small process of its own, with no imports but these.
"""

import os
import select
import signal
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress


@contextmanager
def killed_after_sigterm(seconds: float) -> Iterator[None]:
    """SIGTERM must have a handler meanwhile. Python then writes its number to our pipe at once."""
    with ExitStack() as cleanup:
        reading, writing = os.pipe()
        cleanup.callback(os.close, reading)
        cleanup.callback(os.close, writing)
        os.set_blocking(writing, False)
        with suppress(OSError):  # a system that allows no more processes must still run the job
            watchdog = os.posix_spawn(
                sys.executable,
                [sys.executable, "-I", "-S", __file__, str(os.getpid()), str(seconds)],
                os.environ,
                file_actions=[(os.POSIX_SPAWN_DUP2, reading, 0)],
                setsigmask=signal.valid_signals(),  # Slurm and terminals signal every process
            )
            cleanup.callback(_dismiss, watchdog)
            cleanup.callback(signal.set_wakeup_fd, signal.set_wakeup_fd(writing))
        yield


def _dismiss(watchdog: int) -> None:
    with suppress(OSError):
        os.kill(watchdog, signal.SIGKILL)
        os.waitpid(watchdog, 0)


def _watch(parent: int, seconds: float) -> None:
    """The pipe closes when the parent ends."""
    while (number := os.read(0, 1)) != bytes([signal.SIGTERM]):
        if not number:
            return
    closed = select.poll()
    closed.register(0, select.POLLHUP)
    if closed.poll(1000 * seconds) or os.getppid() != parent:
        return
    with suppress(OSError):
        if select.select([], [2], [], 0)[1]:  # a log that nobody reads may be what it is stuck on
            sys.stderr.write(
                f"parnlcme: process {parent} on {os.uname().nodename} has not stopped "
                f"{seconds:g} s after SIGTERM, and is killed. Continue a run with --resume\n"
            )
    os.kill(parent, signal.SIGKILL)


if __name__ == "__main__":
    _watch(int(sys.argv[1]), float(sys.argv[2]))
