"""The modes of a device with ends, which decay."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from parnlcme.arrays import Complexes, Reals
from parnlcme.errors import ConvergenceError
from parnlcme.model.device import Device
from parnlcme.model.table_error import table_shifts
from parnlcme.steady.decay import Decay, Decaying, Lag
from parnlcme.steady.grating_problem import GratingMode
from parnlcme.steady.leaky.collocation import Collocation
from parnlcme.steady.leaky.profile import QuasiProfile
from parnlcme.steady.problem import FIXED_NORM, Vector

_SAFETY = 10  # the difference between two discretizations is one sample of the error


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


class QuasiMode(GratingMode[QuasiProfile], Decaying):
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

    def __repr__(self) -> str:
        return (
            f"QuasiMode(norm={self.norm:.6g}, frequency={self.frequency:.10g}, "
            f"decay_rate={self.decay_rate:.6g})"
        )

    @property
    def device(self) -> Device:  # type: ignore[override]
        return self._profile.device

    @cached_property
    def decay(self) -> Decay:  # type: ignore[override]
        return self._profile.decay

    @property
    def frequency_error(self) -> float:
        change = abs(self._finer.frequency - self.frequency)
        return _SAFETY * change + 1e-13 * self.device.strength + self._table_errors[0]

    @property
    def decay_error(self) -> float:
        change = abs(self._finer.decay_rate - self.decay_rate)
        return _SAFETY * change + 1e-12 * self.decay_rate + self._table_errors[1]

    def fields(self, z: Reals) -> Complexes:
        """(E+, E-) at the points z; 0 outside the device."""
        return self.norm * _inside(self._profile, z)

    @cached_property
    def _table_errors(self) -> list[float]:
        """How far the frequency and the decay rate move on another reading of a table."""

        def shifts_on(reading: Device) -> Reals:
            other = self._on(reading)
            return np.abs([other.frequency - self.frequency, other.decay_rate - self.decay_rate])

        try:
            return (np.zeros(2) + table_shifts(self.device, shifts_on)).tolist()
        except ConvergenceError:
            return [self.device.strength] * 2

    @cached_property
    def _lag(self) -> Lag:
        """To first order. The light that leaves set out when the mode was stronger.

        A quasi-mode leaves out the change of its shape, shape_T = -2 g I shape_I, which adds
        -+shape_T to shape_Z. One linear solve gives the decay rate and the shape with this source.
        """
        profile, tangent = self._profile, self._solution.tangent
        try:
            change = 2 * profile.intensity / tangent.intensity * np.asarray(tangent.shape)
            source = np.array([change[0], -change[1]])
            sliding = Collocation(profile).newton_step(profile, profile, FIXED_NORM, source).profile
        except (ConvergenceError, ZeroDivisionError):  # on a fold
            return Lag(math.inf, math.inf)
        distance = self._problem.length(profile, Vector(sliding.shape - profile.shape))
        return Lag(sliding.decay_rate - profile.decay_rate, self.decay_rate * distance)


def _inside(profile: QuasiProfile, z: Reals) -> Complexes:
    inside = np.clip(z, *profile.device.ends)
    return np.where(inside == z, profile(inside), 0)
