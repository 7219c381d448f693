"""Hand out tasks as groups become free. A thread on rank 0 does it, so that rank 0 works too."""

import threading
import time
from collections.abc import Iterator
from typing import Any

import numpy as np
from mpi4py import MPI

from parnlcme.numerics.progress import Progress
from parnlcme.parallel.team import Meter

_ASK, _ANSWER = 1, 2
_LEAVE, _HALT = 0, -1  # any other message is the number of tasks wanted
# While a ticket takes less than this, the next is asked for ahead, and for more tasks at once.
_SHORT_TICKET, _MOST_TASKS = 0.1, 16
# From this many groups on, rank 0 is worth more as a prompt dispatcher than as a worker.
DEDICATED = 64
POLL_SECONDS = 4e-3


def wait(request: Any) -> None:
    """MPI's own wait spins, which starves the busy ranks of an oversubscribed machine."""
    start = time.perf_counter()
    while not request.Test():
        if (waited := time.perf_counter() - start) > 1e-4:
            time.sleep(min(waited / 10, 5e-3))


class Tickets:
    """The indices of the tasks of one group's leader. Each group starts with its own number."""

    def __init__(
        self,
        comm: Any,
        group: int,
        groups: int,
        count: int,
        meter: Meter,
        progress: Progress | None,
    ) -> None:
        self._comm, self._group, self._groups, self._count = comm, group, groups, count
        self._meter, self._progress = meter, progress
        self._dynamic = count > groups and MPI.Query_thread() == MPI.THREAD_MULTIPLE
        self._dedicated = self._dynamic and groups >= DEDICATED
        self._next = groups - 1 if self._dedicated else groups  # the first task not yet handed out
        self._done = 0
        self._lock = threading.Lock()
        self._finished = threading.Event()
        self._answer = np.zeros(2, np.int64)  # the start and the stop of the next ticket
        self._pending = None
        self._server = None
        if self._dynamic and group == 0:
            self._server = threading.Thread(target=self._serve, daemon=True)
            self._server.start()

    def __iter__(self) -> Iterator[int]:
        if not self._dynamic:
            for index in range(self._group, self._count, self._groups):
                yield index
                if self._progress and self._group == 0:
                    self._progress(index + 1, self._count)
            return
        first = self._group - 1 if self._dedicated else self._group
        ticket = range(max(first, 0), first + 1)  # empty for a dedicated dispatcher
        wanted = 1
        short = False
        while ticket:
            if short and self._group:
                self._ask(wanted)
            start = time.perf_counter()
            yield from ticket
            short = time.perf_counter() - start < _SHORT_TICKET
            wanted = min(wanted + 1, _MOST_TASKS) if short else max(wanted // 2, 1)
            ticket = self._receive() if self._group else self._take(1)

    def close(self, halt: bool) -> None:
        """With ``halt``, no group gets another task."""
        if self._server is not None:
            if halt:
                self._halt()
            self._finished.set()
            self._server.join()
        elif self._dynamic:
            if self._pending is not None:
                self._receive()
            self._send(_HALT if halt else _LEAVE)

    def _send(self, message: int) -> None:
        self._meter.bytes_sent += 24
        wait(self._comm.Isend(np.array([message], np.int64), 0, _ASK))

    def _ask(self, wanted: int) -> None:
        self._pending = self._comm.Irecv(self._answer, 0, _ANSWER)
        self._send(wanted)

    def _receive(self) -> range:
        if self._pending is None:
            self._ask(1)
        wait(self._pending)
        self._pending = None
        return range(*self._answer.tolist())

    def _take(self, wanted: int) -> range:
        """Tickets shrink toward the end, so that all groups finish together."""
        with self._lock:
            first = self._next
            size = max(min(wanted, (self._count - first) // (8 * self._groups)), 1)
            self._next += size
            self._done += size
            if self._progress:
                self._progress(min(self._done, self._count), self._count)
            return range(first, min(self._next, self._count))

    def _halt(self) -> None:
        with self._lock:
            self._next = self._count

    def _serve(self) -> None:
        message, status = np.zeros(1, np.int64), MPI.Status()
        pause = POLL_SECONDS
        for _ in range(self._groups - 1):
            while True:
                # In MPICH over UCX, a receive from any source never completes if the message
                # came from another host before it was posted. So probe, and name the source.
                while not self._comm.Iprobe(MPI.ANY_SOURCE, _ASK, status):
                    # Each waking interrupts this rank's own task, until it has none.
                    time.sleep(1e-4 if self._finished.is_set() else pause)
                self._comm.Recv(message, status.source, _ASK)
                if message[0] in (_LEAVE, _HALT):
                    break
                ticket = self._take(int(message[0]))
                answer = np.array([ticket.start, ticket.stop], np.int64)
                self._comm.Send(answer, status.source, _ANSWER)
                pause = POLL_SECONDS * max(len(ticket) // 2, 1)  # the next was asked for ahead
            if message[0] == _HALT:
                self._halt()
