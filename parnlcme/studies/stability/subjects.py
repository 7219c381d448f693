"""What a case examines: the modes of an ideal grating or of a device, or gap solitons."""

import json
from abc import ABC, abstractmethod
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np

from parnlcme.bifurcation.branches import mode_plans
from parnlcme.bifurcation.conservative.plan import soliton_plan
from parnlcme.bifurcation.plans import Plan, Scrutiny, Wanted
from parnlcme.errors import InputError
from parnlcme.job.reader import Job
from parnlcme.linear.bound_states import NO_MODES, choose_nearest
from parnlcme.model.device import Device
from parnlcme.model.gratings.defect import Defect
from parnlcme.model.soliton import GapSoliton
from parnlcme.steady.lookup import linear_modes
from parnlcme.studies.stability import keys
from parnlcme.studies.stability.rows import Case, GratingValues, Mode


class NoModesError(InputError):
    """In a map this is a fact, and no failure."""


class UnsuitableKeyError(InputError):
    """It is wrong in every case of a sweep."""


class Subject(ABC):
    def __init__(self, grating: Any, settings: keys.Stability) -> None:
        self.grating, self.settings = grating, settings

    def row(self) -> Case:
        return Case(json.dumps(self.grating.describe()), self.grating.kappa_inf)

    @abstractmethod
    def modes(self) -> list[Mode]: ...

    @abstractmethod
    def choose(self) -> tuple[list[int], str]:
        """The indices of the modes to follow, with -1 for solitons; and a warning, if any."""

    @abstractmethod
    def plans(self, index: int, wanted: Wanted) -> Iterable[Plan]:
        """The curves of one chosen mode."""

    def require_suitable_keys(self) -> None:
        if self.settings.ranking and self.settings.ranking.storage_time:
            raise UnsuitableKeyError("ranking.storage_time needs a [device]")

    def sampled(self) -> GratingValues:
        """For a picture, with sharp jumps."""
        low, high = self._window()
        marks = self.grating.landmarks[:: len(self.grating.landmarks) // 500 + 1]
        sides = np.add.outer(self.grating.jumps, [-1e-9, 1e-9]).ravel()
        z = np.union1d(
            np.linspace(low, high, 601), [*marks[(marks > low) & (marks < high)], *sides]
        )
        return GratingValues(z, self.grating.kappa(z), self.grating.potential(z))

    def _window(self) -> tuple[float, float]:
        return _around(self.grating)


def _around(defect: Defect) -> tuple[float, float]:
    z = np.union1d(np.linspace(*defect.support, 2001), defect.landmarks)
    depth, margin = defect.depth(z), 4 / defect.kappa_inf
    core = np.append(z[depth >= 0.01 * depth.max()], defect.jumps)
    return core.min() - margin, core.max() + margin


class Solitons(Subject):
    def modes(self) -> list[Mode]:
        return []

    def choose(self) -> tuple[list[int], str]:
        return [-1], ""

    def plans(self, index: int, wanted: Wanted) -> Iterable[Plan]:
        asked, kerr = self.settings.soliton, self.settings.nonlinearity.build()
        assert asked is not None
        template = GapSoliton(asked.velocity, min(asked.deltas), self.grating.kappa_inf, kerr)
        return [soliton_plan(template, asked.deltas)]


class DefectModes(Subject):
    no_modes = NO_MODES

    @cached_property
    def linear(self) -> list[Any]:
        if not (modes := linear_modes(self.grating)):
            raise NoModesError(self.no_modes)
        return modes

    def modes(self) -> list[Mode]:
        return [Mode(m.frequency, m.frequency_error, len(m.embedded)) for m in self.linear]

    def choose(self) -> tuple[list[int], str]:
        if (near := self.settings.branch.near_frequency) is None:
            return list(range(len(self.linear))), ""
        index, warning = choose_nearest(self.linear, near)
        return [index], warning

    def plans(self, index: int, wanted: Wanted) -> Iterable[Plan]:
        return mode_plans(self.linear[index], self.settings.nonlinearity.build(), wanted)


class DeviceModes(DefectModes):
    grating: Device
    no_modes = "the device has no defect mode that outlasts one crossing of it"

    def row(self) -> Case:
        defect, device = map(json.dumps, (self.grating.defect.describe(), self.grating.describe()))
        return Case(defect, self.grating.strength, device=device)

    def modes(self) -> list[Mode]:
        return [
            Mode(m.frequency, m.frequency_error, decay_rate=m.decay_rate, decay_error=m.decay_error)
            for m in self.linear
        ]

    def require_suitable_keys(self) -> None:
        evans = self.settings.evans
        if self.grating.has_ends and (self.settings.probe or evans.integrator != "transfer"):
            raise UnsuitableKeyError("[probe] and evans.integrator need a grating without ends")

    def _window(self) -> tuple[float, float]:
        if not self.grating.has_ends:
            return _around(self.grating.defect)  # type: ignore[arg-type]
        low, high = self.grating.ends
        return low - (high - low) / 20, high + (high - low) / 20


def subject_of(job: Job, settings: keys.Stability) -> Subject:
    if settings.soliton is not None:
        return Solitons(job.defect(settings), settings)
    if (device := job.device(settings)) is not None:
        return DeviceModes(device, settings)
    return DefectModes(job.defect(settings), settings)


def wanted_of(settings: keys.Stability) -> Wanted:
    branch = settings.branch
    return Wanted(branch.norms or (), branch.count, branch.asymmetric, branch.every_crossing)


def scrutiny_of(job: Job, settings: keys.Stability, plan: Plan) -> Scrutiny:
    asked = settings.events
    several = len(plan.places) > 1 or settings.branch.norms is None or job.is_sweep
    return Scrutiny(
        several if asked.locate is None else asked.locate,
        asked.tolerance,
        asked.density,
        not job.is_sweep if asked.resonances is None else asked.resonances,
    )


def points_asked(settings: keys.Stability) -> int:
    if settings.soliton is not None:
        return len(settings.soliton.deltas)
    return len(settings.branch.norms or []) or settings.branch.count
