"""Figures of a result. They need no display."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

from parnlcme.plots.branches import branch_figures
from parnlcme.plots.maps import capture_figures, map_figures
from parnlcme.plots.members import member_figures
from parnlcme.plots.style import STYLE
from parnlcme.storage.reader import Results


def figures(results: Results) -> Iterator[tuple[str, Figure]]:
    if results.study == "stability":
        yield from branch_figures(results)
        yield from map_figures(results)
    else:
        yield from member_figures(results)
        yield from capture_figures(results)


def save(
    named: Iterable[tuple[str, Figure]], folder: Path, formats: Sequence[str], note: str = ""
) -> Iterator[Path]:
    folder.mkdir(parents=True, exist_ok=True)
    with matplotlib.rc_context(STYLE):
        for name, figure in named:
            if note:
                figure.text(0, 1, note, color="C1", weight="bold", verticalalignment="top")
            for suffix in formats:
                figure.savefig(path := folder / f"{name}.{suffix}")
                yield path
