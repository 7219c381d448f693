"""Figures of whole sweeps: stability atlases and capture maps."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, LogNorm
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from numpy.typing import NDArray

from parnlcme.arrays import Reals
from parnlcme.stability.records import SCENARIOS
from parnlcme.storage.reader import ResultFile
from parnlcme.studies.drawing import COLOURS, panels
from parnlcme.studies.stability.ranking import plain_ranking
from parnlcme.studies.study import Figures, View
from parnlcme.studies.text import assignments

_SLICES, _MOST_MODES, _MOST_LEVELS = 4, 6, 100
_KINDS = (
    "stable",
    "other instability",
    *(f"{n}: {name}" for n, name in SCENARIOS.items()),
    "unresolved",
)
_KIND_COLOURS = ("0.88", COLOURS[7], *COLOURS[:5], "k")


@dataclass(frozen=True)
class _Axis:
    name: str
    values: Reals


def map_figures(file: ResultFile) -> Figures:
    """Over the first two keys of the sweep, and the norm. Further keys have their first value."""
    points = file.tables.read(
        "points", "case", "branch", "norm", "delta", "verdict", "growth_rate", "mechanism"
    )
    points = points[np.isfinite(points["norm"])]
    if not file.header.sweep or not len(points):
        return
    axes = [_Axis(name, np.array(values, float)) for name, values in file.header.sweep.items()]
    shape = tuple(len(axis.values) for axis in axes)
    first = (slice(None),) * min(len(axes), 2) + (0,) * (len(axes) - 2)
    fixed = f" ({assignments({axis.name: float(axis.values[0]) for axis in axes[2:]})})" * (
        len(axes) > 2
    )
    height = "delta" if np.isfinite(points["delta"]).any() else "norm"
    levels = np.unique(points[height])
    if len(levels) > _MOST_LEVELS:
        levels = np.linspace(0, levels[-1], _MOST_LEVELS // 4 + 1)[1:]
    orders = _orders(file, points)
    distinct, counts = np.unique(orders, return_counts=True)
    for order in np.sort(distinct[np.argsort(-counts)[:_MOST_MODES]]):
        cubes = _cubes(points[orders == order], height, levels, int(np.prod(shape)))
        growth, kinds = (cube.reshape(*shape, -1)[first] for cube in cubes)
        name = "solitons" if height == "delta" else f"mode {order:+d}"
        title = name + ", counted from the middle one" * (height == "norm") + fixed
        yield (
            f"map-{name.replace(' ', '')}",
            _atlas(title, axes[:2], _Axis(height, levels), growth, kinds),
        )
    if (ranking := plain_ranking(file, View())) and len(axes) > 1:
        held = np.full(int(np.prod(shape)), np.nan)
        held[[row["case"] for row in ranking]] = [row["intensity"] for row in ranking]
        figure, (panel,) = panels(
            title=f"largest intensity held with growth ≤ {ranking[0]['max_growth']:g}{fixed}"
        )
        figure.colorbar(
            _mesh(panel, axes[:2], held.reshape(shape)[first], cmap="viridis"), label="intensity"
        )
        yield "map-held-intensity", figure


def _orders(file: ResultFile, points: NDArray[Any]) -> NDArray[Any]:
    """Modes enter at the band edges, so counting from the middle keeps a mode's name across a map.

    Asymmetric branches are drawn with the mode that they fork from, where they grow more slowly.
    """
    counts = np.bincount(
        file.tables.read("linear_modes", "case")["case"], minlength=points["case"].max() + 1
    )
    modes = np.maximum(counts[points["case"]], 1)
    offset = points["branch"] % modes - (modes - 1) / 2
    return (np.sign(offset) * np.ceil(np.abs(offset))).astype(int)


def _cubes(points: NDArray[Any], height: str, levels: Reals, cases: int) -> tuple[Reals, Reals]:
    """The growth rate and the index into _KINDS, by case and level. The slowest growth counts."""
    points = points[np.argsort(-np.nan_to_num(points["growth_rate"], nan=np.inf), kind="stable")]
    where = points["case"], np.searchsorted((levels[1:] + levels[:-1]) / 2, points[height])
    growth, kinds = np.full((2, cases, len(levels)), np.nan)
    growth[where] = points["growth_rate"]
    kinds[where] = np.select(
        [points["verdict"] == "stable", points["verdict"] == "unstable"],
        [0, 1 + points["mechanism"]],
        len(_KINDS) - 1,
    )
    return growth, kinds


def _atlas(title: str, axes: Sequence[_Axis], height: _Axis, growth: Reals, kinds: Reals) -> Figure:
    if len(axes) == 1:
        planes, cuts = [axes[0], height], [("", growth, kinds)]
    else:
        filled = np.flatnonzero(np.isfinite(kinds).any(axis=(0, 1)))
        chosen = (
            filled[np.unique(((np.arange(_SLICES) + 0.5) * len(filled) / _SLICES).astype(int))]
            if len(filled)
            else [0]
        )
        planes, cuts = (
            list(axes),
            [
                (f"{height.name} {height.values[i]:.3g}", growth[..., i], kinds[..., i])
                for i in chosen
            ],
        )
    figure, grid = panels(len(cuts), 2, title, size=(2.7, 2.7) if len(cuts) > 2 else (5.0, 3.0))
    rates = growth[growth > 0] if np.any(growth > 0) else np.ones(1)
    scale = LogNorm(max(rates.min(), 1e-8 * rates.max()) / 1.01, rates.max())
    for (label, rate, kind), upper, lower in zip(cuts, grid, grid[len(cuts) :], strict=False):
        _mesh(upper, planes, np.where(kind == 0, 0, np.nan), cmap=ListedColormap(_KIND_COLOURS[:1]))
        image = _mesh(
            upper, planes, np.where(rate > 0, rate, np.nan), cmap=colormaps["viridis"], norm=scale
        )
        _mesh(
            lower,
            planes,
            kind,
            cmap=ListedColormap(_KIND_COLOURS),
            vmin=-0.5,
            vmax=len(_KINDS) - 0.5,
        )
        for panel in (upper, lower):
            _outline(panel, planes, kind)
        upper.set_title(label)
    figure.colorbar(image, ax=grid[: len(cuts)], label="growth rate Im β")
    present = np.unique(kinds[np.isfinite(kinds)]).astype(int)
    handles: list[Artist] = [Patch(color=_KIND_COLOURS[k], label=_KINDS[k]) for k in present]
    handles += [
        Patch(facecolor="w", edgecolor="0.5", label="no such mode"),
        Line2D([], [], color="k", label="stability boundary"),
    ]
    figure.legend(
        handles=handles, loc="outside lower center", ncols=4 if len(cuts) > 2 else 2, frameon=False
    )
    return figure


def _cells(axis: _Axis) -> tuple[Reals, NDArray[Any]]:
    """The edges of the cells, and the order that sorts the values."""
    order = np.argsort(axis.values)
    values = axis.values[order]
    padded = (
        np.pad(values, 1, "reflect", reflect_type="odd")
        if len(values) > 1
        else values + np.arange(-1, 2)
    )
    return (padded[1:] + padded[:-1]) / 2, order


def _mesh(panel: Axes, plane: Sequence[_Axis], values: Reals, **style: Any) -> Any:
    (across, columns), (up, rows) = map(_cells, plane)
    panel.set(xlabel=plane[0].name, ylabel=plane[1].name)
    return panel.pcolormesh(across, up, values[np.ix_(columns, rows)].T, rasterized=True, **style)


def _outline(panel: Axes, plane: Sequence[_Axis], kinds: Reals) -> None:
    """Between each stable cell and an unstable neighbour."""
    (across, columns), (up, rows) = map(_cells, plane)
    kinds = kinds[np.ix_(columns, rows)]
    sides = np.where(kinds == 0, 1, np.where(kinds < len(_KINDS) - 1, -1, 0))
    i, j = np.nonzero(sides[1:] * sides[:-1] < 0)
    panel.vlines(across[i + 1], up[j], up[j + 1], "k", linewidth=1)
    i, j = np.nonzero(sides[:, 1:] * sides[:, :-1] < 0)
    panel.hlines(up[j + 1], across[i], across[i + 1], "k", linewidth=1)
