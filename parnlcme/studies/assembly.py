"""From the journals of all ranks to the one result file.

The file is written in rounds, and then read back in rounds and compared with the journals. Only
then does it take its place. Between two rounds it can be set aside, for a later run to go on with.
"""

import errno
import hashlib
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import numpy as np

from parnlcme.errors import StoppedError
from parnlcme.numerics.progress import Report, counter
from parnlcme.parallel.stopping import check_stop, stop_is_asked
from parnlcme.parallel.team import R, Team
from parnlcme.storage import bookmark, mpio
from parnlcme.storage.catalog import (
    Catalog,
    LostWorkError,
    Shelf,
    journal_files,
    scan_files,
    write_pieces,
)
from parnlcme.storage.header import Header
from parnlcme.storage.journal import saving
from parnlcme.storage.layout import Layout
from parnlcme.storage.lock import Claim
from parnlcme.storage.output import publish, scratch_file, signature
from parnlcme.storage.plan import BATCH_BYTES, BATCH_RECORDS, Sizes, batch_of, measure
from parnlcme.storage.writer import Batches, Writer, has_parallel_hdf5

_ROUND = 16  # batches for each rank that takes part
_FEW_STEPS = 4  # those of a small file, which are not worth a report
# Seconds of assembly before a stop is heeded: a quick one finishes, and any run gets further.
# While the pieces are measured, there is nothing to set aside yet.
_GRACE, _GRACE_TO_MEASURE = 1.0, 15.0
_NO_ROOM = errno.ENOSPC, errno.EDQUOT, errno.EFBIG
Steps = list[Callable[[], object]]


def saved_work(team: Team, folder: Path, token: str, layout: Layout, drafts: bool) -> Catalog:
    files = team.once(lambda: journal_files(folder, token, drafts))
    mine = range(team.rank, len(files), team.size)
    return Catalog(files, team.each(saving(folder)(lambda: scan_files(files, mine))), layout)


def writer_for(team: Team, claim: Claim, wanted: str, warn: Report) -> str:
    """The mpio driver wherever it is there and safe, unless the serial writer is wanted."""
    if wanted == "serial" or not all(team.each(lambda: team.size > 1 and has_parallel_hdf5())):
        return "serial"
    obstacles = team.each(lambda: mpio.obstacle(scratch_file(claim), claim.path, team.rank))
    reason = next(filter(None, obstacles), None)
    if reason and team.leads:
        warn(f"rank 0 writes the file alone, without the mpio driver: {reason}")
    return "serial" if reason else "mpio"


@dataclass
class Assembly:
    """Raises LostWorkError if a journal or the file is damaged meanwhile.

    ``approve`` sees the finished file first, and raises if it must not be published.
    """

    team: Team
    claim: Claim
    header: Header
    report: Report = lambda _: None
    approve: Callable[[Path], None] = lambda _: None
    _begun: float = field(default_factory=time.monotonic)

    def publish(self, shelf: Shelf) -> None:
        team, scratch = self.team, scratch_file(self.claim)
        header = replace(self.header, ranks=team.size)
        batches = self._batches(shelf)
        work = hashlib.sha256(f"{header.as_written()} {shelf.checksum}".encode()).hexdigest()
        shares = self._each(lambda: [self._measure(b) for b in self._mine(batches).values()])
        sizes = [shares[number % team.size][number // team.size] for number in batches]
        writer = self._once(lambda: Writer.of(scratch, header, shelf.layout, sizes))
        done = self._once(lambda: bookmark.take_up(scratch, work))
        if not done:
            self._once(lambda: writer.lay_out(shelf.layout))
        writes, checks = self._steps(writer, batches)
        steps = writes + checks
        progress = counter(self.report, "rounds of assembly")
        written = self._once(lambda: signature(scratch))
        for number, step in enumerate(steps[done:], done + 1):
            step()
            if len(steps) > _FEW_STEPS:
                progress(number, len(steps))
            if number <= len(writes):
                written = self._once(lambda: signature(scratch))
            if number < len(steps) and any(team.each(lambda: self._should_stop(_GRACE))):
                self._once(partial(bookmark.set_aside, scratch, work, number, written))
                team.each(check_stop)
        if not self._once(lambda: publish(self.claim, only_if=written)):
            for check in checks:  # it was touched meanwhile, if only by the file system
                check()
            self._once(lambda: publish(self.claim))

    def _batches(self, shelf: Shelf) -> Batches:
        team = self.team
        if team.size > 1 and self.header.sweep and not shelf.layout.series:
            # Unpacking a map's many small pieces would keep rank 0 busy while the rest wait.
            files = [self.claim.folder / f"{rank}.joined" for rank in range(team.size)]
            mine = replace(shelf, entries=np.array_split(shelf.entries, team.size)[team.rank])
            pieces = (batch.joined() for batch in mine.cut(BATCH_BYTES, BATCH_RECORDS))
            entries = self._each(lambda: write_pieces(files[team.rank], team.rank, pieces))
            shelf = Shelf(files, np.concatenate(entries), shelf.layout)
        most = BATCH_BYTES
        if self.header.writer == "mpio":  # so that every rank has something to write
            most = min(most, shelf.size // team.size + 1)
        return dict(enumerate(shelf.cut(most, BATCH_RECORDS)))

    def _measure(self, batch: Shelf) -> Sizes:
        if self._should_stop(_GRACE_TO_MEASURE):
            check_stop()
        return measure(batch_of(batch.joined()))

    def _steps(self, writer: Writer, batches: Batches) -> tuple[Steps, Steps]:
        """Those that write, and those that check."""

        def rounds(ranks: int) -> list[Batches]:
            size = _ROUND * ranks
            starts = range(0, max(len(batches), 1), size)
            return [{n: batches[n] for n in range(s, min(s + size, len(batches)))} for s in starts]

        alone = self.header.writer != "mpio"
        shared = rounds(self.team.size)
        # Rank 0 writes first: everything, or with the mpio driver what only one process can write.
        first = rounds(1) if alone or writer.plan.packed else shared
        writes: Steps = [partial(self._once, partial(writer.write, some, alone)) for some in first]
        if not alone:
            writes += [partial(self._fill, writer, some) for some in shared]
        checks: Steps = [partial(self._read_back, writer, some) for some in shared]
        return writes, [*checks, partial(self._once, partial(self.approve, writer.path))]

    def _fill(self, writer: Writer, batches: Batches) -> None:
        self._once(lambda: mpio.distrust(writer.path, True))
        self._each(lambda: writer.fill(self._mine(batches), self.team.communicator))
        self._read_back(writer, batches)
        self._once(lambda: mpio.distrust(writer.path, False))

    def _read_back(self, writer: Writer, batches: Batches) -> None:
        self._each(lambda: writer.check(self._mine(batches)))

    def _mine(self, batches: Batches) -> Batches:
        return {n: batch for n, batch in batches.items() if n % self.team.size == self.team.rank}

    def _should_stop(self, grace: float) -> bool:
        return self.header.complete and stop_is_asked() and time.monotonic() > self._begun + grace

    def _once(self, work: Callable[[], R]) -> R:
        return self.team.once(partial(self._guarded, work))

    def _each(self, work: Callable[[], R]) -> list[R]:
        return self.team.each(partial(self._guarded, work))

    def _guarded(self, work: Callable[[], R]) -> R:
        with saving(self.claim.output):
            self.claim.require()
            try:
                return work()
            except StoppedError:
                raise
            except (OSError, RuntimeError, KeyError, ValueError) as error:  # as h5py has them
                if getattr(error, "errno", None) in _NO_ROOM:
                    raise
                raise LostWorkError(
                    f"the assembly of {self.claim.output} failed: {error}"
                ) from error
