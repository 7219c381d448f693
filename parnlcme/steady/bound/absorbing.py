"""The modes of a device that absorbs but has no ends: those of the ideal grating, decaying.

That is exact for uniform loss. Two-photon absorption is taken to first order, so it changes neither
the shape nor the eigenvalues.
"""

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from parnlcme.linear.bound_states import LinearMode, bound_states
from parnlcme.linear.profile import Profile
from parnlcme.model.device import Device
from parnlcme.model.gratings.defect import Defect
from parnlcme.steady.bound.mode import NonlinearMode
from parnlcme.steady.bound.problem import BoundProblem
from parnlcme.steady.decay import Decay, Decaying, Lag
from parnlcme.steady.problem import Solution, Vector


@dataclass(frozen=True, eq=False, kw_only=True)
class LossyLinearMode(LinearMode, Decaying):
    """A linear mode of a device without ends."""

    device: Device
    decay: Decay
    decay_error: float = 0.0


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LossyMode(NonlinearMode, Decaying):
    """A nonlinear mode of a device without ends, with the attributes of a ``QuasiMode`` too."""

    device: Device
    _lag = Lag()  # no light is on its way to an end

    def __repr__(self) -> str:
        return f"{super().__repr__()[:-1]}, decay_rate={self.decay_rate:.6g})"

    @cached_property
    def decay(self) -> Decay:  # type: ignore[override]
        profile, material = self._profile, self.device.material(self.nonlinearity)
        power = np.abs(profile.shape) ** 2
        # The weights count both fields, and so does the absorption.
        rate = np.vdot(profile.weights, material.absorption(np.array([power, power]))) / 2
        return Decay(0.0, self.device.loss, self.intensity * float(rate))

    @cached_property
    def _neglected(self) -> float:
        """The small parameter. In long devices the next order was below a sixth of its bound."""
        return self.two_photon / (self.defect.kappa_inf - abs(self.frequency))

    @property
    def frequency_error(self) -> float:
        return super().frequency_error + self._neglected * self.two_photon

    @property
    def decay_error(self) -> float:
        return (self._neglected**2 + 1e-10) * self.two_photon


@dataclass(frozen=True)
class LossyProblem(BoundProblem):
    device: Device

    def mode(self, solution: Solution[Profile], normal: Vector) -> LossyMode:
        return LossyMode(self, solution, normal, device=self.device)


def lossy_linear_modes(device: Device) -> list[LossyLinearMode]:
    assert isinstance(device.defect, Defect)
    decay, names = Decay(0.0, device.loss, 0.0), [field.name for field in fields(LinearMode)]
    return [
        LossyLinearMode(**{name: getattr(mode, name) for name in names}, device=device, decay=decay)
        for mode in bound_states(device.defect)
    ]
