"""Tell a person how long work is getting on."""

import sys
import time
from collections.abc import Callable

Progress = Callable[[int, int], None]  # tasks done, of how many
Report = Callable[[str], None]


def counter(report: Report, what: str) -> Progress:
    """Reports the count, and the time left at the pace since the first count."""
    first: list[tuple[float, int]] = []

    def count(done: int, total: int) -> None:
        now = time.monotonic()
        if not first:
            first.append((now, done))
        start, done_at_start = first[0]
        since = now - start
        left = ""
        if done_at_start < done < total and since > 1:
            left = f", about {duration(since * (total - done) / (done - done_at_start))} left"
        report(f"{done} of {total} {what}{left}")

    return count


def duration(seconds: float) -> str:
    for unit, length in (("days", 86400), ("hours", 3600), ("minutes", 60)):
        if seconds > 2 * length:
            return f"{seconds / length:.0f} {unit}"
    return f"{max(seconds, 1):.0f} s"


class Reporter:
    """One changing line on a terminal or in a notebook; in a log, whole lines that grow rarer."""

    def __init__(self, speaks: bool = True) -> None:
        self._start = time.monotonic()
        self._in_place = sys.stderr.isatty() or "ipykernel" in sys.modules
        self._due = float("inf")  # the elapsed time at which the next line may come
        if speaks:
            self._due = 1.0 if self._in_place else 3.0
        self._width = 0

    def __enter__(self) -> "Reporter":
        return self

    def __exit__(self, *_: object) -> None:
        if self._width:
            self._write(f"\r{'':{self._width}}\r")

    def __call__(self, text: str) -> None:
        elapsed = time.monotonic() - self._start
        if elapsed < self._due:
            return
        self._due = elapsed + (0.3 if self._in_place else min(max(5, elapsed / 5), 120))
        line = (
            f"[{int(elapsed) // 3600}:{int(elapsed) // 60 % 60:02}:{int(elapsed) % 60:02}] {text}"
        )
        if self._in_place:
            self._width = max(self._width, len(line))
        self._write(f"\r{line:{self._width}}" if self._in_place else f"{line}\n")

    def _write(self, text: str) -> None:
        try:
            print(text, end="", file=sys.stderr, flush=True)
        except OSError:  # a full or closed log must not end the work
            self._due = float("inf")
