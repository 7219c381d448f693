"""Read tables: whole, or in blocks that keep a large map out of memory."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from parnlcme.errors import InputError
from parnlcme.storage.layout import BLOCK_ROWS, Column, Json, Layout, Piece, R, Table, swept_column


@dataclass(frozen=True)
class Tables:
    """``datasets`` is an open file of any release, or a piece."""

    datasets: Mapping[str, Any]
    layout: Layout
    sweep: Sequence[str] = ()

    def length(self, name: str) -> int:
        first_column = next(iter(self.columns(name)))
        return len(self.datasets.get(f"{name}/{first_column}", ()))

    def columns(self, name: str) -> dict[str, Column]:
        table = self.layout.tables[name]
        return table.columns | {key: swept_column(key) for key in self.sweep if table.swept}

    def stored(self, name: str, column: str, rows: slice = slice(None)) -> NDArray[Any]:
        if (dataset := self.datasets.get(f"{name}/{column}")) is not None:
            return dataset[rows]
        count = len(range(self.length(name))[rows])
        if not count:
            return self.columns(name)[column].stored([])
        return self.layout.tables[name].lacking(
            column, count, lambda other: self.stored(name, other, rows)
        )

    def read(self, name: str, *columns: str, rows: slice = slice(None)) -> NDArray[Any]:
        known, arrays = self.columns(name), {}
        for column in columns or known:
            if column not in known:
                raise InputError(f"{name} has no column {column!r}, only {', '.join(known)}")
            values, kind = self.stored(name, column, rows), known[column].kind
            arrays[column] = _decoded(values) if kind is str else values.astype(kind, copy=False)
        table = np.empty(len(values), [(column, a.dtype) for column, a in arrays.items()])
        for column, values in arrays.items():
            table[column] = values
        return table

    def blocks(self, name: str, *columns: str, overlap: int = 0) -> Iterator[NDArray[Any]]:
        """Each block ends with the first ``overlap`` rows of the next."""
        for start in range(0, self.length(name), BLOCK_ROWS):
            yield self.read(name, *columns, rows=slice(start, start + BLOCK_ROWS + overlap))

    def pieces(self, name: str) -> Iterator[Piece]:
        for start in range(0, self.length(name), BLOCK_ROWS):
            rows = slice(start, start + BLOCK_ROWS)
            yield {f"{name}/{c}": self.stored(name, c, rows) for c in self.columns(name)}

    def counts(self, name: str, column: str) -> Counter[str]:
        """How often each text occurs."""
        counts = Counter[str]()
        for start in range(0, self.length(name), BLOCK_ROWS):
            texts = self.stored(name, column, slice(start, start + BLOCK_ROWS))
            for text, length in zip(*_runs(texts), strict=True):
                counts[text] += length
        return counts

    def records(self, table: Table[R]) -> defaultdict[tuple[int, ...], list[R]]:
        """The rows as their own type, by their ids."""
        groups = defaultdict(list)
        own, ids = table.own_columns, len(table.ids)
        for row in self.read(table.name, *table.columns).tolist():
            values = {
                c.name: None if v == c.null else v for c, v in zip(own, row[ids:], strict=True)
            }
            groups[row[:ids]].append(table.record(**values))
        return groups

    def plain(self, name: str, rows: NDArray[Any] | None = None) -> list[Json]:
        """The table, or these rows of it, for JSON. The sweep's columns go under ``sweep``."""
        rows = self.read(name) if rows is None else rows
        known, swept = self.columns(name), self.layout.tables[name].swept
        columns = [known[column] for column in rows.dtype.names or ()]
        found = []
        for values in rows.tolist():
            row = {c.name: c.plain(value) for c, value in zip(columns, values, strict=True)}
            if swept:
                row["sweep"] = {key: row.pop(key) for key in self.sweep}
            found.append(row)
        return found

    def plain_groups(self, table: Table[Any]) -> defaultdict[tuple[int, ...], list[Json]]:
        """Rows for JSON, by their ids and without them."""
        groups = defaultdict(list)
        for row in self.plain(table.name):
            groups[tuple(row.pop(column.name) for column in table.ids)].append(row)
        return groups


def _runs(texts: NDArray[np.bytes_]) -> tuple[list[str], list[int]]:
    """Runs of equal texts, and their lengths: a map has millions of rows, and few texts."""
    starts = np.flatnonzero(np.append(True, texts[1:] != texts[:-1])[: len(texts)])
    lengths = np.diff(starts, append=len(texts))
    return [text.decode() for text in texts[starts].tolist()], lengths.tolist()


def _decoded(texts: NDArray[np.bytes_]) -> NDArray[Any]:
    runs, lengths = _runs(texts)
    return np.repeat(np.array(runs, object), np.array(lengths, int))
