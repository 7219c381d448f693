"""S-curves with their stable and unstable parts, and the regimes over frequency and power."""

import math
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from parnlcme.api.driven import frequency_text
from parnlcme.bifurcation.driven_records import Driven, Regime, regime
from parnlcme.model.units import Scales
from parnlcme.studies.drawing import COLOURS, panels
from parnlcme.studies.transmission.figures.axes import scaled_axis, spectral_axis

_MOST_CURVES = 6
_LINES = {"stable": ("-", COLOURS[0]), "unstable": ("--", COLOURS[1]), "unresolved": (":", "0.4")}
_EVENTS = {"fold": ("o", "fold"), "self_pulsing": ("^", "onset of self-pulsing")}
_REGIMES: dict[Regime, str] = {
    "one state": "#DCE9F2",
    "bistable": COLOURS[0],
    "stable or self-pulsing": COLOURS[4],
    "self-pulsing": COLOURS[1],
    "unresolved": "0.55",
}


def s_curves(drives: Sequence[Driven], scales: Scales, title: str) -> Figure:
    """Of many frequencies, a few of those at which something happens."""
    if len(drives) > _MOST_CURVES:
        drives = [found for found in drives if found.events] or drives
        places = np.linspace(0, len(drives) - 1, _MOST_CURVES).round().astype(int)
        drives = [drives[place] for place in np.unique(places)]
    columns = min(len(drives), 3) if len(drives) != 4 else 2
    size = (5.4, 4) if columns == 1 else (3.6, 3)
    figure, every = panels(columns, math.ceil(len(drives) / columns), title, size)
    for axes, found in zip(every, drives, strict=False):
        _s_curve(axes, found, scales)
    for axes in every[len(drives) :]:
        axes.remove()
    _legend(figure)
    return figure


def _legend(figure: Figure) -> None:
    entries = {
        label: handle
        for axes in figure.axes
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    figure.legend(entries.values(), entries, loc="outside lower center", ncols=4, frameon=False)


def _largest_input(found: Driven) -> float:
    return max(max(stretch.input_start, stretch.input_stop) for stretch in found.stretches)


def _s_curve(axes: Axes, found: Driven, scales: Scales) -> None:
    top = max(stretch.output_stop for stretch in found.stretches)
    x = scaled_axis("input", scales.watts, "W", _largest_input(found))
    y = scaled_axis("output", scales.watts, "W", top)
    points = np.reshape([(point.input_power, point.output_power) for point in found.curve], (-1, 2))
    for stretch in found.stretches:
        inner = points[(points[:, 1] > stretch.output_start) & (points[:, 1] < stretch.output_stop)]
        ends = (
            (stretch.input_start, stretch.output_start),
            (stretch.input_stop, stretch.output_stop),
        )
        inputs, outputs = np.vstack([ends[0], inner, ends[1]]).T
        style, colour = _LINES[stretch.verdict]
        axes.plot(x.of(inputs), y.of(outputs), style, color=colour, label=stretch.verdict)
    for event in found.events:
        marker, label = _EVENTS[event.kind]
        place = x.of(event.input_power), y.of(event.output_power)
        axes.plot(*place, marker, color="black", markersize=4, label=label)
    reached = [stretch.output_stop for stretch in found.stretches if stretch.output_stop > 0]
    if reached and min(reached) < 3e-3 * top:
        axes.set(yscale="log", ylim=(y.of(min(reached) / 30), y.of(3 * top)))
    frequency = frequency_text(float(f"{found.frequency:.6g}"), scales)
    axes.set(xlabel=x.label, ylabel=y.label, title=f"frequency {frequency}")
    axes.grid(alpha=0.25)


def regime_map(drives: Sequence[Driven], scales: Scales, title: str) -> Figure:
    """A column for each frequency, divided at its own events."""
    figure, (axes,) = panels(title=title, size=(7.0, 4.4))
    by_frequency = dict(sorted({found.frequency: found for found in drives}.items()))
    frequencies = np.array(list(by_frequency))
    top = max(map(_largest_input, drives))
    x, y = spectral_axis(scales), scaled_axis("input", scales.watts, "W", top)
    padded = np.pad(frequencies, 1, "reflect", reflect_type="odd")
    edges = x.of((padded[1:] + padded[:-1]) / 2)
    cells: dict[Regime, list[list[tuple[float, float]]]] = {name: [] for name in _REGIMES}
    for (left, right), found in zip(pairwise(edges), by_frequency.values(), strict=True):
        for name, low, high in _bands(found):
            low, high = y.of(max(low, 1e-30 * top)), y.of(high)
            cells[name].append([(left, low), (right, low), (right, high), (left, high)])
    for name, corners in cells.items():
        # The slivers on the safe side of an event are not worth a line of the legend.
        if any(corner[2][1] > 1.00001 * corner[0][1] for corner in corners):
            look: dict[str, Any] = {
                "facecolor": _REGIMES[name],
                "linewidth": 0,
                "antialiased": False,
            }
            axes.add_collection(PolyCollection(corners, label=name, **look))
    events = [event for found in drives for event in found.events]
    for kind, (marker, label) in _EVENTS.items():
        if places := [(e.frequency, e.input_power) for e in events if e.kind == kind]:
            frequency, power = np.transpose(places)
            axes.plot(
                x.of(frequency), y.of(power), marker, color="black", markersize=2, label=label
            )
    place = axes.get_xaxis_transform()
    axes.plot(x.of(frequencies), 0 * frequencies, "k|", transform=place, label="computed here")
    least = min((event.input_power for event in events), default=top)
    if least < top / 50:
        axes.set_yscale("log")
    axes.set(xlabel=x.label, ylabel=y.label, xlim=(edges.min(), edges.max()))
    axes.set_ylim(y.of(least / 3 if least < top / 50 else 0.0), y.of(top))
    axes.ticklabel_format(axis="x", useOffset=bool(np.ptp(edges) < 1e-6 * np.abs(edges).max()))
    _legend(figure)
    return figure


def _bands(found: Driven) -> Iterator[tuple[Regime, float, float]]:
    ends = sorted({0.0} | {end for s in found.stretches for end in (s.input_start, s.input_stop)})
    for name, run in groupby(pairwise(ends), lambda band: regime(found.stretches, sum(band) / 2)):
        bands = list(run)
        yield name, bands[0][0], bands[-1][1]
