"""The linear response as a record. Drawing one needs no kernel."""

from dataclasses import dataclass

import numpy as np

from parnlcme.arrays import Complexes, Reals


@dataclass(frozen=True, eq=False, repr=False)
class Response:
    """The linear response, with one entry for each ``frequency``.

    The amplitudes are the envelopes at the two ends, for fields that go as exp(-i frequency T).

    Attributes:
        transmittance, reflectance: shares of the power, each with an ``_error``.
        transmission: the same both ways. ``log_transmission`` never underflows.
        reflection, back_reflection: of light from the left, and of light from the right.
        delay, reflection_delay: the derivatives of the phases in the frequency. That of a
            vanishing reflection is NaN.
        transmission_error: relative, and so also the error of the phase.
        reflection_error, delay_error: of either complex reflection, and of ``delay``.
    """

    frequency: Reals
    log_transmission: Complexes
    reflection: Complexes
    back_reflection: Complexes
    delay: Reals
    reflection_delay: Reals
    transmission_error: Reals
    reflection_error: Reals
    delay_error: Reals

    def __repr__(self) -> str:
        frequency, share = self.frequency, self.transmittance
        return (
            f"Response({len(frequency)} frequencies from {frequency.min():g} to "
            f"{frequency.max():g}, transmittance from {share.min():.4g} to {share.max():.4g})"
        )

    @property
    def transmission(self) -> Complexes:
        return np.exp(self.log_transmission)

    @property
    def transmittance(self) -> Reals:
        return np.exp(2 * self.log_transmission.real)

    @property
    def reflectance(self) -> Reals:
        return np.abs(self.reflection) ** 2

    @property
    def transmittance_error(self) -> Reals:
        """1 inside a resonance that is narrower than the rounding of its frequency."""
        relative = self.transmission_error
        return np.where(relative < 1, np.minimum(3 * relative * self.transmittance, 1), 1.0)

    @property
    def reflectance_error(self) -> Reals:
        error = self.reflection_error
        return np.minimum(error * (2 * np.abs(self.reflection) + error), 1)
