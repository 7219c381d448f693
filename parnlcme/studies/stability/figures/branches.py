"""Figures of single branches."""

from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes

from parnlcme.bifurcation.records import Survey
from parnlcme.storage.reader import ResultFile
from parnlcme.storage.tables import Tables
from parnlcme.studies.drawing import panels
from parnlcme.studies.stability.figures.diagram import draw_diagram
from parnlcme.studies.stability.figures.points import (
    draw_contour,
    draw_contour_image,
    draw_grating,
    draw_probe,
    draw_profiles,
)
from parnlcme.studies.stability.figures.spectra import (
    draw_golden_rule,
    draw_growth_rates,
    draw_real_parts,
)
from parnlcme.studies.stability.figures.storage import draw_decay_rates, draw_storage_times
from parnlcme.studies.stability.figures.view import BranchView, branches_of
from parnlcme.studies.stability.rows import FEW_CASES, LAYOUT, survey_piece
from parnlcme.studies.study import Figures
from parnlcme.studies.text import name_grating


def branch_figures(file: ResultFile) -> Figures:
    cases = file.tables.read("cases")
    if len(cases) > FEW_CASES:
        return
    for case in cases:
        prefix = f"case-{case['case']}-" if file.header.sweep else ""
        title = name_grating(file.header, case["case"])
        views = [view for view in branches_of(file, case["case"]) if len(view["points"])]
        for name, figure in _figures(views, case["kappa_inf"], title):
            yield prefix + name, figure
        gratings = file.tables.read("gratings")
        grating = gratings[gratings["case"] == case["case"]]
        if views and len(grating):
            figure, (upper, lower) = panels(1, 2, title, size=(6.4, 2.3))
            draw_grating(upper, lower, grating, views)
            yield prefix + "grating", figure


def survey_figures(survey: Survey) -> Figures:
    view = BranchView(Tables(survey_piece(survey, 0, 0, 0), LAYOUT), {}, 0, 0)
    kappa = np.nanmax([(p.primary_edge + p.secondary_edge) / 2 for p in survey.points])
    for name, figure in _figures([view], kappa, ""):
        yield name.removeprefix("branch-0-"), figure


def _figures(views: list[BranchView], kappa: float, title: str) -> Figures:
    if not views:
        return
    for name in ("bifurcation", "frequency"):
        figure, (axes,) = panels(title=title, size=(8.4, 4.6))
        draw_diagram(axes, views, kappa, norm_up=name == "bifurcation")
        yield name, figure
    drawings: dict[str, tuple[str, list[Callable[[Axes, BranchView], None]]]] = {
        "spectrum": ("points", [draw_real_parts, draw_growth_rates]),
        "golden-rule": ("golden_rule", [draw_golden_rule]),
        "profiles": ("profiles", [draw_profiles]),
        "contour": ("contours", [draw_contour, draw_contour_image]),
        "probe": ("probes", [draw_probe]),
    }
    for view in views:
        own = drawings.copy()
        if view.of_device:
            own["storage"] = "points", [draw_storage_times, draw_decay_rates]
        for name, (needed, drawers) in own.items():
            if len(view[needed]):
                figure, row = panels(
                    len(drawers), title=", ".join(filter(None, [title, view.name]))
                )
                for draw, axes in zip(drawers, row, strict=True):
                    draw(axes, view)
                yield f"branch-{view.branch}-{name}", figure
