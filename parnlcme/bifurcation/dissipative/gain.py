"""Resolve the growth rate along the paths that decaying modes take, for the gain on the way.

Between unstable samples the growth rate must be smooth, with no hidden peak, as far as that matters
to the gain of a mode that decays through them. So the events, the stable intervals and the gains
all rest on the samples of one scan.
"""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from parnlcme.asymptotics.records import FATAL_GAIN
from parnlcme.asymptotics.storage_time import HARMLESS_GAIN, Growth, hidden_growth
from parnlcme.bifurcation.criterion import Cell, Outcome, Span
from parnlcme.bifurcation.dissipative.criterion import DissipativeCriterion
from parnlcme.bifurcation.samples import Sample
from parnlcme.bifurcation.scan import Account

GAIN_TOLERANCE = 1e-4  # in the norm, of an onset that only a gain needs
_CHORD = 0.06  # the growth rate is smooth if its chord misses by less than this share
_MOST_HALVINGS = 4  # where it rises from zero as a power that never holds, so halving must end
_PEAK = 1.3  # times the largest growth rate of the samples: a higher peak would be a hidden one


class GainCriterion(DissipativeCriterion):
    """Modes decay through the ``paths``. Events and intervals are wanted up to ``reach``."""

    def __init__(
        self, curve: Any, paths: Sequence[Span], reach: float = 0.0, tolerance: float = math.inf
    ) -> None:
        # A gain needs its onsets, however roughly the events are wanted.
        super().__init__(curve, min(tolerance, GAIN_TOLERANCE))
        self.paths, self.reach = paths, reach

    def judges(self, low: Sample, high: Sample) -> bool:
        is_wanted = (low.stable or high.stable) and high.position <= self.reach
        return is_wanted or self._is_on_a_path(low, high)

    def tolerance_between(self, low: Sample, high: Sample) -> float | None:
        if high.position <= self.reach:
            return super().tolerance_between(low, high)
        is_onset = low.verdict != high.verdict and self._is_on_a_path(low, high)
        return GAIN_TOLERANCE if is_onset else None

    def stays_unstable(self, cell: Cell, middle: Sample) -> Outcome:
        three = cell.low, middle, cell.high
        rates, time = [sample.growth_rate for sample in three], _crossing_time(three)
        harmless = HARMLESS_GAIN / time
        if _is_too_bent(cell, middle, harmless):
            return Outcome(False)
        ceiling = _PEAK * max(rates) + harmless
        is_fatal = min(rates) * time > 10 * FATAL_GAIN  # no mode gets far into it
        if is_fatal or hidden_growth(_e_folds(three), middle.scale) < ceiling:
            return Outcome(True)
        return self.stays_below(three, [ceiling] * 3)

    def _is_on_a_path(self, low: Sample, high: Sample) -> bool:
        return any(start < high.position and low.position < stop for start, stop in self.paths)


class IdealGainCriterion(GainCriterion):
    """For a device without ends. Its spectra are the ideal grating's, and the conservative scan has
    found their events and their stable cells. What is left is the smoothness of the growth."""

    def judges(self, low: Sample, high: Sample) -> bool:
        return low.verdict == high.verdict == "unstable" and self._is_on_a_path(low, high)

    def tolerance_between(self, low: Sample, high: Sample) -> float | None:
        return None

    def stays_unstable(self, cell: Cell, middle: Sample) -> Outcome:
        """Any hidden peak would be a bubble, which has events of its own."""
        return Outcome(not _is_too_bent(cell, middle, harmless=0.0))


def growths(account: Account) -> dict[float, Growth]:
    """By position: at each sample, and NaN inside each cell of one verdict that is not shown."""
    found = {s.position: Growth(s.norm**2, s.growth_rate) for s in account.samples}
    for low, high in pairwise(account.samples):
        if low.verdict == high.verdict and not account.is_shown(low, high):
            middle = (low.position + high.position) / 2
            found[middle] = Growth((low.norm**2 + high.norm**2) / 2, math.nan)
    return found


def _e_folds(samples: Sequence[Sample]) -> float:
    """Of the intensity across these samples. A mode is followed for only one."""
    first, middle, last = (max(sample.norm, 1e-100) for sample in samples)
    return min(2 * (abs(math.log(first / middle)) + abs(math.log(middle / last))), 1.0)


def _crossing_time(samples: Sequence[Sample]) -> float:
    slowest = max(min(sample.decay_rate for sample in samples), 1e-100)
    return max(_e_folds(samples), 1e-100) / (2 * slowest)


def _is_too_bent(cell: Cell, middle: Sample, harmless: float) -> bool:
    """Whether its growth rate needs more samples. Below ``harmless`` a bend does not matter."""
    rates = [sample.growth_rate for sample in (cell.low, middle, cell.high)]
    is_bent = _chord_miss(cell.share(middle), *rates) > _CHORD * max(rates) + harmless
    return is_bent and cell.halvings < _MOST_HALVINGS


def _chord_miss(share: float, first: float, middle: float, last: float) -> float:
    """An instability can set in as a square root, so the chord of the squares counts too."""
    plain = (1 - share) * first + share * last
    squared = (1 - share) * first**2 + share * last**2
    return min(abs(middle - plain), abs(middle - math.sqrt(squared)))
