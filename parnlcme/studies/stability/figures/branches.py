"""Figures of single branches."""

import json
from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes

from parnlcme.stability.records import Survey
from parnlcme.storage.reader import ResultFile
from parnlcme.storage.tables import Tables
from parnlcme.studies.drawing import panels
from parnlcme.studies.stability.figures.points import (
    draw_contour,
    draw_contour_image,
    draw_probe,
    draw_profiles,
)
from parnlcme.studies.stability.figures.spectra import (
    draw_frequencies,
    draw_golden_rule,
    draw_growth_rates,
    draw_real_parts,
)
from parnlcme.studies.stability.figures.view import BranchView, branches_of
from parnlcme.studies.stability.rows import LAYOUT, survey_piece
from parnlcme.studies.study import Figures
from parnlcme.studies.text import name_defect

_MOST_CASES = 4  # a larger sweep is drawn as maps alone


def branch_figures(file: ResultFile) -> Figures:
    cases = file.tables.read("cases")
    for case in cases if len(cases) <= _MOST_CASES else []:
        prefix = f"case-{case['case']}-" * bool(file.header.sweep)
        title = name_defect(json.loads(case["defect"] or "null"))
        views = [view for view in branches_of(file, case["case"]) if len(view["points"])]
        for name, figure in _figures(views, case["kappa_inf"], title):
            yield prefix + name, figure


def survey_figures(survey: Survey) -> Figures:
    view = BranchView(Tables(survey_piece(survey, 0, 0, 0), LAYOUT), {}, 0, 0)
    kappa = np.nanmax([(p.primary_edge + p.secondary_edge) / 2 for p in survey.points])
    for name, figure in _figures([view], kappa, ""):
        yield name.removeprefix("branch-0-"), figure


def _figures(views: list[BranchView], kappa: float, title: str) -> Figures:
    if views:
        figure, (axes,) = panels(title=title, size=(5.2, 3.8))
        draw_frequencies(axes, views, kappa)
        yield "frequency", figure
    drawings: dict[str, tuple[str, list[Callable[[Axes, BranchView], None]]]] = {
        "spectrum": ("points", [draw_real_parts, draw_growth_rates]),
        "golden-rule": ("golden_rule", [draw_golden_rule]),
        "profiles": ("profiles", [draw_profiles]),
        "contour": ("contours", [draw_contour, draw_contour_image]),
        "probe": ("probes", [draw_probe]),
    }
    for view in views:
        for name, (needed, drawers) in drawings.items():
            if len(view[needed]):
                figure, row = panels(
                    len(drawers), title=", ".join(filter(None, [title, view.name]))
                )
                for draw, axes in zip(drawers, row, strict=True):
                    draw(axes, view)
                yield f"branch-{view.branch}-{name}", figure
