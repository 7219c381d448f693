"""Gratings as media: the ideal one, and a real device, whose modes decay."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Generic, TypeVar

import numpy as np

from parnlcme.arrays import Complexes, Reals
from parnlcme.asymptotics.amplitudes.basis import Basis, DeviceBasis, GratingBasis
from parnlcme.bifurcation.branches import storage_time
from parnlcme.dynamics import initial, schemes
from parnlcme.dynamics.diagnostics.deviation import deviation_from
from parnlcme.dynamics.differences.spacing import has_jumps
from parnlcme.dynamics.evolution import Evolution, Watch
from parnlcme.dynamics.initial import Term
from parnlcme.dynamics.medium import Prepared, Start, Task
from parnlcme.errors import ConvergenceError, InputError
from parnlcme.linear.bound_states import Choice, choose_nearest
from parnlcme.model.device import Device
from parnlcme.model.equations import Nonlinearity, intensity_density
from parnlcme.model.gratings.defect import Defect
from parnlcme.model.material import Material
from parnlcme.spectra.device.eigenfunction import FiniteEigenfunction
from parnlcme.spectra.ideal.eigenfunction import Eigenfunction
from parnlcme.spectra.spectrum import spectrum
from parnlcme.steady.bound.mode import NonlinearMode
from parnlcme.steady.leaky.mode import QuasiMode
from parnlcme.steady.lookup import linear_modes, nonlinear_mode

G = TypeVar("G", Defect, Device)
Change = Callable[[Reals, float], Complexes]  # of the fields, by Z and by a phase

# Neighbouring members mostly share their grating, and often their wave.
_shared = lru_cache(maxsize=2)
_linear_modes = _shared(linear_modes)
_nonlinear_mode = _shared(nonlinear_mode)
_storage_time = _shared(storage_time)
spectrum_of = _shared(spectrum)
# Typical seconds, for the estimate of `check`.
_POINT_STEP = 1e-8  # one step of one point
_SOLITON = 0.013  # a soliton's spectrum and deviations


@dataclass(frozen=True)
class AnyGrating(ABC, Generic[G]):
    defect: G
    nonlinearity: Nonlinearity
    components = (1, -1)

    @property
    @abstractmethod
    def strength(self) -> float: ...

    @property
    @abstractmethod
    def kinks(self) -> list[float]: ...

    @abstractmethod
    def describe(self) -> dict[str, Any]: ...

    @abstractmethod
    def background(self, position: float) -> complex: ...

    @abstractmethod
    def basis(self) -> Basis: ...

    @property
    def ends(self) -> tuple[float, float] | None:
        return None

    @property
    def is_uniform(self) -> bool:
        """Whether a soliton is an exact wave of it."""
        return False

    @property
    def modes(self) -> Sequence[Any]:
        return _linear_modes(self.defect)

    def nearest(self, frequency: float) -> Choice:
        return choose_nearest(_linear_modes(self.defect), frequency)

    def term(self, index: int) -> Term:
        return initial.from_mode(self.modes[index])

    def mode(self, index: int, norm: float, asymmetric: bool = False) -> NonlinearMode | QuasiMode:
        """On the branch of one of its linear modes."""
        return _nonlinear_mode(
            self.modes[index], norm, nonlinearity=self.nonlinearity, asymmetric=asymmetric
        )

    def eigenfunction(self, wave: Any, beta: complex) -> Change:
        return Eigenfunction(wave, beta).perturbation

    def prepare(self, task: Task) -> Prepared:
        start = task.start
        drive = start.drive.within(task.end) if start.drive else None
        choice = schemes.choose(
            self.defect, self.nonlinearity, start.terms, task.end, task.trap, task.given, drive
        )
        rate = max(2 * self.strength, drive.bandwidth) if drive else self.strength
        schedule = task.schedule(choice.step, rate)
        watch = Watch(len(self.modes))
        shapes = [mode.fields(choice.points) for mode in self.modes]
        if start.mode is not None:
            shape = start.mode.fields(choice.points)
            shapes.append(shape / math.sqrt(np.vdot(choice.weights, intensity_density(shape))))
        solver = choice.solver(schedule.step, shapes, task.trap)
        if start.soliton is not None and self.is_uniform:
            watch = Watch(0, deviation_from(start.soliton, solver.z))
        supplied = drive.energy(task.end) if drive else 0.0
        evolution = Evolution(solver, schedule, watch, len(shapes), supplied)
        seconds = _POINT_STEP * solver.grid.size * schedule.steps
        seconds += choice.seconds_a_sample * schedule.samples
        if watch.deviation is not None:
            seconds += _SOLITON
        evolution.expect(seconds)
        return Prepared(evolution, choice.order, choice.warning)

    def predicted_growth(self, start: Start, norm: float) -> float:
        if start.drive or (start.soliton is not None and not self.is_uniform):
            return math.nan
        try:
            wave = start.wave
            if start.dominant_mode is not None:
                wave = self.mode(start.dominant_mode, norm)
            return math.nan if wave is None else spectrum_of(wave).growth_rate
        except (InputError, ConvergenceError):
            return math.nan

    def predicted_storage(self, start: Start, norm: float) -> float:
        return math.nan


class Grating(AnyGrating[Defect]):
    """Infinite and lossless."""

    @property
    def strength(self) -> float:
        return self.defect.kappa_inf

    @property
    def is_uniform(self) -> bool:
        return self.defect.is_uniform

    @property
    def kinks(self) -> list[float]:
        return self.defect.jumps.tolist() if has_jumps(self.defect) else []

    def describe(self) -> dict[str, Any]:
        return self.defect.describe()

    def background(self, position: float) -> complex:
        left, right = self.defect.kappa_ends
        return right if position > sum(self.defect.support) / 2 else left

    def basis(self) -> Basis:
        return GratingBasis(modes=self.modes, material=Material(self.nonlinearity))


class RealGrating(AnyGrating[Device]):
    @property
    def ends(self) -> tuple[float, float] | None:
        return self.defect.ends if self.defect.has_ends else None

    @property
    def strength(self) -> float:
        return self.defect.strength

    @property
    def kinks(self) -> list[float]:
        return self.defect.jumps.tolist()

    @property
    def modes(self) -> Sequence[Any]:
        """A pulse needs none, so a failure to find them ends only a start that asks for one."""
        return _modes_or_failure(self.defect)[0]

    def describe(self) -> dict[str, Any]:
        return self.defect.defect.describe()

    def background(self, position: float) -> complex:
        """The ideal grating's far value, with the chirp and the apodization of this place."""
        device = self.defect
        place = np.clip(np.array([position]), *device.ends)
        left, right = device.defect.kappa_ends
        ideal = right if position > sum(device.defect.support) / 2 else left
        if not ideal:  # a measured profile
            return complex(device.kappa(place)[0]) or device.strength
        shade = device.apodization(place, device.ends)[0] if device.apodization else 1.0
        return complex(ideal * shade * np.exp(0.5j * device.chirp * place[0] ** 2))

    def basis(self) -> Basis:
        device = self.defect
        kind = DeviceBasis if self.ends else GratingBasis
        material = device.material(self.nonlinearity)
        return kind(modes=_linear_modes(device), material=material, loss=device.loss)

    def eigenfunction(self, wave: Any, beta: complex) -> Change:
        if self.ends is None:
            return super().eigenfunction(wave, beta)
        return FiniteEigenfunction(wave._profile.state, beta).perturbation

    def prepare(self, task: Task) -> Prepared:
        prepared = super().prepare(task)
        warnings = prepared.warning, _modes_or_failure(self.defect)[1]
        return prepared._replace(warning="; ".join(filter(None, warnings)))

    def predicted_storage(self, start: Start, norm: float) -> float:
        """A mode does not know its branch, so that is found by its frequency."""
        mode, kerr = start.mode, self.nonlinearity
        try:
            if mode is None:
                if start.dominant_mode is None:
                    return math.nan
                return _storage_time(self.modes[start.dominant_mode], norm, nonlinearity=kerr)
            for asymmetric in (False, True):
                options = {"nonlinearity": kerr, "asymmetric": asymmetric}
                twin = _nonlinear_mode(mode.linear, mode.norm, **options)
                if abs(twin.frequency - mode.frequency) < 1e-9 * self.strength:
                    return _storage_time(mode.linear, mode.norm, **options)
        except (InputError, ConvergenceError):
            pass
        return math.nan


@lru_cache(maxsize=2)
def _modes_or_failure(device: Device) -> tuple[Sequence[Any], str]:
    try:
        return _linear_modes(device), ""
    except ConvergenceError as error:
        return [], f"there are no projections, since the modes were not found: {error}"


def medium_of(grating: Defect | Device, nonlinearity: Nonlinearity) -> AnyGrating[Any]:
    if isinstance(grating, Device):
        return RealGrating(grating, nonlinearity)
    return Grating(grating, nonlinearity)
