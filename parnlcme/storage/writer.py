"""Join batches of pieces into one HDF5 file, in memory that does not grow with them.

One process makes every object: strings of variable length and dimension scales cannot be made in
parallel. Any number can then fill the plain datasets, by independent writes, which cannot hang.
The file is closed, and whole, between any two calls.
"""

import os
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, lru_cache, partial
from pathlib import Path
from typing import Any

import h5py
from numpy.typing import NDArray

from parnlcme.storage import stamps
from parnlcme.storage.catalog import LostWorkError, Shelf
from parnlcme.storage.datasets import Rows, has_scales, make_series, make_table
from parnlcme.storage.header import Header
from parnlcme.storage.layout import Layout
from parnlcme.storage.plan import (
    BATCH_BYTES,
    BATCH_RECORDS,
    SERIES,
    Batch,
    Form,
    Plan,
    Sizes,
    batch_of,
    measure,
)
from parnlcme.storage.stamps import Stamp

_METADATA_BYTES = 1500  # of a dataset, at most
# A stamp costs as much as making two members, and pays only while their values are few.
_LEAST_COPIES, _MOST_STAMPS, _STAMP_BYTES = 4, 128, 256_000
Batches = Mapping[int, Shelf]  # by their numbers in the plan


def has_parallel_hdf5() -> bool:
    return bool(h5py.get_config().mpi)


def hdf5_version() -> str:
    return str(h5py.version.hdf5_version)


@dataclass
class Writer:
    path: Path
    header: Header
    plan: Plan
    stamped: dict[str, tuple[Stamp, int]] = field(default_factory=dict)  # with their places
    reserved: int = 0  # the address from which those places count

    @classmethod
    def of(
        cls, path: Path, header: Header, layout: Layout, sizes: Sequence[Sizes], copies: bool = True
    ) -> "Writer":
        """Without ``copies``, HDF5 makes every member's group itself."""
        empty = batch_of(table.empty(header.sweep) for table in layout.tables.values())
        # One rank compresses. Beside series, it would read them all for a few short columns.
        plan = Plan.of(empty, sizes, compress=header.writer != "mpio" or not layout.series)
        whole = cache(partial(has_scales, layout))
        for group, form in list(plan.forms.items()):
            if group.startswith(SERIES) and not whole(form):
                del plan.forms[group]  # in a partial result, a member whose first piece is lost
        members = {g: form for g, form in plan.forms.items() if g.startswith(SERIES)}
        made: dict[Form, Stamp | None] = {
            form: Stamp.of(partial(make_series, layout, form))
            for form, count in Counter(members.values()).most_common(_MOST_STAMPS * copies)
            if count >= _LEAST_COPIES and sum(extent.size for extent in form) < _STAMP_BYTES
        }
        writer, place = cls(path, header, plan), 0
        for group, form in members.items():
            if group not in plan.divided and (stamp := made.get(form)):
                writer.stamped[group], place = (stamp, place), place + len(stamp.image)
        return writer

    def lay_out(self, layout: Layout) -> int:
        """Begin the file. Returns the value for ``reserved``."""
        size = sum(
            extent.size + _METADATA_BYTES + 2 * extent.shape[0] * (group in layout.tables)
            for group, form in self.plan.forms.items()
            if group not in self.stamped
            for extent in form
        )
        copies = sum(len(stamp.image) for stamp, _ in self.stamped.values())
        _require_room(self.path, self.header, size + copies + 100 * len(self.stamped))
        with _open(self.path, "w") as file:
            self.header.write(file)
            for name, table in layout.tables.items():
                make_table(file, table, self.plan.forms[name], self.plan.packed)
            if len(self.plan.forms) > len(layout.tables):
                file.create_group(SERIES)
        return stamps.reserve(self.path, copies) if copies else 0

    def write(self, batches: Batches, plain: bool = True) -> None:
        """Everything; or without ``plain``, all that ``fill`` cannot write."""
        addresses = {}
        with _open(self.path, "r+") as file, self.path.open("rb+", buffering=0) as raw:
            rows = lru_cache(maxsize=256)(partial(Rows.at, file))
            for number, shelf in batches.items():
                groups = [group for group in self.plan.groups[number] if group in self.plan.forms]
                for group in groups:
                    if group not in self.stamped and group not in file:
                        make_series(shelf.layout, self.plan.forms[group], file.create_group(group))
                if not (plain or self.plan.packed or any(g in self.stamped for g in groups)):
                    continue
                batch = batch_of(shelf)
                for path, start, array in self._unstamped(number, batch):
                    if plain or path in self.plan.packed:
                        rows(path).write(start, array)
                for group, stamp, start in self._stamped(batch):
                    os.pwrite(raw.fileno(), stamp.copy(start, batch[group]), start)
                    addresses[group] = start + stamp.group
            rows.cache_clear()
        if addresses:
            stamps.link(self.path, addresses)

    def fill(self, batches: Batches, comm: Any) -> None:
        """The plain datasets, through the mpio driver. All ranks of ``comm`` call."""
        with h5py.File(self.path, "r+", driver="mpio", comm=comm, libver=stamps.LIBVER) as file:
            for number, shelf in batches.items():
                for path, start, array in self._unstamped(number, batch_of(shelf)):
                    if path not in self.plan.packed:
                        Rows.at(file, path).write(start, array)

    def check(self, batches: Batches) -> None:
        """Read these batches back. Raises LostWorkError unless they are as in the journals."""
        for wrong in self._wrong(batches):
            raise LostWorkError(f"{wrong} of {self.path} does not read as it was written")

    def _wrong(self, batches: Batches) -> Iterator[str]:
        with _open(self.path, "r") as file, self.path.open("rb", buffering=0) as raw:
            if Header.read(file).as_written() != self.header.as_written():
                yield "the header"
            for number, shelf in batches.items():
                batch, copies = batch_of(shelf), defaultdict[bytes, list[str]](list)
                for group, stamp, _ in self._stamped(batch):
                    copies[stamp.image].append(group)
                # To open every copy would take longer than all the rest of the assembly.
                inner = {group for groups in copies.values() for group in groups[1:-1]}
                opened = {group: arrays for group, arrays in batch.items() if group not in inner}
                for path, start, array in self._datasets(number, opened):
                    if not Rows.at(file, path).holds(start, array):
                        yield path
                for groups in copies.values():
                    yield from self._wrong_copies(file, raw.fileno(), groups, batch)

    def _wrong_copies(
        self, file: h5py.File, descriptor: int, groups: list[str], batch: Batch
    ) -> Iterator[str]:
        """Of one stamp. HDF5 says where a reader finds the values: the stamp may be mistaken."""
        root, first = file["/"].id, groups[0]
        origin = root.links.get_info(first.encode()).u
        places = {
            name: h5py.h5d.open(file.id, f"{first}/{name}".encode()).get_offset() - origin
            for name, array in batch[first].items()
            if array.size
        }
        for group, stamp, start in self._stamped(groups):
            found, arrays = os.pread(descriptor, len(stamp.image), start), batch[group]
            head = root.links.get_info(group.encode()).u - start
            held = (found.startswith(arrays[n].tobytes(), head + at) for n, at in places.items())
            if head != stamp.group or found != stamp.copy(start, arrays) or not all(held):
                yield group

    def _unstamped(self, number: int, batch: Batch) -> Iterator[tuple[str, int, NDArray[Any]]]:
        return self._datasets(number, {g: a for g, a in batch.items() if g not in self.stamped})

    def _datasets(self, number: int, batch: Batch) -> Iterator[tuple[str, int, NDArray[Any]]]:
        for group, arrays in batch.items():
            for name, array in arrays.items() if group in self.plan.forms else ():
                if array.size:
                    path = f"{group}/{name}"
                    yield path, self.plan.starts[number].get(path, 0), array

    def _stamped(self, groups: Iterable[str]) -> Iterator[tuple[str, Stamp, int]]:
        for group in groups:
            if group in self.stamped:
                stamp, place = self.stamped[group]
                yield group, stamp, self.reserved + place


def write_alone(path: Path, header: Header, shelf: Shelf, copies: bool = True) -> None:
    batches = shelf.cut(BATCH_BYTES, BATCH_RECORDS)
    sizes = [measure(batch_of(batch)) for batch in batches]
    writer = Writer.of(path, header, shelf.layout, sizes, copies)
    writer.reserved = writer.lay_out(shelf.layout)
    writer.write(dict(enumerate(batches)))
    if writer.stamped:
        try:
            writer.check(dict(enumerate(batches)))
        except (OSError, RuntimeError, KeyError, ValueError):  # ours, and as h5py has them
            write_alone(path, header, shelf, copies=False)


def write_header(path: Path, header: Header) -> None:
    """A file that has no results yet."""
    _require_room(path, header, 0)
    with _open(path, "w") as file:
        header.write(file)


def _open(path: Path, mode: str) -> h5py.File:
    return h5py.File(path, mode, locking=False, libver=stamps.LIBVER)


def _require_room(path: Path, header: Header, size: int) -> None:
    """HDF5 does not survive a full disk, so let the file system refuse first."""
    size += 10 * _METADATA_BYTES + len(header.as_written())
    try:
        with path.open("wb") as file:
            if hasattr(os, "posix_fallocate"):
                os.posix_fallocate(file.fileno(), 0, size)
    finally:
        path.unlink(missing_ok=True)
