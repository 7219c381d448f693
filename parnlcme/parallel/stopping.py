"""Stop between two pieces of work, on a signal or at a deadline."""

import atexit
import math
import signal
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from types import FrameType

from parnlcme.errors import StoppedError
from parnlcme.parallel.watchdog import killed_after_sigterm

_PATIENCE = 25  # seconds after SIGTERM; Slurm's own is normally 30


@dataclass
class _Watch:
    deadline: float = math.inf
    reason: str | None = None
    interrupts: int = 0

    def remember(self, number: int, _: FrameType | None) -> None:
        self.reason = signal.Signals(number).name
        if number == signal.SIGINT:
            self.interrupts += 1
        if self.interrupts == 2:  # a terminal and a launcher may each deliver the first
            signal.signal(signal.SIGINT, signal.SIG_DFL)


_watches = [_Watch()]


@contextmanager
def stopping_on_signals(max_seconds: float | None = None) -> Iterator[None]:
    """Meanwhile SIGUSR1, SIGTERM and Ctrl-C only ask to stop.

    A third Ctrl-C does not wait, and SIGTERM waits only so long.
    """
    watch = _Watch(math.inf if max_seconds is None else time.monotonic() + max_seconds)
    numbers = signal.SIGUSR1, signal.SIGTERM, signal.SIGINT
    handlers = {number: signal.signal(number, watch.remember) for number in numbers}
    if handlers[signal.SIGUSR1] == signal.SIG_DFL:  # a late warning must not kill a finished run
        del handlers[signal.SIGUSR1]
    _watches.append(watch)
    try:
        with killed_after_sigterm(_PATIENCE):
            yield
    finally:
        _watches.pop()
        if watch.reason == "SIGTERM":  # MPI_Finalize is yet to come, and may be stuck too
            atexit.register(signal.alarm, _PATIENCE)
        for number, handler in handlers.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)


def stop_is_asked() -> bool:
    return _watches[-1].reason is not None or time.monotonic() > _watches[-1].deadline


def check_stop() -> None:
    if stop_is_asked():
        reason = _watches[-1].reason
        raise StoppedError(f"stopped by {reason}" if reason else "stopped at the time limit")
