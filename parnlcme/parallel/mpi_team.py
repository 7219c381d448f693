"""A team of MPI ranks."""

import pickle  # only between the ranks of one run, never from a file
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from mpi4py import MPI

from parnlcme.arrays import Complexes
from parnlcme.errors import ConvergenceError, InputError, StoppedError
from parnlcme.numerics.progress import Progress
from parnlcme.numerics.stops import stoppable
from parnlcme.parallel.stopping import check_stop
from parnlcme.parallel.team import Meter, R, Share, T, Team
from parnlcme.parallel.tickets import Tickets, wait

# These reach every member of the team. Any other error on one rank aborts them all.
_SHARED_ERRORS = (InputError, ConvergenceError, StoppedError)
_TASKS_A_GROUP = 8  # enough for their unequal costs to even out


@dataclass(frozen=True)
class _Outcome:
    value: Any = None
    error: Exception | None = None

    @classmethod
    def of(cls, work: Callable[[], Any]) -> "_Outcome":
        try:
            with stoppable(check_stop):
                return cls(work())
        except _SHARED_ERRORS as error:
            return cls(error=error)

    def unwrap(self) -> Any:
        if self.error is not None:
            raise self.error
        return self.value


class MpiTeam(Team):
    def __init__(self, comm: Any, meter: Meter | None = None) -> None:
        super().__init__(meter)
        self._comm, self.rank, self.size = comm, comm.rank, comm.size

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

    def map(
        self,
        items: Sequence[T],
        work: Callable[[T, Team], R | None],
        width: int = 1,
        progress: Progress | None = None,
    ) -> list[R]:
        groups = min(
            max(len(items) // _TASKS_A_GROUP, self.size // width, 1), len(items), self.size
        )
        if groups <= 1:
            return super().map(items, work, width, progress)
        group = self.rank * groups // self.size
        wait(self._comm.Ibarrier())
        comm = self._comm.Split(group) if groups < self.size else MPI.COMM_SELF
        team = MpiTeam(comm, self.meter) if comm.size > 1 else Team(self.meter)
        tickets = (
            Tickets(self._comm, group, groups, len(items), self.meter, progress)
            if team.leads
            else None
        )
        indices, mine = iter(tickets or ()), []

        def take_part() -> list[tuple[int, R]]:
            while (index := team.once(lambda: next(indices, None))) is not None:
                result = self._run(work, items[index], team, len(items))
                if result is not None and team.leads:
                    mine.append((index, result))
            return mine

        outcome = _Outcome.of(take_part)
        if tickets is not None:
            tickets.close(halt=outcome.error is not None)
        if groups < self.size:
            comm.Free()
        found = dict(pair for other in self._exchange(outcome) for pair in other.unwrap())
        return [found[index] for index in sorted(found)]

    def close(self) -> None:
        self._comm.Free()

    def _broadcast(self, value: Any) -> Any:
        data = self._packed(value) if self.leads else None
        wait(self._comm.Ibarrier())
        data = self._comm.bcast(data)
        return value if self.leads else pickle.loads(data)

    def _exchange(self, value: Any) -> list[Any]:
        wait(self._comm.Ibarrier())
        return [pickle.loads(data) for data in self._comm.allgather(self._packed(value))]

    def _packed(self, value: Any) -> bytes:
        data = pickle.dumps(value, pickle.HIGHEST_PROTOCOL)
        self.meter.bytes_sent += len(data)
        return data
