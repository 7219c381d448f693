"""Whole jobs against the first release, which is taken from git: on one rank, and warm."""

import io
import os
import subprocess
import sys
import tarfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from timing import Ratio

import parnlcme as pn

COMMIT = "74221d6"
_ROOT = Path(__file__).parents[2]
# The release is stopped once it has had this many seconds, and is this far beyond the target.
_PATIENCE, _MARGIN = 120.0, 1.5

_FORKS = """
study = "stability"
defect = {{ family = "odd", omega = {}, k = {}, n = {} }}
branch.asymmetric = true
"""
_MANY_MODES = """
study = "stability"
defect = { family = "even", b = 1.0, k = 0.03 }
branch = { near_frequency = 0.2, norms = [0.3, 0.4, 0.5, 0.6] }
"""
_SHORT_MEMBERS = """
study = "simulation"
time.end = 40.0
member = [{ soliton = { delta = 1.0, position = -10.0 } }]
sweep."member.soliton.velocity" = { start = 0.35, stop = 0.55, count = 400 }
"""
# Between them, these compile every kernel of the jobs above.
_WARMING = (
    """
study = "stability"
defect = { family = "even", b = 3.0, k = 3.0 }
branch = { near_frequency = -0.2, norms = [0.5, 1.0], asymmetric = true }
""",
    _SHORT_MEMBERS.replace("count = 400", "count = 2"),
)


class AtLeast(Ratio):
    def row(self) -> str:
        return super().row().replace(f"| {self.baseline} | ", f"| {self.baseline} | more than ")


@dataclass
class Program:
    """The package in ``tree``, which works in ``folder``."""

    tree: Path
    folder: Path

    @property
    def output(self) -> Path:
        return self.folder / "job.h5"

    def seconds(self, job: str, limit: float | None = None) -> float | None:
        """None if it was stopped at the limit."""
        self.folder.mkdir(exist_ok=True)
        (self.folder / "job.toml").write_text(job)
        environment = os.environ | {"PYTHONPATH": str(self.tree), "PYTHONDONTWRITEBYTECODE": ""}
        arguments = "run", "job.toml", "--overwrite"
        start = time.perf_counter()
        try:
            done = subprocess.run(
                [sys.executable, "-m", "parnlcme", *arguments],
                cwd=self.folder,
                env=environment,
                capture_output=True,
                text=True,
                timeout=limit,
            )
        except subprocess.TimeoutExpired:
            return None
        if done.returncode not in (0, 3):
            raise SystemExit(done.stderr)
        return time.perf_counter() - start


class Releases:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    @cached_property
    def _programs(self) -> tuple[Program, Program]:
        """Ours, and the release."""
        command = "git", "-C", str(_ROOT), "archive", COMMIT, "parnlcme", "jobs"
        if (done := subprocess.run(command, capture_output=True)).returncode:
            raise SystemExit(f"these ratios need a clone that has commit {COMMIT}")
        with tarfile.open(fileobj=io.BytesIO(done.stdout)) as archive:
            archive.extractall(self.folder / COMMIT, filter="data")
        ours = Program(_ROOT, self.folder / "ours")
        release = Program(self.folder / COMMIT, self.folder / "release")
        for job in _WARMING:
            ours.seconds(job)
            release.seconds(job)
        return ours, release

    def job_ratios(self) -> Iterator[Ratio]:
        ours, release = self._programs
        for work, job, target in (
            ("Seven modes, with their forks", _FORKS.format(1.72, 0.5, 3.05), 5),
            ("Five modes, with their forks", _FORKS.format(0.5, 1.0, 2.5), 4),
            ("Four points beside 138 modes", _MANY_MODES + "events.locate = false", 5),
            ("The same, with their events", _MANY_MODES, 10),
            ("400 short members", _SHORT_MEMBERS, 3),
            ("`jobs/atlas.toml`", (release.tree / "jobs/atlas.toml").read_text(), 2),
        ):
            new = ours.seconds(job)
            assert new is not None
            limit = max(_PATIENCE, _MARGIN * target * new)
            stalls = _stalls(ours.output)
            if (old := release.seconds(job, limit)) is None:
                detail = f"{new:.1f} s; stopped at {limit:.0f} s{stalls}"
                yield AtLeast(work, f"commit {COMMIT}", limit / new, target, detail)
            else:
                detail = f"{new:.1f} s; {old:.1f} s{stalls}"
                yield Ratio(work, f"commit {COMMIT}", old / new, target, detail)


def _stalls(path: Path) -> str:
    """A branch that is given up would save time unfairly."""
    with pn.load(path) as results:
        endings = results.table("branches")["ending"] if "branches" in results.tables else ()
    count = sum("stalls" in ending for ending in endings)
    return f". {count} of our branches stall" if count else ""
