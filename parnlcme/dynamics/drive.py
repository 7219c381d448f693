"""Light that is sent into a device from its left end."""

import math
from dataclasses import dataclass, replace

import numpy as np

from parnlcme.arrays import Reals
from parnlcme.errors import InputError, require_finite, require_positive

_PEAK = 3.0  # durations from T = 0
_RISE = 50.0  # the default, unless the run is short


@dataclass(frozen=True)
class Drive:
    """A pulse or continuous light that enters a device: E+ = envelope(T) exp(-i frequency T).

    Args:
        frequency: The detuning from the Bragg frequency.
        power: The peak of |E+|^2 at the left end.
        duration: The full width at half maximum of the power of a Gaussian pulse, whose peak
            enters at T = 3 durations. Left out, the light is continuous.
        rise: The time over which continuous light is turned on, smoothly. The default is 50, or
            a quarter of the run if that is shorter.

    Raises:
        InputError: If a value is not finite or not positive, or a pulse is given a rise.

    >>> pulse = Drive(frequency=0.5, power=0.6, duration=8.0)
    >>> (pulse.envelope([20.0, 24.0]) ** 2).round(6).tolist()
    [0.3, 0.6]
    """

    frequency: float
    power: float
    duration: float | None = None
    rise: float | None = None

    def __post_init__(self) -> None:
        require_finite(frequency=self.frequency)
        times = {"duration": self.duration, "rise": self.rise}
        require_positive(power=self.power, **{k: t for k, t in times.items() if t is not None})
        if self.duration is not None and self.rise is not None:
            raise InputError("give a drive a duration, for a pulse, or a rise, not both")

    def within(self, end: float) -> "Drive":
        """With the default rise of a run that ends at this time."""
        if self.duration or self.rise:
            return self
        return replace(self, rise=min(_RISE, end / 4))

    @property
    def bandwidth(self) -> float:
        """The envelope has next to nothing at frequencies beyond this."""
        return 6 / self.duration if self.duration else 25 / (self.rise or _RISE)

    @property
    def is_over_by(self) -> float:
        """The time at which all but 1e-6 of a pulse has entered."""
        return (_PEAK + 2.02) * self.duration if self.duration else math.inf

    def is_cut_at(self, end: float) -> bool:
        """Whether more than 1e-4 of a pulse is still to come."""
        return self.duration is not None and end < (_PEAK + 1.58) * self.duration

    def envelope(self, time: Reals) -> Reals:
        """The amplitude that enters at each time."""
        if self.duration:
            shape = np.exp2(-2 * (np.asarray(time) / self.duration - _PEAK) ** 2)
        else:  # four of its derivatives are continuous
            x = np.clip(np.asarray(time) / (self.rise or _RISE), 0, 1)
            shape = x**5 * np.polyval([70, -315, 540, -420, 126], x)
        return math.sqrt(self.power) * shape

    def energy(self, end: float) -> float:
        """What enters from T = 0 to ``end``."""
        steady_from = 3 * _PEAK * self.duration if self.duration else (self.rise or _RISE)
        changing = min(end, steady_from)
        time = np.linspace(0, changing, 2001)
        power = self.envelope(time) ** 2
        early = (power.sum() - (power[0] + power[-1]) / 2) * time[1]
        return float(early + power[-1] * (end - changing))
