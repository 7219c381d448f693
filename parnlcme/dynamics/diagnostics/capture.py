"""What becomes of a soliton that meets a defect, and the speed at which that changes."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

OUTCOMES = ("reflected", "trapped", "transmitted", "undecided")
# The trapped fraction may change by this much over the last tenth of a run that has settled.
_SETTLED = 0.1


def outcome(fractions: tuple[float, float, float], arrived: bool, late_change: float) -> str:
    """The largest of the reflected, trapped and transmitted fractions, once the meeting is over."""
    settled = arrived and late_change < _SETTLED
    return OUTCOMES[int(np.argmax(fractions))] if settled else "undecided"


@dataclass(frozen=True)
class Bracket:
    low: float
    high: float
    reason: str = ""  # why the search cannot go on


def rounds_needed(width: float, tolerance: float, per_round: int) -> int:
    return max(1, math.ceil(math.log(width / tolerance) / math.log(per_round + 1) - 1e-9))


def bracket(outcomes: Mapping[float, str]) -> Bracket:
    """From the outcome at each speed tried: the step up to the slowest transmitted one."""
    passed = [speed for speed, outcome in outcomes.items() if outcome == "transmitted"]
    held = [speed for speed, outcome in outcomes.items() if outcome in ("reflected", "trapped")]
    high = min(passed, default=math.nan)
    # "not >" keeps every speed when high is NaN.
    low = max((speed for speed in held if not speed > high), default=math.nan)
    if math.isnan(high):
        return Bracket(low, high, "no speed that was tried is transmitted")
    if math.isnan(low):
        return Bracket(low, high, "no speed that was tried is reflected or trapped below it")
    if max(held) > high:
        return Bracket(
            low, high, f"the speed {max(held):.6g} is not transmitted, though a slower one is"
        )
    if open_speeds := [speed for speed in outcomes if low < speed < high]:
        return Bracket(
            low, high, f"the outcome at speed {min(open_speeds):.6g} is undecided: raise time.end"
        )
    return Bracket(low, high)
