"""How a mode of a device decays, whether the device has ends or not."""

from typing import NamedTuple

from parnlcme.model.device import Device

# Conventions. Beyond either, the light has gone before it could settle into the mode's shape.
_FASTEST = 0.1  # the decay rate, over the strength of the grating
_LEAKIEST = 0.5  # the leakage times the length: light then stays for one crossing of the device


class Decay(NamedTuple):
    """The three parts of the rate at which the amplitude decays."""

    leakage: float
    absorption: float
    two_photon: float


class Lag(NamedTuple):
    """How a mode that slides down its branch differs from the quasi-mode, relative to that."""

    decay_rate: float = 0.0
    shape: float = 0.0  # as a norm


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
        device = self.device
        if self.decay_rate > _FASTEST * device.strength:
            share = self.decay_rate / device.strength
            cause = f"its decay rate is {share:.2g} of the grating's strength"
        elif device.has_ends and self.leakage * device.effective_length > _LEAKIEST:
            cause = "the light leaks out in less time than it takes to cross the device"
        else:
            return ""
        return (
            f"it decays too fast for a quasi-mode to mean much: {cause}; check it by a simulation"
        )
