"""HDF5's groups and datasets, with their meanings and dimension scales.

An ensemble has many small datasets, so this uses h5py's low-level interface, whose calls cost less.
"""

from collections.abc import Container, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import h5py
import numpy as np
from h5py.h5d import DatasetID
from numpy.typing import NDArray

from parnlcme.storage.layout import BLOCK_ROWS, Layout, Table, swept_column
from parnlcme.storage.plan import Extent, Form

_CHUNK_BYTES = 128_000
_LEVEL = 1  # higher levels of zlib take twice the time, and gain a tenth
_TEXT = h5py.string_dtype()
_TEXT_IN_FILE, _TEXT_IN_MEMORY = h5py.h5t.py_create(_TEXT, logical=True), h5py.h5t.py_create(_TEXT)
_SCALAR = h5py.h5s.create(h5py.h5s.SCALAR)


def make_table(file: h5py.File, table: Table[Any], form: Form, packed: Container[str]) -> None:
    group = file.create_group(table.name, track_order=True)
    count = form[0].shape[0]
    compress = f"{table.name}/{form[0].name}" in packed
    rows = create(group, Extent("row", (count,), np.dtype(np.int64)), compress)
    for start in range(0, count, BLOCK_ROWS):
        Rows(rows).write((start,), np.arange(start, min(start + BLOCK_ROWS, count)))
    h5py.h5ds.set_scale(rows, b"row")
    for extent in form:
        column = table.columns.get(extent.name) or swept_column(extent.name)
        dataset = create(group, extent, f"{table.name}/{extent.name}" in packed)
        describe(dataset, column.meaning, [rows])


def has_scales(layout: Layout, form: Form) -> bool:
    names = {extent.name for extent in form}
    return all(names.issuperset(layout.series[name].dimensions) for name in names)


def make_series(layout: Layout, form: Form, group: h5py.Group) -> None:
    extents = {extent.name: extent for extent in form}
    made = {}
    for name, (dimensions, meaning) in layout.series.items():
        if name in extents:
            made[name] = dataset = create(group, extents[name])
            if dimensions == (name,):
                h5py.h5ds.set_scale(dataset, name.encode())
            describe(dataset, meaning, [made[other] for other in dimensions if other != name])


class Block(NamedTuple):
    """Values for a dataset. ``corner`` is their first index along its first axes."""

    path: str
    corner: tuple[int, ...]
    array: NDArray[Any]


class Rows:
    """Writes rows of a dataset, and reads them back."""

    def __init__(self, dataset: DatasetID) -> None:
        self._dataset, self._kind = dataset, dataset.get_type()
        self._dtype = self._kind.dtype

    @classmethod
    def at(cls, file: h5py.File, path: str) -> "Rows":
        return cls(h5py.h5d.open(file.id, path.encode()))

    def write(self, corner: tuple[int, ...], array: NDArray[Any]) -> None:
        values = np.ascontiguousarray(array, self._dtype)
        self._dataset.write(*self._spaces(corner, array), values, self._kind)

    def holds(self, corner: tuple[int, ...], array: NDArray[Any]) -> bool:
        values = np.empty(array.shape, self._dtype)
        self._dataset.read(*self._spaces(corner, array), values, self._kind)
        same = self._dtype == np.promote_types(self._dtype, array.dtype)
        return same and values.tobytes() == np.asarray(array, self._dtype).tobytes()

    def _spaces(self, corner: tuple[int, ...], array: NDArray[Any]) -> tuple[Any, Any]:
        """In memory and in the file."""
        space = self._dataset.get_space()
        if not any(corner) and space.shape == array.shape:
            return space, space
        space.select_hyperslab((*corner, *[0] * (array.ndim - len(corner))), array.shape)
        return h5py.h5s.create_simple(array.shape), space


def create(
    group: h5py.Group, extent: Extent, compress: bool = False, padded: bool = False
) -> DatasetID:
    """In a ``padded`` one, what is never written is NaN, or 0 if it holds whole numbers."""
    return h5py.h5d.create(group.id, extent.name.encode(), *_properties(extent, compress, padded))


@lru_cache(maxsize=256)  # members of one shape share them
def _properties(extent: Extent, compress: bool, padded: bool) -> tuple[Any, Any, Any]:
    """A dataset's type, its space, and its creation properties."""
    _, shape, dtype = extent
    if dtype.kind == "S":
        dtype = h5py.string_dtype("utf-8", max(dtype.itemsize, 1))
    creation = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    creation.set_obj_track_times(False)
    room = tuple(max(length, 1) for length in shape)
    if not extent.size:  # h5repack would give it chunks of no length, and fail
        creation.set_chunk(room)
    elif compress:
        creation.set_chunk((min(_CHUNK_BYTES // dtype.itemsize + 1, shape[0]),))
        if dtype.kind == "i":  # floats that shrink do so by repeating, which a shuffle hides
            creation.set_shuffle()
        creation.set_deflate(_LEVEL)
    else:
        creation.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)  # else the first write is collective
        creation.set_fill_time(h5py.h5d.FILL_TIME_ALLOC if padded else h5py.h5d.FILL_TIME_NEVER)
        if padded and dtype.kind in "fc":
            creation.set_fill_value(np.array([np.nan], dtype))
    return h5py.h5t.py_create(dtype, logical=True), h5py.h5s.create_simple(shape, room), creation


def describe(dataset: DatasetID, meaning: str, scales: Sequence[DatasetID]) -> None:
    attribute = h5py.h5a.create(dataset, b"long_name", _TEXT_IN_FILE, _SCALAR)
    attribute.write(np.array(meaning, _TEXT), _TEXT_IN_MEMORY)
    for axis, scale in enumerate(scales):
        h5py.h5ds.attach_scale(dataset, scale, axis)
