"""The yield of rough devices: their frequencies, and the share that holds its light for a time."""

from itertools import groupby, islice

import numpy as np
from matplotlib.axes import Axes

from parnlcme.storage.reader import ResultFile
from parnlcme.studies.drawing import add_si_axis, colour, panels, stride
from parnlcme.studies.stability.storage_ranking import asked_time, is_undecided
from parnlcme.studies.stability.yields import CONFIDENCE, Batch, batches, name_batch, share_interval
from parnlcme.studies.study import Figures, View
from parnlcme.studies.text import units_of

_MOST_FIGURES, _MOST_CURVES = 12, 7


def yield_figures(file: ResultFile) -> Figures:
    """One for each value of the other swept keys, with a curve for each mode and norm."""
    found = [batch for batch in batches(file) if np.isfinite(batch.points["holding_time"]).any()]
    asked = asked_time(file, View()) if found else None
    groups = islice(groupby(found, lambda batch: batch.cases), _MOST_FIGURES)
    for number, (cases, group) in enumerate(groups):
        members = list(group)
        shown = members[:: stride(len(members), _MOST_CURVES)]
        figure, (spread, shares) = panels(2, title=f"yield of {len(cases)} devices")
        times = np.concatenate([batch.points["holding_time"] for batch in shown])
        times = np.append(times[np.isfinite(times)], [asked(cases[0])] if asked else [])
        margin = 0.05 * np.ptp(np.log(times)) + 1e-3
        span = times.min() / np.exp(margin), times.max() * np.exp(margin)
        for index, batch in enumerate(shown):
            frequency, held = batch.points["frequency"], batch.points["holding_time"]
            spread.plot(frequency, held, ".", color=colour(index), markersize=4)
            _share(shares, batch, span, colour(index), name_batch(file.header, batch))
        if asked:
            spread.axhline(asked(cases[0]), color="0.4", linestyle=":")
            shares.axvline(asked(cases[0]), color="0.4", linestyle=":", label="asked for")
        scale = "log" if span[1] > 10 * span[0] else "linear"
        spread.set(xlabel="frequency", ylabel="time held", yscale=scale, ylim=span)
        shares.set(xlabel="time", xscale=scale, xlim=span, ylim=(-0.02, 1.02))
        shares.set_ylabel(f"share that holds so long ({CONFIDENCE:.0%} confidence)")
        spread.locator_params(axis="x", nbins=6)
        shares.legend()
        units = units_of(file.header, cases[0])
        add_si_axis(spread, "top", "detuning", units)
        add_si_axis(spread, "right", "time", units)
        add_si_axis(shares, "top", "time", units)
        name = f"yield-{number}" if len(file.header.sweep) > 1 else "yield"
        yield name, figure


def _share(axes: Axes, batch: Batch, span: tuple[float, float], tint: object, label: str) -> None:
    held = np.sort(batch.points["holding_time"][~is_undecided(batch.points)])
    times = np.concatenate([span[:1], held.clip(*span), span[1:]])
    passing, devices = np.append(np.arange(len(held), -1, -1), 0), len(batch.cases)
    axes.step(times, passing / devices, where="post", color=tint, label=label)
    low, high = share_interval(passing, devices)
    axes.fill_between(times, low, high, step="post", color=tint, alpha=0.2, linewidth=0)
