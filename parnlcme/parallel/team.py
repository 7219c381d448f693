"""A set of processes that run the same code. This one has a single member."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

from parnlcme.arrays import Complexes
from parnlcme.errors import ConvergenceError, InputError, InternalError, StoppedError
from parnlcme.numerics.progress import Progress
from parnlcme.numerics.stops import stoppable
from parnlcme.parallel.stopping import check_stop

T = TypeVar("T")
R = TypeVar("R")
Share = Callable[[Callable[[Complexes], Complexes], Complexes], Complexes]
# These reach every member of a team. Any other error on one rank aborts them all, unless it
# arises within ``together``.
SHARED_ERRORS = (InputError, ConvergenceError, StoppedError, InternalError)
# These come from a broken node, whose ranks would take task after task and spoil them all.
NODE_ERRORS = (ImportError, OSError)


@dataclass
class Meter:
    """What one process has done."""

    task_seconds: list[float] = field(default_factory=list)  # of the outermost parallel loop
    in_task: bool = False
    bytes_sent: int = 0
    contour_points: int = 0


class Team:
    """Every method is collective: each member calls it, and each gets the same result or error.

    The work that a method is given heeds a stop, which then reaches every member. What several
    members run side by side does so only within ``together``, or the others would be left waiting.
    """

    rank, size = 0, 1

    def __init__(self, meter: Meter | None = None) -> None:
        self.meter = meter or Meter()

    @property
    def leads(self) -> bool:
        return self.rank == 0

    @property
    def communicator(self) -> Any:
        """For libraries that speak MPI themselves; None without it."""
        return None

    def once(self, work: Callable[[], R]) -> R:
        """Run on the leader alone."""
        with stoppable(check_stop):
            return work()

    def each(self, work: Callable[[], R]) -> list[R]:
        """Run on every member. The results are in the order of the ranks."""
        return [self.once(work)]

    def lead(self, work: Callable[[Share], R]) -> R:
        """Run on the leader, while the others evaluate their shares of its batches."""
        return self.once(lambda: work(self._evaluate))

    def together(self, work: Callable[[], R]) -> R:
        """Run on every member, where it may use the team. If it fails on any, it fails on all.

        An error that nothing expected becomes an InternalError, unless it is the node's.
        """
        try:
            return work()
        except SHARED_ERRORS + NODE_ERRORS:
            raise
        except Exception as error:
            raise InternalError.of(error) from None

    def map(
        self,
        items: Sequence[T],
        work: Callable[[T, "Team"], R | None],
        width: int = 1,
        progress: Progress | None = None,
    ) -> list[R]:
        """The results of ``work(item, team)`` that are not None, in the order of the items.

        Each item goes to the next free group of ranks. One item can keep ``width`` ranks busy.
        """
        results = []
        for index, item in enumerate(items):
            result = self._run(work, item, self, len(items))
            if result is not None:
                results.append(result)
            if progress and self.leads:
                progress(index + 1, len(items))
        return results

    def close(self) -> None:
        """Give back its communicator, of which a program can have only so many."""

    def _run(self, work: Callable[[T, "Team"], R], item: T, team: "Team", count: int) -> R:
        team.once(check_stop)
        with stoppable(check_stop if team.size == 1 else None):
            if count == 1 or self.meter.in_task:
                return work(item, team)
            start = time.perf_counter()
            self.meter.in_task = True
            try:
                return work(item, team)
            finally:
                self.meter.task_seconds.append(time.perf_counter() - start)
                self.meter.in_task = False

    def _evaluate(self, function: Callable[[Complexes], Complexes], beta: Complexes) -> Complexes:
        self.meter.contour_points += len(beta)
        return function(beta)
