"""Where the spectra of a scan are computed."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Protocol, TypeVar

from parnlcme.bifurcation.curves import Curve
from parnlcme.bifurcation.samples import Finding, Place
from parnlcme.numerics.progress import Report, counter

T = TypeVar("T")
R = TypeVar("R")
Examine = Callable[[Place], Finding]


class Workers(Protocol):
    """There may be many processes, each of which runs the same scan."""

    def map(self, items: Sequence[T], work: Callable[[T, Examine], R], what: str) -> list[R]:
        """Each item on any one process. ``what`` names the items in a report of progress."""

    def once(self, work: Callable[[], R]) -> R:
        """On one process, for whatever might differ between processors."""


@dataclass(frozen=True)
class Alone:
    """This process."""

    curve: Curve
    report: Report = field(default=lambda _: None)

    def map(self, items: Sequence[T], work: Callable[[T, Examine], R], what: str) -> list[R]:
        progress, results = counter(self.report, what), []
        for item in items:
            results.append(work(item, self.curve.examine))
            progress(len(results), len(items))
        return results

    def once(self, work: Callable[[], R]) -> R:
        return work()


@dataclass(frozen=True)
class OnAnotherCurve:
    """The same workers, whose spectra are then not saved."""

    workers: Workers
    curve: Curve

    def map(self, items: Sequence[T], work: Callable[[T, Examine], R], what: str) -> list[R]:
        return self.workers.map(items, lambda item, _: work(item, self.curve.examine), what)

    def once(self, work: Callable[[], R]) -> R:
        return self.workers.once(work)


def examine_all(
    places: Sequence[Place], workers: Workers, watched: bool = False
) -> dict[Place, Finding]:
    def work(place: Place, examine: Examine) -> Finding:
        return examine(replace(place, watched=watched))

    places = sorted(places, key=lambda place: -place.position)  # the far end costs most
    return dict(zip(places, workers.map(places, work, "spectra") if places else [], strict=True))
