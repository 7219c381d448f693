"""Events along a curve, and their names in the paper's scenarios."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from parnlcme.bifurcation.records import SCENARIOS
from parnlcme.bifurcation.samples import Eigenvalue, Kind, Sample

PITCHFORK, FOLD = SCENARIOS[4], "fold of the norm"
# The scenarios differ by how near an edge things happen, so these two distances (in kappa_inf) are
# conventions. A collision inside the first is with a partner that has only just left the edge.
_AT_PRIMARY_EDGE, _AT_SECONDARY_EDGE = 0.01, 0.1


class Mark(NamedTuple):
    """A place on a curve."""

    position: float
    norm: float
    frequency: float

    @classmethod
    def of(cls, sample: Sample) -> "Mark":
        return cls(sample.position, sample.norm, sample.frequency)

    def towards(self, other: "Mark", position: float) -> "Mark":
        """On the line through two marks that are near. At zero the intensity is the smooth one."""
        if other.position == self.position:
            return self
        share = (position - self.position) / (other.position - self.position)
        intensity = self.norm**2 + share * (other.norm**2 - self.norm**2)
        frequency = self.frequency + share * (other.frequency - self.frequency)
        return Mark(position, math.sqrt(max(intensity, 0.0)), frequency)


class SampledRoot(NamedTuple):
    """An eigenvalue of a sample."""

    sample: Sample
    number: int

    @property
    def root(self) -> Eigenvalue:
        return self.sample.eigenvalues[self.number]

    @property
    def kind(self) -> Kind:
        return self.sample.kind(self.root)


class Name(NamedTuple):
    """``scenario`` is 0 if it is none of them."""

    scenario: int
    description: str


CLOSE_PASSAGE = Name(0, "opposite signatures cross; any bubble is too narrow to resolve")


@dataclass(frozen=True)
class Event:
    """A change between the marks ``low`` and ``high``, on the track of the root ``witness``.

    ``change`` is +1 where an instability begins, -1 where one ends, and else 0.
    """

    name: Name
    change: int
    witness: SampledRoot | None
    beta: complex
    low: Mark
    high: Mark
    leaves: bool = False  # the root passes to another sheet, as a resonance

    @property
    def bounds_stability(self) -> bool:
        return bool(self.change) or self.name == CLOSE_PASSAGE

    @property
    def position(self) -> float:
        return (self.low.position + self.high.position) / 2

    @property
    def norm(self) -> float:
        return (self.low.norm + self.high.norm) / 2

    @property
    def frequency(self) -> float:
        return (self.low.frequency + self.high.frequency) / 2


def scenario(number: int) -> Name:
    return Name(number, SCENARIOS[number])


def name_collision(beta: complex, edges: tuple[float, float]) -> Name:
    if beta.real == 0:
        return Name(0, "collision on the imaginary axis")
    return scenario(5 if edges[0] - beta.real > _AT_PRIMARY_EDGE * sum(edges) / 2 else 2)


def name_edge_crossing(sign: int) -> Name:
    return Name(0, f"real eigenvalue {'enters' if sign > 0 else 'leaves'} the gap")


def name_lone_quartet(re: float, edges: tuple[float, float], sign: int, blur: float = 0.0) -> Name:
    """``blur`` is how far the edges move within the bracket."""
    primary, secondary, scale = abs(re - edges[0]), abs(re - edges[1]), sum(edges) / 2
    if secondary < min(primary, _AT_SECONDARY_EDGE * scale + blur):
        return Name(3, f"quartet {'appears' if sign > 0 else 'leaves'} at the secondary edge")
    if primary < _AT_PRIMARY_EDGE * scale + blur:
        return scenario(2)
    way = "appears from" if sign > 0 else "leaves into"
    return Name(0, f"quartet {way} the continuous spectrum")


def mechanism(tracked: Sequence[tuple[Event, int]], track: int, position: float) -> int:
    """The scenario that last made this track unstable, up to a position; 0 if there is none."""
    causes = [
        e for e, own in tracked if own == track and e.change > 0 and e.low.position < position
    ]
    return causes[-1].name.scenario if causes else 0
