"""The criterion where light leaves: for quasi-modes and for driven states.

A change is a change of the number of growing roots. A cell is stable if ``root_paths.py`` shows,
from three of its samples, that no root passes the floor.
"""

from collections.abc import Sequence
from itertools import groupby, pairwise

from parnlcme.bifurcation.criterion import Cell, Change, Criterion, Outcome, Sampler, Span
from parnlcme.bifurcation.dissipative.crossings import CountChange
from parnlcme.bifurcation.dissipative.curves import DampedCurve
from parnlcme.bifurcation.dissipative.root_paths import LEAD, stays_below
from parnlcme.bifurcation.events import Event
from parnlcme.bifurcation.samples import Sample
from parnlcme.errors import ConvergenceError

_LONGEST = 1.001  # in position: a cell that is judged as a whole
# Relative to the norm. Two roots that pass each other in a narrower cell are so close that
# rounding moves them by more than the floor.
NARROWEST = 1e-5


class DissipativeCriterion(Criterion):
    needs_middle = True

    def __init__(self, curve: DampedCurve, tolerance: float) -> None:
        super().__init__(curve, tolerance)
        self._narrowed: set[Span] = set()  # the brackets that further spectra would not improve

    def changes(self, cell: Cell, sample: Sampler) -> Sequence[Change]:
        changes = []
        for low, high in pairwise(cell.resolved_samples):
            if (tolerance := self.tolerance_between(low, high)) is not None:
                bracket = Cell(self.curve, low, high, tolerance, cell.between(low, high))
                changes.append(CountChange(bracket, sample, self._narrowed))
        return changes

    def tolerance_between(self, low: Sample, high: Sample) -> float | None:
        """Of the change between two neighbours. None if there is none, or it is not wanted."""
        return self.tolerance if low.unstable_count != high.unstable_count else None

    def holds(self, cell: Cell, events: Sequence[Event]) -> Outcome:
        assert cell.middle is not None
        three = cell.low, cell.middle, cell.high
        if cell.low.stable:
            return self.stays_below(three, [sample.floor for sample in three])
        return self.stays_unstable(cell, cell.middle)

    def stays_unstable(self, cell: Cell, middle: Sample) -> Outcome:
        """The largest of several growth rates has corners, but only where it is above its chord.
        So no stable window is near if the middle is not far under the chord."""
        share = cell.share(middle)
        chord = (1 - share) * cell.low.growth_rate + share * cell.high.growth_rate
        return Outcome(chord < 1.3 * middle.growth_rate)

    def stays_below(self, three: Sequence[Sample], ceilings: Sequence[float]) -> Outcome:
        """Whether no root rises above these between the first of the samples and the last."""
        positions, lead = [sample.position for sample in three], 0.0
        if three[0].norm == 0:
            positions[0], lead = self.curve.just_after_zero(positions[2]), 2 * LEAD
        try:
            roots = [self.curve.roots(at, s.re_max) for at, s in zip(positions, three, strict=True)]
        except ConvergenceError:
            return Outcome(False)
        return stays_below(roots, ceilings, lead)

    def is_long(self, cell: Cell) -> bool:
        low, high = cell.low, cell.high
        return cell.width > _LONGEST and low.verdict == high.verdict and self.judges(low, high)

    def is_narrow(self, cell: Cell) -> bool:
        # From zero norm, a cell is never narrow relative to its norm.
        return cell.separation(*cell.marks) < NARROWEST * max(cell.high.norm, 0.1)

    def first_cells(self, samples: Sequence[Sample]) -> list[Cell]:
        """As long as may be, so that the samples inside them serve as their middles."""
        resolved = [sample for sample in samples if sample.resolved]
        cells = []
        for _, pairs in groupby(pairwise(resolved), lambda pair: self.judges(*pair)):
            (first, last), *rest = pairs
            for low, high in rest:
                if high.position - first.position > _LONGEST:
                    cells.append(self.cell(first, last))
                    first = low
                last = high
            cells.append(self.cell(first, last))
        return cells
