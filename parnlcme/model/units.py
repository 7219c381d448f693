"""Laboratory units (the paper's appendix B, with the scaling of T corrected).

    Z = kappa0 z,    T = kappa0 vg t,    |E|^2 = gamma P / kappa0,    energy = I / (gamma vg),

where kappa0 = pi dn / wavelength for an index n + dn cos(2 pi z / period), and
gamma = 2 pi n2 / (wavelength A_eff).
"""

import math
from typing import NamedTuple

_LIGHT_SPEED = 299_792_458.0


class Scales(NamedTuple):
    """The SI value of one scaled unit."""

    metres: float
    seconds: float
    watts: float  # of |E+|^2 + |E-|^2
    joules: float  # of the intensity

    @classmethod
    def of(
        cls, wavelength: float, group_index: float, modulation: float, n2: float, area: float
    ) -> "Scales":
        strength = math.pi * modulation / wavelength
        gamma, speed = 2 * math.pi * n2 / (wavelength * area), _LIGHT_SPEED / group_index
        return cls(1 / strength, 1 / (strength * speed), strength / gamma, 1 / (gamma * speed))

    @property
    def hertz(self) -> float:
        """The detuning from the Bragg frequency."""
        return 1 / (2 * math.pi * self.seconds)
