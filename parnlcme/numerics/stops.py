"""Let long computations be stopped from above, without their knowing by whom or why."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Check = Callable[[], None]  # it raises to stop the work

_check: ContextVar[Check | None] = ContextVar("check", default=None)
_BATCH = 3_000_000  # products of small matrices, which take some tenths of a second


def heed_stop() -> None:
    """Call it at least once a second, wherever the work may be dropped."""
    if (check := _check.get()) is not None:
        check()


@contextmanager
def stoppable(check: Check | None) -> Iterator[None]:
    """Meanwhile ``heed_stop`` calls this check. With None, the work cannot be stopped."""
    outer = _check.set(check)
    try:
        yield
    finally:
        _check.reset(outer)


def batches(count: int, cost: int) -> Iterator[slice]:
    """Split a kernel's items, of ``cost`` small products each, and heed a stop between parts."""
    size = max(_BATCH // max(cost, 1), 1)
    for first in range(0, count, size):
        heed_stop()
        yield slice(first, first + size)
