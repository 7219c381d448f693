"""Redraw the pictures of the manual."""

from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import parnlcme as pn
from parnlcme.bifurcation.records import SCENARIOS
from parnlcme.studies.drawing import COLOURS, STYLE, panels

DOCS = Path(__file__).parent
_INNER, _OUTER, _END = 1.0, 2.0, 2.9
# For each scenario, the moves of its eigenvalues in the right half-plane.
_MOVES = {
    1: [(1.5, 1.5 + 0.6j)],
    2: [(0.5, _INNER), (_INNER, 1.15 + 0.6j)],
    3: [(_OUTER, 2.1 + 0.6j)],
    4: [(0.6, 0), (0, 0.7j)],
    5: [(0.15, 0.5), (0.85, 0.5), (0.5, 0.5 + 0.6j)],
}


def scenarios() -> Figure:
    figure, row = panels(len(_MOVES), size=(2.2, 1.9))
    for axes, (number, moves) in zip(row, _MOVES.items(), strict=True):
        _sketch(axes, moves)
        axes.set_title(f"{number}: {SCENARIOS[number]}", fontsize="small")
    row[0].set_ylabel("Im β")
    return figure


def _sketch(axes: Axes, moves: list[tuple[complex, complex]]) -> None:
    axes.axhline(0, color="0.8", linewidth=0.6)
    axes.axvline(0, color="0.8", linewidth=0.6)
    for edge, width, shade in ((_INNER, 3, "0.7"), (_OUTER, 7, "0.55")):
        axes.plot([edge, _END], [0, 0], color=shade, linewidth=width, solid_capstyle="butt")
    arrow = {"arrowstyle": "->", "color": "k", "linewidth": 1, "shrinkA": 3, "shrinkB": 3}
    for start, end in np.array(moves, complex):
        for point in {end, end.conjugate()}:
            axes.annotate("", (point.real, point.imag), (start.real, 0), arrowprops=arrow)
            axes.plot(point.real, point.imag, "o" * bool(point.imag), color=COLOURS[1])
        if start not in [end for _, end in moves] and start.real != _OUTER:
            axes.plot(start.real, 0, "o", color=COLOURS[0], markerfacecolor="w")
    axes.set(xlim=(-0.25, _END), ylim=(-0.9, 0.9), xticks=[], yticks=[], xlabel="Re β")


if __name__ == "__main__":
    with matplotlib.rc_context(STYLE):
        scenarios().savefig(DOCS / "scenarios.png", dpi=110)
    job = {"defect": {"family": "even", "b": 3, "k": 3}, "branch": {"asymmetric": True}}
    with pn.run({"study": "stability"} | job) as results:
        pn.figures(results)["bifurcation"].savefig(DOCS / "bifurcation.png", dpi=110)
