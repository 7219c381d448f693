"""Axes in the user's units: those of the laboratory if the job has one."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from parnlcme.api.text import prefix_for
from parnlcme.model.units import Scales


class Axis(NamedTuple):
    label: str
    of: Callable[[Any], Any]  # from scaled values


def spectral_axis(scales: Scales) -> Axis:
    if math.isnan(scales.wavelength):
        return Axis("frequency", lambda frequency: frequency)
    return Axis("wavelength (nm)", lambda frequency: 1e9 * scales.wavelength_at(frequency))


def scaled_axis(name: str, scale: float, unit: str, largest: float) -> Axis:
    """``scale`` is the SI value of 1, or NaN."""
    if math.isnan(scale):
        return Axis(name, lambda value: value)
    prefix, size = prefix_for(scale * largest)
    return Axis(f"{name} ({prefix}{unit})", lambda value: value * (scale / size))
