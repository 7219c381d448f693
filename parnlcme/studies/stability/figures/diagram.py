"""The bifurcation diagram: every branch of a defect, with its stable parts and its events."""

from itertools import cycle, groupby
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from numpy.typing import NDArray

from parnlcme.arrays import Reals
from parnlcme.studies.drawing import add_si_axis, colour
from parnlcme.studies.stability.figures.stretches import (
    OUTLASTED_COLOUR,
    Known,
    known_at,
    stretches,
)
from parnlcme.studies.stability.figures.view import BranchView

NORM, FREQUENCY = r"norm $\|E\|_2$", "frequency ω"
_LINES: dict[int, dict[str, Any]] = {
    Known.STABLE: {"linestyle": "-", "linewidth": 2.2},
    Known.OUTLASTED: {"linestyle": "-.", "linewidth": 1.4, "color": OUTLASTED_COLOUR},
    Known.UNSTABLE: {"linestyle": (0, (3.5, 2)), "linewidth": 1.1},
    Known.UNRESOLVED: {"linestyle": ":", "linewidth": 1.1},
}
_DOTS: dict[int, dict[str, Any]] = {
    Known.STABLE: {"marker": "o", "markersize": 4},
    Known.OUTLASTED: {"marker": "o", "markersize": 4, "color": OUTLASTED_COLOUR, "mfc": "w"},
    Known.UNSTABLE: {"marker": "o", "markersize": 4, "markerfacecolor": "w"},
    Known.UNRESOLVED: {"marker": "x", "markersize": 5},
}
_NAMED_BRANCHES, _FEW_POINTS = 10, 12


def draw_diagram(axes: Axes, views: list[BranchView], kappa: float, norm_up: bool = True) -> None:
    def plot(norms: Any, frequencies: Any, **style: Any) -> None:
        x, y = (frequencies, norms) if norm_up else (norms, frequencies)
        axes.plot(x, y, **style)

    handles, seen = [], set[int]()
    for index, view in enumerate(views):
        runs = runs_of(view)
        points = view["points"]
        own = {"color": colour(index)}
        for known, norms, frequencies in runs:
            plot(norms, frequencies, **own | _LINES[known])
        at = known_at(points)
        shown = (at == Known.UNRESOLVED) | (len(points) <= _FEW_POINTS or not runs)
        for known in np.unique(at[shown]).tolist():
            dots = points[shown & (at == known)]
            plot(dots["norm"], dots["frequency"], lw=0, **own | _DOTS[known])
        seen |= {run[0] for run in runs} | set(at.tolist())
        if len(views) <= _NAMED_BRANCHES:
            handles.append(Line2D([], [], color=colour(index), label=view.name))
    for known in sorted(seen):
        style: dict[str, Any] = {"color": "0.3"} | _LINES[known] | _DOTS[known]
        handles.append(Line2D([], [], label=Known(known).name.lower(), **style))
    events = np.concatenate([view["events"] for view in views])
    places = events["norm"], events["frequency"]
    handles += mark_events(axes, events, *(places[::-1] if norm_up else places))
    _frame(axes, views[0], kappa, norm_up)
    axes.legend(handles=handles, loc="upper left", bbox_to_anchor=(1.14, 1), frameon=False)


def mark_events(axes: Axes, events: NDArray[Any], x: Reals, y: Reals) -> list[Line2D]:
    """One kind of marker for each description, labelled with it."""
    style: dict[str, Any] = {"markersize": 5.5, "markeredgewidth": 0.8, "fillstyle": "none"}
    style |= {"color": "k", "linestyle": "", "clip_on": False, "zorder": 3}
    marks = []
    for words, marker in zip(dict.fromkeys(events["description"]), cycle("s^Dv*P<>Xph")):
        own = events["description"] == words
        marks += axes.plot(x[own], y[own], marker=marker, label=words, **style)
    return marks


def runs_of(view: BranchView) -> list[tuple[int, list[float], list[float]]]:
    """The unbroken lines of one verdict, as norms and frequencies."""
    samples = view.samples()
    parts = stretches(samples, view["stable_intervals"])
    runs = []
    norms, frequencies = samples["norm"], samples["frequency"]

    def frequency(after: int, norm: float) -> float:
        share = (norm - norms[after]) / (norms[after + 1] - norms[after])
        return frequencies[after] + share * (frequencies[after + 1] - frequencies[after])

    for known, run in groupby(zip(*parts, strict=True), lambda part: part[3]):
        if known != Known.NOTHING:
            corners = [(n, frequency(after, n)) for after, *ends, _ in run for n in ends]
            runs.append((int(known), [n for n, _ in corners], [f for _, f in corners]))
    return runs


def _frame(axes: Axes, view: BranchView, kappa: float, norm_up: bool) -> None:
    limits = -1.12 * kappa, 1.12 * kappa
    band = axes.axvspan if norm_up else axes.axhspan
    for side in (-1, 1):
        band(side * kappa, side * 1.12 * kappa, color="0.88", linewidth=0)
    if norm_up:
        axes.set(ylabel=NORM, xlabel=FREQUENCY, ylim=(0, None), xlim=limits)
    else:
        axes.set(xlabel=NORM, ylabel=FREQUENCY, xlim=(0, None), ylim=limits)
    add_si_axis(axes, "right" if norm_up else "top", "energy", view.units)
    add_si_axis(axes, "top" if norm_up else "right", "detuning", view.units)
