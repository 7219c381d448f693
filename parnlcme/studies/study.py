"""What the runner needs from a kind of job."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

from parnlcme.arrays import Integers
from parnlcme.job.reader import Job
from parnlcme.parallel.team import Progress, Team
from parnlcme.storage.journal import Journal
from parnlcme.storage.reader import Results


@dataclass(frozen=True)
class Estimate:
    """Roughly what a job will take."""

    work: str
    core_seconds: float
    memory_bytes: float  # of one rank, beyond the libraries
    disk_bytes: float


@dataclass(frozen=True)
class Run:
    """One start of a job, on one rank."""

    job: Job
    journal: Journal
    finished: Integers  # the parts that former runs completed
    report: Callable[[str], None]

    def progress(self, what: str) -> Progress:
        return lambda done, count: self.report(f"{done} of {count} {what}")


class Study(Protocol):
    """A module under studies/."""

    def check(self, job: Job) -> Estimate:
        """Raise InputError for whatever is wrong, quickly."""

    def inputs(self, job: Job) -> dict[str, Any]:
        """Digests of whatever else the results depend on, by the key that names it."""

    def compile_kernels(self) -> None: ...

    def compute(self, run: Run, team: Team, cases: range) -> None:
        """Finish, in the journal, every part of these cases that is not finished yet."""

    def failures(self, results: Results) -> int:
        """How many results are unresolved or failed."""


def study_of(name: str) -> Study:
    if name == "stability":
        from parnlcme.studies import stability

        return stability
    from parnlcme.studies import simulation

    return simulation
