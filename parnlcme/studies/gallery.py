"""The figures of whatever the program returns."""

from functools import singledispatch
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from parnlcme.api.simulation import Simulation
from parnlcme.bifurcation.driven_records import Driven
from parnlcme.bifurcation.records import Survey
from parnlcme.errors import InputError
from parnlcme.linear.response_record import Response
from parnlcme.studies.drawing import STYLE, marked
from parnlcme.studies.results import Results
from parnlcme.studies.simulation.figures.members import simulation_figures
from parnlcme.studies.stability.figures.branches import survey_figures
from parnlcme.studies.study import Figures
from parnlcme.studies.transmission.figures.cases import driven_figures, response_figures


def figures(result: Results | Survey | Simulation | Response | Driven) -> dict[str, Figure]:
    """Draw a result, as ``parnlcme plot`` does. No display is needed.

    Args:
        result: what ``run``, ``load``, ``branch`` or ``simulate`` returned.

    Returns:
        matplotlib figures by name. A notebook shows them, and ``savefig`` writes them.

    Raises:
        InputError: for anything else.

    Example:
        >>> import parnlcme as pn
        >>> found = pn.branch(pn.linear_modes(pn.EvenDefect(b=3, k=3))[0], [0.3, 0.6])
        >>> pn.figures(found)["frequency"].axes[0].get_title()
        ''
    """
    with matplotlib.rc_context(STYLE):
        return dict(figures_of(result))


@singledispatch
def figures_of(result: Any) -> Figures:
    raise InputError(f"there are no figures of a {type(result).__name__}")


@figures_of.register(Results)
def _of_results(results: Results) -> Figures:
    for name, figure in results._study.figures(results._file):
        yield name, figure if results.complete else marked(figure, "PARTIAL RESULT")


figures_of.register(Response, response_figures)
figures_of.register(Driven, driven_figures)
figures_of.register(Survey, survey_figures)
figures_of.register(Simulation, simulation_figures)
