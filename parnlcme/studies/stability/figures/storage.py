"""How long a device holds its light: along a branch, and over a sweep."""

from typing import Any, get_args

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, LogNorm
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from numpy.typing import NDArray

from parnlcme.api.text import prefix_for
from parnlcme.asymptotics.records import Cause
from parnlcme.studies.drawing import COLOURS, add_si_axis, panels
from parnlcme.studies.stability.figures.atlas import Trace
from parnlcme.studies.stability.figures.diagram import NORM
from parnlcme.studies.stability.figures.planes import Axis, Plane, mesh
from parnlcme.studies.stability.figures.stretches import OUTLASTED_COLOUR, Known, known_at
from parnlcme.studies.stability.figures.view import BranchView

_CAUSES = get_args(Cause)
_COLOURS = {"leakage": COLOURS[0], "absorption": COLOURS[2], "two_photon": COLOURS[4]}
_COLOURS |= {"instability": COLOURS[1], "unresolved": "k", "nothing": "0.8"}
_SLICES, _MOST_LEVELS = 4, 60


def draw_storage_times(axes: Axes, view: BranchView) -> None:
    points = np.sort(view["points"], order="point")
    unit, size = _time_unit(points["storage_time"], view.units)
    axes.plot(points["norm"], points["storage_time"] / size, color="0.6", label="until 1/e is left")
    for cause in _CAUSES:
        own = points[points["limited_by"] == cause]
        if len(own):
            times = own["storage_time" if cause == "unresolved" else "holding_time"] / size
            marker = "x" if cause == "unresolved" else "o"
            label = f"limited by {_words(cause)}"
            axes.plot(own["norm"], times, marker, color=_COLOURS[cause], markersize=4, label=label)
    rough = points[points["warning"] != ""]
    if len(rough):
        style: dict[str, Any] = {"markersize": 8, "fillstyle": "none", "markeredgewidth": 0.5}
        axes.plot(
            rough["norm"], rough["holding_time"] / size, "ks", label="see its warning", **style
        )
    _finish(axes, view, f"storage time{unit}")


def draw_decay_rates(axes: Axes, view: BranchView) -> None:
    points = np.sort(view["points"], order="point")
    for cause in ("leakage", "absorption", "two_photon"):
        if (points[cause] > 0).any():
            axes.plot(
                points["norm"], points[cause], ".-", color=_COLOURS[cause], label=_words(cause)
            )
    known = known_at(points)
    for kind, shade in (
        (Known.OUTLASTED, OUTLASTED_COLOUR),
        (Known.UNSTABLE, _COLOURS["instability"]),
    ):
        if (known == kind).any():
            growth = np.where(known == kind, points["growth_rate"], np.nan)
            axes.plot(
                points["norm"], growth, ".--", color=shade, label=f"Im β, {kind.name.lower()}"
            )
    _finish(axes, view, "rate")


def _finish(axes: Axes, view: BranchView, label: str) -> None:
    axes.set(xlabel=NORM, ylabel=label, xlim=(0, None))
    if any((np.nan_to_num(line.get_ydata(), posinf=0) > 0).any() for line in axes.lines):
        axes.set_yscale("log")
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.17), ncols=2, frameon=False)
    add_si_axis(axes, "top", "energy", view.units)


def _words(cause: str) -> str:
    words = {"two_photon": "two-photon absorption", "unresolved": "an unresolved cause"}
    return words.get(cause, cause)


def _time_unit(times: NDArray[Any], units: Any) -> tuple[str, float]:
    """The label's unit, and its scaled size."""
    if not units or not np.isfinite(times).any():
        return "", 1.0
    prefix, size = prefix_for(np.median(times[np.isfinite(times)]) * units["seconds"])
    return f" ({prefix}s)", size / units["seconds"]


def storage_map(plane: Plane, traces: list[Trace], title: str, units: Any) -> Figure:
    """The shortest time in a cell counts, and an unresolved point counts as shorter than any."""
    norms = np.concatenate([trace.points["norm"] for trace in traces])
    levels = np.unique(norms[np.isfinite(norms)].round(12))
    if len(levels) > _MOST_LEVELS:
        levels = np.linspace(0, levels[-1], _MOST_LEVELS // 3 + 1)[1:]
    times, causes = np.full((2, *plane.cases.shape, len(levels)), np.nan)
    for trace in traces:
        points = trace.points[trace.points["limited_by"] != ""]
        points = points[np.argsort(-np.nan_to_num(points["holding_time"], nan=-1), kind="stable")]
        cells = np.searchsorted((levels[1:] + levels[:-1]) / 2, points["norm"])
        times[plane.place(trace.case)][cells] = points["holding_time"]
        causes[plane.place(trace.case)][cells] = list(map(_CAUSES.index, points["limited_by"]))
    unit, size = _time_unit(times, units)
    if len(plane.axes) == 1:
        axes = [plane.axes[0], Axis("norm", levels)]
        cuts = [("", times / size, causes)]
    else:
        axes = plane.axes
        chosen = np.unique(((np.arange(_SLICES) + 0.5) * len(levels) / _SLICES).astype(int))
        cuts = [(f"norm {levels[i]:.3g}", times[..., i] / size, causes[..., i]) for i in chosen]
    figure, grid = panels(len(cuts), 2, title, (2.7, 2.7) if len(cuts) > 2 else (5.2, 3.0))
    finite = times[np.isfinite(times)] / size if np.isfinite(times).any() else np.ones(1)
    scale = LogNorm(finite.min() / 1.1, finite.max() * 1.1)
    palette = ListedColormap([_COLOURS[cause] for cause in _CAUSES])
    by_cause = {"cmap": palette, "vmin": -0.5, "vmax": len(_CAUSES) - 0.5}
    for (label, time, cause), upper, lower in zip(cuts, grid, grid[len(cuts) :], strict=False):
        image = mesh(upper, axes, time, norm=scale)
        mesh(lower, axes, cause, **by_cause)
        upper.set_title(label)
        if len(plane.axes) == 1:
            add_si_axis(upper, "right", "energy", units)
            add_si_axis(lower, "right", "energy", units)
    figure.colorbar(image, ax=grid[: len(cuts)], label=f"time for which the light is held{unit}")
    present = [_CAUSES[int(index)] for index in np.unique(causes[np.isfinite(causes)])]
    handles = [Patch(color=_COLOURS[c], label=f"limited by {_words(c)}") for c in present]
    figure.legend(handles=handles, loc="outside lower center", ncols=2, frameon=False)
    return figure
