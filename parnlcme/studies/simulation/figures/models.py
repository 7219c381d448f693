"""The amplitude equations over the field, for members that have one start in both models."""

from collections.abc import Mapping
from itertools import islice
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from parnlcme.storage.reader import ResultFile
from parnlcme.studies.drawing import add_si_axis, panels
from parnlcme.studies.simulation.naming import name_member, name_mode
from parnlcme.studies.simulation.rows import MEMBERS
from parnlcme.studies.study import Figures
from parnlcme.studies.text import units_of

_MOST_FIGURES, _MOST_MODES = 12, 6
_SAME = 1e-3  # relative difference of two starts; the field model's grid accounts for the least


def model_figures(file: ResultFile) -> Figures:
    return islice(_all_figures(file), _MOST_FIGURES)


def _all_figures(file: ResultFile) -> Figures:
    recorded = set(file.members)
    for (case,), rows in file.tables.records(MEMBERS).items():
        reduced = [row for row in rows if row.model == "amplitudes" and row.member in recorded]
        full = [row for row in rows if row.model == "field" and row.member in recorded]
        for member in reduced:
            series = file.series(member.member)
            partner = next((r for r in full if _same_start(file.series(r.member), series)), None)
            if partner is None:
                continue
            title = f"members {partner.member} and {member.member}"
            if label := name_member(file.header, case, member):
                title += f": {label}"
            figure, (axes,) = panels(title=title, size=(5.6, 4.2))
            draw_models(axes, file.series(partner.member), series, units_of(file.header, case))
            yield f"member-{member.member}-models", figure


def _same_start(first: Mapping[str, Any], second: Mapping[str, Any]) -> bool:
    a, b = first["projection"][0], second["projection"][0]
    return bool(np.linalg.norm(a - b) < _SAME * np.linalg.norm(b))


def draw_models(
    axes: Axes, field: Mapping[str, Any], reduced: Mapping[str, Any], units: Mapping[str, float]
) -> None:
    """The intensity of each mode, from the series of two simulations."""
    broad, fine = (np.abs(series["projection"][()]) ** 2 for series in (field, reduced))
    for colour, index in enumerate(np.sort(np.argsort(-fine.max(axis=0))[:_MOST_MODES])):
        label = name_mode(reduced["mode"][index], units)
        style: dict[str, Any] = {"color": f"C{colour}", "linewidth": 3, "alpha": 0.4}
        axes.plot(field["time"][()], broad[:, index], label=label, **style)
        axes.plot(reduced["time"][()], fine[:, index], color=f"C{colour}", linewidth=0.7)
    axes.plot([], [], color="k", linewidth=3, alpha=0.4, label="field")
    axes.plot([], [], color="k", linewidth=0.7, label="amplitude equations")
    axes.set(xlabel="T", ylabel="intensity in the mode", ylim=(0, None))
    axes.margins(x=0)
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.17), ncols=2, frameon=False)
    add_si_axis(axes, "top", "time", units)
