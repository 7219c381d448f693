"""Which scheme a medium gets, and what every scheme's choice of grid offers."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Protocol

from parnlcme.arrays import Complexes, Reals
from parnlcme.dynamics.differences import resolution as differences
from parnlcme.dynamics.differences.spacing import has_jumps
from parnlcme.dynamics.drive import Drive
from parnlcme.dynamics.elements import resolution as elements
from parnlcme.dynamics.elements.trial import tried
from parnlcme.dynamics.initial import Term
from parnlcme.dynamics.overrides import Overrides
from parnlcme.dynamics.solver import Solver
from parnlcme.model.device import Device
from parnlcme.model.equations import Nonlinearity
from parnlcme.model.gratings.defect import Defect


class Choice(Protocol):
    """A grid with the initial data on it."""

    @property
    def step(self) -> float:
        """The longest that will do."""

    @property
    def order(self) -> int: ...
    @property
    def seconds_a_sample(self) -> float: ...
    @property
    def warning(self) -> str: ...
    @property
    def points(self) -> Reals:
        """Where the solver holds its fields, in any shape."""

    @property
    def weights(self) -> Reals:
        """Of those points, for an integral over the domain."""

    def solver(self, step: float, modes: Sequence[Complexes], trap: tuple[float, float]) -> Solver:
        """It projects on ``modes``, which are fields at the points."""


def choose(
    grating: Defect | Device,
    nonlinearity: Nonlinearity,
    terms: Sequence[Term],
    end: float,
    trap: tuple[float, float],
    given: Overrides,
    drive: Drive | None = None,
) -> Choice:
    """Differences are faster, but need an infinite, real and lossless grating without jumps."""
    if isinstance(grating, Device):

        def refined(halvings: float) -> elements.ElementChoice:
            finer = replace(given, refinement=halvings)
            return elements.choose(grating, nonlinearity, terms, end, trap, finer, drive)

        if grating.has_ends and not (given.spacing or given.step):
            return tried(refined, end, given.refinement)
        return refined(given.refinement)
    can_use_differences = grating.is_real and drive is None and given.scheme != "elements"
    asks_for_differences = given.order or given.scheme == "differences"
    if can_use_differences and (asks_for_differences or not has_jumps(grating)):
        return differences.choose(grating, nonlinearity, terms, end, trap, given)
    return elements.choose(Device(grating), nonlinearity, terms, end, trap, given, drive)
