"""The defect families of Goodman and Weinstein, the phase shift, and the uniform grating."""

import cmath
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from parnlcme.arrays import Complexes, Reals
from parnlcme.errors import require_finite, require_positive
from parnlcme.model.gratings.defect import NEGLIGIBLE, Defect, Mirror


def sech(x: Reals) -> Reals:
    """1 / cosh, without overflow."""
    decay = np.exp(-np.abs(x))
    return 2 * decay / (1 + decay**2)


def _graded_landmarks(narrowest: float, half_width: float) -> Reals:
    """Points that double their distance from the origin, so that no mesh steps over the core."""
    right = narrowest * 2.0 ** np.arange(math.ceil(math.log2(half_width / narrowest)))
    return np.concatenate([-right[::-1], [0.0], right])


@dataclass(frozen=True)
class EvenDefect(Defect):
    """kappa = 1 - b sech(k Z), V = 0.

    Args:
        b: the depth. Above 1, kappa changes sign in the middle.
        k: one over the width.

    Raises:
        InputError: unless b is finite and k is positive.

    Example:
        >>> import parnlcme as pn
        >>> [round(mode.frequency, 3) for mode in pn.linear_modes(pn.EvenDefect(b=3, k=3))]
        [-0.221, 0.221]
    """

    b: float
    k: float

    def __post_init__(self) -> None:
        require_finite(b=self.b)
        require_positive(k=self.k)

    def kappa(self, z: Reals) -> Reals:
        return 1 - self.b * sech(self.k * np.asarray(z))

    @property
    def kappa_ends(self) -> tuple[float, float]:
        return 1.0, 1.0

    @property
    def support(self) -> tuple[float, float]:
        half_width = math.log(2 * max(abs(self.b), 1) / NEGLIGIBLE) / self.k
        return -half_width, half_width

    @property
    def mirror(self) -> Mirror:
        return Mirror(0.0, 1)

    @property
    def landmarks(self) -> Reals:
        return _graded_landmarks(0.5 / self.k, self.support[1])

    def describe(self) -> dict[str, Any]:
        return {"family": "even", "b": self.b, "k": self.k}


@dataclass(frozen=True)
class OddDefect(Defect):
    """kappa = sqrt(omega^2 + (n k tanh kZ)^2), V = omega n k^2 sech^2(kZ) / (2 kappa^2).

    At omega = 0, kappa = n k tanh(kZ) and V = 0.

    Args:
        omega: the frequency of its first mode.
        k: one over the width.
        n: the depth, which gives it 2 ceil(n) - 1 modes.

    Raises:
        InputError: unless omega is finite, and k and n are positive.

    Example:
        >>> import parnlcme as pn
        >>> [round(mode.frequency, 9) for mode in pn.linear_modes(pn.OddDefect(omega=1, k=1, n=2))]
        [-2.0, 1.0, 2.0]
    """

    omega: float
    k: float
    n: float

    def __post_init__(self) -> None:
        require_finite(omega=self.omega)
        require_positive(k=self.k, n=self.n)

    def kappa(self, z: Reals) -> Reals:
        ramp = self.n * self.k * np.tanh(self.k * np.asarray(z))
        return np.hypot(self.omega, ramp) if self.omega else ramp

    def potential(self, z: Reals) -> Reals:
        if not self.omega:
            return super().potential(z)
        return (
            self.omega * self.n / 2 * (self.k * sech(self.k * np.asarray(z)) / self.kappa(z)) ** 2
        )

    @property
    def kappa_ends(self) -> tuple[float, float]:
        strength = math.hypot(self.omega, self.n * self.k)
        return strength if self.omega else -strength, strength

    @property
    def support(self) -> tuple[float, float]:
        half_width = math.log(4 / NEGLIGIBLE) / (2 * self.k)
        return -half_width, half_width

    @property
    def mirror(self) -> Mirror:
        return Mirror(0.0, 1 if self.omega else -1)

    @property
    def landmarks(self) -> Reals:
        core = abs(self.omega) / (self.n * self.k**2) or math.inf
        return _graded_landmarks(min(core, 1 / self.k) / 2, self.support[1])

    def describe(self) -> dict[str, Any]:
        return {"family": "odd", "omega": self.omega, "k": self.k, "n": self.n}


@dataclass(frozen=True)
class PhaseShift(Defect):
    """A step of the phase: kappa = 1 up to Z = 0, and exp(i angle) beyond it.

    For 0 < angle < 2 pi it has one mode, whose frequency is -cos(angle / 2 - 3 intensity / 4). In a
    ``SumDefect`` it turns the grating of the other parts, whatever its strength.

    Args:
        angle: in radians.

    Raises:
        InputError: unless the angle is a finite number.

    Example:
        >>> import math, parnlcme as pn
        >>> round(pn.linear_modes(pn.PhaseShift(2 * math.pi / 3))[0].frequency, 10)
        -0.5
    """

    angle: float

    def __post_init__(self) -> None:
        require_finite(angle=self.angle)

    def kappa(self, z: Reals) -> Complexes:
        return np.where(np.asarray(z) > 0, self.kappa_ends[1], 1)

    def phase(self, z: Reals) -> Reals:
        return np.where(np.asarray(z) > 0, self.angle, 0.0)

    @property
    def kappa_ends(self) -> tuple[complex, complex]:
        return 1 + 0j, cmath.rect(1, self.angle)

    @property
    def is_phase_only(self) -> bool:
        return True

    @property
    def support(self) -> tuple[float, float]:
        return 0.0, 0.0

    @property
    def jumps(self) -> Reals:
        return np.zeros(1)

    @property
    def mirror(self) -> Mirror:
        return Mirror(0.0, self.kappa_ends[1])

    def describe(self) -> dict[str, Any]:
        return {"family": "phase_shift", "angle": self.angle}


@dataclass(frozen=True)
class UniformGrating(Defect):
    """No defect: kappa = strength, V = 0.

    Args:
        strength: kappa, real or complex.

    Raises:
        InputError: if it is 0, or not finite.
    """

    strength: complex = 1.0

    def __post_init__(self) -> None:
        require_positive(kappa=abs(self.strength))

    def kappa(self, z: Reals) -> Complexes:
        return np.full(np.shape(z), self.kappa_ends[1])

    @property
    def kappa_ends(self) -> tuple[complex, complex]:
        value = complex(self.strength) if self.strength.imag else float(self.strength.real)
        return value, value

    @property
    def support(self) -> tuple[float, float]:
        return 0.0, 0.0

    @property
    def mirror(self) -> Mirror:
        return Mirror(0.0, 1 if self.is_real else self.strength / self.strength.conjugate())

    def describe(self) -> dict[str, Any]:
        if self.is_real:
            return {"family": "uniform", "kappa": self.strength.real}
        return {"family": "uniform", "kappa": self.kappa_inf, "phase": cmath.phase(self.strength)}
