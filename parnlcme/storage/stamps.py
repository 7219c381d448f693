"""Many small groups of one shape, as copies of one that HDF5 has made.

HDF5 takes 4 ms to make a member's datasets and dimension scales, whatever their size. But two such
groups differ only in their values, and in the addresses by which their objects find each other.
So HDF5 makes the group twice, at two places in an empty file. The bytes that differ must all be
addresses, moved by just that distance; then a copy can be put anywhere, and linked like any group.
"""

import io
import os
import struct
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from parnlcme.arrays import Integers

LIBVER = "earliest"  # its objects carry no checksums, which a new address would break
_DISTANCE = 4104
# From the HDF5 file format: in a superblock of version 0, where the file's length stands; and in
# an object header of version 1, how far its count of links reaches.
_SUPERBLOCK, _LINK_COUNT_END = struct.Struct("<8xB31xQ"), 8


@dataclass(frozen=True)
class Stamp:
    """Positions count from the start of the ``image``, in which every value is zero."""

    image: bytes
    group: int
    values: dict[str, int]  # of each dataset that is not empty
    address_bytes: Integers
    addresses: Integers

    @classmethod
    def of(cls, build: Callable[[h5py.Group], None]) -> "Stamp | None":
        """None if this HDF5 does not write groups that can be moved."""
        (start, image, group, values), (later, other, *_) = (
            _specimen(build, gap) for gap in (8, 8 + _DISTANCE)
        )
        if len(image) != len(other):
            return None
        ours, theirs = (np.ndarray(len(b) - 7, "<i8", b, strides=(1,)) for b in (image, other))
        places = np.flatnonzero(theirs - ours == later - start)
        stamp = cls(image, group, values, places[:, None] + np.arange(8), ours[places] - start)
        return stamp if stamp.copy(later, {}) == other else None

    def copy(self, start: int, arrays: Mapping[str, NDArray[Any]]) -> bytearray:
        """The bytes of a group that starts there, and holds these."""
        block = bytearray(self.image)
        moved = (self.addresses + start).astype("<i8", copy=False).view(np.uint8)
        np.frombuffer(block, np.uint8)[self.address_bytes] = moved.reshape(-1, 8)
        for name, array in arrays.items():
            if array.size:
                block[self.values[name] : self.values[name] + array.nbytes] = array.tobytes()
        return block


def _specimen(
    build: Callable[[h5py.Group], None], gap: int
) -> tuple[int, bytes, int, dict[str, int]]:
    memory = io.BytesIO()
    with h5py.File(memory, "w", libver=LIBVER) as file:
        file["gap"] = np.zeros(_DISTANCE + gap, np.uint8)
    start = len(memory.getvalue())
    with h5py.File(memory, "r+", libver=LIBVER) as file:
        group = file.create_group("specimen", track_order=False)
        build(group)
        file.flush()
        image = memory.getvalue()[start:].ljust(file.id.get_filesize() - start, b"\0")
        values = {name: d.id.get_offset() - start for name, d in group.items() if d.size}
        return start, image, h5py.h5o.get_info(group.id).addr - start, values


def reserve(path: Path, size: int) -> int:
    """Lengthen a closed file by space that HDF5 will never use itself. Returns its start."""
    with path.open("rb+") as file:
        version, start = _SUPERBLOCK.unpack(file.read(_SUPERBLOCK.size))
        if version != 0 or start != os.fstat(file.fileno()).st_size:
            raise OSError("its superblock is not as expected")
        file.truncate(start + size)
        file.seek(_SUPERBLOCK.size - 8)
        file.write(struct.pack("<Q", start + size))
    return start


def link(path: Path, addresses: Mapping[str, int]) -> None:
    """In a closed file, give the copied groups at these addresses their names."""
    with h5py.File(io.BytesIO(), "w") as other:  # h5py makes a reference only by reading one
        store = other.create_dataset("addresses", (len(addresses),), h5py.ref_dtype)
        numbers = np.array(list(addresses.values()), np.uint64)
        store.id.write(h5py.h5s.ALL, h5py.h5s.ALL, numbers, h5py.h5t.STD_REF_OBJ)
        references = store[()]
    with path.open("rb+", buffering=0) as raw:
        # A copy counts one link already, without which HDF5 1.10 would take it for deleted.
        counts = {at: os.pread(raw.fileno(), _LINK_COUNT_END, at) for at in addresses.values()}
        with h5py.File(path, "r+", locking=False, libver=LIBVER) as file:
            for name, reference in zip(addresses, references, strict=True):
                h5py.h5o.link(h5py.h5r.dereference(reference, file.id), file.id, name.encode())
        for address, count in counts.items():
            os.pwrite(raw.fileno(), count, address)
