"""Which pieces the journals of a run hold, and where."""

from array import array
from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from parnlcme.arrays import Integers
from parnlcme.storage import records
from parnlcme.storage.layout import Layout, Piece
from parnlcme.storage.records import Key

LAST = 2**62  # the second number in the key of the piece that finishes a part
_FILE, _OFFSET = 4, 5


def journal_files(folder: Path, token: str, drafts: bool = True) -> list[Path]:
    return sorted(
        [*folder.glob(f"{token}-*.kept"), *(folder.glob(f"{token}-*.draft") if drafts else ())]
    )


def write_pieces(path: Path, index: int, pieces: Iterable[Piece]) -> Integers:
    """Write file number ``index`` of a catalog. Returns its entries, as ``scan_files`` would."""
    entries = []
    with path.open("wb") as file:
        for number, piece in enumerate(pieces):
            entries.append((index, number, 0, 0, index, file.tell()))
            file.write(records.encode((index, number, 0, 0), piece))
    return np.array(entries, np.int64).reshape(-1, 6)


def scan_files(files: Sequence[Path], which: range) -> Integers:
    """A row of (key, file, offset) for each record."""
    found = array("q")
    for index in which:
        for key, offset in records.scan(files[index]):
            found.extend((*key, index, offset))
    return np.array(found, np.int64).reshape(-1, 6)


@dataclass(frozen=True)
class Catalog:
    files: Sequence[Path]
    entries: Integers  # in the order of their keys
    layout: Layout

    @classmethod
    def of(cls, files: Sequence[Path], scans: Sequence[Integers], layout: Layout) -> "Catalog":
        """Without the drafts of finished parts, and with work that was done twice only once."""
        entries = np.concatenate(scans)
        draft = np.array([file.suffix == ".draft" for file in files], bool)[entries[:, _FILE]]
        entries = entries[~(draft & np.isin(entries[:, 0], entries[entries[:, 1] == LAST, 0]))]
        return cls(files, entries[np.unique(entries[:, :4], axis=0, return_index=True)[1]], layout)

    @property
    def finished(self) -> Integers:
        return self.entries[self.entries[:, 1] == LAST, 0]

    def share(self, index: int, count: int) -> "Catalog":
        return Catalog(self.files, np.array_split(self.entries, count)[index], self.layout)

    def find(self, key: Key) -> Piece | None:
        return None if (index := self._index(key)) is None else self._read(self.entries[index])

    def holds(self, keys: Sequence[Key]) -> bool:
        return all(self._index(key) is not None for key in keys)

    def __iter__(self) -> Iterator[Piece]:
        for entry in self.entries:
            if (piece := self._read(entry)) is None:
                raise OSError(f"{self.files[entry[_FILE]]} changed while it was read")
            yield piece

    def _index(self, key: Key) -> int | None:
        index = bisect_left(self.entries, key, key=lambda entry: tuple(entry[:4]))
        return index if tuple(self.entries[index : index + 1, :4].ravel()) == key else None

    def _read(self, entry: Integers) -> Piece | None:
        a, b, c, d, file, offset = entry.tolist()
        piece = records.read(self.files[file], offset, (a, b, c, d))
        return piece and self.layout.completed(piece)
