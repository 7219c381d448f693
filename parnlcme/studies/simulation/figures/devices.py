"""Light that enters and leaves a device, and what it stores. With a laboratory, in SI units."""

from collections.abc import Mapping
from math import e, isnan
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from parnlcme.api.text import prefix_for
from parnlcme.arrays import Reals
from parnlcme.dynamics.records import Findings
from parnlcme.model.units import Scales
from parnlcme.storage.reader import ResultFile
from parnlcme.studies.drawing import panels
from parnlcme.studies.simulation.rows import MEMBERS
from parnlcme.studies.study import Figures
from parnlcme.studies.text import name_axis, swept_values

Series = Mapping[str, Any]
_POWERS = {"input_power": "sent in", "output_power": "transmitted", "reflected_power": "reflected"}
_FATES = ("transmitted", "reflected", "absorbed", "remaining")


def device_figures(found: Findings, series: Series, scales: Scales | None, title: str) -> Figures:
    is_driven = not isnan(found.input_intensity) or not found.initial_intensity
    count, height = (2, 2.6) if is_driven else (1, 3.6)
    figure, rows = panels(rows=count, title=title, size=(5.6, height))
    given = series["intensity"][0] + (series["entered"][()] if is_driven else 0)
    sane = series["intensity"][()] <= 2 * given + 1e-60
    shown = {
        name: series[name][()][sane] for name in ("time", "intensity", *_POWERS) if name in series
    }
    if is_driven:
        draw_powers(rows[0], found, shown, scales)
        rows[0].sharex(rows[1])
    draw_stored(rows[-1], found, shown, scales)
    yield "pulses" if is_driven else "storage", figure


def draw_powers(axes: Axes, found: Findings, series: Series, scales: Scales | None) -> None:
    time, _ = _scale(series["time"], scales and scales.seconds, "T", "time", "s")
    power, label = _scale(series["input_power"], scales and scales.watts, "power", "power", "W")
    shares = np.nan, found.transmitted_fraction, found.reflected_fraction
    for (name, words), share, colour in zip(
        _POWERS.items(), shares, ("0.6", "C0", "C1"), strict=True
    ):
        if not isnan(share):
            words += f", {share:.1%}"
        axes.plot(time * series["time"], power * series[name], color=colour, label=words)
    axes.set(ylabel=label, ylim=(0, None))
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False)


def draw_stored(axes: Axes, found: Findings, series: Series, scales: Scales | None) -> None:
    intensity = series["intensity"]
    time, across = _scale(series["time"], scales and scales.seconds, "T", "time", "s")
    size, up = _scale(intensity, scales and scales.joules, "intensity", "stored energy", "J")
    axes.plot(time * series["time"], size * intensity, "k")
    unit = across.partition("(")[2].rstrip(")")
    marks = {"simulated": found.storage_time, "quasi-mode": found.predicted_storage_time}
    for (name, length), marker in zip(marks.items(), ("C0o", "C1+"), strict=True):
        if found.stored_since + length <= series["time"][-1]:
            place = time * (found.stored_since + length), size * found.stored_intensity / e
            label = f"storage time, {name}: {time * length:.4g} {unit}"
            axes.plot(*place, marker, markersize=9, markerfacecolor="none", label=label)
    if len(axes.lines) > 1:
        axes.plot(time * found.stored_since, size * found.stored_intensity, "k.")
        axes.legend()
    axes.set(xlabel=across, ylabel=up, ylim=(0, None))
    axes.margins(x=0)


def fraction_figures(file: ResultFile) -> Figures:
    """Against the one key of a sweep, for each entry with a drive."""
    if len(file.header.sweep) != 1:
        return
    driven: dict[int, list[tuple[float, ...]]] = {}
    for (case,), rows in file.tables.records(MEMBERS).items():
        ((key, value),) = swept_values(file.header, case).items()
        for row in rows:
            if not row.drive:
                continue
            shares = [
                getattr(row, f"{n}_fraction") if row.status == "done" else np.nan for n in _FATES
            ]
            driven.setdefault(row.entry, []).append((value, *shares))
    for entry, points in list(driven.items())[:12]:
        figure, (axes,) = panels(title=f"what becomes of the drive of entry {entry}")
        values, *columns = np.array(sorted(points)).T
        for name, column in zip(_FATES, columns, strict=True):
            axes.plot(values, column, ".-", label=name)
        doubtful = np.isnan(columns[0])
        if doubtful.any():
            axes.plot(values[doubtful], 0 * values[doubtful], "kx", label="unresolved or failed")
        axes.set(xlabel=name_axis(file.header, key), ylabel="fraction", ylim=(-0.02, 1.02))
        axes.legend()
        yield f"entry-{entry}-fractions", figure


def _scale(values: Reals, si: Any, scaled: str, name: str, unit: str) -> tuple[float, str]:
    """The factor for an axis, and its label."""
    if not si:
        return 1.0, scaled
    prefix, size = prefix_for(si * values.max())
    return si / size, f"{name} ({prefix}{unit})"
