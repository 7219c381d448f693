"""The modes of a device that absorbs but has no ends: those of the ideal grating, decaying.

That is exact for uniform loss. Two-photon absorption is taken to first order, so it changes neither
the shape nor the eigenvalues.
"""

from dataclasses import dataclass
from functools import cached_property

from parnlcme.linear.bound_states import LinearMode, linear_modes
from parnlcme.model.device import Device
from parnlcme.model.gratings.defect import Defect
from parnlcme.steady.bound.mode import NonlinearMode
from parnlcme.steady.leaky.mode import Decaying
from parnlcme.steady.leaky.profile import Decay, Lag, two_photon_rate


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
    decay: Decay
    _lag = Lag()  # no light is on its way to an end

    @classmethod
    def of(cls, mode: NonlinearMode, device: Device) -> "LossyMode":
        profile = mode._profile
        mesh = profile.whole_mesh
        shape = profile(mesh.nodes)[None].repeat(2, axis=0)
        rate = mode.intensity * two_photon_rate(device, mode.nonlinearity, shape, mesh)
        parts = mode.linear, mode.nonlinearity, profile, mode._normal
        return cls(*parts, device=device, decay=Decay(0.0, device.loss, rate))

    def __repr__(self) -> str:
        return f"{super().__repr__()[:-1]}, decay_rate={self.decay_rate:.6g})"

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


def lossy_linear_modes(device: Device) -> list[LossyLinearMode]:
    assert isinstance(device.defect, Defect)
    decay = Decay(0.0, device.loss, 0.0)
    return [
        LossyLinearMode(
            **{name: getattr(mode, name) for name in mode.__match_args__},
            device=device,
            decay=decay,
        )
        for mode in linear_modes(device.defect)
    ]
