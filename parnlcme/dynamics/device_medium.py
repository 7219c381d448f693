"""A real device as a medium: its modes decay, and light may be sent in."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from parnlcme.dynamics.amplitudes.basis import Basis, DeviceBasis, GratingBasis
from parnlcme.dynamics.media import Grating
from parnlcme.model.defect import Defect
from parnlcme.model.device import Device
from parnlcme.model.equations import Nonlinearity


@dataclass(frozen=True)
class FiniteGrating(Grating):
    defect: Device

    @property
    def modes(self) -> list[Any]:
        return []

    @property
    def ends(self) -> tuple[float, float] | None:
        return self.defect.ends if self.defect.has_ends else None

    @property
    def strength(self) -> float:
        return self.defect.strength

    @property
    def is_uniform(self) -> bool:
        return False

    @property
    def kinks(self) -> list[float]:
        return self.defect.jumps.tolist()

    def describe(self) -> dict[str, Any]:
        return self.defect.defect.describe()

    def basis(self) -> Basis:
        device, kind = self.defect, DeviceBasis if self.ends else GratingBasis
        return kind(
            modes=self.modes, kerr=self.nonlinearity, loss=device.loss, two_photon=device.two_photon
        )

    def background(self, position: float) -> complex:
        """The ideal grating's far strength, with the phase and the apodization of this place."""
        device = self.defect
        place = np.clip(np.array([position]), *device.ends)
        ideal = device.defect.kappa_ends[position > sum(device.defect.support) / 2]
        if not ideal:  # a measured profile
            return complex(device.kappa(place)[0]) or device.strength
        shade = device.apodization(place, device.ends)[0] if device.apodization else 1.0
        return complex(ideal * shade * np.exp(0.5j * device.chirp * place[0] ** 2))


def medium_of(grating: Defect | Device, nonlinearity: Nonlinearity) -> Grating:
    if isinstance(grating, Device):
        return FiniteGrating(grating, nonlinearity)
    return Grating(grating, nonlinearity)
