"""Stop between two pieces of work, on a signal or at a deadline."""

import math
import signal
import time
from types import FrameType

from parnlcme.errors import StoppedError

_reason: str | None = None
_deadline = math.inf


def stop_on_signals(max_seconds: float | None = None) -> None:
    """From now on, SIGUSR1, SIGTERM and Ctrl-C only ask to stop. A third Ctrl-C does not wait."""
    global _deadline
    _deadline = math.inf if max_seconds is None else time.monotonic() + max_seconds
    interrupts = 0

    def remember(number: int, _: FrameType | None) -> None:
        global _reason
        nonlocal interrupts
        _reason = signal.Signals(number).name
        interrupts += number == signal.SIGINT
        if interrupts == 2:  # a terminal and a launcher may each deliver the first
            signal.signal(signal.SIGINT, signal.SIG_DFL)

    for number in (signal.SIGUSR1, signal.SIGTERM, signal.SIGINT):
        signal.signal(number, remember)


def check_stop() -> None:
    if _reason is not None:
        raise StoppedError(f"stopped by {_reason}")
    if time.monotonic() > _deadline:
        raise StoppedError("stopped at the time limit")
