"""Exit statuses, complaints and progress."""

import sys
import time

DONE, FAILED, BAD_INPUT, INCOMPLETE, STOPPED = 0, 1, 2, 3, 75


def complain(message: str, speaker: bool = True) -> None:
    """All ranks call this, and one speaks."""
    if speaker:
        print("parnlcme:", " ".join(message.splitlines()), file=sys.stderr, flush=True)
    else:
        time.sleep(0.3)  # a launcher may kill the speaker when the first rank exits


class Reporter:
    """One changing line on a terminal; in a log, whole lines that grow rarer."""

    def __init__(self) -> None:
        self._start, self._terminal = time.monotonic(), sys.stderr.isatty()
        self._due, self._shown = 1.0 if self._terminal else 3.0, False

    def __call__(self, text: str) -> None:
        elapsed = time.monotonic() - self._start
        if elapsed < self._due:
            return
        self._due = elapsed + (0.3 if self._terminal else min(max(5, elapsed / 5), 120))
        line = (
            f"[{int(elapsed) // 3600}:{int(elapsed) // 60 % 60:02}:{int(elapsed) % 60:02}] {text}"
        )
        self._write(f"\r{line}\033[K" if self._terminal else f"{line}\n")
        self._shown = True

    def close(self) -> None:
        if self._terminal and self._shown:
            self._write("\r\033[K")

    def _write(self, text: str) -> None:
        try:
            print(text, end="", file=sys.stderr, flush=True)
        except OSError:  # a full or closed log must not end the work
            self._due = float("inf")
