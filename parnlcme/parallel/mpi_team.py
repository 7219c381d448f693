"""A team of MPI ranks."""

import pickle  # only between the ranks of one run, never from a file
import traceback
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from mpi4py import MPI

from parnlcme.arrays import Complexes
from parnlcme.errors import ConvergenceError
from parnlcme.numerics.progress import Progress
from parnlcme.numerics.stops import stoppable
from parnlcme.parallel.stopping import check_stop
from parnlcme.parallel.team import SHARED_ERRORS, Meter, R, Share, T, Team
from parnlcme.parallel.tickets import Tickets, wait

_TASKS_A_GROUP = 8  # enough for their unequal costs to even out
_NO_FAILURE = 2**62  # deeper than any ``together``


@dataclass(frozen=True)
class _Outcome:
    value: Any = None
    error: Exception | None = None

    @classmethod
    def of(cls, work: Callable[[], Any]) -> "_Outcome":
        try:
            with stoppable(check_stop):
                return cls(work())
        except SHARED_ERRORS as error:
            if isinstance(error, ConvergenceError):  # pickle keeps notes, but no traceback
                error.add_note("".join(traceback.format_tb(error.__traceback__)))
            return cls(error=error)

    def unwrap(self) -> Any:
        if self.error is not None:
            raise self.error
        return self.value


class _Abandoned(BaseException):
    """A member has left ``together`` at this depth. No handler may keep the others in there."""

    def __init__(self, depth: int, error: Exception) -> None:
        self.depth, self.error = depth, error


class MpiTeam(Team):
    def __init__(self, comm: Any, meter: Meter | None = None) -> None:
        super().__init__(meter)
        self._comm, self.rank, self.size = comm, comm.rank, comm.size
        self._depth = 0  # of the calls of ``together`` that are under way

    @property
    def communicator(self) -> Any:
        return self._comm

    def once(self, work: Callable[[], R]) -> R:
        return self._broadcast(_Outcome.of(work) if self.leads else None).unwrap()

    def each(self, work: Callable[[], R]) -> list[R]:
        return [outcome.unwrap() for outcome in self._exchange(_Outcome.of(work))]

    def lead(self, work: Callable[[Share], R]) -> R:
        function: Any = None

        def evaluate(new_function: Any, beta: Complexes) -> Complexes:
            nonlocal function
            function = new_function or function
            mine = np.array_split(beta, self.size)[self.rank]
            return np.concatenate(
                self.each(lambda: self._evaluate(function, mine) if len(mine) else mine)
            )

        def share(wanted: Callable[[Complexes], Complexes], beta: Complexes) -> Complexes:
            return evaluate(*self._broadcast((None if wanted is function else wanted, beta)))

        if self.leads:
            return self._broadcast(_Outcome.of(lambda: work(share))).unwrap()
        while not isinstance(message := self._broadcast(None), _Outcome):
            _Outcome.of(lambda: evaluate(*message))  # an error is the leader's to handle
        return message.unwrap()

    def together(self, work: Callable[[], R]) -> R:
        self._depth += 1
        try:
            outcome = _Outcome.of(partial(super().together, work))
            self._meet(outcome.error)
            return outcome.value
        except _Abandoned as abandoned:
            if abandoned.depth < self._depth:
                raise
            raise abandoned.error from None
        finally:
            self._depth -= 1

    def map(
        self,
        items: Sequence[T],
        work: Callable[[T, Team], R | None],
        width: int = 1,
        progress: Progress | None = None,
    ) -> list[R]:
        wanted = max(len(items) // _TASKS_A_GROUP, self.size // width, 1)
        groups = min(wanted, len(items), self.size)
        if groups <= 1:
            return super().map(items, work, width, progress)
        group = self.rank * groups // self.size
        self._meet()
        comm = self._comm.Split(group) if groups < self.size else MPI.COMM_SELF
        team = MpiTeam(comm, self.meter) if comm.size > 1 else Team(self.meter)
        tickets = None
        if team.leads:
            tickets = Tickets(self._comm, group, groups, len(items), self.meter, progress)
        indices = iter(tickets or ())
        mine = []

        def take_part() -> list[tuple[int, R]]:
            while (index := team.once(lambda: next(indices, None))) is not None:
                result = self._run(work, items[index], team, len(items))
                if result is not None and team.leads:
                    mine.append((index, result))
            return mine

        outcome = _Outcome.of(lambda: team.together(take_part))
        if tickets is not None:
            tickets.close(halt=outcome.error is not None)
        if groups < self.size:
            comm.Free()
        found = dict(pair for other in self._exchange(outcome) for pair in other.unwrap())
        return [found[index] for index in sorted(found)]

    def close(self) -> None:
        self._comm.Free()

    def _meet(self, error: Exception | None = None) -> None:
        """Every collective call begins with this same one. So a member that has failed alone
        finds the others, whichever call they have gone on to."""
        depth = _NO_FAILURE if error is None else self._depth
        mine = np.array([depth], np.int64)
        outermost = np.zeros(1, np.int64)
        wait(self._comm.Iallreduce(mine, outermost, MPI.MIN))
        if outermost[0] != _NO_FAILURE:
            errors = self._comm.allgather(error if depth == outermost[0] else None)
            raise _Abandoned(int(outermost[0]), next(e for e in errors if e is not None))

    def _broadcast(self, value: Any) -> Any:
        data = self._packed(value) if self.leads else None
        self._meet()
        data = self._comm.bcast(data)
        return value if self.leads else pickle.loads(data)

    def _exchange(self, value: Any) -> list[Any]:
        mine = self._packed(value)
        self._meet()
        return [pickle.loads(data) for data in self._comm.allgather(mine)]

    def _packed(self, value: Any) -> bytes:
        data = pickle.dumps(value, pickle.HIGHEST_PROTOCOL)
        self.meter.bytes_sent += len(data)
        return data
