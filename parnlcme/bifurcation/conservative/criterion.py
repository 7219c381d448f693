"""The criterion where nothing decays.

Each change between two spectra is solved for with a test function of its own, and needs no further
spectrum. A cell is stable if no margin of ``margins.py`` can reach zero between its two ends.
"""

from collections.abc import Sequence

from parnlcme.bifurcation.conservative.changes import changes_in
from parnlcme.bifurcation.conservative.curves import IdealCurve
from parnlcme.bifurcation.criterion import Cell, Change, Criterion, Outcome, Sampler
from parnlcme.bifurcation.events import Event
from parnlcme.bifurcation.samples import Horizon

# In position. If two eigenvalues may still collide within the first width, the stable interval
# ends. A root may pass an edge, or a resonance graze it, with no harm: these are followed only down
# to the second.
_NARROWEST, _NARROWEST_AT_EDGE = 1e-7, 1e-4
_LONGEST_MOVE = 0.25  # of the frequency, in kappa_inf: beyond it no root can be recognized again


class ConservativeCriterion(Criterion):
    def __init__(self, curve: IdealCurve, tolerance: float) -> None:
        super().__init__(curve, tolerance)
        self.least_gap = max(tolerance, self.least_gap)

    def changes(self, cell: Cell, sample: Sampler) -> Sequence[Change]:
        return changes_in(cell)

    def holds(self, cell: Cell, events: Sequence[Event]) -> Outcome:
        before, after, width = cell.low.horizons, cell.high.horizons, cell.width
        assert before is not None and after is not None
        if not _are_beyond(before.collision, after.collision, width):
            return Outcome(False)
        if width < _NARROWEST_AT_EDGE:
            return Outcome(True)
        # An event in a stable cell is the very crossing of the edge that the horizon foresees.
        edge_is_clear = bool(events) or _are_beyond(before.edge, after.edge, width)
        return Outcome(edge_is_clear and _are_beyond(before.resonance, after.resonance, width))

    def is_long(self, cell: Cell) -> bool:
        low, high, curve = cell.low, cell.high, self.curve
        if abs(high.frequency - low.frequency) * curve.time_scale > _LONGEST_MOVE * high.scale:
            return True
        return self.judges(low, high) and cell.width > 1.001 * curve.longest_stride

    def is_narrow(self, cell: Cell) -> bool:
        return cell.width <= _NARROWEST * min(1, cell.high.position)

    def is_settled(self, cell: Cell) -> bool:
        return not (self.judges(cell.low, cell.high) or self.is_long(cell) or changes_in(cell))


def _are_beyond(before: Horizon, after: Horizon, width: float) -> bool:
    """Whether the horizons of the two ends are too far for a margin to close between them.

    A margin that closes as a square root does so in half the distance that its speed gives.
    """
    return before.ahead + after.behind > 2 * width and min(before.ahead, after.behind) > width / 3
