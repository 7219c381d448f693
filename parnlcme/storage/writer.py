"""Join pieces into one HDF5 file, in memory that does not grow with them.

One process lays the file out: strings of variable length and dimension scales cannot be made in
parallel. Then any number fill their own rows, by independent writes, which cannot hang.
"""

import math
import os
import threading
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import h5py
import numpy as np

from parnlcme.storage.header import Header
from parnlcme.storage.layout import BLOCK_ROWS, Layout, Piece, joined, swept_column

_BATCH_BYTES = 3_000_000
_FLUSH_SECONDS = 0.05
_METADATA_BYTES = 1500  # of a dataset


class Extent(NamedTuple):
    rows: int
    shape: tuple[int, ...]  # of one row
    dtype: str


Extents = dict[str, Extent]


def has_parallel_hdf5() -> bool:
    return bool(h5py.get_config().mpi)


def hdf5_version() -> str:
    return str(h5py.version.hdf5_version)


def measure(pieces: Iterable[Piece]) -> Extents:
    return total(
        {
            path: Extent(len(a), a.shape[1:], a.dtype.str)
            for path, a in piece.items()
            if path[0] != "_"
        }
        for piece in pieces
    )


def total(shares: Iterable[Extents]) -> Extents:
    extents: Extents = {}
    for share in shares:
        for path, new in share.items():
            if (old := extents.get(path)) is not None:
                dtype = (
                    new.dtype
                    if new.dtype == old.dtype
                    else np.promote_types(old.dtype, new.dtype).str
                )
                new = Extent(old.rows + new.rows, new.shape, dtype)
            extents[path] = new
    return extents


def lay_out(
    target: Path | BinaryIO, header: Header, layout: Layout, shares: Sequence[Extents]
) -> None:
    extents = total(
        [measure(table.empty(header.sweep) for table in layout.tables.values()), *shares]
    )
    if isinstance(target, Path):
        _require_room(target, header, extents)
    with _open(target, "w") as file:
        header.write(file)
        for table, declared in layout.tables.items():
            columns = declared.columns
            group = file.create_group(table, track_order=True)
            rows = group.create_dataset(
                "row", (extents[f"{table}/{next(iter(columns))}"].rows,), np.int64
            )
            for start in range(0, len(rows), BLOCK_ROWS):
                rows[start : start + BLOCK_ROWS] = np.arange(
                    start, min(start + BLOCK_ROWS, len(rows))
                )
            rows.make_scale("row")
            for name in [path.split("/", 1)[1] for path in extents if path.startswith(f"{table}/")]:
                meaning = columns.get(name, swept_column(name)).meaning
                _create(group, name, extents[f"{table}/{name}"], meaning, [rows])
        for member in dict.fromkeys(
            path.rpartition("/")[0] for path in extents if path.startswith("series/")
        ):
            group = file.create_group(member)
            for name, (dimensions, meaning) in layout.series.items():
                if (extent := extents.get(f"{member}/{name}")) is None:
                    continue
                if dimensions == (name,):
                    _create(group, name, extent, meaning, []).make_scale(name)
                else:
                    _create(group, name, extent, meaning, [group[d] for d in dimensions])


def batches(pieces: Iterable[Piece]) -> Iterator[Piece]:
    """The same rows in fewer and larger pieces, without what stays in the journal."""
    batch, size = list[Piece](), 0
    for piece in pieces:
        batch.append({path: array for path, array in piece.items() if path[0] != "_"})
        size += sum(array.nbytes + 100 for array in piece.values())
        if size > _BATCH_BYTES:
            yield joined(batch)
            batch, size = [], 0
    yield joined(batch)


def fill(
    target: Path | BinaryIO, pieces: Iterable[Piece], before: Extents, comm: Any = None
) -> None:
    """Write the pieces after the rows that ``before`` counts. With ``comm``, all its ranks call."""
    rows = {path: extent.rows for path, extent in before.items()}
    file = (
        _open(target, "r+") if comm is None else h5py.File(target, "r+", driver="mpio", comm=comm)
    )
    with file:
        # Through the low-level interface, which costs a fifth as much for each write.
        @lru_cache(maxsize=256)
        def opened(path: str) -> tuple[Any, Any, Any]:
            dataset = h5py.h5d.open(file.id, path.encode())
            return dataset, dataset.dtype, dataset.get_type()

        for batch in batches(pieces):
            for path, array in batch.items():
                if array.size:
                    (dataset, dtype, kind), start = opened(path), rows.get(path, 0)
                    space = dataset.get_space()
                    space.select_hyperslab((start, *[0] * (array.ndim - 1)), array.shape)
                    values = np.ascontiguousarray(array, dtype)
                    dataset.write(h5py.h5s.create_simple(array.shape), space, values, kind)
                    rows[path] = start + len(array)
        opened.cache_clear()


def fill_alone(target: Path, pieces: Iterable[Piece]) -> None:
    """While a thread sends the file on to the disk, so that ``publish`` has little to wait for."""
    done = threading.Event()

    def flush() -> None:
        with target.open("rb+") as file:
            while not done.wait(_FLUSH_SECONDS):
                os.fsync(file.fileno())

    with ThreadPoolExecutor(1) as pool:
        flushing = pool.submit(flush)
        try:
            fill(target, pieces, {})
        finally:
            done.set()
    flushing.result()


def write_alone(
    target: Path | BinaryIO, header: Header, layout: Layout, pieces: Iterable[Piece]
) -> None:
    """``pieces`` is read twice."""
    lay_out(target, header, layout, [measure(pieces)])
    fill(target, pieces, {})


def write_header(path: Path, header: Header) -> None:
    """A file that has no results yet."""
    _require_room(path, header, {})
    with _open(path, "w") as file:
        header.write(file)


def publish(scratch: Path, path: Path) -> None:
    """Put a finished file in place, so that the path is never half written."""
    with scratch.open("rb+") as file:
        os.fsync(file.fileno())
    scratch.replace(path)


def _open(target: Path | BinaryIO, mode: str) -> h5py.File:
    return (
        h5py.File(target, mode, locking=False)
        if isinstance(target, Path)
        else h5py.File(target, mode)
    )


def _create(
    group: h5py.Group, name: str, extent: Extent, meaning: str, scales: list[h5py.Dataset]
) -> h5py.Dataset:
    dtype = np.dtype(extent.dtype)
    if dtype.kind == "S":
        dtype = h5py.string_dtype("utf-8", max(dtype.itemsize, 1))
    creation = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    creation.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)  # else the first write would be collective
    creation.set_fill_time(h5py.h5d.FILL_TIME_NEVER)
    space = h5py.h5s.create_simple((extent.rows, *extent.shape))
    kind = h5py.h5t.py_create(dtype, logical=True)
    dataset = h5py.Dataset(h5py.h5d.create(group.id, name.encode(), kind, space, creation))
    dataset.attrs["long_name"] = meaning
    for axis, scale in enumerate(scales):
        h5py.h5ds.attach_scale(dataset.id, scale.id, axis)
    return dataset


def _require_room(path: Path, header: Header, extents: Extents) -> None:
    """HDF5 does not survive a full disk, so let the file system refuse first."""
    size = sum(
        e.rows * (math.prod(e.shape) * np.dtype(e.dtype).itemsize + 2) for e in extents.values()
    )
    size += (
        _METADATA_BYTES * (len(extents) + 10)
        + 4 * len(header.job)
        + sum(map(len, header.inputs.values()))
    )
    try:
        with path.open("wb") as file:
            if hasattr(os, "posix_fallocate"):
                os.posix_fallocate(file.fileno(), 0, size)
    finally:
        path.unlink(missing_ok=True)
