"""The exact gap soliton of the uniform grating, for any Kerr coefficients.

In the soliton's Lorentz frame (Z', T'), with D^4 = (1 - v) / (1 + v),

    E+ = u e^{i (eta - omega T')} / D,    E- = conj(u) e^{i (eta - omega T')} D,
    u = i sqrt(kappa / g) sin(delta) sech(kappa sin(delta) Z' - i delta / 2),

where omega = kappa cos(delta), the self-phase coefficients become s+ = s / D^4 and s- = s D^4,
g = c + (s+ + s-) / 2 and eta = (s+ - s-) / g * arg(u / i). A phase of kappa turns u by half of it.
"""

import cmath
import math
from dataclasses import dataclass
from numbers import Complex

import numpy as np

from parnlcme.arrays import Complexes, Reals
from parnlcme.errors import InputError, require_finite
from parnlcme.model.equations import KERR, Nonlinearity
from parnlcme.model.gratings.families import sech


@dataclass(frozen=True)
class GapSoliton:
    """The exact soliton of a uniform grating, centred on Z = 0 at T = 0.

    Args:
        velocity: between -1 and 1.
        delta: the detuning, between 0 and pi. At rest the frequency is |kappa| cos(delta).
        kappa: of the grating, real or complex.
        nonlinearity: the Kerr coefficients.

    Raises:
        InputError: for a value out of range, or where kappa or the nonlinearity vanishes.

    Example:
        >>> import parnlcme as pn
        >>> round(pn.GapSoliton(velocity=0, delta=0.75).norm, 12)
        1.0
    """

    velocity: float
    delta: float
    kappa: complex = 1.0
    nonlinearity: Nonlinearity = KERR

    def __post_init__(self) -> None:
        require_finite(velocity=self.velocity, delta=self.delta)
        if not (isinstance(self.kappa, Complex) and cmath.isfinite(self.kappa)):
            raise InputError(f"kappa must be a finite number, not {self.kappa!r}")
        if abs(self.velocity) >= 1:
            raise InputError(f"velocity must lie between -1 and 1, not {self.velocity}")
        if not 0 < self.delta < math.pi:
            raise InputError(f"delta must lie between 0 and pi, not {self.delta}")
        if self.kappa == 0 or self.coupling == 0:
            raise InputError("there is no gap soliton where kappa or the nonlinearity vanishes")

    @property
    def lorentz_factor(self) -> float:
        return 1 / math.sqrt(1 - self.velocity**2)

    @property
    def self_phases(self) -> tuple[float, float]:
        """s+ and s-."""
        doppler = (1 + self.velocity) / (1 - self.velocity)
        return self.nonlinearity.self_phase * doppler, self.nonlinearity.self_phase / doppler

    @property
    def coupling(self) -> float:
        """g. Where it is negative, the soliton grows out of the lower band edge instead."""
        return self.nonlinearity.cross_phase + sum(self.self_phases) / 2

    @property
    def frequency(self) -> float:
        """omega, in the soliton's own frame."""
        return math.copysign(abs(self.kappa), self.coupling) * math.cos(self.delta)

    @property
    def decay_rate(self) -> float:
        """Of the tails in the soliton's own frame."""
        return abs(self.kappa) * math.sin(self.delta)

    @property
    def intensity(self) -> float:
        return 4 * self.delta / abs(self.coupling)

    @property
    def norm(self) -> float:
        return math.sqrt(self.intensity)

    def envelope(self, z: Reals) -> Complexes:
        """u(Z')."""
        shape = self._shape(z) * math.sqrt(abs(self.kappa / self.coupling)) * math.sin(self.delta)
        envelope = 1j * shape if self.coupling > 0 else shape.conj()
        return envelope * cmath.sqrt(self.kappa / abs(self.kappa))

    def fields(self, z: Reals, time: float = 0.0) -> Complexes:
        """(E+, E-) in the laboratory frame."""
        own_z, _, factors = self._own_frame(z, time)
        envelope = self.envelope(own_z)
        return factors * np.stack([envelope, envelope.conj()])

    def _own_frame(self, z: Reals, time: float) -> tuple[Reals, Reals, Complexes]:
        """Z', T', and the factors that turn (u, conj u) into (E+, E-)."""
        z = np.asarray(z, dtype=float)
        own_z = self.lorentz_factor * (z - self.velocity * time)
        own_time = self.lorentz_factor * (time - self.velocity * z)
        forward, backward = self.self_phases
        turn = np.arctan(np.tanh(self.decay_rate * own_z) * math.tan(self.delta / 2))
        eta = (forward - backward) / abs(self.coupling) * turn
        carrier = -1j * np.exp(1j * (eta - self.frequency * own_time))
        boost = ((1 + self.velocity) / (1 - self.velocity)) ** 0.25
        return own_z, own_time, np.stack([carrier * boost, carrier / boost])

    def _shape(self, z: Reals) -> Complexes:
        """sech(theta - i delta / 2), without overflow."""
        theta = self.decay_rate * np.asarray(z)
        half = self.delta / 2
        return sech(theta) / (math.cos(half) - 1j * math.sin(half) * np.tanh(theta))
