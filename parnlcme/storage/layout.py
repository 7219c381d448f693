"""How a study declares what its file holds. The columns, the JSON and the manual follow from it.

A row is a dataclass. Each field of the form ``Annotated[type, "meaning"]`` is a column, and its
default is what a file from before that column gives.

Work is saved in pieces. A piece maps dataset paths to arrays, and each dataset of the file is its
pieces joined along the first axis. Paths that start with an underscore stay in the journal.
"""

import json
import math
from collections.abc import Callable, Container, Iterable, Mapping
from dataclasses import MISSING, Field, dataclass, field, fields
from functools import cached_property
from typing import (
    Annotated,
    Any,
    Generic,
    Literal,
    NamedTuple,
    TypeAlias,
    TypeVar,
    get_args,
    get_origin,
    get_type_hints,
)

import numpy as np
from numpy.typing import NDArray

from parnlcme.arrays import NullAt

FORMAT = "parnlcme"
FORMAT_VERSION = 4
BLOCK_ROWS = 50_000  # of a table, in memory at once

R = TypeVar("R")
Piece: TypeAlias = dict[str, NDArray[Any]]
Json: TypeAlias = dict[str, Any]
# Makes a column that an older file lacks from its other columns, which it asks for by name.
Derivation: TypeAlias = Callable[[Callable[[str], NDArray[Any]]], NDArray[Any]]

_DTYPES = {int: np.int64, float: np.float64, complex: np.complex128, bool: np.int8, str: np.bytes_}
_BLANKS: dict[type, Any] = {int: 0, float: np.nan, complex: np.nan, bool: False, str: ""}


class AsJson:
    """In a field's annotation: the text is JSON, which the summary nests."""


@dataclass(frozen=True)
class Column:
    name: str
    meaning: str
    kind: type = int
    default: Any = 0
    null: int | None = None  # stands for None
    is_json: bool = False

    def stored(self, values: Any) -> NDArray[Any]:
        if self.kind is str:
            values = [value.encode(errors="replace") for value in values]
        elif self.null is not None:
            values = [self.null if value is None else value for value in values]
        return np.array(values, _DTYPES[self.kind])

    def plain(self, value: Any) -> Any:
        """For JSON, with None for what is blank."""
        if self.kind is complex:
            return {"re": finite(value.real), "im": finite(value.imag)}
        if value == "" or value == self.null:
            return None
        return json.loads(value) if self.is_json else finite(value)


def finite(value: Any) -> Any:
    return None if isinstance(value, float) and not math.isfinite(value) else value


def swept_column(key: str) -> Column:
    return Column(key, "value in the sweep", float, math.nan)


CASE = Column("case", "point of the sweep; 0 without one")


@dataclass(frozen=True, eq=False)
class Table(Generic[R]):
    """Rows of ``record``, after the ``ids`` that tie them to other tables.

    One that is ``swept`` also has a column for each key of the sweep.
    """

    name: str
    record: type[R]
    ids: tuple[Column, ...] = (CASE,)
    swept: bool = False
    derived: Mapping[str, Derivation] = field(default_factory=dict)

    @cached_property
    def own_columns(self) -> list[Column]:
        hints = get_type_hints(self.record, include_extras=True)
        return [
            _column(item, hints[item.name])
            for item in fields(self.record)  # type: ignore[arg-type]
            if get_origin(hints[item.name]) is Annotated
        ]

    @cached_property
    def columns(self) -> dict[str, Column]:
        return {column.name: column for column in (*self.ids, *self.own_columns)}

    @cached_property
    def _paths(self) -> list[str]:
        return [f"{self.name}/{name}" for name in self.columns]

    def piece(
        self, rows: Iterable[R], *ids: Any, sweep: Mapping[str, float] | None = None
    ) -> Piece:
        """Each id is one number for all rows, or a list with one for each."""
        rows = list(rows)
        if not rows:
            return {}
        own = [c.stored([getattr(row, c.name) for row in rows]) for c in self.own_columns]
        swept = {f"{self.name}/{k}": np.full(len(rows), v, float) for k, v in (sweep or {}).items()}
        return self._with_ids(own, ids) | swept

    def piece_of_arrays(self, rows: R, *ids: Any) -> Piece:
        """From one record whose fields are whole numeric columns."""
        arrays = np.broadcast_arrays(*(getattr(rows, c.name) for c in self.own_columns))
        return self._with_ids(list(map(Column.stored, self.own_columns, arrays)), ids)

    def empty(self, sweep: Iterable[str]) -> Piece:
        columns = list(self.columns.values())
        if self.swept:
            columns += map(swept_column, sweep)
        return {f"{self.name}/{column.name}": column.stored([]) for column in columns}

    def lacking(self, name: str, count: int, read: Callable[[str], NDArray[Any]]) -> NDArray[Any]:
        """A column that is newer than the file or the journal."""
        column = self.columns[name]
        if count and name in self.derived:
            return np.asarray(self.derived[name](read), _DTYPES[column.kind])
        return column.stored([column.default]).repeat(count)

    def lacks_columns(self, piece: Container[str]) -> bool:
        return self._paths[0] in piece and not all(map(piece.__contains__, self._paths))

    def completed(self, piece: Piece) -> Piece:
        if not self.lacks_columns(piece):
            return piece
        first = piece[self._paths[0]]

        def read(name: str) -> NDArray[Any]:
            stored = piece.get(f"{self.name}/{name}")
            return self.lacking(name, len(first), read) if stored is None else stored

        return piece | dict(zip(self._paths, map(read, self.columns), strict=True))

    def _with_ids(self, own: list[NDArray[Any]], ids: tuple[Any, ...]) -> Piece:
        numbers = [np.full(len(own[0]), value, np.int64) for value in ids]
        return dict(zip(self._paths, [*numbers, *own], strict=True))


def _column(item: Field[Any], hint: Any) -> Column:
    kind, meaning, *marks = get_args(hint)
    if get_origin(kind) is Literal:
        kind = str
    kind = next(iter(get_args(kind)), kind)  # of `int | None`, or of `float | Reals`
    null = next((mark.value for mark in marks if isinstance(mark, NullAt)), None)
    default = _BLANKS[kind] if item.default is MISSING else item.default
    return Column(item.name, meaning, kind, default, null, AsJson in marks)


class Series(NamedTuple):
    """A dataset of series/<member>. One whose only dimension is itself is a dimension scale."""

    dimensions: tuple[str, ...]
    meaning: str


class Layout:
    def __init__(self, *tables: Table[Any], series: Mapping[str, Series] | None = None) -> None:
        self.tables = {table.name: table for table in tables}
        self.series = dict(series or {})

    def completed(self, piece: Piece) -> Piece:
        """A piece of any release, with every column of this one."""
        for table in self.tables.values():
            piece = table.completed(piece)
        return piece


def joined(pieces: Iterable[Piece]) -> Piece:
    parts: dict[str, list[NDArray[Any]]] = {}
    for piece in pieces:
        for path, array in piece.items():
            parts.setdefault(path, []).append(array)
    return {path: np.concatenate(a) if len(a) > 1 else a[0] for path, a in parts.items()}
