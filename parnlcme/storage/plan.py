"""From the sizes of all batches of pieces: the datasets of the file, and each batch's rows."""

import math
import zlib
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from parnlcme.storage.layout import Piece

BATCH_BYTES, BATCH_RECORDS = 3_000_000, 500  # in memory at once
SERIES = "series/"
GROUP_BYTES = 8_500  # what HDF5 adds to the series of a member
# A column is compressed if it is this long, and a sample of it shrinks to this share.
_WORTH_PACKING, _SAMPLE_BYTES, _PAYS = 8_000, 32_000, 0.75


class Extent(NamedTuple):
    name: str
    shape: tuple[int, ...]
    dtype: np.dtype[Any]

    @property
    def size(self) -> int:
        return math.prod(self.shape) * self.dtype.itemsize


Form: TypeAlias = tuple[Extent, ...]  # of a group
Batch: TypeAlias = dict[str, dict[str, NDArray[Any]]]  # by group, and then by name


class Sizes(NamedTuple):
    forms: dict[str, Form]
    compressible: dict[str, bool]  # of the columns that are long enough here to tell


def batch_of(piece: Piece) -> Batch:
    batch: Batch = defaultdict(dict)
    for path, array in piece.items():
        group, _, name = path.rpartition("/")
        batch[group][name] = array
    return batch


def measure(batch: Batch) -> Sizes:
    forms = {
        group: _form(tuple([(name, a.shape, a.dtype) for name, a in arrays.items()]))
        for group, arrays in batch.items()
    }
    compressible = {
        f"{group}/{name}": _shrinks(array)
        for group, arrays in batch.items()
        if not group.startswith(SERIES)  # the digits of a field are as good as random
        for name, array in arrays.items()
        if array.nbytes > _WORTH_PACKING / 8
    }
    return Sizes(forms, compressible)


@lru_cache(maxsize=256)  # so that equal members share one
def _form(extents: tuple[tuple[str, tuple[int, ...], np.dtype[Any]], ...]) -> Form:
    return tuple(Extent(*extent) for extent in extents)


def _shrinks(column: NDArray[Any]) -> bool:
    sample = np.ascontiguousarray(column[: _SAMPLE_BYTES // column.itemsize + 1])
    return len(zlib.compress(sample.tobytes(), 1)) < _PAYS * sample.nbytes


@dataclass
class Plan:
    forms: dict[str, Form]
    groups: list[list[str]] = field(default_factory=list)  # that each batch has rows for
    starts: list[dict[str, int]] = field(default_factory=list)  # its first rows, where not 0
    divided: set[str] = field(default_factory=set)  # the groups that are in several batches
    packed: set[str] = field(default_factory=set)  # the columns to compress

    @classmethod
    def of(cls, empty: Batch, batches: Sequence[Sizes], compress: bool) -> "Plan":
        """``empty`` has the datasets that exist even without rows."""
        plan = cls(measure(empty).forms)
        votes = defaultdict[str, int](int)  # for compressing a column, less those against
        for forms, compressible in batches:
            plan.groups.append(list(forms))
            plan.starts.append({})
            for group, form in forms.items():
                plan._extend(group, form)
            for path, shrinks in compressible.items():
                votes[path] += 1 if shrinks else -1
        if compress:
            for table in empty:
                long = (f"{table}/{e.name}" for e in plan.forms[table] if e.size > _WORTH_PACKING)
                plan.packed.update(path for path in long if votes[path] > 0)
        return plan

    def _extend(self, group: str, form: Form) -> None:
        if group not in self.forms:
            self.forms[group] = form
            return
        self.divided.add(group)
        whole = {extent.name: extent for extent in self.forms[group]}
        for name, shape, dtype in form:
            if (old := whole.get(name)) is not None:
                self.starts[-1][f"{group}/{name}"] = old.shape[0]
                shape = (old.shape[0] + shape[0], *shape[1:])
                dtype = np.promote_types(old.dtype, dtype)
            whole[name] = Extent(name, shape, dtype)
        self.forms[group] = tuple(whole.values())
