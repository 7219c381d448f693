"""Draw the paper's figures from the results of the shipped jobs."""

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import parnlcme as pn
from parnlcme.studies.drawing import panels, save
from parnlcme.studies.simulation.figures import members
from parnlcme.studies.simulation.rows import MEMBERS
from parnlcme.studies.stability.figures import diagram, maps, points, spectra
from parnlcme.studies.stability.figures.view import branches_of

Named = Iterator[tuple[str, Figure]]
# Figure, job, branch, title
_SPECTRA = (
    ("evans-1", "experiment-1", 0, "Experiment 1: the one mode of the odd defect, ω = k = n = 1"),
    ("evans-2.1-left", "experiment-2.1", 0, "Experiment 2.1: left mode, b = 1, k = 3"),
    ("evans-2.1-right", "experiment-2.1", 1, "Experiment 2.1: right mode, b = 1, k = 3"),
    ("evans-2.2-left", "experiment-2.2", 0, "Experiment 2.2: left mode, b = k = 3"),
    ("evans-2.2-right", "experiment-2.2", 1, "Experiment 2.2: right mode, b = k = 3"),
    ("evans-2.2-asymmetric", "experiment-2.2", 2, "Experiment 2.2: the symmetry-broken branch"),
    ("evans-3", "experiment-3", 2, "Experiment 3: the mode from frequency 2"),
    ("hamiltonian-hopf", "hamiltonian-hopf", None, "Scenario 5, far from the band edges"),
)


def draw_all(folder: Path) -> list[Path]:
    return list(save(_figures(folder), folder / "figures", ("png", "pdf")))


def _figures(folder: Path) -> Named:
    results = {path.stem: pn.load(path) for path in folder.glob("*.h5")}
    yield from _branches(results)
    for name, job, branch, title in _SPECTRA:
        view = branches_of(results[job]._file)[branch or 0]
        figure, (left, right) = panels(2, title=title)
        spectra.draw_real_parts(left, view)
        spectra.draw_growth_rates(right, view)
        yield name, figure
    figure, (axes,) = panels(title="Experiment 2.1: the fourth-power law")
    spectra.draw_golden_rule(axes, branches_of(results["fourth-power-law"]._file)[0])
    yield "fourth-power-law", figure
    figure, (axes,) = panels(title="Gap soliton with ρ = 0.1, v = 0.9, δ = 0.9π")  # noqa: RUF001
    for job, label, line in (
        ("uniform", "2048 uniform steps", "-"),
        ("stretched", "512 stretched steps", "--"),
    ):
        points.draw_probe(axes, branches_of(results[f"grid-{job}"]._file)[0], label, line)
    yield "grids", figure
    yield from _dynamics(results)
    yield from members.capture_figures(results["capture-map"]._file)
    yield from (
        (f"atlas-{name}", figure) for name, figure in maps.map_figures(results["atlas"]._file)
    )


def _branches(results: dict[str, pn.Results]) -> Named:
    figure, (axes,) = panels(title="The three-mode defect, and the gap soliton", size=(5.2, 3.8))
    solitons = results["gap-solitons"].table("points")
    axes.plot(solitons["frequency"], solitons["norm"] ** 2, "k", linewidth=2.5, label="gap soliton")
    for view in branches_of(results["experiment-3"]._file):
        axes.plot(view["samples"]["frequency"], view["samples"]["norm"] ** 2, label=view.name)
    for edge in np.array([-1, 1]) * results["experiment-3"].table("cases")["kappa_inf"][0]:
        axes.axvline(edge, color="0.5", linestyle="--", linewidth=1)
    axes.set(xlabel="frequency ω", ylabel="intensity", ylim=(0, None))
    axes.legend()
    yield "three-branches", figure
    figure, row = panels(1, 3, size=(8.0, 3.2))
    for axes, number in zip(row, ("1", "2.1", "2.2"), strict=True):
        result = results[f"experiment-{number}"]
        diagram.draw_diagram(
            axes, branches_of(result._file)[:2], result.table("cases")["kappa_inf"][0], False
        )
        axes.set_title(f"Experiment {number}")
    yield "frequencies", figure


def _dynamics(results: dict[str, pn.Results]) -> Named:
    figure, pair = panels(2, title="Dynamics experiment 1")
    for axes, member in zip(pair, results["dynamics-1"].table("members"), strict=False):
        members.draw_intensity(axes, results["dynamics-1"].series(member["member"]), {})
        axes.set_title(member["name"])
    yield "dynamics-1", figure
    for job, count, height in (
        ("dynamics-2.1", 3, 2),
        ("dynamics-2.2", 3, 2),
        ("dynamics-3", 2, 2),
        ("nls-double-well", 2, 1),
        ("five-mode-capture", 1, 1),
    ):
        figure, grid = panels(count, height, size=(4.2, 3.3))
        rows = [row for case in results[job]._file.tables.records(MEMBERS).values() for row in case]
        for index, axes in enumerate(grid):
            member = results[job].table("members")[index % count]
            series = results[job].series(member["member"])
            members.draw_amplitudes(axes, rows[index % count], series, {}, index >= count)
            if index < count:
                axes.set_title(
                    f"L = {member['nls.separation']:g}" if results[job].sweep else member["name"]
                )
        yield job, figure


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("results", type=Path, help="the folder that reproduce.py has filled")
    print(*draw_all(parser.parse_args().results), sep="\n")
