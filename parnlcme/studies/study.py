"""What the program needs from a kind of job."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias, TypeVar

import numpy as np

from parnlcme.arrays import Complexes, Integers, Reals
from parnlcme.errors import ConvergenceError, InputError, InternalError
from parnlcme.numerics.progress import Progress, Report, counter
from parnlcme.parallel.stopping import check_stop, stop_is_asked
from parnlcme.storage.header import Header
from parnlcme.storage.journal import Journal
from parnlcme.storage.layout import Json, Layout, Piece
from parnlcme.storage.reader import ResultFile
from parnlcme.storage.records import Key
from parnlcme.studies.internal_errors import INTERNAL_ERRORS, InternalErrorRow

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from parnlcme.job.reader import Job
    from parnlcme.job.schema import Keys
    from parnlcme.parallel.team import Team

Figures: TypeAlias = "Iterator[tuple[str, Figure]]"
R = TypeVar("R")


@dataclass(frozen=True)
class Estimate:
    """Roughly what a job will take, and what its user should know before it starts."""

    work: str
    core_seconds: float
    memory_bytes: float  # of one rank, beyond the libraries
    disk_bytes: float
    warnings: tuple[str, ...] = ()
    advice: str = ""  # which only `check` gives


@dataclass(frozen=True)
class Run:
    """One start of a job, on one rank."""

    job: "Job"
    journal: Journal
    finished: Integers  # the parts that former runs completed
    report: Report

    def progress(self, what: str) -> Progress:
        return counter(self.report, what)

    def attempt(
        self,
        team: "Team",
        work: Callable[[], R],
        failed: Callable[[str], Piece],
        case: int,
        member: int | None = None,
    ) -> R | None:
        """Do the work that finishes a case, or one of its members. All ranks of the team call.

        After an internal error this returns None, and the part holds nothing but a record of that
        error, and the row that ``failed`` makes of the reason.
        """
        try:
            return team.together(work)
        except (InternalError, ConvergenceError) as error:  # a study handles those that it expects
            met = InternalError.of(error)
        part = case if member is None else member
        record = INTERNAL_ERRORS.piece([InternalErrorRow(member, met.summary, met.trace)], case)
        self.journal.hand_over(part)  # this drops what the part had kept
        team.once(lambda: self.journal.finish(part, failed(f"internal error: {met}") | record))
        return None

    def finish(self, team: "Team", part: int, piece: Piece) -> None:
        """Finish a part for which any rank of this team may have kept pieces. All of them call."""
        kept = team.each(lambda: self.journal.hand_over(part))
        team.once(lambda: self.journal.finish(part, piece, chain.from_iterable(kept)))
        self.journal.drop_drafts()

    def pause(self, part: int, state: Callable[[], Piece]) -> None:
        """Between two chunks of a long part: checkpoint if it is time, and stop if asked to."""
        stop = stop_is_asked()
        if stop or self.journal.checkpoint_is_due:
            self.journal.checkpoint(part, state())
        if stop:
            check_stop()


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
    """A package under studies/ has one instance, ``STUDY``, which registry.py lists.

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

    def missing(self, file: ResultFile, cases: range) -> Iterator[str]:
        """What a file lacks of these cases, in words. It is complete only if that is nothing."""
        present = file.tables.stored(next(iter(self.layout.tables)), "case")
        return (f"case {case}" for case in np.setdiff1d(cases, present))

    def released_keys(self, saved: list[Key]) -> list[Key] | None:
        """Of the keys saved for a part that was finished before format 3, those of its result.

        None has the part computed again.
        """
        return None

    def measured(self, job: "Job", rough: Estimate) -> Estimate:
        """A better estimate for ``parnlcme check``, which may take some seconds."""
        return rough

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
