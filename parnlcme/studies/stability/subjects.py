"""What a case examines: the modes of a defect, or gap solitons."""

from abc import ABC, abstractmethod
from collections.abc import Iterable

from parnlcme.errors import InputError
from parnlcme.model.defect import Defect
from parnlcme.model.soliton import GapSoliton
from parnlcme.modes.linear import NO_MODES, choose_nearest, linear_modes
from parnlcme.stability.plans import Plan, Wanted, mode_plans, soliton_plan
from parnlcme.studies.stability import keys
from parnlcme.studies.stability.rows import Mode


class NoModesError(InputError):
    """In a map this is a fact, and no failure."""


class Subject(ABC):
    """``chosen`` holds the indices of the modes to follow; -1 stands for solitons."""

    modes: list[Mode]
    chosen: list[int]
    warning = ""

    @abstractmethod
    def plans(self, index: int, wanted: Wanted) -> Iterable[Plan]:
        """The curves of one chosen mode."""


class Solitons(Subject):
    def __init__(self, defect: Defect, settings: keys.Stability, asked: keys.Solitons) -> None:
        self.modes, self.chosen, self._deltas = [], [-1], asked.deltas
        self._template = GapSoliton(
            asked.velocity, min(asked.deltas), defect.kappa_inf, settings.nonlinearity.build()
        )

    def plans(self, index: int, wanted: Wanted) -> Iterable[Plan]:
        return [soliton_plan(self._template, self._deltas)]


class DefectModes(Subject):
    def __init__(self, defect: Defect, settings: keys.Stability) -> None:
        self._linear, self._nonlinearity = linear_modes(defect), settings.nonlinearity.build()
        if not self._linear:
            raise NoModesError(NO_MODES)
        self.modes = [Mode(m.frequency, m.frequency_error, len(m.embedded)) for m in self._linear]
        self.chosen = list(range(len(self.modes)))
        if (near := settings.branch.near_frequency) is not None:
            index, self.warning = choose_nearest(self._linear, near)
            self.chosen = [index]

    def plans(self, index: int, wanted: Wanted) -> Iterable[Plan]:
        return mode_plans(self._linear[index], self._nonlinearity, wanted)


def subject_of(defect: Defect, settings: keys.Stability) -> Subject:
    if settings.soliton is not None:
        return Solitons(defect, settings, settings.soliton)
    return DefectModes(defect, settings)


def wanted_of(settings: keys.Stability) -> Wanted:
    branch = settings.branch
    return Wanted(branch.norms or (), branch.count, branch.asymmetric, branch.every_crossing)


def points_asked(settings: keys.Stability) -> int:
    if settings.soliton is not None:
        return len(settings.soliton.deltas)
    return len(settings.branch.norms or []) or settings.branch.count
