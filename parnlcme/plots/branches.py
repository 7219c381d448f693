"""Figures of single branches."""

import json
from collections.abc import Callable, Iterator

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from parnlcme.plots.points import draw_contour, draw_contour_image, draw_probe, draw_profiles
from parnlcme.plots.spectra import (
    draw_frequencies,
    draw_golden_rule,
    draw_growth_rates,
    draw_real_parts,
)
from parnlcme.plots.style import panels
from parnlcme.plots.view import BranchView, branches_of
from parnlcme.report.text import name_defect
from parnlcme.storage.reader import Results

_MOST_CASES = 4  # a larger sweep is drawn as maps alone


def branch_figures(results: Results) -> Iterator[tuple[str, Figure]]:
    cases = results.table("cases")
    for case in cases if len(cases) <= _MOST_CASES else []:
        prefix = f"case-{case['case']}-" * bool(results.sweep)
        title = name_defect(json.loads(case["defect"] or "null"))
        views = [view for view in branches_of(results, case["case"]) if len(view["points"])]
        if views:
            figure, (axes,) = panels(title=title, size=(5.2, 3.8))
            draw_frequencies(axes, views, case["kappa_inf"])
            yield f"{prefix}frequency", figure
        for view in views:
            drawings: dict[str, tuple[str, list[Callable[[Axes, BranchView], None]]]] = {
                "spectrum": ("points", [draw_real_parts, draw_growth_rates]),
                "golden-rule": ("golden_rule", [draw_golden_rule]),
                "profiles": ("profiles", [draw_profiles]),
                "contour": ("contours", [draw_contour, draw_contour_image]),
                "probe": ("probes", [draw_probe]),
            }
            for name, (needed, drawers) in drawings.items():
                if len(view[needed]):
                    figure, axes_list = panels(len(drawers), title=f"{title}, {view.name}")
                    for draw, axes in zip(drawers, axes_list, strict=True):
                        draw(axes, view)
                    yield f"{prefix}branch-{view.branch}-{name}", figure
