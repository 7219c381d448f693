"""How the narrowest resonance and the thresholds change over a sweep."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from parnlcme.storage.reader import ResultFile
from parnlcme.studies.drawing import panels
from parnlcme.studies.text import name_axis, name_sweep
from parnlcme.studies.transmission.extremes import extremes
from parnlcme.studies.transmission.rows import Case

_MOST_LABELS = 8


def trends(file: ResultFile, cases: Mapping[int, Case]) -> Figure | None:
    """Against the first key of the sweep, with a line for each value of the others."""
    quantities = extremes(file)
    if not quantities:
        return None
    figure, every = panels(len(quantities), size=(3.6, 3.2))
    key, axis = next(iter(file.header.sweep.items()))
    doubtful = np.zeros(len(next(iter(quantities.values()))), bool)
    doubtful[[case for case, row in cases.items() if row.failure or row.resonance_failure]] = True
    for block in file.tables.blocks("stretches", "case", "verdict"):
        doubtful[block["case"][block["verdict"] == "unresolved"]] = True
    for axes, (name, values) in zip(every, quantities.items(), strict=True):
        lines = values.reshape(len(axis), -1).T
        for index, line in enumerate(lines):
            others = name_sweep(file.header, index, 1)
            axes.plot(axis, line, ".-", label=others if len(lines) <= _MOST_LABELS else "")
        if doubtful.any():
            x = np.repeat(axis, len(lines))[doubtful]
            place = axes.get_xaxis_transform()
            axes.plot(x, 0 * x + 0.02, "x", color="0.3", transform=place, label="partly unresolved")
        if np.nanmin(values) > 0 and np.nanmax(values) > 30 * np.nanmin(values):
            axes.set_yscale("log")
        axes.set(
            xlabel=name_axis(file.header, key),
            ylabel=name,
        )
    if every[0].get_legend_handles_labels()[0]:
        every[0].legend()
    return figure
