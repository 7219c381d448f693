"""Figures of single simulations, and of what becomes of solitons."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.colors import PowerNorm

from parnlcme.api.simulation import Simulation
from parnlcme.dynamics.diagnostics.capture import OUTCOMES
from parnlcme.dynamics.records import Findings
from parnlcme.model.units import Scales
from parnlcme.storage.reader import ResultFile
from parnlcme.studies.drawing import add_si_axis, panels, stride
from parnlcme.studies.simulation.figures.devices import device_figures
from parnlcme.studies.simulation.naming import name_member, name_mode
from parnlcme.studies.simulation.rows import MEMBERS
from parnlcme.studies.study import Figures
from parnlcme.studies.text import units_of

Series = Mapping[str, Any]  # arrays, or datasets that are read as they are sliced
Units = Mapping[str, float]
_MOST_MEMBERS, _MOST_PIXELS = 12, 1000


def member_figures(file: ResultFile) -> Figures:
    """Of a large ensemble, an even selection."""
    recorded = set(file.members)
    members = [
        (case, member)
        for (case,), rows in file.tables.records(MEMBERS).items()
        for member in rows
        if member.member in recorded
    ]
    for case, member in members[:: stride(len(members), _MOST_MEMBERS)]:
        label = name_member(file.header, case, member)
        title = f"member {member.member}"
        if label:
            title += f": {_drawable(label)}"
        units = units_of(file.header, case)
        for name, figure in _figures(member, file.series(member.member), units, title):
            yield f"member-{member.member}-{name}", figure


def _drawable(text: str) -> str:
    """A character that the font lacks is spelled out, not drawn as an empty box."""
    font = font_manager.get_font(font_manager.findfont(font_manager.FontProperties()))
    return "".join(c if font.get_char_index(ord(c)) else ascii(c)[1:-1] for c in text)


def simulation_figures(simulation: Simulation) -> Figures:
    return _figures(simulation, simulation.series, {}, "")


def _figures(found: Findings, series: Series, units: Units, title: str) -> Figures:
    figure, (axes,) = panels(title=title, size=(5.2, 3.8))
    draw_intensity(axes, series, units)
    yield "intensity", figure
    if "absorbed" in series:
        yield from device_figures(found, series, Scales(**units) if units else None, title)
    if not found.initial_intensity:
        return
    figure, pair = panels(2, title=title)
    for axes, logarithmic in zip(pair, (False, True), strict=True):
        draw_amplitudes(axes, found, series, units, logarithmic)
    yield "amplitudes", figure


def draw_intensity(axes: Axes, series: Series, units: Units) -> None:
    every = stride(len(series["snapshot_time"]), _MOST_PIXELS)
    with np.errstate(all="ignore"):
        power = np.sum(np.abs(series["field"][::every]) ** 2, axis=1)
    entered = series["entered"][-1] if "entered" in series else 0
    given = series["intensity"][0] + entered
    middles = (power[:, 1:] + power[:, :-1]) / 2
    sane = middles @ np.diff(series["z"][()]) < 2 * given  # not yet blown up
    z = series["z"][()]
    time, power = series["snapshot_time"][::every][sane], power[sane]
    # Under a drive, how far the light gets into the device is part of the picture.
    lit = power.max(axis=0) >= (0 if entered else 0.003 * power.max())
    first, last = np.flatnonzero(lit)[[0, -1]]
    shown = slice(first, last + 1, stride(last + 1 - first, _MOST_PIXELS))
    label = "$|E_+|^2 + |E_-|^2$" if len(series["component"]) == 2 else "$|Φ|^2$"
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
        add_si_axis(axes, "right", "time", units)
    add_si_axis(axes, "top", "distance", units)


def draw_amplitudes(
    axes: Axes, member: Findings, series: Series, units: Units, logarithmic: bool
) -> None:
    series = {n: series[n][()] for n in ("time", "mode", "projection", "intensity", "deviation")}
    whole = member.initial_intensity + np.nan_to_num(member.input_intensity)
    sane = series["intensity"] < 2 * whole
    time, amplitudes = series["time"][sane], np.abs(series["projection"][sane])
    axes.plot(time, np.sqrt(series["intensity"][sane]), "k", linewidth=2, label="whole norm")
    for index in np.sort(np.argsort(-amplitudes.max(axis=0))[:6]):
        axes.plot(
            time,
            amplitudes[:, index],
            linewidth=1,
            label=name_mode(series["mode"][index], units),
        )
    signal = series["deviation"][sane]
    if logarithmic and np.isfinite(signal).any():
        axes.plot(time, signal, color="0.5", linewidth=1, label="deviation from the wave")
    if member.growth_mode >= 0:
        signal = amplitudes[:, member.growth_mode]
    norm = np.sqrt(np.fmax(member.initial_intensity, member.peak_intensity))
    if logarithmic and member.predicted_growth_rate > 0 and np.isfinite(signal).any():
        rate = member.predicted_growth_rate
        span = np.array([member.growth_start, member.growth_stop])
        if not np.isfinite(span).all():
            span = time[[0, -1]]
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
    add_si_axis(axes, "top", "time", units)


def capture_figures(file: ResultFile) -> Figures:
    members = file.tables.read("members")
    members = members[(members["outcome"] != "") & np.isfinite(members["trapped_fraction"])]
    if len(members) < 2:
        return
    figure, (left, right) = panels(2, title="soliton capture")
    speeds = np.abs(members["velocity"])
    for outcome, marker, colour in zip(OUTCOMES, "<o>x", ("C0", "C1", "C2", "k"), strict=True):
        which = members["outcome"] == outcome
        if which.any():
            left.plot(
                speeds[which],
                members["delta"][which],
                marker,
                color=colour,
                markersize=5,
                label=outcome,
            )
    searches = np.sort(file.tables.read("critical_velocities"), order="delta")
    if len(searches):
        middle = (searches["low"] + searches["high"]) / 2
        left.errorbar(
            middle,
            searches["delta"],
            xerr=searches["high"] - middle,
            color="k",
            capsize=4,
            label="critical velocity",
        )
    left.legend(loc="upper center", bbox_to_anchor=(0.5, -0.17), ncols=3, frameon=False)
    dots = right.scatter(
        speeds, members["delta"], c=members["trapped_fraction"], s=90, marker="s", vmin=0, vmax=1
    )
    figure.colorbar(dots, label="trapped fraction")
    for panel in (left, right):
        panel.set(xlabel="speed of the soliton", ylabel="δ")
    yield "capture", figure
