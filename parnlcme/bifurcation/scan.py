"""Scan a curve: locate what changes between its samples, and show where their verdicts hold.

Each cell between two samples is treated in the same way, whatever the physics:

1. If it is too long for the criterion, halve it.
2. Solve for each change across it. If that fails, halve it.
3. Beside an event that ends a stable stretch, take a spectrum, and go on with the stable part.
4. If its samples have one verdict, ask the criterion whether that holds throughout. If not, halve.

What can be neither shown nor halved stays unresolved. Every step depends on the samples alone, not
on who computed them or when.
"""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import groupby, pairwise

from parnlcme.bifurcation.criterion import Cell, Criterion, Outcome, Sampler, Span
from parnlcme.bifurcation.events import Event, Mark
from parnlcme.bifurcation.samples import Place, Sample
from parnlcme.bifurcation.workers import Examine, Workers
from parnlcme.errors import ConvergenceError

Task = Callable[[Sampler], list[Sample]]

# In position. A sample backs away from an event until it is resolved: fast up to this distance,
# which is as far as rounding blurs most events, and then slowly.
_CLOSE = 1e-5
_HALVINGS = 6  # of the gap between a resolved sample and an unresolved one


@dataclass
class Account:
    """What a scan has found. One verdict holds throughout each of the spans that are ``shown``."""

    samples: list[Sample] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)
    shown: list[Span] = field(default_factory=list)

    def add(self, *others: "Account") -> None:
        parts = self, *others
        distinct = {sample.position: sample for part in parts for sample in part.samples}
        self.samples = [distinct[position] for position in sorted(distinct)]
        self.events = [event for part in parts for event in part.events]
        self.shown = sorted(span for part in parts for span in part.shown)

    @classmethod
    def of(cls, samples: Iterable[Sample]) -> "Account":
        """With one sample for each position, in ascending order."""
        account = cls()
        account.add(cls(list(samples)))
        return account

    def is_shown(self, low: Sample, high: Sample) -> bool:
        before = bisect_right(self.shown, low.position, key=lambda span: span[0])
        return before > 0 and high.position <= self.shown[before - 1][1]


def scan(
    criterion: Criterion, samples: Iterable[Sample], workers: Workers, ends: Sequence[Task] = ()
) -> Account:
    """From these first samples. ``ends`` take further ones, towards the ends of the curve."""
    account = Account.of(samples)
    tasks: list[Task] = [
        partial(_towards_unresolved, criterion, *pair)
        for low, high in pairwise(account.samples)
        for pair in ((low, high), (high, low))
        if pair[0].resolved and not pair[1].resolved and criterion.judges(low, high)
    ]
    further = workers.map([*tasks, *ends], lambda task, examine: task(sampler(examine)), "ends")
    account.add(*map(Account, further))

    first, cells = account.samples, criterion.first_cells(account.samples)
    unsettled = workers.once(
        lambda: [index for index, cell in enumerate(cells) if not criterion.is_settled(cell)][::-1]
    )

    def work(index: int, examine: Examine) -> Account:
        return settle(criterion, cells[index], sampler(examine), first)

    account.add(*workers.map(unsettled, work, "stretches between spectra"))
    return account


def sampler(examine: Examine) -> Sampler:
    return lambda position: examine(Place(position, watched=True)).sample


def settle(
    criterion: Criterion, cell: Cell, sample: Sampler, known: Iterable[Sample] = ()
) -> Account:
    """Of one cell, with the samples that it adds to the ``known`` ones."""
    inside = {s.position: s for s in known if cell.low.position < s.position < cell.high.position}
    inquiry = _Inquiry(criterion, sample, inside, [cell])
    while inquiry.cells:
        inquiry.settle(inquiry.cells.pop())
    return inquiry.account


def _towards_unresolved(
    criterion: Criterion, resolved: Sample, unresolved: Sample, sample: Sampler
) -> list[Sample]:
    """The samples that narrow the gap between these two, until one has the other verdict."""
    found: list[Sample] = []
    for _ in range(_HALVINGS):
        if abs(resolved.norm - unresolved.norm) < criterion.least_gap:
            break
        found.append(sample((resolved.position + unresolved.position) / 2))
        if not found[-1].resolved:
            unresolved = found[-1]
        elif found[-1].verdict == resolved.verdict:
            resolved = found[-1]
        else:
            break
    return found


@dataclass
class _Inquiry:
    """Into one of the first cells. ``known`` holds the samples inside it, by their positions."""

    criterion: Criterion
    sampler: Sampler
    known: dict[float, Sample]
    cells: list[Cell]
    account: Account = field(default_factory=Account)
    spent: int = 0

    def settle(self, cell: Cell) -> None:
        cell = self._up_to_date(cell)
        if self._cut_by_verdict(cell, []) or (self.criterion.is_long(cell) and self._halve(cell)):
            return
        events, is_open = self._events(cell)
        if events is None:
            return
        cell = self._up_to_date(cell)
        if self._cut_by_verdict(cell, events):
            return
        turns = [event for event in events if event.bounds_stability]
        if (window := _stable_window(cell, turns)) is not None and self._split(cell, [window]):
            return
        if turns and (cell.low.stable or cell.high.stable):
            events = self._without_stable_sides(cell, events, turns)
        elif not is_open and self._is_to_be_judged(cell) and not self._judge(cell, events):
            return
        self.account.events += events

    def _events(self, cell: Cell) -> tuple[list[Event] | None, bool]:
        """In order, or None if the cell has been halved instead; and whether the samples ran out
        before all were solved. No stable interval may span what is left open."""
        events: list[Event] = []
        is_open = False
        # Between two stable samples, a coarse answer will not do.
        is_final = cell.separation(*cell.marks) <= cell.tolerance
        is_final = is_final and not (cell.low.stable and cell.high.stable)
        for change in self.criterion.changes(cell, self._take_for_change):
            try:
                events += change.solved()
            except ConvergenceError:
                if not is_final and self._halve(cell):
                    return None, False
                is_final, is_open = True, self._is_spent
                events += change.bracketed()
        return sorted(events, key=lambda event: event.position), is_open

    def _is_to_be_judged(self, cell: Cell) -> bool:
        has_one_verdict = len({sample.verdict for sample in cell.samples}) == 1
        return has_one_verdict and self.criterion.judges(cell.low, cell.high)

    def _judge(self, cell: Cell, events: list[Event]) -> bool:
        """Whether it is done with: shown, or beyond hope. If not, it or its halves come again."""
        criterion = self.criterion
        if criterion.needs_middle and cell.middle is None:
            if self._is_spent:
                return True
            self._take_inside(cell, cell.at(0.5))
            self.cells.append(cell)
            return False
        outcome = Outcome(False) if criterion.is_long(cell) else criterion.holds(cell, events)
        if outcome.resolved:
            self.account.shown.append((cell.low.position, cell.high.position))
            return True
        if outcome.suspect is not None and 0 < outcome.suspect < 1 and not self._is_spent:
            suspect, *_ = self._take_inside(cell, cell.at(outcome.suspect))
            if suspect.verdict != cell.low.verdict:
                self.cells.append(cell)
                return False
        return not self._halve(cell)

    def _cut_by_verdict(self, cell: Cell, events: list[Event]) -> bool:
        """If samples inside it show different verdicts, go on with each run of one verdict."""
        runs = [list(run) for _, run in groupby(cell.samples, lambda sample: sample.verdict)]
        if len(runs) == 1 or len(cell.resolved_samples) == 2:
            return False
        runs = [run for run in runs if run[0].resolved]
        self.cells += [self.criterion.cell(run[0], run[-1]) for run in runs if len(run) > 1]
        for (*_, low), (high, *_) in pairwise(runs):
            if between := [e for e in events if low.position <= e.position <= high.position]:
                self.account.events += between
            else:
                self.cells.append(self.criterion.cell(low, high))
        return True

    def _without_stable_sides(
        self, cell: Cell, events: list[Event], turns: list[Event]
    ) -> list[Event]:
        """The stable sides become cells, which find their own events again. Returns the rest."""
        low, high = self._approach(cell, turns[0], -1), self._approach(cell, turns[-1], 1)
        if low is not cell.low:
            self.cells.append(replace(cell, high=low))
            events = [event for event in events if event.position >= low.position]
        if high is not cell.high:
            self.cells.append(replace(cell, low=high))
            events = [event for event in events if event.position <= high.position]
        if cell.low.stable and cell.high.stable:
            self._look_into_bubbles(turns)
        return events

    def _approach(self, cell: Cell, event: Event, side: int) -> Sample:
        """The stable sample nearest to an event, before it (-1) or after it (+1)."""
        end, safe, beyond = (
            (cell.high, event.high, event.low) if side > 0 else (cell.low, event.low, event.high)
        )
        if not end.stable or cell.separation(Mark.of(end), beyond) <= cell.tolerance:
            return end
        unresolved = [sample.position for sample in cell.inside if not sample.resolved]
        distance = max(abs(safe.position - event.position), 1e-13)
        while distance < abs(end.position - event.position) / 2 and not self._is_spent:
            position = event.position + side * distance
            if any((at - end.position) * (at - position) <= 0 for at in unresolved):
                break
            if (found := self._try(position)).stable:
                return self._keep(found)
            distance = max(4 * distance, min(30 * distance, _CLOSE))
        return end

    def _look_into_bubbles(self, turns: list[Event]) -> None:
        """A spectrum in each, to show its growth."""
        for begins, ends in pairwise(turns):
            if begins.change > 0 > ends.change:
                found = self._try((begins.position + ends.position) / 2)
                if found.verdict == "unstable":
                    self._keep(found)

    def _halve(self, cell: Cell) -> bool:
        if self.criterion.is_narrow(cell):
            return False
        if (middle := self._up_to_date(cell).middle) is not None:
            return self._cut(cell, [middle])
        # The spectrum is unresolved on an event itself, so a miss is tried again to either side.
        return self._split(cell, map(cell.at, (0.5, 0.25, 0.75)))

    def _split(self, cell: Cell, positions: Iterable[float]) -> bool:
        """At the first of these positions that gives a resolved sample."""
        for position in positions:
            if self._is_spent or position in self.known:
                continue
            if self._cut(cell, [s for s in self._take_inside(cell, position) if s.resolved]):
                return True
        return False

    def _cut(self, cell: Cell, samples: list[Sample]) -> bool:
        if not samples:
            return False
        ends = [cell.low, *sorted(samples, key=lambda sample: sample.position), cell.high]
        halvings = cell.halvings + 1
        self.cells += [replace(cell, low=a, high=b, halvings=halvings) for a, b in pairwise(ends)]
        return True

    def _take_inside(self, cell: Cell, position: float) -> list[Sample]:
        """The sample there. If it is unresolved, also those that close in on it."""
        samples = self._up_to_date(cell).samples
        found = [new := self._keep(self._try(position))]
        if not new.resolved:
            after = bisect_right(samples, position, 1, len(samples) - 1, key=lambda s: s.position)
            for beside, pair in (
                (samples[after - 1], (samples[after - 1], new)),
                (samples[after], (new, samples[after])),
            ):
                if beside.resolved and self.criterion.judges(*pair):
                    closer = _towards_unresolved(self.criterion, beside, new, self._try)
                    found += map(self._keep, closer)
        return found

    def _take_for_change(self, position: float) -> Sample:
        """A change limits its own samples."""
        return self._keep(self.sampler(position))

    def _try(self, position: float) -> Sample:
        self.spent += 1
        return self.sampler(position)

    def _keep(self, sample: Sample) -> Sample:
        self.known[sample.position] = sample
        self.account.samples.append(sample)
        return sample

    @property
    def _is_spent(self) -> bool:
        return self.spent >= self.criterion.most_samples

    def _up_to_date(self, cell: Cell) -> Cell:
        """With the samples that are now known inside it."""
        inside = sorted(at for at in self.known if cell.low.position < at < cell.high.position)
        return replace(cell, inside=tuple(self.known[at] for at in inside))


def _stable_window(cell: Cell, turns: list[Event]) -> float | None:
    """A position between two events at which no root should grow, and no sample has looked."""
    if len(cell.resolved_samples) > 2:
        return None
    growing = sum(root.im > 0 for root in cell.low.eigenvalues)
    for event, following in pairwise(turns):
        growing += event.change
        if growing <= 0 and event.high.position < following.low.position:
            return (event.position + following.position) / 2
    return None
