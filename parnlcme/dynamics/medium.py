"""What a simulation needs of the medium that light moves in.

Each medium knows its modes, and sets up its own solver: see grating_medium.py and nls/medium.py.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

from parnlcme.asymptotics.amplitudes.basis import Basis
from parnlcme.dynamics.drive import Drive
from parnlcme.dynamics.evolution import Evolution
from parnlcme.dynamics.initial import Term
from parnlcme.dynamics.overrides import Overrides
from parnlcme.dynamics.schedule import Schedule
from parnlcme.linear.bound_states import Choice, LinearMode
from parnlcme.model.double_well import BoundState
from parnlcme.model.soliton import GapSoliton
from parnlcme.steady.bound.linearization import Wave
from parnlcme.steady.bound.mode import NonlinearMode
from parnlcme.steady.leaky.mode import LinearQuasiMode, QuasiMode


@dataclass(frozen=True)
class Start:
    """Initial data, and what it is known to be close to."""

    terms: list[Term]
    mode: NonlinearMode | QuasiMode | None = None
    soliton: GapSoliton | None = None
    dominant_mode: int | None = None  # of a mixture
    launch: tuple[float, float] | None = None  # position and velocity of its one moving soliton
    drive: Drive | None = None
    warning: str = ""

    @property
    def wave(self) -> Wave | QuasiMode | None:
        return self.mode or self.soliton


@dataclass(frozen=True)
class Task:
    """``schedule`` takes the longest step and the medium's fastest linear rate."""

    start: Start
    end: float
    trap: tuple[float, float]
    given: Overrides
    schedule: Callable[[float, float], Schedule]


class Prepared(NamedTuple):
    evolution: Evolution
    order: int = 0
    warning: str = ""


class Medium(Protocol):
    @property
    def components(self) -> tuple[int, ...]:
        """The directions of its fields."""

    @property
    def modes(self) -> Sequence[LinearMode | LinearQuasiMode | BoundState]: ...

    @property
    def kinks(self) -> list[float]:
        """Where its fields are not smooth."""

    def describe(self) -> dict[str, Any]: ...

    def nearest(self, frequency: float) -> Choice:
        """Which of its modes is meant by this frequency."""

    def term(self, index: int) -> Term:
        """One of its modes, with unit norm."""

    def background(self, position: float) -> complex | None:
        """The far value of kappa on this side of the defect, if there is a grating."""

    def prepare(self, task: Task) -> Prepared: ...

    def basis(self) -> Basis:
        """Its modes, for the amplitude equations."""

    def predicted_growth(self, start: Start, norm: float) -> float:
        """NaN if there is no prediction."""

    def predicted_storage(self, start: Start, norm: float) -> float:
        """NaN if there is no prediction."""
