"""Draw single points of a branch."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from numpy.typing import NDArray

from parnlcme.studies.drawing import add_si_axis, colour
from parnlcme.studies.stability.figures.view import BranchView

_PROFILES = 5


def draw_profiles(axes: Axes, view: BranchView) -> None:
    profiles, points = view["profiles"], np.sort(view["points"], order="point")
    points = points[np.isin(points["point"], profiles["point"])]
    chosen = (
        points[np.unique(np.linspace(0, len(points) - 1, _PROFILES).round().astype(int))]
        if len(points)
        else []
    )
    visible = []
    for point, shade in zip(chosen, np.linspace(0, 0.85, len(chosen)), strict=True):
        rows = profiles[profiles["point"] == point["point"]]
        power = np.abs(rows["forward"]) ** 2 + np.abs(rows["backward"]) ** 2
        axes.plot(
            rows["z"], power, color=colormaps["viridis"](shade), label=f"norm {point['norm']:.3g}"
        )
        visible += rows["z"][power > 0.03 * power.max()][[0, -1]].tolist()
    if visible:
        axes.set_xlim(min(visible), max(visible))
        axes.legend()
    axes.set(xlabel="Z", ylabel="$|E_+|^2 + |E_-|^2$", ylim=(0, None))
    add_si_axis(axes, "top", "distance", view.units)
    add_si_axis(axes, "right", "power", view.units)


def draw_contour(axes: Axes, view: BranchView) -> None:
    point, contour = _richest_contour(view)
    roots = view["eigenvalues"][view["eigenvalues"]["point"] == point["point"]]
    axes.plot(
        contour["beta"].real,
        contour["beta"].imag,
        ".-",
        markersize=2,
        linewidth=0.8,
        label="contour",
    )
    axes.plot(roots["re"], roots["im"], "x", label="eigenvalues")
    axes.plot(
        [point["primary_edge"], point["secondary_edge"]],
        [0, 0],
        "k|",
        markersize=10,
        label="band edges",
    )
    axes.set(xlabel="Re β", ylabel="Im β", title=f"norm {point['norm']:.4g}")
    axes.legend()


def draw_contour_image(axes: Axes, view: BranchView) -> None:
    point, contour = _richest_contour(view)
    size = np.abs(contour["evans"])
    image = contour["evans"] * np.where(size > 0, size, 1) ** (1 / 4 - 1)
    axes.plot(image.real, image.imag, ".-", markersize=2, linewidth=0.8)
    axes.plot(0, 0, "k+")
    counted = "outlast the mode" if point["outlasted"] else "unstable"
    axes.set(
        xlabel="real part",
        ylabel="imaginary part",
        title=f"its image $D\\,/\\,|D|^{{3/4}}$: {point['winding_number']} {counted}",
    )
    axes.set_aspect("equal", "datalim")


def draw_probe(axes: Axes, view: BranchView, label: str = "", line: str = "-") -> None:
    probes = view["probes"]
    for point in np.unique(probes["point"])[:_PROFILES]:
        rows = probes[probes["point"] == point]
        turns = np.unwrap(np.angle(rows["evans"])) / (2 * np.pi)
        axes.plot(rows["beta"].real, turns, line, label=label or f"point {point}")
    axes.set(xlabel=f"Re β, on Im β = {probes['beta'][0].imag:g}", ylabel="arg D / 2π")
    axes.legend()


def _richest_contour(view: BranchView) -> tuple[Any, NDArray[Any]]:
    """The first with the most roots inside, and its point."""
    contours, points = view["contours"], view["points"]
    points = points[np.isin(points["point"], contours["point"])]
    point = points[np.argmax(points["winding_number"])]
    return point, contours[contours["point"] == point["point"]]


def draw_grating(upper: Axes, lower: Axes, grating: NDArray[Any], views: list[BranchView]) -> None:
    """The grating, over the weakest saved mode of each branch."""
    z, kappa, potential = grating["z"], grating["kappa"], grating["potential"]
    if kappa.imag.any():
        upper.plot(z, np.abs(kappa), label="|κ|")
        upper.plot(z, np.unwrap(np.angle(kappa)) / np.pi, label="phase / π")
    else:
        upper.plot(z, kappa.real, label="κ")
    if potential.any():
        upper.plot(z, potential, label="detuning V")
    upper.set(xlim=(z[0], z[-1]), ylabel="grating")
    upper.tick_params(labelbottom=False)
    upper.axhline(0, color="0.7", linewidth=0.5, zorder=0)
    upper.legend()
    for index, view in enumerate(views[: _PROFILES * 2]):
        profiles, points = view["profiles"], np.sort(view["points"], order="norm")
        for point in points[np.isin(points["point"], profiles["point"])][:1]:
            rows = profiles[profiles["point"] == point["point"]]
            power = np.abs(rows["forward"]) ** 2 + np.abs(rows["backward"]) ** 2
            label = f"{view.name}, norm {point['norm']:.3g}"
            lower.plot(rows["z"], power / power.max(), color=colour(index), label=label)
    lower.set(xlabel="Z", ylabel="power, over its peak", xlim=(z[0], z[-1]), ylim=(0, 1.05))
    if lower.lines:
        lower.legend(loc="upper center", bbox_to_anchor=(0.5, -0.25), ncols=2, frameon=False)
    add_si_axis(upper, "top", "distance", views[0].units)
