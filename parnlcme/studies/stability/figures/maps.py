"""Figures of whole sweeps."""

from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, LogNorm
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from parnlcme.api.survey import time_words
from parnlcme.arrays import Integers, Reals
from parnlcme.storage.reader import ResultFile
from parnlcme.studies.drawing import COLOURS, add_si_axis, panels
from parnlcme.studies.stability.figures import atlas
from parnlcme.studies.stability.figures.atlas import KINDS, OUTLASTED, UNSTABLE, Family, Trace
from parnlcme.studies.stability.figures.planes import Axis, Plane, mesh, outline
from parnlcme.studies.stability.figures.storage import storage_map
from parnlcme.studies.stability.figures.stretches import OUTLASTED_COLOUR
from parnlcme.studies.stability.growth_ranking import best_samples, growth_limit
from parnlcme.studies.stability.storage_ranking import asked_time, holders
from parnlcme.studies.stability.yields import SEED
from parnlcme.studies.study import Figures, View
from parnlcme.studies.text import scales_of, units_of

_SLICES, _MOST_FAMILIES, _LEVELS = 4, 24, 400
# Only what is stable is grey, so that no growth rate can pass for it.
_KIND_COLOURS = ("w", "0.88", "0.76", "0.6", OUTLASTED_COLOUR, "k", COLOURS[7], *COLOURS[:5])


def map_figures(file: ResultFile) -> Figures:
    """One for each mode, and one for each of its forks: the most common of them."""
    if not file.header.sweep or SEED in list(file.header.sweep)[:2]:  # seeds have no order
        return
    plane = Plane.of(file.header)
    found = atlas.families(file.tables, plane.cases.ravel())
    commonest = sorted(found, key=lambda family: -len(found[family]))[:_MOST_FAMILIES]
    for family in sorted(commonest):
        traces = found[family]
        stem, title = _names(family, _of_solitons(traces))
        draw = _along_the_norm if len(plane.axes) == 1 else _slices
        figure, row = draw(plane, traces, title + plane.note)
        if len(plane.axes) == 1 and not _of_solitons(traces):
            for axes in row:
                add_si_axis(axes, "right", "energy", units_of(file.header))
        yield f"map-{stem}", figure
        if any((trace.points["limited_by"] != "").any() for trace in traces):
            title += plane.note
            yield f"map-{stem}-storage", storage_map(plane, traces, title, units_of(file.header))
    if len(plane.axes) > 1:
        yield from _held(file, plane)


def _held(file: ResultFile, plane: Plane) -> Figures:
    if (time := asked_time(file, View())) is not None:
        best = {holder.case: holder.intensity for holder in holders(file, time)}
        title = f"for {time_words(time.first, scales_of(file.header))}"
    elif (limit := growth_limit(file, View())) is not None:
        best = dict(best_samples(file.tables, limit)[["case", "intensity"]].tolist())
        title = f"with growth ≤ {limit:g}"
    else:
        return
    held = np.reshape([best.get(int(c), np.nan) for c in plane.cases.flat], plane.cases.shape)
    if np.isfinite(held).any():
        figure, (panel,) = panels(title=f"largest intensity held {title}{plane.note}")
        figure.colorbar(mesh(panel, plane.axes, held), label="intensity; white holds none")
        yield "map-held-intensity", figure


def _of_solitons(traces: list[Trace]) -> bool:
    return any(np.isfinite(trace.points["delta"]).any() for trace in traces)


def _names(family: Family, of_solitons: bool) -> tuple[str, str]:
    if of_solitons:
        return "solitons", "solitons"
    stem, title = f"mode{family.order:+d}", f"mode {family.order:+d}, counted from the middle one"
    if family.fork:
        return f"{stem}-fork-{family.fork}", f"asymmetric branch {family.fork} of {title}"
    return stem, title


def _cubes(
    plane: Plane, traces: list[Trace], levels: Reals, reach: float
) -> tuple[Integers, Reals]:
    kinds = np.zeros((*plane.cases.shape, len(levels)), int)
    growth = np.zeros(kinds.shape)
    for trace in traces:
        place = plane.place(trace.case)
        kinds[place], growth[place] = atlas.cells(trace, levels, reach)
    return kinds, growth


def _along_the_norm(plane: Plane, traces: list[Trace], title: str) -> tuple[Figure, list[Axes]]:
    heights = np.concatenate([t.points["norm"] for t in traces])
    # Points with nothing examined between them need a height that can be seen.
    count = _LEVELS if any(len(trace.intervals) for trace in traces) else _LEVELS // 8
    top = 1.02 * np.nanmax(heights)
    levels = (np.arange(count) + 0.5) * top / count
    axes = [plane.axes[0], Axis("δ" if _of_solitons(traces) else "norm", levels)]
    kinds, growth = _cubes(plane, traces, levels, top / count / 2)
    figure, row = _figure(title, axes, [("", kinds, growth)], "end of a stable interval")
    edges, order = plane.axes[0].cells()
    for trace in traces:
        column = int(np.flatnonzero(order == plane.place(trace.case)[0])[0])
        ends = np.append(trace.intervals["start"], trace.intervals["stop"])
        for panel in row:
            panel.hlines(ends[ends > 0], edges[column], edges[column + 1], "k", linewidth=1)
    return figure, row


def _slices(plane: Plane, traces: list[Trace], title: str) -> tuple[Figure, list[Axes]]:
    heights = np.concatenate([t.points["norm"] for t in traces])
    heights = np.unique(heights[np.isfinite(heights)].round(12))
    levels = heights[np.unique(((np.arange(_SLICES) + 0.5) * len(heights) / _SLICES).astype(int))]
    kinds, growth = _cubes(plane, traces, levels, 0.0)
    name = "δ" if _of_solitons(traces) else "norm"
    cuts = [(f"{name} {h:.3g}", kinds[..., i], growth[..., i]) for i, h in enumerate(levels)]
    figure, row = _figure(title, plane.axes, cuts, "between stable and unstable cases")
    for index, panel in enumerate(row):
        kind = kinds[..., index % len(levels)]
        stable = (kind > atlas.BLANK) & (kind < OUTLASTED)
        outline(panel, plane.axes, np.select([stable, kind >= UNSTABLE], [1, -1]))
    return figure, row


def _figure(
    title: str, axes: Sequence[Axis], cuts: list[tuple[str, Integers, Reals]], boundary: str
) -> tuple[Figure, list[Axes]]:
    """The growth rates above their mechanisms. With nothing that grows, there is only one row."""
    rates = np.concatenate([growth[growth > 0] for _, _, growth in cuts])
    size = (2.7, 2.7) if len(cuts) > 2 else (5.2, 3.0)
    figure, grid = panels(len(cuts), 2 if len(rates) else 1, title, size)
    by_kind = {"cmap": ListedColormap(_KIND_COLOURS), "vmin": -0.5, "vmax": len(KINDS) - 0.5}
    for index, panel in enumerate(grid):
        mesh(panel, axes, cuts[index % len(cuts)][1], **by_kind)
    for (label, _, growth), panel in zip(cuts, grid, strict=False):
        panel.set_title(label)
        if len(rates):
            least = min(max(rates.min(), 1e-8 * rates.max()), rates.max() / 10)
            shown = np.where(growth > 0, growth, np.nan)
            image = mesh(panel, axes, shown, norm=LogNorm(least, rates.max()))
    if len(rates):
        figure.colorbar(image, ax=grid[: len(cuts)], label="growth rate Im β")
    present = np.unique(np.concatenate([kind.ravel() for _, kind, _ in cuts]))
    handles: list[Artist] = [
        Patch(facecolor=_KIND_COLOURS[k], edgecolor="0.5", label=KINDS[k]) for k in present
    ]
    handles.append(Line2D([], [], color="k", label=boundary))
    columns = 4 if len(cuts) > 2 else 2
    figure.legend(handles=handles, loc="outside lower center", ncols=columns, frameon=False)
    return figure, grid
