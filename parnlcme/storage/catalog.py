"""Which pieces the journals of a run hold, and which parts of the job they finish.

The record that finishes a part lists all the others of that part, by key and checksum. The part
counts as finished only while every one of them is there, and the result holds just those.
"""

import zlib
from array import array
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from parnlcme.arrays import Integers
from parnlcme.errors import StoppedError
from parnlcme.storage import records
from parnlcme.storage.layout import Layout, Piece
from parnlcme.storage.records import Key, Name, Record

LAST = 2**62  # the second number in the key of the piece that finishes a part
# An entry is a record's name, and then these. _NEEDS counts them, and is -1 if they are unknown.
_FILE, _OFFSET, _SIZE, _NEEDS, _WIDTH = 5, 6, 7, 8, 9


class LostWorkError(StoppedError):
    """Something that was saved is gone or damaged, and has to be made again."""


class Scan(NamedTuple):
    entries: Integers
    needs: Integers  # the names that its finishing records list, one list after another


def journal_files(folder: Path, token: str, drafts: bool = True) -> list[Path]:
    files = list(folder.glob(f"{token}-*.kept"))
    if drafts:
        files += folder.glob(f"{token}-*.draft")
    return sorted(files)


def scan_files(files: Sequence[Path], which: Iterable[int]) -> Scan:
    entries, needs = array("q"), array("q")
    for index in which:
        for offset, (name, listed, body) in records.scan(files[index]):
            entries.extend((*name, index, offset, len(body), -1 if listed is None else len(listed)))
            if name[1] == LAST:
                needs.extend(number for need in listed or () for number in need)
    return Scan(
        np.array(entries, np.int64).reshape(-1, _WIDTH), np.array(needs, np.int64).reshape(-1, 5)
    )


def write_pieces(path: Path, index: int, pieces: Iterable[Piece]) -> Integers:
    """Write file number ``index`` of a ``Shelf``, and return its entries."""
    entries = array("q")
    with path.open("wb") as file:
        for number, piece in enumerate(pieces):
            name, data = records.encode((index, number, 0, 0), piece)
            entries.extend((*name, index, file.tell(), len(data), 0))
            file.write(data)
    return np.array(entries, np.int64).reshape(-1, _WIDTH)


@dataclass(frozen=True)
class Shelf:
    """Records in a fixed order."""

    files: Sequence[Path]
    entries: Integers
    layout: Layout

    @property
    def size(self) -> int:
        """In bytes."""
        return int(self.entries[:, _SIZE].sum())

    @property
    def checksum(self) -> int:
        return zlib.crc32(self.entries[:, :_FILE].tobytes())

    def cut(self, most_bytes: int, most_records: int) -> list["Shelf"]:
        """Consecutive runs of records, each of about that size or that count at most."""
        if not len(self.entries):
            return []
        weights = np.maximum(self.entries[:, _SIZE] / most_bytes, 1 / most_records)
        starts = np.flatnonzero(np.diff(np.floor(np.cumsum(weights) - weights))) + 1
        return [replace(self, entries=run) for run in np.split(self.entries, starts)]

    def records(self) -> Iterator[Record]:
        for index, run in groupby(self.entries.tolist(), lambda entry: entry[_FILE]):
            try:
                file = self.files[index].open("rb")
            except FileNotFoundError:
                raise LostWorkError(f"{self.files[index]} is gone") from None
            with file:
                for entry in run:
                    record = records.read(file, entry[_OFFSET])
                    if record is None or record.name != tuple(entry[:_FILE]):
                        raise LostWorkError(f"{self.files[index]} changed while it was read")
                    yield record

    def __iter__(self) -> Iterator[Piece]:
        return (self.layout.completed(record.piece) for record in self.records())

    def joined(self) -> Piece:
        """Its pieces as one, without what stays in the journal."""
        parts, tables = defaultdict(list), self.layout.tables.values()
        for record in self.records():
            packed = record.packed
            if any(table.lacks_columns(packed) for table in tables):
                packed = records.pack(self.layout.completed(record.piece))
            for path, part in packed.items():
                parts[path].append(part)
        return {path: records.unpack(own) for path, own in parts.items() if path[0] != "_"}


class Catalog:
    def __init__(self, files: Sequence[Path], scans: Sequence[Scan], layout: Layout) -> None:
        self.files, self.layout = files, layout
        entries, needs = (np.concatenate(parts) for parts in zip(*scans, strict=True))
        self._names, first = np.unique(_sortable(entries[:, :_FILE]), return_index=True)
        self._entries = entries[first]
        # A record that finishes a part is whole if none of the records that it lists is missing.
        ends = entries[(entries[:, 1] == LAST) & (entries[:, _NEEDS] >= 0)]
        owners = np.repeat(np.arange(len(ends)), ends[:, _NEEDS])
        whole = np.setdiff1d(np.arange(len(ends)), owners[self._places(needs) < 0])
        self.finished, once = np.unique(ends[whole, 0], return_index=True)
        chosen = whole[once]  # a part may have been finished twice
        listed = np.concatenate([ends[chosen, :_FILE], needs[np.isin(owners, chosen)]])
        self._final = np.unique(self._places(listed))

    def results(self) -> Shelf:
        """The finished parts."""
        return self._shelf(self._final)

    def so_far(self) -> Shelf:
        """The finished parts, and what there is of the others."""
        entries = self._entries
        parts = entries[:, 0]
        draft = np.array([file.suffix == ".draft" for file in self.files], bool)[entries[:, _FILE]]
        broken = (entries[:, 1] == LAST) & (entries[:, _NEEDS] >= 0)
        superseded = draft & np.isin(parts, self._unlisted_ends[:, 0])
        others = np.flatnonzero(~(np.isin(parts, self.finished) | broken | superseded))
        once = np.unique(_sortable(entries[others, :4]), return_index=True)[1]
        return self._shelf(np.union1d(self._final, others[once]))

    def unlisted(self) -> Iterator[tuple[int, Piece]]:
        """The last piece of each part that only a release before format 3 has finished."""
        ends = self._unlisted_ends
        return zip(ends[:, 0].tolist(), Shelf(self.files, ends, self.layout), strict=True)

    def names(self, *start: int) -> list[Name]:
        """Of the records whose keys begin with these numbers."""
        return [tuple(name) for name in self._entries[self._span(start), :_FILE].tolist()]

    def has_all(self, names: Sequence[Name]) -> bool:
        return bool((self._places(np.array(names, np.int64).reshape(-1, 5)) >= 0).all())

    def records(self, key: Key) -> Iterator[Record]:
        return self._shelf(self._span(key)).records()

    @cached_property
    def _unlisted_ends(self) -> Integers:
        ends = self._entries[(self._entries[:, 1] == LAST) & (self._entries[:, _NEEDS] < 0)]
        return ends[~np.isin(ends[:, 0], self.finished)]

    def _shelf(self, which: Integers | slice) -> Shelf:
        return Shelf(self.files, self._entries[which], self.layout)

    def _span(self, start: tuple[int, ...]) -> slice:
        if not len(self._names):
            return slice(0)
        free = 5 - len(start)
        lowest = [*start] + [-(2**63)] * free
        highest = [*start] + [2**63 - 1] * free
        return slice(*self._names.searchsorted(_sortable(np.array([lowest, highest], np.int64))))

    def _places(self, names: Integers) -> Integers:
        """Among the entries; -1 for what is not there."""
        wanted = _sortable(names)
        places = self._names.searchsorted(wanted)
        return np.where(self._names.searchsorted(wanted, "right") > places, places, -1)


def _sortable(rows: Integers) -> NDArray[Any]:
    """Each row as one string of bytes, which sorts as the row does."""
    unsigned = np.ascontiguousarray(rows ^ np.int64(-(2**63)), ">i8")
    return unsigned.view(f"S{8 * rows.shape[1]}")[:, 0]
