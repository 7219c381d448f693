"""Envelopes that multiply kappa along a device."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from parnlcme.arrays import Reals
from parnlcme.errors import InputError, require_positive

Ends = tuple[float, float]
# A spline rings if it leaves the range of two neighbouring samples by this fraction of the peak.
_RINGING = 0.002


class Apodization(ABC):
    """A real factor on kappa, between the two ends of a device."""

    @abstractmethod
    def __call__(self, z: Reals, ends: Ends) -> Reals:
        """The factor at points between the ends."""

    @abstractmethod
    def landmarks(self, ends: Ends) -> Reals:
        """Points that reveal every feature. Raises InputError if it does not fit these ends."""

    @abstractmethod
    def describe(self) -> dict[str, Any]:
        """The shape and its parameters, as in a job file."""


def _across(z: Reals, ends: Ends) -> Reals:
    """x, which runs from -1 at the left end to 1 at the right."""
    return (2 * z - sum(ends)) / (ends[1] - ends[0])


def _at(x: Reals, ends: Ends) -> Reals:
    return (sum(ends) + x * (ends[1] - ends[0])) / 2


@dataclass(frozen=True)
class GaussianApodization(Apodization):
    """Multiplies kappa by 2^-(2 Z / fwhm)^2, with Z from the middle of the device.

    Args:
        fwhm: the full width at half maximum of kappa.

    Raises:
        InputError: unless it is positive.
    """

    fwhm: float

    def __post_init__(self) -> None:
        require_positive(fwhm=self.fwhm)

    def __call__(self, z: Reals, ends: Ends) -> Reals:
        return np.exp2(-((2 * z - sum(ends)) ** 2) / self.fwhm**2)

    def landmarks(self, ends: Ends) -> Reals:
        return sum(ends) / 2 + self.fwhm * np.linspace(-4, 4, 65)

    def describe(self) -> dict[str, Any]:
        return {"shape": "gaussian", "fwhm": self.fwhm}


@dataclass(frozen=True)
class RaisedCosineApodization(Apodization):
    """Multiplies kappa by half a period of a cosine at each end, which rises from 0 to 1.

    Args:
        taper: the fraction of the length that the two take together. The default gives
            cos^2(pi Z / length).

    Raises:
        InputError: unless 0 < taper <= 1.
    """

    taper: float = 1.0

    def __post_init__(self) -> None:
        require_positive(taper=self.taper)
        if self.taper > 1:
            raise InputError(f"taper is a fraction of the length, at most 1, not {self.taper:g}")

    def __call__(self, z: Reals, ends: Ends) -> Reals:
        return np.sin(np.pi / 2 * np.minimum((1 - np.abs(_across(z, ends))) / self.taper, 1)) ** 2

    def landmarks(self, ends: Ends) -> Reals:
        return _at(np.array([self.taper - 1, 1 - self.taper]), ends)

    def describe(self) -> dict[str, Any]:
        return {"shape": "raised_cosine", "taper": self.taper}


@dataclass(frozen=True)
class TanhApodization(Apodization):
    """Multiplies kappa by tanh(s (1 + x)) tanh(s (1 - x)) / tanh(s)^2, with x = 2 Z / length.

    Args:
        steepness: s.

    Raises:
        InputError: unless it is positive.
    """

    steepness: float = 4.0

    def __post_init__(self) -> None:
        require_positive(steepness=self.steepness)

    def __call__(self, z: Reals, ends: Ends) -> Reals:
        x, s = _across(z, ends), self.steepness
        return np.tanh(s * (1 + x)) / math.tanh(s) * np.tanh(s * (1 - x)) / math.tanh(s)

    def landmarks(self, ends: Ends) -> Reals:
        right = np.maximum(1 - 2.0 ** np.arange(5) / self.steepness, 0)
        return _at(np.union1d(-right, right), ends)

    def describe(self) -> dict[str, Any]:
        return {"shape": "tanh", "steepness": self.steepness}


@dataclass(frozen=True, repr=False)
class SampledApodization(Apodization):
    """Multiplies kappa by a quintic spline through samples. Where that would ring, or below six
    samples, monotone cubics join them.

    Args:
        z: ascending places that cover the device.
        values: the factor at each.

    Raises:
        InputError: for fewer than two samples, or ones that are not finite or not in order.
    """

    z: Sequence[float]
    values: Sequence[float]

    def __post_init__(self) -> None:
        z, values = np.asarray(self.z, float), np.asarray(self.values, float)
        if z.ndim != 1 or z.shape != values.shape or len(z) < 2:
            raise InputError("an apodization needs z and values of one length, at least 2")
        if not (np.isfinite(z).all() and np.isfinite(values).all()):
            raise InputError("the samples of an apodization must be finite")
        if np.any(np.diff(z) <= 0):
            raise InputError("the z of an apodization must ascend")
        object.__setattr__(self, "z", tuple(z.tolist()))
        object.__setattr__(self, "values", tuple(values.tolist()))

    def __repr__(self) -> str:
        return f"SampledApodization({len(self.z)} samples)"

    @cached_property
    def _curve(self) -> Callable[[Reals], Reals]:
        from scipy.interpolate import PchipInterpolator, make_interp_spline

        z, values = np.array(self.z), np.array(self.values)
        if len(z) > 5:
            spline = make_interp_spline(z, values, k=5)
            middles = (z[1:] + z[:-1]) / 2
            excursion = np.abs(spline(middles) - (values[1:] + values[:-1]) / 2)
            overshoot = (excursion - np.abs(np.diff(values)) / 2).max()
            if overshoot <= _RINGING * np.abs(values).max():
                return spline
        return PchipInterpolator(z, values)

    def __call__(self, z: Reals, ends: Ends) -> Reals:
        return self._curve(z)

    def landmarks(self, ends: Ends) -> Reals:
        if max(self.z[0] - ends[0], ends[1] - self.z[-1]) > 1e-9 * (ends[1] - ends[0]):
            raise InputError(
                f"the apodization's samples reach from Z = {self.z[0]:g} to {self.z[-1]:g}, "
                f"but the device from {ends[0]:g} to {ends[1]:g}"
            )
        return np.array(self.z)

    def describe(self) -> dict[str, Any]:
        return {"shape": "table", "rows": len(self.z)}
