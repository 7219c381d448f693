"""All that is found at one driven frequency, and the same in words."""

import math
from collections.abc import Iterator

from parnlcme.api.text import aligned, number, with_prefix
from parnlcme.bifurcation import driven_records
from parnlcme.bifurcation.driven_records import (
    UNSCALED,
    DrivenEvent,
    DrivenState,
    Stretch,
)
from parnlcme.model.units import Scales

_LISTED = 12  # rows of each kind, unless everything is asked for


class Driven(driven_records.Driven):
    """The steady states at one frequency, up to a largest input power.

    Attributes:
        states: those at the powers that were asked for, each with ``input_power``,
            ``output_power``, ``reflected_power``, ``verdict`` and ``eigenvalues``.
        events: the folds and the onsets of self-pulsing, each with ``kind`` and ``input_power``.
        stretches: the curve divided by its verdicts, in ascending order of the output.
        curve: points to draw it by.
    """

    def __repr__(self) -> str:
        return "\n".join([f"frequency {self.frequency:.10g}", *driven_lines(self)])


def driven_lines(
    found: driven_records.Driven, scales: Scales = UNSCALED, everything: bool = False
) -> Iterator[str]:
    most = None if everything else _LISTED
    ranges = [s for s in found.stretches if s.verdict != "unstable"]
    for stretch in ranges[:most]:
        yield f"  {_range(stretch, scales)}"
    # Those at which something changes for a user come first.
    events = sorted(found.events, key=lambda event: event.description == "fold of unstable states")
    for event in events[:most]:
        yield f"  {_event(event, scales)}"
    yield from aligned([_state(state, scales) for state in found.states[:most]])
    counts = {"ranges": len(ranges), "events": len(events), "states": len(found.states)}
    rest = [
        f"{count - most} more {what}" for what, count in counts.items() if most and count > most
    ]
    if rest:
        yield f"  and {', '.join(rest)}"
    for state in [state for state in found.states if state.reason][:most]:
        yield f"  unresolved at the input {power_text(state.input_power, scales)}: {state.reason}"


def frequency_text(frequency: float, scales: Scales) -> str:
    wavelength = scales.wavelength_at(frequency)
    text = f"{frequency:.10g}"
    return f"{text} ({1e9 * wavelength:.10g} nm)" if math.isfinite(wavelength) else text


def power_text(power: float, scales: Scales, digits: int = 7) -> str:
    watts = power * scales.watts
    text = number(power, digits)
    return f"{text} ({with_prefix(watts, 'W', 4)})" if math.isfinite(watts) else text


def _inwards(value: float, towards: float) -> float:
    """Rounded to seven digits, or as many more as keep it inside its range."""
    for digits in range(7, 16):
        unit = 10.0 ** (math.floor(math.log10(value or 1)) + 1 - digits)
        if unit < abs(towards - value) / 4:
            steps = round(value / unit, 6)
            return unit * (math.ceil(steps) if towards > value else math.floor(steps))
    return value


def _range(stretch: Stretch, scales: Scales) -> str:
    ends = stretch.input_start, stretch.input_stop
    low, high = (power_text(_inwards(a, b), scales, 14) for a, b in (ends, ends[::-1]))
    text = f"{stretch.verdict} for inputs {low} to {high}"
    return f"{text}: {stretch.reason}" if stretch.reason else text


def _event(event: DrivenEvent, scales: Scales) -> str:
    known = event.input_error / event.input_power
    digits = 2 if math.isnan(known) else min(max(int(-math.log10(known + 1e-300)), 1), 9)
    text = f"{event.description} at the input {power_text(event.input_power, scales, digits)}"
    if event.kind == "self_pulsing":
        hertz = event.pulsing_frequency * scales.hertz
        text += f", pulsing at Re beta = {event.pulsing_frequency:.7g}"
        if math.isfinite(hertz):
            text += f" ({with_prefix(hertz, 'Hz', 4)})"
    return text


def _state(state: DrivenState, scales: Scales) -> dict[str, str]:
    fastest = max(state.roots, key=lambda root: root.im, default=None)
    return {
        "input": power_text(state.input_power, scales),
        "output": power_text(state.output_power, scales),
        "reflected": number(state.reflected_power, 7),
        "stored": with_prefix(state.intensity * scales.joules, "J"),
        "verdict": state.verdict,
        "growing": number(state.unstable_count or None),
        "fastest": f"{fastest.re:.6g}+{fastest.im:.6g}i" if fastest else "",
    }
