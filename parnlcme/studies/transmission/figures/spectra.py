"""The linear response in dB, with its delays, and a close view of the narrowest resonance."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from parnlcme.api.driven import frequency_text
from parnlcme.api.text import number
from parnlcme.arrays import Reals
from parnlcme.model.units import Scales
from parnlcme.studies.drawing import COLOURS, panels
from parnlcme.studies.transmission.figures.axes import scaled_axis, spectral_axis
from parnlcme.studies.transmission.rows import Resonance

_LEAST_REFLECTION = -60.0  # dB; its zeros would stretch the axis without end
_HALF_WIDTHS = 8  # on each side of a resonance


def spectrum(samples: Any, poles: Sequence[Resonance], scales: Scales, title: str) -> Figure:
    """``samples`` gives the columns of the spectrum by name."""
    figure, (power, delays) = panels(1, 2, title, (7.0, 2.7))
    axis, frequency = spectral_axis(scales), samples["frequency"]
    order = np.argsort(frequency)
    _draw(power, delays, axis.of(frequency), samples, order, scales)
    inside = [
        pole.frequency for pole in poles if frequency.min() <= pole.frequency <= frequency.max()
    ]
    if inside:
        x, place = axis.of(np.array(inside)), power.get_xaxis_transform()
        power.plot(x, np.ones(len(x)), "k|", transform=place, label="resonances", clip_on=False)
    delays.set_xlabel(axis.label)
    power.legend(loc="best")
    return figure


def resonance(
    samples: Any, poles: Sequence[Resonance], scales: Scales, title: str
) -> Figure | None:
    """None unless the frequencies resolve one that is too narrow to see in the whole spectrum."""
    frequency = samples["frequency"]
    for pole in sorted(poles, key=lambda pole: pole.leakage):
        near = np.flatnonzero(np.abs(frequency - pole.frequency) < _HALF_WIDTHS * pole.decay_rate)
        if len(near) < 12 or 8 * _HALF_WIDTHS * pole.decay_rate > np.ptp(frequency):
            continue
        centre = frequency_text(round(pole.frequency, 12) + 0.0, scales)
        name = f"{title}\nthe resonance at {centre}: decay rate {pole.decay_rate:.4g}"
        if np.isfinite(pole.quality_factor):
            name += f", Q = {number(pole.quality_factor, 4)}"
        figure, (power, delays) = panels(1, 2, name, (7.0, 2.7))
        axis = scaled_axis("detuning from it", scales.hertz, "Hz", _HALF_WIDTHS * pole.decay_rate)
        order = near[np.argsort(frequency[near])]
        _draw(power, delays, axis.of(frequency - pole.frequency), samples, order, scales)
        delays.set_xlabel(axis.label)
        power.legend(loc="best")
        return figure
    return None


def _draw(power: Axes, delays: Axes, x: Reals, samples: Any, order: Reals, scales: Scales) -> None:
    x = x[order]
    marker = "o" if len(order) < 12 else ""
    through, delay = samples["transmittance_db"][order], samples["delay"][order]
    back = 10 * np.log10(np.maximum(samples["reflectance"][order], 1e-300))
    power.plot(x, back, color=COLOURS[1], marker=marker, label="reflected", linewidth=1)
    power.plot(x, through, color=COLOURS[0], marker=marker, label="transmitted", linewidth=1)
    least = min(through.min(), max(back.min(), _LEAST_REFLECTION), -1)
    power.set(ylabel="power (dB)", ylim=(1.05 * least, -0.05 * least))
    # Where next to nothing is reflected, its phase jumps.
    echo = np.where(back > -20, samples["reflection_delay"][order], np.nan)
    axis = scaled_axis("group delay", scales.seconds, "s", float(np.abs(delay).max()))
    delays.plot(x, axis.of(delay), color=COLOURS[0], marker=marker, linewidth=1)
    top = np.nanmax(echo, initial=delay.max())
    if delay.min() > 0 and delay.max() > 100 * delay.min():
        delays.set_yscale("log")
        delays.set_ylim(delays.get_ylim())
    elif np.nanmax(np.abs(echo), initial=0) > 3 * delay.max():
        delays.set_ylim(axis.of(-0.5 * delay.max()), axis.of(min(1.1 * top, 3 * delay.max())))
    delays.plot(x, axis.of(echo), color=COLOURS[1], marker=marker, linewidth=1, zorder=1)
    delays.set_ylabel(axis.label)
    delays.sharex(power)
    delays.ticklabel_format(axis="x", useOffset=bool(np.ptp(x) < 1e-6 * np.abs(x).max()))
    for axes in (power, delays):
        axes.grid(alpha=0.25)
