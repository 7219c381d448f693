"""The stacked layout: each series of an ensemble as one dataset, with a row for each member.

A dataset is as long along each axis as its longest member. The others are padded, and
``<axis>_count`` has their true lengths. Members may differ in their times and grids, so those are
datasets like the rest, and the axes themselves are plain indices.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from parnlcme.storage.datasets import Block, Rows, create, describe
from parnlcme.storage.layout import Layout
from parnlcme.storage.plan import SERIES, Batch, Extent, Form

MEMBER, LACKS = "member", "lacks"


def index_of(scale: str) -> str:
    return f"{scale}_index"


def count_of(scale: str) -> str:
    return f"{scale}_count"


@dataclass
class Stack:
    """Where each member's series go. ``forms`` has those of each member's group, in their order."""

    layout: Layout
    forms: dict[str, Form]

    @classmethod
    def of(cls, layout: Layout, forms: Mapping[str, Form]) -> "Stack":
        groups = sorted((group for group in forms if group.startswith(SERIES)), key=_member)
        return cls(layout, {group: forms[group] for group in groups})

    @cached_property
    def extents(self) -> dict[str, Extent]:
        """Of the stacked datasets."""
        dtypes, longest = defaultdict(list), defaultdict[str, int](int)
        for form in self._distinct:
            for name, shape, dtype in form:
                dtypes[name].append(dtype)
                for scale, length in zip(self.layout.series[name].dimensions, shape, strict=True):
                    longest[scale] = max(longest[scale], length)
        return {
            name: Extent(
                name,
                (len(self.forms), *(longest[scale] for scale in series.dimensions)),
                np.result_type(*dtypes[name]),
            )
            for name, series in self.layout.series.items()
            if name in dtypes
        }

    def lay_out(self, group: h5py.Group) -> None:
        """Every dataset, with the values of those that describe the members."""
        made = {}
        for name, (values, meaning) in self._index().items():
            made[name] = create(group, Extent(name, values.shape, values.dtype))
            if values.size:
                Rows(made[name]).write((0,), values)
            is_scale = name == MEMBER or name in map(index_of, self._scales)
            if is_scale:
                h5py.h5ds.set_scale(made[name], name.encode())
            describe(made[name], meaning, [] if is_scale else [made[MEMBER]])
        for name, extent in self.extents.items():
            dimensions, meaning = self.layout.series[name]
            dataset = create(group, extent, padded=self._is_ragged(extent))
            describe(dataset, meaning, [made[MEMBER], *(made[index_of(d)] for d in dimensions)])
            if name not in dimensions:  # so that xarray plots it against its time, not its index
                group[name].attrs["coordinates"] = " ".join(dimensions)

    def index_blocks(self) -> Iterator[Block]:
        """What ``lay_out`` has written."""
        for name, (values, _) in self._index().items():
            if values.size:
                yield Block(f"{SERIES}{name}", (0,), values)

    def blocks(self, batch: Batch, starts: Mapping[str, int]) -> Iterator[Block]:
        """Of the members in a batch. Neighbours of one shape go into the file in one write."""
        members = sorted((self._rows[group], group) for group in batch if group in self._rows)
        for name in self.extents:
            own = [
                (row, starts.get(f"{group}/{name}", 0), batch[group][name])
                for row, group in members
                if name in batch[group]
            ]
            # Along a run of neighbours, the row less the place in this list stays the same.
            runs = groupby(enumerate(own), lambda e: (e[1][0] - e[0], e[1][1], e[1][2].shape))
            for _, run in runs:
                rows, firsts, arrays = zip(*(entry for _, entry in run), strict=True)
                if arrays[0].size:
                    yield Block(f"{SERIES}{name}", (rows[0], firsts[0]), np.array(arrays))

    @cached_property
    def _rows(self) -> dict[str, int]:
        return {group: row for row, group in enumerate(self.forms)}

    @cached_property
    def _distinct(self) -> dict[Form, dict[str, tuple[int, ...]]]:
        """The shapes by name, of each form that some member has."""
        forms = dict.fromkeys(self.forms.values())
        return {form: {name: shape for name, shape, _ in form} for form in forms}

    @property
    def _scales(self) -> list[str]:
        return [name for name in self.extents if self.layout.series[name].dimensions == (name,)]

    def _is_ragged(self, extent: Extent) -> bool:
        return any(own.get(extent.name) != extent.shape[1:] for own in self._distinct.values())

    def _index(self) -> dict[str, tuple[NDArray[Any], str]]:
        """The datasets that say which member has what, with their meanings."""
        numbers = {form: number for number, form in enumerate(self._distinct)}
        kinds, shapes = [numbers[form] for form in self.forms.values()], self._distinct.values()
        lacks = [" ".join(name for name in self.extents if name not in own) for own in shapes]
        found = {
            MEMBER: (np.array(list(map(_member, self.forms)), np.int64), "as in the table members"),
            LACKS: (np.array(lacks, np.bytes_)[kinds], "the series that this member does not have"),
        }
        for scale in self._scales:
            counts = np.array([own.get(scale, (0,))[0] for own in shapes], np.int64)
            found[index_of(scale)] = np.arange(self.extents[scale].shape[1]), f"index of {scale}"
            found[count_of(scale)] = counts[kinds], f"length of {scale}; the rest is padding"
        return found


class StackedSeries:
    """Reads the members of a stacked group, each as if it had a group of its own."""

    def __init__(self, group: h5py.Group, layout: Layout) -> None:
        self._layout, self._lacks = layout, group[LACKS][()]
        self._datasets = {name: group[name] for name in sorted(layout.series) if name in group}
        self._counts = {n: group[count_of(n)][()] for n in layout.series if count_of(n) in group}
        self.rows = {member: row for row, member in enumerate(group[MEMBER][()].tolist())}

    def of(self, member: int) -> dict[str, "MemberDataset"]:
        row = self.rows[member]
        lacks = self._lacks[row].decode().split()

        def shape(name: str) -> tuple[int, ...]:
            return tuple(int(self._counts[d][row]) for d in self._layout.series[name].dimensions)

        return {
            name: MemberDataset(dataset, row, shape(name))
            for name, dataset in self._datasets.items()
            if name not in lacks
        }


@dataclass(frozen=True)
class MemberDataset:
    """One row of a dataset, without its padding. It is read as its first axis is sliced."""

    dataset: h5py.Dataset
    row: int
    shape: tuple[int, ...]

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, key: int | slice | tuple[()]) -> Any:
        first = range(len(self))[slice(None) if isinstance(key, tuple) and not key else key]
        along = slice(first.start, first.stop, first.step) if isinstance(first, range) else first
        return self.dataset[(self.row, along, *map(slice, self.shape[1:]))]

    @property
    def nbytes(self) -> int:
        return Extent("", self.shape, self.dataset.dtype).size


def _member(group: str) -> int:
    return int(group.removeprefix(SERIES))
