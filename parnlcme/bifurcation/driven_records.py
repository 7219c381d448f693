"""What is found when a device is lit from the left, as plain records.

An annotated field is a column of the result file. This module imports no kernel.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import nan
from typing import Annotated, Literal

from parnlcme.arrays import NullAt
from parnlcme.bifurcation.records import Error, Verdict
from parnlcme.model.units import Scales

Frequency = Annotated[float, "of the light that comes in"]
InputPower = Annotated[float, "abs(E+)^2 at the left end"]
OutputPower = Annotated[float, "abs(E+)^2 at the right end"]
Judged = Annotated[Verdict, "stable, unstable or unresolved"]
Reason = Annotated[str, "why it is unresolved"]
UNSCALED = Scales(nan, nan, nan, nan)  # without a laboratory, every SI value is NaN
Happening = Literal[
    "switches up",
    "switches down",
    "fold of unstable states",
    "fold of unresolved states",
    "self-pulsing begins",
    "self-pulsing ends",
]
Regime = Literal["one state", "bistable", "stable or self-pulsing", "self-pulsing", "unresolved"]


@dataclass(frozen=True)
class Growing:
    re: Annotated[float, "Re beta, at which the output pulses"]
    im: Annotated[float, "Im beta, the growth rate"]
    error: Annotated[float, "error estimate of beta"]


@dataclass(frozen=True, kw_only=True)
class DrivenState:
    """A steady state. One with no output power stands for any that could not be found."""

    frequency: Frequency
    input_power: InputPower
    output_power: Annotated[float, "abs(E+)^2 at the right end; NaN for states not found"] = nan
    output_error: Error = nan
    reflected_power: Annotated[float, "abs(E-)^2 at the left end"] = nan
    absorbed_power: Annotated[float, "by loss and two-photon absorption"] = nan
    intensity: Annotated[float, "stored in the device"] = nan
    peak_power: Annotated[float, "largest abs(E+)^2 + abs(E-)^2"] = nan
    verdict: Judged = "unresolved"
    reason: Reason = ""
    unstable_count: Annotated[int | None, "eigenvalues in the upper half-plane", NullAt(-1)] = None
    growth_rate: Annotated[float, "largest Im beta; NaN if unresolved"] = nan
    floor: Annotated[float, "growth below this may be missed by the count"] = nan
    roots: tuple[Growing, ...] = ()

    @property
    def eigenvalues(self) -> list[complex]:
        return [complex(root.re, root.im) for root in self.roots]


@dataclass(frozen=True, kw_only=True)
class DrivenEvent:
    kind: Annotated[Literal["fold", "self_pulsing"], "fold or self_pulsing"]
    frequency: Frequency
    input_power: InputPower
    input_error: Error
    output_power: OutputPower
    description: Annotated[
        Happening, "what happens; self-pulsing begins or ends as the input rises"
    ]
    pulsing_frequency: Annotated[float, "Re beta at the onset; the period is 2 pi over it"] = nan


@dataclass(frozen=True, kw_only=True)
class Stretch:
    """States with one verdict, along which the input only rises, or only falls."""

    frequency: Frequency
    input_start: Annotated[float, "input power at its lowest output"]
    input_stop: Annotated[float, "input power at its highest output"]
    output_start: Annotated[float, "lowest output power"]
    output_stop: Annotated[float, "highest output power"]
    verdict: Judged
    reason: Reason = ""

    def holds(self, power: float) -> bool:
        return (
            min(self.input_start, self.input_stop) < power <= max(self.input_start, self.input_stop)
        )


@dataclass(frozen=True, kw_only=True)
class CurvePoint:
    frequency: Frequency
    input_power: InputPower
    output_power: OutputPower


@dataclass(frozen=True)
class Driven:
    """All that is found at one frequency."""

    states: list[DrivenState]
    events: list[DrivenEvent]
    stretches: list[Stretch]
    curve: list[CurvePoint]

    @property
    def frequency(self) -> float:
        return self.stretches[0].frequency


def regime(stretches: Sequence[Stretch], power: float) -> Regime:
    """What a device does at this input power, from its stretches at one frequency."""
    here = [stretch for stretch in stretches if stretch.holds(power)]
    # Rising and falling parts take turns, so an even number means that one is too near an event.
    if len(here) % 2 == 0 or any(stretch.verdict == "unresolved" for stretch in here):
        return "unresolved"
    stable = sum(stretch.verdict == "stable" for stretch in here)
    if stable == 1:
        return "one state" if len(here) == 1 else "stable or self-pulsing"
    return "bistable" if stable else "self-pulsing"
