"""What the scan of a curve asks of the physics: what changes between two samples, and whether a
verdict holds between them."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple, Protocol

from parnlcme.bifurcation.events import Event, Mark, SampledRoot
from parnlcme.bifurcation.samples import Sample

Sampler = Callable[[float], Sample]  # takes a spectrum at a position
Span = tuple[float, float]  # of positions, in ascending order

_CENTRAL = 0.2  # a sample serves as the middle of a cell if it is this far from both ends


@dataclass(frozen=True)
class Cell:
    """The stretch of a curve between two resolved samples, with any that are known ``inside``.

    Its events are wanted to within ``tolerance``. It has come of so many ``halvings``.
    """

    curve: Any
    low: Sample
    high: Sample
    tolerance: float
    inside: tuple[Sample, ...] = ()
    halvings: int = 0

    @property
    def width(self) -> float:
        return self.high.position - self.low.position

    @property
    def marks(self) -> tuple[Mark, Mark]:
        return Mark.of(self.low), Mark.of(self.high)

    @property
    def samples(self) -> list[Sample]:
        return [self.low, *self.inside, self.high]

    @property
    def resolved_samples(self) -> list[Sample]:
        return [sample for sample in self.samples if sample.resolved]

    @property
    def middle(self) -> Sample | None:
        """The resolved sample nearest to the middle, if that is near enough."""
        centre = 0.4999  # so that rounding does not choose between two that are equally near
        nearest = min(self.resolved_samples, key=lambda sample: abs(self.share(sample) - centre))
        return nearest if _CENTRAL < self.share(nearest) < 1 - _CENTRAL else None

    def between(self, low: Sample, high: Sample) -> tuple[Sample, ...]:
        return tuple(s for s in self.inside if low.position < s.position < high.position)

    def at(self, share: float) -> float:
        """The position at this share of its width."""
        return self.low.position + share * self.width

    def share(self, sample: Sample) -> float:
        return (sample.position - self.low.position) / self.width

    def sign(self, root: SampledRoot) -> int:
        """+1 if it is at the later end."""
        return 1 if root.sample is self.high else -1

    def other(self, end: Sample) -> Sample:
        return self.high if end is self.low else self.low

    def separation(self, a: Mark | Sample, b: Mark | Sample) -> float:
        return separation(a, b, self.high.scale)


def separation(a: Mark | Sample, b: Mark | Sample, scale: float) -> float:
    """In the norm; but at a fold the norm stands still, and the frequency counts."""
    if a.frequency == b.frequency:
        return abs(a.norm - b.norm)
    return max(abs(a.norm - b.norm), 0.1 * abs(a.frequency - b.frequency) / scale)


class Change(Protocol):
    """Something that differs between two samples."""

    def solved(self) -> list[Event]:
        """To the cell's tolerance. Raises ConvergenceError if the cell is too wide for that."""

    def bracketed(self) -> list[Event]:
        """As far as the two samples tell."""


class Outcome(NamedTuple):
    """``suspect`` is the share of the cell at which the verdict clearly fails, if that is known."""

    resolved: bool
    suspect: float | None = None


class Criterion(ABC):
    """Events are wanted to within ``tolerance``, in the norm.

    Attributes:
        needs_middle: it judges a cell by three samples.
        most_samples: for one of the first cells. What is still open then is unresolved.
        least_gap: in the norm. A sample gets no nearer to an unresolved one.
    """

    needs_middle = False
    most_samples = 200
    least_gap = 1e-4

    def __init__(self, curve: Any, tolerance: float) -> None:
        self.curve, self.tolerance = curve, tolerance

    @abstractmethod
    def changes(self, cell: Cell, sample: Sampler) -> Sequence[Change]:
        """Those that need further spectra take them with ``sample``."""

    @abstractmethod
    def holds(self, cell: Cell, events: Sequence[Event]) -> Outcome:
        """Whether the one verdict of all its samples holds throughout the cell."""

    @abstractmethod
    def is_long(self, cell: Cell) -> bool:
        """Whether it must be halved before anything can be told of it."""

    @abstractmethod
    def is_narrow(self, cell: Cell) -> bool:
        """Whether halving it could show nothing but rounding."""

    def judges(self, low: Sample, high: Sample) -> bool:
        """Whether the verdict of either matters between these two."""
        return low.stable or high.stable

    def is_settled(self, cell: Cell) -> bool:
        """Whether there is surely nothing to do in it. That saves a task."""
        return False

    def first_cells(self, samples: Sequence[Sample]) -> list[Cell]:
        """The tasks of a scan, from samples in ascending order."""
        resolved = [sample for sample in samples if sample.resolved]
        return [self.cell(low, high) for low, high in pairwise(resolved)]

    def cell(self, low: Sample, high: Sample) -> Cell:
        return Cell(self.curve, low, high, self.tolerance)
