"""Checksummed records in append-only files. Damage costs only the records that it touches.

    record = magic, key, length of the body, CRC-32 of those and of the body, body
    body   = number of needs, their names, the piece in MessagePack

A piece is saved as plain arrays, so that nothing in a journal depends on the program's modules.
"""

import os
import struct
import zlib
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple, TypeAlias

import msgspec
import numpy as np
from numpy.typing import NDArray

from parnlcme.storage.layout import Piece

Key: TypeAlias = tuple[int, int, int, int]  # the part first; results are in the order of the keys
Name: TypeAlias = tuple[int, int, int, int, int]  # a key, and the checksum of one record with it
Packed: TypeAlias = tuple[str, tuple[int, ...], memoryview]  # an array's dtype, shape and bytes

# The last byte is the journal's format version. In the first, a record did not list its needs.
_MAGIC, _FIRST_MAGIC = b"PNJ2", b"PNJ1"
_HEAD, _SUM = struct.Struct("<4s4qq"), struct.Struct("<I")
_COUNT, _NAME = struct.Struct("<q"), struct.Struct("<5q")
_SEARCH_BYTES = 1 << 20
_DECODER = msgspec.msgpack.Decoder(dict[str, Packed])


class Record(NamedTuple):
    name: Name
    needs: list[Name] | None  # the records that it rests on; None if it does not say
    body: memoryview

    @property
    def packed(self) -> dict[str, Packed]:
        return _DECODER.decode(self.body)

    @property
    def piece(self) -> Piece:
        return {path: unpack([part]) for path, part in self.packed.items()}


def pack(piece: Piece) -> dict[str, Packed]:
    return {path: (a.dtype.str, a.shape, memoryview(a.tobytes())) for path, a in piece.items()}


def unpack(parts: Sequence[Packed]) -> NDArray[Any]:
    """Joined along their first axis. Thousands of single rows join far faster as bytes."""
    dtype, shape, data = parts[0]
    if len(parts) == 1:
        return np.ndarray(shape, dtype, data)
    dtypes, _, datas = zip(*parts, strict=True)
    if len(shape) == 1 and len(set(dtypes)) == 1 and np.dtype(dtype).itemsize:
        return np.frombuffer(b"".join(datas), dtype)
    return np.concatenate([unpack([part]) for part in parts])


def encode(key: Key, piece: Piece, needs: Iterable[Name] = ()) -> tuple[Name, bytes]:
    names = [_NAME.pack(*name) for name in needs]
    body = b"".join([_COUNT.pack(len(names)), *names, msgspec.msgpack.encode(pack(piece))])
    head = _HEAD.pack(_MAGIC, *key, len(body))
    checksum = zlib.crc32(body, zlib.crc32(head))
    return (*key, checksum), b"".join([head, _SUM.pack(checksum), body])


def scan(path: Path) -> Iterator[tuple[int, Record]]:
    """Each whole record, with its offset. A file that is gone has none."""
    try:
        file = path.open("rb")
    except FileNotFoundError:
        return
    with file:
        offset: int | None = 0
        while offset is not None:
            if (record := read(file, offset)) is None:
                offset = _next_magic(file, offset + 1)
            else:
                yield offset, record
                offset = file.tell()


def read(file: BinaryIO, offset: int) -> Record | None:
    """None if no whole record starts there."""
    file.seek(offset)
    start = file.read(_HEAD.size + _SUM.size)
    if len(start) < _HEAD.size + _SUM.size:
        return None
    magic, a, b, c, d, length = _HEAD.unpack_from(start)
    if magic not in (_MAGIC, _FIRST_MAGIC) or length < 0:
        return None
    if length > _SEARCH_BYTES and length > os.fstat(file.fileno()).st_size:
        return None
    (checksum,) = _SUM.unpack_from(start, _HEAD.size)
    body = memoryview(file.read(length))
    if zlib.crc32(body, zlib.crc32(start[: _HEAD.size])) != checksum:
        return None
    if magic == _FIRST_MAGIC:
        return Record((a, b, c, d, checksum), None, body)
    end = _COUNT.size + _NAME.size * _COUNT.unpack_from(body)[0]
    needs = list(_NAME.iter_unpack(body[_COUNT.size : end]))
    return Record((a, b, c, d, checksum), needs, body[end:])


def _next_magic(file: BinaryIO, offset: int) -> int | None:
    """Only of this format: a record of the first is trusted only if all before it are whole."""
    while True:
        file.seek(offset)
        block = file.read(_SEARCH_BYTES + len(_MAGIC))
        if (found := block.find(_MAGIC)) >= 0:
            return offset + found
        if len(block) <= _SEARCH_BYTES:
            return None
        offset += _SEARCH_BYTES
