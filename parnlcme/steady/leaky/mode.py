"""The modes of a device with ends, which decay."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from parnlcme.arrays import Complexes, Reals
from parnlcme.errors import ConvergenceError
from parnlcme.model.device import Device
from parnlcme.model.equations import Nonlinearity, intensity_density
from parnlcme.steady.leaky import collocation as quasi_newton
from parnlcme.steady.leaky.profile import Decay, Lag, QuasiProfile
from parnlcme.steady.newton import Direction

# Conventions. Beyond either, the light has gone before it could settle into the mode's shape.
_FASTEST = 0.1  # the decay rate, over the strength of the grating
_LEAKIEST = 0.5  # the leakage times the length: light then stays for one crossing of the device
_SAFETY = 10  # the difference between two discretizations is one sample of the error


def too_fast(device: Device, decay: Decay) -> str:
    """Why a mode that decays so fast means little; empty if it does not."""
    if sum(decay) > _FASTEST * device.strength:
        cause = f"its decay rate is {sum(decay) / device.strength:.2g} of the grating's strength"
    elif device.has_ends and decay.leakage * device.effective_length > _LEAKIEST:
        cause = "the light leaks out in less time than it takes to cross the device"
    else:
        return ""
    return f"it decays too fast for a quasi-mode to mean much: {cause}; check it by a simulation"


class Decaying:
    """What every mode of a device has. ``decay`` holds the three parts of its decay rate."""

    device: Device
    decay: Decay

    @property
    def decay_rate(self) -> float:
        """Of the amplitude: the sum of ``leakage``, ``absorption`` and ``two_photon``."""
        return sum(self.decay)

    @property
    def leakage(self) -> float:
        return self.decay.leakage

    @property
    def absorption(self) -> float:
        return self.decay.absorption

    @property
    def two_photon(self) -> float:
        return self.decay.two_photon

    @property
    def warning(self) -> str:
        """Empty, unless the decay is too fast for a quasi-mode to mean much."""
        return too_fast(self.device, self.decay)


@dataclass(frozen=True, eq=False, repr=False)
class LinearQuasiMode(Decaying):
    """A resonance of the linear equations that belongs to the defect, with unit norm in the device.

    Its fields go as exp(-i frequency T - decay_rate T), exactly.
    """

    device: Device
    frequency: float
    frequency_error: float
    decay: Decay
    decay_error: float
    _profile: QuasiProfile

    def __repr__(self) -> str:
        return f"LinearQuasiMode(frequency={self.frequency:.10g}, decay_rate={self.decay_rate:.6g})"

    def fields(self, z: Reals) -> Complexes:
        """(E+, E-) at the points z; 0 outside the device."""
        return _inside(self._profile, z)


@dataclass(frozen=True, eq=False, repr=False)
class QuasiMode(Decaying):
    """A nonlinear mode of a device with ends, at the moment when it has its ``norm``.

    Its ``fields(z)`` go as exp(-i frequency T - decay_rate T) for as long as the norm has hardly
    changed; after that it has moved down its branch.

    Attributes:
        frequency: the real part of its complex frequency.
        norm: the L2 norm between the ends; ``intensity`` is its square.
        decay_rate: of the amplitude; the sum of ``leakage``, ``absorption`` and ``two_photon``.
        frequency_error: from a grid twice as fine, and from other readings of a measured grating.
        decay_error: likewise.
        warning: empty, unless it decays too fast to mean much.
    """

    linear: LinearQuasiMode
    device: Device
    decay: Decay
    _solution: quasi_newton.Solution
    # The hyperplane that picks this point from its branch: fixed norm, unless near a fold.
    _normal: Direction = field(default=quasi_newton.FIXED_NORM)

    def __repr__(self) -> str:
        return (
            f"QuasiMode(norm={self.norm:.6g}, frequency={self.frequency:.10g}, "
            f"decay_rate={self.decay_rate:.6g})"
        )

    @property
    def _profile(self) -> QuasiProfile:
        return self._solution.profile

    @property
    def nonlinearity(self) -> Nonlinearity:
        return self._profile.nonlinearity

    @property
    def frequency(self) -> float:
        return self._profile.frequency

    @property
    def intensity(self) -> float:
        """Between the ends."""
        return max(self._profile.intensity, 0.0)

    @property
    def norm(self) -> float:
        return math.sqrt(self.intensity)

    @property
    def frequency_error(self) -> float:
        change = abs(self._finer.frequency - self.frequency)
        return _SAFETY * change + 1e-13 * self.device.strength + self._data_errors[0]

    @property
    def decay_error(self) -> float:
        change = abs(sum(self._finer.decay) - self.decay_rate)
        return _SAFETY * change + 1e-12 * self.decay_rate + self._data_errors[1]

    @property
    def peak_power(self) -> float:
        """The largest |E+|^2 + |E-|^2."""
        profile = self._profile
        panel = int(np.argmax(intensity_density(profile.shape).max(axis=1)))
        z = np.linspace(profile.mesh.edges[panel], profile.mesh.edges[panel + 1], 129)
        return float(intensity_density(self.fields(z)).max())

    def fields(self, z: Reals) -> Complexes:
        """(E+, E-) at the points z; 0 outside the device."""
        return self.norm * _inside(self._profile, z)

    def _on(self, variant: Device) -> "QuasiMode":
        """The same mode on one of the device's variants."""
        solution = quasi_newton.carried_to(variant, self._profile, self._normal)
        return replace(self, device=variant, decay=solution.profile.decay, _solution=solution)

    @cached_property
    def _lag(self) -> Lag:
        return quasi_newton.lag(self._solution)

    @cached_property
    def _data_errors(self) -> tuple[float, float]:
        return data_errors(self._profile, self._normal)

    @cached_property
    def _finer(self) -> QuasiProfile:
        """The same mode, solved again with every panel halved."""
        guess = self._profile.on(self._profile.mesh.split(np.array(2)))
        return quasi_newton.correct(guess, self._normal).profile


def data_errors(profile: QuasiProfile, normal: Direction) -> tuple[float, float]:
    """How far the frequency and the decay rate move on another reading of a measured grating."""
    if not profile.device.variants:
        return 0.0, 0.0
    try:
        other = quasi_newton.carried_to(profile.device.variants[0], profile, normal).profile
    except ConvergenceError:
        return profile.device.strength, profile.device.strength
    return abs(other.frequency - profile.frequency), abs(sum(other.decay) - sum(profile.decay))


def _inside(profile: QuasiProfile, z: Reals) -> Complexes:
    inside = np.clip(z, *profile.device.ends)
    return np.where(inside == z, profile(inside), 0)
