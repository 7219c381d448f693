"""Figures of single branches."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from numpy.typing import NDArray

from parnlcme.plots.style import add_si_axis, panels
from parnlcme.report.text import name_defect, with_prefix
from parnlcme.storage.reader import Results

_MOST_CASES, _PROFILES = 4, 5  # a larger sweep is drawn as maps alone
NORM = r"norm $\|E\|_2$"


@dataclass(frozen=True)
class BranchView:
    results: Results
    case: int
    branch: int

    def __getitem__(self, table: str) -> NDArray[Any]:
        rows = self.results.table(table)
        return rows[(rows["case"] == self.case) & (rows["branch"] == self.branch)]

    @property
    def name(self) -> str:
        (row,) = self["branches"]
        if row["mode"] < 0:
            return f"gap solitons, v = {row['velocity']:g}"
        return f"{'asymmetric ' * bool(row['fork'])}branch from ω = {row['linear_frequency']:.4g}"

    def curve(self) -> tuple[NDArray[Any], list[tuple[int, NDArray[Any], NDArray[Any]]]]:
        """The resolved samples, and for each track its number, its samples and its beta."""
        samples, tracks = self["samples"], self["tracks"]
        if not len(samples):  # an unfinished branch has only its points, which are not yet linked
            points, beta = np.sort(self["points"], order="norm"), self["eigenvalues"]
            rows = np.argsort(points["point"])[
                np.searchsorted(np.sort(points["point"]), beta["point"])
            ]
            return points[points["verdict"] != "unresolved"], [
                (-1, points[rows], beta["re"] + 1j * beta["im"])
            ]
        parts = {
            int(track): tracks[tracks["track"] == track] for track in np.unique(tracks["track"])
        }
        paths = [
            (track, samples[rows["sample"]], rows["re"] + 1j * rows["im"])
            for track, rows in parts.items()
        ]
        return samples[samples["verdict"] != "unresolved"], paths


def branches_of(results: Results, case: int = 0) -> list[BranchView]:
    rows = results.table("branches", "case", "branch")
    return [
        BranchView(results, case, int(branch)) for branch in rows["branch"][rows["case"] == case]
    ]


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
            drawings = {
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


def draw_frequencies(axes: Axes, views: list[BranchView], kappa: float) -> None:
    for index, view in enumerate(views):
        samples, _ = view.curve()
        style = {"color": f"C{index}", "marker": "o" if len(samples) < 8 else "", "markersize": 3}
        for verdict, line in (("unstable", "--"), ("stable", "-")):
            shown = np.where(samples["verdict"] == verdict, samples["frequency"], np.nan)
            axes.plot(
                samples["norm"],
                shown,
                linestyle=line,
                label=view.name if verdict == "stable" else None,
                **style,
            )
        unresolved = view["points"][view["points"]["verdict"] == "unresolved"]
        axes.plot(unresolved["norm"], unresolved["frequency"], "kx")
    for side in (-1, 1):
        axes.axhspan(side * kappa, side * 1.12 * kappa, color="0.85", linewidth=0)
    axes.plot([], [], "-", [], [], "--", color="0.4")
    axes.lines[-2].set_label("stable")
    axes.lines[-1].set_label("unstable")
    axes.set(xlabel=NORM, ylabel="frequency ω", xlim=(0, None), ylim=(-1.12 * kappa, 1.12 * kappa))
    axes.legend()
    add_si_axis(axes, "top", "energy", views[0].results.units)
    add_si_axis(axes, "right", "detuning", views[0].results.units)


def draw_real_parts(axes: Axes, view: BranchView) -> None:
    samples, paths = view.curve()
    norms, inner, outer = samples["norm"], samples["primary_edge"], samples["secondary_edge"]
    if len(samples) == 1:  # give the bands some width
        norms, inner, outer = norms * [0.9, 1.1], inner.repeat(2), outer.repeat(2)
    top = 1.12 * max([outer.max(initial=1e-9), *(beta.real.max(initial=0) for _, _, beta in paths)])
    axes.fill_between(norms, inner, outer, color="0.9", linewidth=0, label="continuous spectrum")
    axes.fill_between(norms, outer, top, color="0.75", linewidth=0, label="double")
    for track, along, beta in paths:
        axes.plot(
            along["norm"],
            np.where(beta.imag > 0, np.nan, beta.real),
            **_line(track, len(beta), "-."),
        )
        axes.plot(
            along["norm"],
            np.where(beta.imag > 0, beta.real, np.nan),
            **_line(track, len(beta), "-"),
        )
    resonances = view["resonances"]
    for track in np.unique(resonances["track"]):
        rows = resonances[resonances["track"] == track]
        axes.plot(rows["norm"], rows["re"], ":", color=f"C{track}")
    events = view["events"][view["events"]["scenario"] > 0]
    axes.plot(events["norm"], events["re"], "ko", markersize=4, fillstyle="none", clip_on=False)
    for event in events:
        axes.annotate(
            str(event["scenario"]),
            (event["norm"], event["re"]),
            (-7, 4),
            textcoords="offset points",
        )
    keys = {"real": "-.", "growing": "-"} | ({"resonance": ":"} if len(resonances) else {})
    handles = [
        Line2D([], [], color="k", linestyle=line, label=label) for label, line in keys.items()
    ]
    handles += [
        Line2D(
            [],
            [],
            color="k",
            marker="o",
            fillstyle="none",
            linestyle="",
            label="event, by scenario",
        )
    ] * bool(len(events))
    axes.legend(
        handles=[*axes.collections, *handles],
        loc="upper center",
        bbox_to_anchor=(0.5, -0.17),
        ncols=3,
        frameon=False,
    )
    axes.set(xlabel=NORM, ylabel="Re β", ylim=(-0.02 * top, top))
    axes.margins(x=0)
    add_si_axis(axes, "top", "energy", view.results.units)


def draw_growth_rates(axes: Axes, view: BranchView) -> None:
    samples, paths = view.curve()
    growing = [path for path in paths if path[2].imag.max(initial=0) > 0]
    for track, along, beta in growing:
        label = f"track {track}" if track >= 0 else "not yet linked"
        axes.plot(
            along["norm"],
            np.where(beta.imag > 0, beta.imag, np.nan),
            label=label,
            **_line(track, len(beta), "-"),
        )
    for index, interval in enumerate(view["stable_intervals"]):
        axes.axvspan(
            interval["start"],
            interval["stop"],
            color="C5",
            alpha=0.2,
            linewidth=0,
            label=None if index else "stable",
        )
    peaks = [beta.imag.max() for _, _, beta in growing] or [1.0]
    if max(peaks) > 50 * min(peaks):
        axes.set(yscale="log", ylim=(min(peaks) / 30, 2 * max(peaks)))
    else:
        axes.set_ylim(0, 1.08 * max(peaks))
    if len(samples) > 1 and np.ptp(samples["norm"]) > 0:
        axes.set_xlim(samples["norm"].min(), samples["norm"].max())
    axes.set(xlabel=NORM, ylabel="growth rate Im β")
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.17), ncols=4, frameon=False)
    add_si_axis(axes, "top", "energy", view.results.units)
    if view.results.units and growing:
        _add_lifetimes(axes, view.results.units["seconds"])


def draw_golden_rule(axes: Axes, view: BranchView) -> None:
    points, eigenvalues = np.sort(view["points"], order="point"), view["eigenvalues"]
    eigenvalues = eigenvalues[(eigenvalues["im"] > 0) & ~eigenvalues["predicted"]]
    norms = points["norm"][np.searchsorted(points["point"], eigenvalues["point"])]
    events = view["events"][view["events"]["scenario"] == 1]
    span = np.array([np.nanmin(points["norm"]) / 1.2, np.nanmax(points["norm"]) * 1.2])
    for index, rule in enumerate(view["golden_rule"]):
        track = events["track"][index] if index < len(events) else -1
        own = (
            eigenvalues["track"] == track
            if track >= 0
            else np.abs(eigenvalues["re"] - rule["beta"]) < 0.2 * rule["beta"]
        )
        axes.plot(
            norms[own],
            eigenvalues["im"][own],
            "o",
            color=f"C{index}",
            markersize=3,
            label=f"Evans roots from β = {rule['beta']:.4g}",
        )
        axes.plot(
            span,
            rule["coefficient"] * span**4,
            color=f"C{index}",
            linewidth=1,
            label=f"golden rule, {rule['coefficient']:.5g} norm⁴",
        )
    axes.set(xscale="log", yscale="log", xlabel=NORM, ylabel="growth rate Im β")
    axes.tick_params(which="minor", labelbottom=bool(span[1] < 4 * span[0]))
    axes.legend()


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
    add_si_axis(axes, "top", "distance", view.results.units)
    add_si_axis(axes, "right", "power", view.results.units)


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
    axes.set(
        xlabel="real part",
        ylabel="imaginary part",
        title=f"its image $D\\,/\\,|D|^{{3/4}}$: {point['winding_number']} unstable",
    )
    axes.set_aspect("equal", "datalim")


def draw_probe(axes: Axes, view: BranchView, **style: Any) -> None:
    probes = view["probes"]
    for point in np.unique(probes["point"])[:_PROFILES]:
        rows = probes[probes["point"] == point]
        turns = np.unwrap(np.angle(rows["evans"])) / (2 * np.pi)
        axes.plot(rows["beta"].real, turns, **({"label": f"point {point}"} | style))
    axes.set(xlabel=f"Re β, on Im β = {probes['beta'][0].imag:g}", ylabel="arg D / 2π")
    axes.legend()


def _line(track: int, count: int, style: str) -> dict[str, Any]:
    loose = track < 0 or count < 3
    return {
        "color": f"C{max(track, 0)}",
        "linestyle": "" if track < 0 else style,
        "marker": "." if loose else "",
    }


def _add_lifetimes(axes: Axes, seconds: float) -> None:
    twin, (low, high) = axes.secondary_yaxis("right"), axes.get_ylim()
    ticks = [tick for tick in axes.get_yticks() if 0 < tick and low <= tick <= high]
    twin.set_ticks(ticks, [with_prefix(seconds / tick, "s", 2) for tick in ticks])
    twin.set_ylabel("lifetime 1 / Im β")


def _richest_contour(view: BranchView) -> tuple[Any, NDArray[Any]]:
    """The first with the most roots inside, and its point."""
    contours, points = view["contours"], view["points"]
    points = points[np.isin(points["point"], contours["point"])]
    point = points[np.argmax(points["winding_number"])]
    return point, contours[contours["point"] == point["point"]]
