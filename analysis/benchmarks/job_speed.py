"""Whole jobs: their start, their use of two ranks, and their growth with size."""

import json
import os
import shutil
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from projection import projection_lines
from timing import Ratio, command_time

_SHORTEST = 30.0  # seconds on two ranks; a job grows until it takes that long
_BRANCH = """
study = "stability"
defect = {{ family = "even", b = 1.0, k = 3.0 }}
branch = {{ near_frequency = -0.76, norms = {{ start = 0.1, stop = 0.8, count = {size} }} }}
"""
_ATLAS = """
study = "stability"
defect.family = "even"
branch.norms = {{ start = 0.07, stop = 1.4, count = 20 }}
events = {{ tolerance = 0.02, density = 0 }}
[sweep]
"defect.b" = {{ start = 0.5, stop = 3.35, count = {size} }}
"defect.k" = {{ start = 2.2, stop = 6.0, count = {size} }}
"""
_ENSEMBLE = """
study = "simulation"
defect = {{ family = "even", b = 3.0, k = 3.0 }}
time = {{ end = {end}, sample_interval = 0.5, snapshot_interval = 10.0 }}
[[member]]
mode = {{ near_frequency = 0.22, norm = 0.9 }}
perturbation = {{ kind = "noise", size = 1e-3 }}
[sweep]
"member.perturbation.seed" = {{ start = 1, stop = {size}, count = {size} }}
"""


class Bench:
    def __init__(self, folder: Path) -> None:
        self.folder, self.projection = folder, list[str]()

    def command(self, job: str, ranks: int = 1) -> list[str]:
        (self.folder / "job.toml").write_text(job)
        launcher = shutil.which("mpiexec", path=Path(sys.executable).parent) or "mpiexec"
        launch = [launcher, "-n", str(ranks)] * (ranks > 1)
        files = [str(self.folder / name) for name in ("job.toml", "out.h5", "timing.json")]
        return [
            *launch,
            sys.executable,
            "-m",
            "parnlcme",
            "run",
            files[0],
            "--overwrite",
            "-o",
            files[1],
            "--timing",
            files[2],
        ]

    def start_ratios(self) -> Iterator[Ratio]:
        environment = {
            key: value for key, value in os.environ.items() if key != "PYTHONDONTWRITEBYTECODE"
        }
        imports = command_time(
            [sys.executable, "-c", "import numpy, scipy.linalg, numba, h5py"], 7, env=environment
        )
        job = command_time(self.command(_BRANCH.format(size=1)), 7, env=environment)
        yield Ratio(
            "A one-point job, warm",
            "importing the libraries",
            job / imports,
            2,
            f"{job:.2f} s; {imports:.2f} s",
            at_most=True,
        )

    def rank_ratios(self) -> Iterator[Ratio]:
        jobs: dict[str, Callable[[float], str]] = {
            "A branch": lambda scale: _BRANCH.format(size=round(4000 * scale)),
            "An ensemble": lambda scale: _ENSEMBLE.format(size=round(40 * scale), end=1000),
            "An atlas": lambda scale: _ATLAS.format(size=round(10 * scale**0.5)),
        }
        for name, job in jobs.items():
            scale = 1.0
            while (two := command_time(self.command(job(scale), 2))) < _SHORTEST:
                scale *= 1.25 * _SHORTEST / two
            one, pair = command_time(self.command(job(scale))), self._two_copies(job(scale))
            one = min(one, command_time(self.command(job(scale))))
            latest = command_time(self.command(job(scale), 2))
            two = min(two, latest)
            detail = f"{two:.1f} s; {one:.1f} s. Two separate jobs gain {2 * one / pair:.2f}"
            yield Ratio(f"{name} on 2 ranks", "1 rank", one / two, 1.8, detail)
        timing = json.loads((self.folder / "timing.json").read_text())
        self.projection = list(projection_lines(timing, latest, self.folder / "out.h5"))

    def size_ratios(self) -> Iterator[Ratio]:
        pairs = {
            "norms": (_BRANCH.format(size=100), _BRANCH.format(size=1000)),
            "members": (_ENSEMBLE.format(size=10, end=100), _ENSEMBLE.format(size=100, end=100)),
            "simulated time": (
                _ENSEMBLE.format(size=1, end=2000),
                _ENSEMBLE.format(size=1, end=20000),
            ),
        }
        for name, jobs in pairs.items():
            (short, little), (long, much) = map(self._time_and_memory, jobs)
            yield Ratio(
                f"Ten times the {name}: time",
                "the usual size",
                long / short,
                11,
                f"{long:.1f} s; {short:.1f} s",
                at_most=True,
            )
            yield Ratio(
                "The same: memory",
                "the usual size",
                much / little,
                1.2,
                f"{much:.0f} MB; {little:.0f} MB",
                at_most=True,
            )

    def _two_copies(self, job: str) -> float:
        """The time of two one-rank jobs at once: what the host allows, with nothing shared."""
        other = Bench(self.folder / "other")
        other.folder.mkdir(exist_ok=True)
        with ThreadPoolExecutor(2) as pool:
            return max(pool.map(command_time, [self.command(job), other.command(job)]))

    def _time_and_memory(self, job: str) -> tuple[float, float]:
        # Through a small process: a child's peak memory starts from its parent's.
        watcher = (
            "import resource, subprocess, sys; subprocess.run(sys.argv[1:], "
            "capture_output=True, check=True);"
            "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
        )
        start = time.perf_counter()
        kilobytes = subprocess.check_output([sys.executable, "-c", watcher, *self.command(job)])
        return time.perf_counter() - start, int(kilobytes) / 1e3
