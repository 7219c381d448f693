"""Account for the stretch between two samples: solve its events, and show where it is stable.

Each difference between the ends is solved from its own condition. A further spectrum is taken only
where that fails, where a horizon is too near, and beside an event that ends a stable stretch.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

from parnlcme.bifurcation.conservative.changes import Change, changes_in
from parnlcme.bifurcation.conservative.event_solver import Cell
from parnlcme.bifurcation.curves import Horizon, Sample
from parnlcme.bifurcation.events import Event, Mark
from parnlcme.errors import ConvergenceError

Sampler = Callable[[float], Sample]

_MAX_SAMPLES = 200  # between two neighbours of the scan
# In position. A collision that is still in sight in a narrower cell breaks the interval. A root
# may pass an edge, or a resonance graze it, with no harm: these are followed only down to a width.
_NARROWEST, _NARROWEST_AT_EDGE = 1e-7, 1e-4
_LONGEST_MOVE = 0.25  # of the frequency, in kappa_inf: beyond it no root can be recognized again
# A sample backs away from an event until it is resolved: fast up to this distance, then slowly.
_CLOSE = 1e-5
# The gap between a stable sample and an unresolved one is halved so often, or down to this norm.
_HALVINGS, _SMALL_GAP = 6, 1e-4


@dataclass
class Account:
    """``shown`` holds the positions of the ends of each cell that is stable throughout."""

    samples: list[Sample] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)
    shown: list[tuple[float, float]] = field(default_factory=list)


def account_for(cell: Cell, unresolved: Sequence[float], sample: Sampler) -> Account:
    """``unresolved`` are the positions inside the cell that are known to be so."""
    inquiry = _Inquiry(sample, list(unresolved), [cell])
    while inquiry.cells:
        inquiry.settle(inquiry.cells.pop())
    return inquiry.account


def towards_unresolved(
    stable: Sample, unresolved: Sample, tolerance: float, sample: Sampler
) -> list[Sample]:
    """The samples that narrow the gap between these two."""
    found: list[Sample] = []
    for _ in range(_HALVINGS):
        if abs(stable.norm - unresolved.norm) < max(tolerance, _SMALL_GAP):
            break
        found.append(sample((stable.position + unresolved.position) / 2))
        if found[-1].verdict == "unstable":
            break
        stable, unresolved = (found[-1], unresolved) if found[-1].stable else (stable, found[-1])
    return found


def towards_pitchfork(stable: Sample, position: float, sample: Sampler) -> list[Sample]:
    """A stable sample nearer to the pitchfork at which a branch begins or ends, if there is one."""
    for part in (0.01, 0.05, 0.3):
        if (found := sample(position + part * (stable.position - position))).stable:
            return [found]
    return []


def is_settled(cell: Cell) -> bool:
    """Whether there is nothing to account for."""
    return not (cell.low.stable or cell.high.stable or _is_long(cell) or changes_in(cell))


@dataclass
class _Inquiry:
    sampler: Sampler
    unresolved: list[float]
    cells: list[Cell]
    account: Account = field(default_factory=Account)
    spent: int = 0

    def settle(self, cell: Cell) -> None:
        if (long := _is_long(cell)) and self._halve(cell):
            return
        events = self._events(cell, changes_in(cell))
        if events is None:
            return
        events.sort(key=lambda event: event.position)
        turns = [event for event in events if event.bounds_stability]
        if (window := _stable_window(cell, turns)) is not None and self._split(cell, [window]):
            return
        if not turns and cell.low.stable and cell.high.stable:
            barred = self._is_barred(cell.low, cell.high.position)
            if not (barred or long) and self._is_clear(cell, events):
                self.account.shown.append((cell.low.position, cell.high.position))
            elif not barred and self._halve(cell):
                return
        elif turns:
            low, high = self._approach(cell, turns[0], -1), self._approach(cell, turns[-1], 1)
            # The cells that are left over find their own events again.
            if low is not cell.low:
                self.cells.append(replace(cell, high=low))
                events = [event for event in events if event.position >= low.position]
            if high is not cell.high:
                self.cells.append(replace(cell, low=high))
                events = [event for event in events if event.position <= high.position]
            if cell.low.stable and cell.high.stable:
                self._look_inside(turns)
        self.account.events += events

    def _events(self, cell: Cell, changes: list[Change]) -> list[Event] | None:
        """None if the cell has been split instead."""
        events: list[Event] = []
        whole = cell.separation(*cell.marks) <= cell.tolerance
        whole &= not (cell.low.stable and cell.high.stable)  # here a coarse answer will not do
        for change in changes:
            try:
                events += change.solved()
            except ConvergenceError:
                if not whole and self._halve(cell):
                    return None
                if self.spent >= _MAX_SAMPLES:  # no stable interval may span what is left open
                    self.unresolved.append(cell.low.position + cell.width / 2)
                whole = True
                events += change.bracketed()
        return events

    def _is_clear(self, cell: Cell, events: list[Event]) -> bool:
        """Whether no margin of stability can reach zero between two stable ends."""
        before, after = cell.low.outlook, cell.high.outlook
        assert before is not None and after is not None
        narrow = cell.width < _NARROWEST_AT_EDGE
        return (
            _spans(before.collision, after.collision, cell.width)
            and (narrow or bool(events) or _spans(before.edge, after.edge, cell.width))
            and (narrow or _spans(before.resonance, after.resonance, cell.width))
        )

    def _approach(self, cell: Cell, event: Event, side: int) -> Sample:
        """The stable sample nearest to an event, before it (-1) or after it (+1)."""
        end, safe = (cell.high, event.high) if side > 0 else (cell.low, event.low)
        reach = abs(end.position - event.position)
        distance = max(abs(safe.position - event.position), 1e-13)
        near = cell.separation(Mark.of(end), event.low if side > 0 else event.high)
        while end.stable and distance < reach / 2 and near > cell.tolerance:
            position = event.position + side * distance
            if self._is_barred(end, position) or self.spent >= _MAX_SAMPLES:
                break
            if (found := self._sample(position)).stable:
                self.account.samples.append(found)
                return found
            distance = max(4 * distance, min(30 * distance, _CLOSE))
        return end

    def _look_inside(self, turns: list[Event]) -> None:
        """A spectrum in each bubble, to show its growth."""
        for begins, ends in pairwise(turns):
            if begins.change > 0 > ends.change:
                found = self._sample((begins.position + ends.position) / 2)
                self.account.samples += [found] * (found.verdict == "unstable")

    def _halve(self, cell: Cell) -> bool:
        # The spectrum is unresolved on an event itself, so a miss is tried again to either side.
        positions = [cell.low.position + part * cell.width for part in (0.5, 0.25, 0.75)]
        return cell.width > _NARROWEST * min(1, cell.high.position) and self._split(cell, positions)

    def _split(self, cell: Cell, positions: Iterable[float]) -> bool:
        for position in positions:
            if self.spent >= _MAX_SAMPLES or position in self.unresolved:
                continue
            found = [middle := self._sample(position)]
            for end in () if middle.resolved else (cell.low, cell.high):
                if end.stable and not self._is_barred(end, position):
                    found += towards_unresolved(end, middle, cell.tolerance, self._sample)
            self.account.samples += found
            self.unresolved += [sample.position for sample in found if not sample.resolved]
            if inner := sorted((s for s in found if s.resolved), key=lambda s: s.position):
                pairs = pairwise([cell.low, *inner, cell.high])
                self.cells += [replace(cell, low=low, high=high) for low, high in pairs]
                return True
        return False

    def _is_barred(self, start: Sample, position: float) -> bool:
        return any((at - start.position) * (at - position) <= 0 for at in self.unresolved)

    def _sample(self, position: float) -> Sample:
        self.spent += 1
        return self.sampler(position)


def _is_long(cell: Cell) -> bool:
    low, high = cell.low, cell.high
    if abs(high.frequency - low.frequency) * cell.curve.time_scale > _LONGEST_MOVE * high.scale:
        return True
    return (low.stable or high.stable) and cell.width > 1.001 * cell.curve.longest_stride


def _spans(before: Horizon, after: Horizon, width: float) -> bool:
    """A margin that closes as a square root does so in half the distance that its speed gives."""
    return before.ahead + after.behind > 2 * width and min(before.ahead, after.behind) > width / 3


def _stable_window(cell: Cell, turns: list[Event]) -> float | None:
    """A position between two events at which no root should be growing."""
    growing = sum(root.im > 0 for root in cell.low.eigenvalues)
    for event, following in pairwise(turns):
        growing += event.change
        if growing <= 0 and event.high.position < following.low.position:
            return (event.position + following.position) / 2
    return None
