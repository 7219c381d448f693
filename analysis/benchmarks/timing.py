"""A ratio of two timings, and how to take them."""

import subprocess
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Ratio:
    work: str
    baseline: str
    value: float
    target: float
    detail: str
    at_most: bool = False

    def row(self) -> str:
        met = self.value <= self.target if self.at_most else self.value >= self.target
        value = f"{self.value:.0f}" if self.value >= 100 else f"{self.value:.3g}"
        miss = "" if met else f" (the aim is {'at most ' * self.at_most}{self.target:g})"
        return f"| {self.work} | {self.baseline} | {value}{miss} | {self.detail} |"


def best_of(work: Callable[[], object], repeats: int = 5) -> float:
    """The shortest time, which is the least disturbed and is never the one that compiles."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def command_time(command: Sequence[str], repeats: int = 1, **options: object) -> float:
    def call() -> None:
        done = subprocess.run(command, capture_output=True, text=True, **options)  # type: ignore[call-overload]
        if done.returncode not in (0, 3):
            raise SystemExit(done.stderr)

    return best_of(call, repeats)
