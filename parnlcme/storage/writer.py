"""Join batches of pieces into one HDF5 file, in memory that does not grow with them.

One process makes every object: strings of variable length and dimension scales cannot be made in
parallel. Any number can then fill the plain datasets, by independent writes, which cannot hang.
The file is closed, and whole, between any two calls.
"""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache, partial
from itertools import chain
from pathlib import Path
from typing import Any

import h5py

from parnlcme.storage.catalog import LostWorkError, Shelf
from parnlcme.storage.datasets import Block, Rows, has_scales, make_series, make_table
from parnlcme.storage.header import Header
from parnlcme.storage.layout import Layout, joined
from parnlcme.storage.plan import (
    BATCH_BYTES,
    BATCH_RECORDS,
    SERIES,
    Plan,
    Sizes,
    batch_of,
    measure,
)
from parnlcme.storage.stack import Stack

_METADATA_BYTES = 1500  # of a dataset, at most
Batches = Mapping[int, Shelf]  # by their numbers in the plan


def has_parallel_hdf5() -> bool:
    return bool(h5py.get_config().mpi)


def hdf5_version() -> str:
    return str(h5py.version.hdf5_version)


@dataclass
class Writer:
    """With a ``stack``, the members' groups are in that, and not in the ``plan``'s forms."""

    path: Path
    header: Header
    plan: Plan
    stack: Stack | None

    @classmethod
    def of(cls, path: Path, header: Header, layout: Layout, sizes: Sequence[Sizes]) -> "Writer":
        empty = batch_of(joined(table.empty(header.sweep) for table in layout.tables.values()))
        # Only one rank can compress. Where all ranks write series, it would have to read all of
        # those for the sake of a few short columns.
        plan = Plan.of(empty, sizes, compress=header.writer != "mpio" or not layout.series)
        whole = cache(partial(has_scales, layout))
        for group, form in list(plan.forms.items()):
            if group.startswith(SERIES) and not whole(form):
                del plan.forms[group]  # in a partial result, a member whose first piece is lost
        has_members = len(plan.forms) > len(layout.tables)
        if header.setting("output.layout") != "stacked" or not has_members:
            return cls(path, header, plan, None)
        stack = Stack.of(layout, plan.forms)
        plan.forms = {name: plan.forms[name] for name in layout.tables}
        return cls(path, header, plan, stack)

    def lay_out(self, layout: Layout) -> None:
        """Begin the file: its header, and its tables without their values."""
        size = 0
        for group, form in self.plan.forms.items():
            for extent in form:
                size += extent.size + _METADATA_BYTES
                if group in layout.tables:
                    size += 2 * extent.shape[0]  # room for the table's scale, "row"
        if self.stack:
            size += sum(extent.size + _METADATA_BYTES for extent in self.stack.extents.values())
        _require_room(self.path, self.header, size)
        with _open(self.path, "w") as file:
            self.header.write(file)
            for name, table in layout.tables.items():
                make_table(file, table, self.plan.forms[name], self.plan.packed)
            if self.stack:
                self.stack.lay_out(file.create_group(SERIES))
            elif len(self.plan.forms) > len(layout.tables):
                file.create_group(SERIES)

    def write(self, batches: Batches, plain: bool = True) -> None:
        """Everything; or without ``plain``, all that ``fill`` cannot write."""
        with _open(self.path, "r+") as file:
            rows = lru_cache(maxsize=256)(partial(Rows.at, file))
            for number, shelf in batches.items():
                for group in self.plan.groups[number]:
                    if group in self.plan.forms and group not in file:
                        make_series(shelf.layout, self.plan.forms[group], file.create_group(group))
                if plain or self.plan.packed:
                    for path, corner, array in self._blocks(number, shelf):
                        if plain or path in self.plan.packed:
                            rows(path).write(corner, array)
            rows.cache_clear()

    def fill(self, batches: Batches, comm: Any) -> None:
        """The plain datasets, through the mpio driver. All ranks of ``comm`` call."""
        with h5py.File(self.path, "r+", driver="mpio", comm=comm) as file:
            for number, shelf in batches.items():
                for path, corner, array in self._blocks(number, shelf):
                    if path not in self.plan.packed:
                        Rows.at(file, path).write(corner, array)

    def check(self, batches: Batches) -> None:
        """Read these batches back. Raises LostWorkError unless they are as in the journals."""
        for wrong in self._wrong(batches):
            raise LostWorkError(f"{wrong} of {self.path} does not read as it was written")

    def _wrong(self, batches: Batches) -> Iterator[str]:
        with _open(self.path, "r") as file:
            if Header.read(file).as_written() != self.header.as_written():
                yield "the header"
            blocks = [self._blocks(number, shelf) for number, shelf in batches.items()]
            if self.stack and 0 in batches:
                blocks.append(self.stack.index_blocks())
            for path, corner, array in chain.from_iterable(blocks):
                if not Rows.at(file, path).holds(corner, array):
                    yield path

    def _blocks(self, number: int, shelf: Shelf) -> Iterator[Block]:
        """All that this batch has for the file."""
        batch, starts = batch_of(shelf.joined()), self.plan.starts[number]
        for group, arrays in batch.items():
            if group not in self.plan.forms:
                continue
            for name, array in arrays.items():
                if array.size:
                    path = f"{group}/{name}"
                    yield Block(path, (starts.get(path, 0),), array)
        if self.stack:
            yield from self.stack.blocks(batch, starts)


def write_alone(path: Path, header: Header, shelf: Shelf) -> None:
    batches = shelf.cut(BATCH_BYTES, BATCH_RECORDS)
    sizes = [measure(batch_of(batch.joined())) for batch in batches]
    writer = Writer.of(path, header, shelf.layout, sizes)
    writer.lay_out(shelf.layout)
    writer.write(dict(enumerate(batches)))


def write_header(path: Path, header: Header) -> None:
    """A file that has no results yet."""
    _require_room(path, header, 0)
    with _open(path, "w") as file:
        header.write(file)


def _open(path: Path, mode: str) -> h5py.File:
    return h5py.File(path, mode, locking=False)


def _require_room(path: Path, header: Header, size: int) -> None:
    """HDF5 does not survive a full disk, so let the file system refuse first."""
    size += 10 * _METADATA_BYTES + len(header.as_written())
    try:
        with path.open("wb") as file:
            if hasattr(os, "posix_fallocate"):
                os.posix_fallocate(file.fileno(), 0, size)
    finally:
        path.unlink(missing_ok=True)
