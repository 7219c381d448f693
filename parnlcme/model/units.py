"""Laboratory units (the paper's appendix B, with the scaling of T corrected).

    Z = kappa0 z,    T = kappa0 vg t,    |E|^2 = gamma P / kappa0,    energy = I / (gamma vg),

where kappa0 = pi dn / wavelength for an index n + dn cos(2 pi z / period), and
gamma = 2 pi n2 / (wavelength A_eff).
"""

import math
from typing import NamedTuple, TypeVar

from parnlcme.arrays import Reals

Values = TypeVar("Values", float, Reals)

LIGHT_SPEED = 299_792_458.0


class Scales(NamedTuple):
    """The SI value of one scaled unit."""

    metres: float
    seconds: float
    watts: float  # of |E+|^2 + |E-|^2
    joules: float  # of the intensity
    # The Bragg wavelength in vacuum, and the effective area. Older files hold neither.
    wavelength: float = math.nan
    area: float = math.nan

    @classmethod
    def of(
        cls, wavelength: float, group_index: float, modulation: float, n2: float, area: float
    ) -> "Scales":
        strength = math.pi * modulation / wavelength
        gamma, speed = 2 * math.pi * n2 / (wavelength * area), LIGHT_SPEED / group_index
        seconds, joules = 1 / (strength * speed), 1 / (gamma * speed)
        return cls(1 / strength, seconds, strength / gamma, joules, wavelength, area)

    @property
    def hertz(self) -> float:
        """The detuning from the Bragg frequency."""
        return 1 / (2 * math.pi * self.seconds)

    def optical_hertz(self, frequency: Values) -> Values:
        """The light's own frequency. Fields go as exp(-i frequency T), so it rises with that."""
        return LIGHT_SPEED / self.wavelength + frequency * self.hertz

    def wavelength_at(self, frequency: Values) -> Values:
        """In vacuum, in metres."""
        return LIGHT_SPEED / self.optical_hertz(frequency)

    def frequency_at(self, wavelength: Values) -> Values:
        """The inverse of ``wavelength_at``."""
        shift = self.wavelength - wavelength
        return LIGHT_SPEED * shift / (self.wavelength * wavelength) / self.hertz

    def quality(self, frequency: float, decay_rate: float) -> float:
        """Q of a mode whose amplitude decays at this scaled rate: radians of the light's phase in
        the time in which its energy falls to 1/e."""
        radians = 2 * math.pi * self.optical_hertz(frequency) * self.seconds
        return radians / (2 * decay_rate) if decay_rate else math.inf
