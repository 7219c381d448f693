"""Checksummed records in append-only files. A record that a kill has cut short is ignored."""

import os
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, TypeAlias

import msgspec
import numpy as np

from parnlcme.storage.layout import Piece

Key: TypeAlias = tuple[int, int, int, int]  # the part first; results are in the order of the keys

_MAGIC = b"PNJ1"  # ends in the journal's format version
_HEAD, _SUM = struct.Struct("<4s4qq"), struct.Struct("<I")
_DECODER = msgspec.msgpack.Decoder(dict[str, tuple[str, tuple[int, ...], memoryview]])


def encode(key: Key, piece: Piece) -> bytes:
    arrays = {path: (a.dtype.str, a.shape, a.tobytes()) for path, a in piece.items()}
    body = msgspec.msgpack.encode(arrays)
    head = _HEAD.pack(_MAGIC, *key, len(body))
    return b"".join([head, _SUM.pack(zlib.crc32(body, zlib.crc32(head))), body])


def scan(path: Path) -> Iterator[tuple[Key, int]]:
    """The key and the offset of each record, up to the first damaged one."""
    with path.open("rb") as file:
        offset = 0
        while (record := _next(file)) is not None:
            yield record[0], offset
            offset = file.tell()


def read(path: Path, offset: int, key: Key) -> Piece | None:
    """None if that record is not there, whole."""
    try:
        with path.open("rb") as file:
            file.seek(offset)
            record = _next(file)
    except FileNotFoundError:
        return None
    if record is None or record[0] != key:
        return None
    arrays = _DECODER.decode(record[1]).items()
    return {
        path: np.frombuffer(data, dtype).reshape(shape) for path, (dtype, shape, data) in arrays
    }


def _next(file: BinaryIO) -> tuple[Key, bytes] | None:
    start = file.read(_HEAD.size + _SUM.size)
    if len(start) < _HEAD.size + _SUM.size:
        return None
    magic, a, b, c, d, length = _HEAD.unpack_from(start)
    if magic != _MAGIC or not 0 <= length <= os.fstat(file.fileno()).st_size:
        return None
    body = file.read(length)
    intact = (
        zlib.crc32(body, zlib.crc32(start[: _HEAD.size])) == _SUM.unpack_from(start, _HEAD.size)[0]
    )
    return ((a, b, c, d), body) if intact else None
