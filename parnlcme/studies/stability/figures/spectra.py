"""Draw what changes along a branch."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from parnlcme.api.text import with_prefix
from parnlcme.studies.drawing import add_si_axis, colour
from parnlcme.studies.stability.figures.diagram import NORM, mark_events, runs_of
from parnlcme.studies.stability.figures.stretches import OUTLASTED_COLOUR, Known
from parnlcme.studies.stability.figures.view import BranchView

_NAMED_TRACKS = 12


def draw_real_parts(axes: Axes, view: BranchView) -> None:
    samples, paths = view.curve()
    norms, inner, outer = samples["norm"], samples["primary_edge"], samples["secondary_edge"]
    if len(samples) == 1:  # give the bands some width
        norms, inner, outer = norms * [0.9, 1.1], inner.repeat(2), outer.repeat(2)
    top = 1.12 * max([outer.max(initial=1e-9), *(beta.real.max(initial=0) for _, _, beta in paths)])
    # A device has no continuous spectrum, but its resonances crowd where that would be.
    names = ("outside the stop band", None) if view.of_device else ("continuous spectrum", "double")
    axes.fill_between(norms, inner, outer, color="0.9", linewidth=0, label=names[0])
    axes.fill_between(norms, outer, top, color="0.75" if names[1] else "0.9", lw=0, label=names[1])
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
        axes.plot(rows["norm"], rows["re"], ":", color=colour(track))
    events = mark_events(axes, view["events"], view["events"]["norm"], view["events"]["re"])
    keys: dict[str, Any] = {"real": "-.", "gains on the mode" if view.of_device else "growing": "-"}
    if len(resonances):
        keys["resonance"] = ":"
    handles = [
        Line2D([], [], color="k", linestyle=line, label=label) for label, line in keys.items()
    ]
    axes.legend(
        handles=[*axes.collections[: 2 if names[1] else 1], *handles, *events],
        loc="upper center",
        bbox_to_anchor=(0.5, -0.17),
        ncols=2,
        frameon=False,
    )
    axes.set(xlabel=NORM, ylabel="Re β", ylim=(-0.02 * top, top))
    axes.margins(x=0)
    add_si_axis(axes, "top", "energy", view.units)


def draw_growth_rates(axes: Axes, view: BranchView) -> None:
    samples, paths = view.curve()
    growing = [path for path in paths if path[2].imag.max(initial=0) > 0]
    for track, along, beta in growing:
        born = beta[beta.imag > 0][0].real
        label = f"from Re β = {born:.3g}" if track >= 0 else "not yet linked"
        axes.plot(
            along["norm"],
            np.where(beta.imag > 0, beta.imag, np.nan),
            label=label if len(growing) <= _NAMED_TRACKS else None,
            **_line(track, len(beta), "-"),
        )
    _shade(axes, view["stable_intervals"][["start", "stop"]].tolist(), "stable", "C5")
    outlasted = [(min(at), max(at)) for known, at, _ in runs_of(view) if known == Known.OUTLASTED]
    _shade(axes, outlasted, "outlasted", OUTLASTED_COLOUR)
    peaks = [beta.imag.max() for _, _, beta in growing] or [1.0]
    if max(peaks) > 50 * min(peaks):
        axes.set(yscale="log", ylim=(min(peaks) / 30, 2 * max(peaks)))
    else:
        axes.set_ylim(0, 1.08 * max(peaks))
    if len(samples) > 1 and np.ptp(samples["norm"]) > 0:
        axes.set_xlim(samples["norm"].min(), samples["norm"].max())
    axes.set(xlabel=NORM, ylabel="growth rate Im β")
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.17), ncols=3, frameon=False)
    add_si_axis(axes, "top", "energy", view.units)
    if view.units and growing:
        _add_growth_times(axes, view.units["seconds"])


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
            color=colour(index),
            markersize=3,
            label=f"Evans roots from β = {rule['beta']:.4g}",
        )
        axes.plot(
            span,
            rule["coefficient"] * span**4,
            color=colour(index),
            linewidth=1,
            label=f"golden rule, {rule['coefficient']:.5g} norm⁴",
        )
    axes.set(xscale="log", yscale="log", xlabel=NORM, ylabel="growth rate Im β")
    axes.tick_params(which="minor", labelbottom=bool(span[1] < 4 * span[0]))
    axes.legend()


def _shade(axes: Axes, spans: list[tuple[float, float]], label: str, shade: str) -> None:
    for index, span in enumerate(spans):
        axes.axvspan(*span, color=shade, alpha=0.2, linewidth=0, label=None if index else label)


def _line(track: int, count: int, style: str) -> dict[str, Any]:
    loose = track < 0 or count < 3
    return {
        "color": colour(max(track, 0)),
        "linestyle": "" if track < 0 else style,
        "marker": "." if loose else "",
    }


def _add_growth_times(axes: Axes, seconds: float) -> None:
    twin, (low, high) = axes.secondary_yaxis("right"), axes.get_ylim()
    ticks = [tick for tick in axes.get_yticks() if tick > 0 and low <= tick <= high]
    twin.set_ticks(ticks, [with_prefix(seconds / tick, "s", 2) for tick in ticks])
    twin.set_ylabel("growth time 1 / Im β")
