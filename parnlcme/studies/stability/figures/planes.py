"""Draw values over one or two keys of a sweep."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from parnlcme.arrays import Integers, Reals
from parnlcme.storage.header import Header
from parnlcme.studies.text import name_axis, name_sweep


@dataclass(frozen=True)
class Axis:
    name: str
    values: Reals

    def cells(self) -> tuple[Reals, NDArray[Any]]:
        """The edges of the cells, and the order that sorts the values."""
        order = np.argsort(self.values)
        values = self.values[order]
        padded = (
            np.pad(values, 1, "reflect", reflect_type="odd")
            if len(values) > 1
            else values + np.arange(-1, 2) * (abs(values[0]) / 10 or 1)
        )
        return (padded[1:] + padded[:-1]) / 2, order


@dataclass(frozen=True)
class Plane:
    """The first two keys of a sweep. Further keys have their first value, which ``note`` says."""

    axes: list[Axis]
    cases: Integers  # one dimension for each axis
    note: str

    @classmethod
    def of(cls, header: Header) -> "Plane":
        axes = [
            Axis(name_axis(header, name), np.array(values, float))
            for name, values in header.sweep.items()
        ]
        cases = np.arange(np.prod([len(axis.values) for axis in axes]))
        cases = cases.reshape([len(axis.values) for axis in axes])
        fixed = name_sweep(header, 0, first=2)
        first = (slice(None),) * min(len(axes), 2) + (0,) * (len(axes) - 2)
        return cls(axes[:2], cases[first], f" ({fixed})" if fixed else "")

    def place(self, case: int) -> tuple[int, ...]:
        stride = self.cases.flat[1] if self.cases.size > 1 else 1
        return tuple(map(int, np.unravel_index(case // stride, self.cases.shape)))


def mesh(panel: Axes, axes: Sequence[Axis], values: Reals, **style: Any) -> Any:
    (across, columns), (up, rows) = (axis.cells() for axis in axes)
    panel.set(xlabel=axes[0].name, ylabel=axes[1].name)
    for axis, ticks in zip(axes, (panel.set_xticks, panel.set_yticks), strict=True):
        if len(axis.values) <= 5:
            ticks(axis.values)
    return panel.pcolormesh(across, up, values[np.ix_(columns, rows)].T, rasterized=True, **style)


def outline(panel: Axes, axes: Sequence[Axis], sides: Integers) -> None:
    """Between neighbouring cells of opposite sign."""
    (across, columns), (up, rows) = (axis.cells() for axis in axes)
    sides = sides[np.ix_(columns, rows)]
    i, j = np.nonzero(sides[1:] * sides[:-1] < 0)
    panel.vlines(across[i + 1], up[j], up[j + 1], "k", linewidth=1)
    i, j = np.nonzero(sides[:, 1:] * sides[:, :-1] < 0)
    panel.hlines(up[j + 1], across[i], across[i + 1], "k", linewidth=1)
