"""Figures of single simulations."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure

from parnlcme.plots.style import add_si_axis, panels
from parnlcme.report.text import assignments
from parnlcme.storage.reader import Results

_MOST_MEMBERS, _MOST_PIXELS = 12, 1000


def member_figures(results: Results) -> Iterator[tuple[str, Figure]]:
    """Of a large ensemble, an even selection."""
    members = results.table("members")
    members = members[np.isin(members["member"], results.recorded_members)]
    for member in members[:: -(-len(members) // _MOST_MEMBERS) or 1]:
        number = int(member["member"])
        label = member["name"] or assignments({key: float(member[key]) for key in results.sweep})
        title = f"member {number}" + f": {label}" * bool(label)
        figure, (axes,) = panels(title=title, size=(5.2, 3.8))
        draw_intensity(axes, results, number)
        yield f"member-{number}-intensity", figure
        figure, pair = panels(2, title=title)
        for axes, logarithmic in zip(pair, (False, True), strict=True):
            draw_amplitudes(axes, results, member, logarithmic)
        yield f"member-{number}-amplitudes", figure


def draw_intensity(axes: Axes, results: Results, number: int) -> None:
    series = results.series(number, "z", "snapshot_time")
    every = -(-len(series["snapshot_time"]) // _MOST_PIXELS)
    with np.errstate(all="ignore"):
        power = np.sum(np.abs(results._file[f"series/{number}/field"][::every]) ** 2, axis=1)
    sane = power.sum(axis=1) < 2 * power[0].sum()
    z, time, power = series["z"], series["snapshot_time"][::every][sane], power[sane]
    first, last = np.flatnonzero(power.max(axis=0) >= 0.003 * power.max())[[0, -1]]
    shown = slice(first, last + 1, -(-(last + 1 - first) // _MOST_PIXELS))
    label = (
        "$|E_+|^2 + |E_-|^2$"
        if len(results.series(number, "component")["component"]) == 2
        else "$|Φ|^2$"
    )
    if len(time) < 5:
        for when, row in zip(time, power, strict=True):
            axes.plot(z[shown], row[shown], label=f"T = {when:g}")
        axes.set(xlabel="Z", ylabel=label)
        axes.legend()
    else:
        image = axes.pcolormesh(
            z[shown], time, power[:, shown], cmap="magma_r", norm=PowerNorm(0.5), rasterized=True
        )
        axes.figure.colorbar(image, ax=axes, label=label)
        axes.set(xlabel="Z", ylabel="T", ylim=(0, time[-1]))
        add_si_axis(axes, "right", "time", results.units)
    add_si_axis(axes, "top", "distance", results.units)


def draw_amplitudes(axes: Axes, results: Results, member: Any, logarithmic: bool) -> None:
    series = results.series(
        int(member["member"]), "time", "mode", "projection", "intensity", "deviation"
    )
    sane = series["intensity"] < 2 * member["initial_intensity"]
    time, amplitudes = series["time"][sane], np.abs(series["projection"][sane])
    axes.plot(time, np.sqrt(series["intensity"][sane]), "k", linewidth=2, label="whole norm")
    for index in np.sort(np.argsort(-amplitudes.max(axis=0))[:6]):
        axes.plot(
            time,
            amplitudes[:, index],
            linewidth=1,
            label=f"mode at ω = {series['mode'][index]:.4g}",
        )
    signal = series["deviation"][sane]
    if logarithmic and np.isfinite(signal).any():
        axes.plot(time, signal, color="0.5", linewidth=1, label="deviation from the wave")
    if member["growth_mode"] >= 0:
        signal = amplitudes[:, member["growth_mode"]]
    norm = np.sqrt(member["initial_intensity"])
    if logarithmic and member["predicted_growth_rate"] > 0 and np.isfinite(signal).any():
        rate, span = (
            member["predicted_growth_rate"],
            np.array([member["growth_start"], member["growth_stop"]]),
        )
        span = span if np.isfinite(span).all() else time[[0, -1]]
        height = 2.5 * np.interp(span[0], time, signal)
        axes.plot(
            span,
            height * np.exp(np.minimum(rate * (span - span[0]), 50)),
            "k--",
            linewidth=1,
            label=f"Evans slope {rate:.4g}",
        )
    if logarithmic:
        lowest = min(np.nanmin(np.append(line.get_ydata(), norm)) for line in axes.lines)
        axes.set(yscale="log", ylim=(max(lowest / 2, 1e-9 * norm), 2 * norm))
    else:
        axes.set_ylim(0, 1.08 * norm)
    axes.set(xlabel="T", ylabel="amplitude")
    axes.margins(x=0)
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.17), ncols=2, frameon=False)
    add_si_axis(axes, "top", "time", results.units)
