"""What the program needs from a kind of job."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from parnlcme.arrays import Complexes, Integers, Reals
from parnlcme.errors import InputError
from parnlcme.numerics.progress import Progress, Report, counter
from parnlcme.storage.header import Header
from parnlcme.storage.journal import Journal
from parnlcme.storage.layout import Json, Layout
from parnlcme.storage.reader import ResultFile

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from parnlcme.job.reader import Job
    from parnlcme.job.schema import Keys
    from parnlcme.parallel.team import Team

Figures: TypeAlias = "Iterator[tuple[str, Figure]]"


@dataclass(frozen=True)
class Estimate:
    """Roughly what a job will take, and what its user should know before it starts."""

    work: str
    core_seconds: float
    memory_bytes: float  # of one rank, beyond the libraries
    disk_bytes: float
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Run:
    """One start of a job, on one rank."""

    job: "Job"
    journal: Journal
    finished: Integers  # the parts that former runs completed
    report: Report

    def progress(self, what: str) -> Progress:
        return counter(self.report, what)


@dataclass(frozen=True)
class View:
    """What a reader asks of a report or a summary."""

    everything: bool = False
    max_growth: float | None = None
    storage_time: float | str | None = None  # scaled, or text with its unit


@dataclass(frozen=True)
class Pick:
    """Which of a file's saved fields is meant."""

    member: int
    time: float | None
    point: int


class Study(ABC):
    """A package under studies/ names its instance ``STUDY``.

    Methods import their modules when called, so that reading a file loads neither kernels nor
    matplotlib.
    """

    layout: Layout

    @property
    @abstractmethod
    def keys(self) -> type["Keys"]:
        """The keys of its job files."""

    @abstractmethod
    def check(self, job: "Job") -> Estimate:
        """Raise InputError for whatever is wrong, quickly."""

    @abstractmethod
    def compute(self, run: Run, team: "Team", cases: range) -> None:
        """Finish, in the journal, every part of these cases that is not finished yet."""

    @abstractmethod
    def failures(self, file: ResultFile) -> int:
        """How many results are unresolved or failed."""

    @abstractmethod
    def lines(self, file: ResultFile, view: View) -> Iterator[str]:
        """The report."""

    @abstractmethod
    def figures(self, file: ResultFile) -> Figures:
        """Each with the stem of its file's name."""

    def summary(self, file: ResultFile, view: View) -> Json:
        """Its keys of ``show --json``."""
        return {name: file.tables.plain(name) for name in self.layout.tables}

    def inputs(self, job: "Job") -> dict[str, str]:
        """Digests of whatever else the results depend on, by the key that names it."""
        return {}

    def resumed(self, job: "Job", begun: Header) -> "Job":
        """The job, with whatever a run that began under this header has to keep."""
        return job

    def compile_kernels(self) -> None:  # noqa: B027
        """Called on one rank before the others start."""

    def exports(self, file: ResultFile, folder: Path) -> Iterator[Path]:
        """Write the files that ``export`` gives beside the tables."""
        return iter(())

    def saved_fields(self, file: ResultFile, pick: Pick) -> tuple[Reals, Complexes]:
        """Z and the fields there, to start a simulation from."""
        raise InputError(f"{file.path} is a {file.header.study} result, which holds no fields")
