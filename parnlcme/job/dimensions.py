"""The dimensions that a key may declare, and how a value with a unit becomes its bare number.

A key declares one in its annotation, as in ``end: Annotated[float, "Final time.", TIME]``. Its
study then sees only bare numbers. model/units.py has the scaling.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

from parnlcme.errors import InputError
from parnlcme.job.quantities import quantity
from parnlcme.model.units import Scales

_NEPERS = math.log(10) / 10  # a decibel is a factor exp(_NEPERS) in the power
_NEAR_BRAGG = 0.2  # coupled modes describe no light that is detuned by more than this fraction


class WrongDimensionError(InputError):
    pass


class Bench(NamedTuple):
    """What a job's ``[laboratory]`` sets."""

    scales: Scales
    length: float  # the scaled size of a bare length in the grating's sections


Form: TypeAlias = Callable[[float, Bench], float]


@dataclass(frozen=True, eq=False)
class Dimension:
    """``forms`` maps each kind of unit to the function that makes a bare number of a value in it.
    Those in ``plain`` need no laboratory: there, the bare number is the value in that unit."""

    name: str
    example: str
    forms: Mapping[str, Form] = field(default_factory=dict)
    plain: tuple[str, ...] = ()
    # The key has a twin of this dimension, whose name has these words exchanged.
    twin: "Dimension | None" = None
    words: Mapping[str, str] = field(default_factory=dict)
    bare_unit: str = ""  # in terms of the laboratory's length_unit, where that applies

    def __str__(self) -> str:
        return f"{self.name}, such as {self.example}"

    def twin_key(self, key: str) -> str | None:
        other = "_".join(self.words.get(word, word) for word in key.split("_"))
        return other if other != key else None

    def bare(self, text: str, bench: Bench | None) -> float:
        given = quantity(text)
        for unit in (*self.plain, *self.forms):
            value = given.to(unit)
            if value is None:
                continue
            if unit in self.forms:
                if bench is None:
                    raise InputError(f"{text!r} has a unit, which needs a [laboratory] table")
                try:
                    value = self.forms[unit](value, bench)
                except (OverflowError, ZeroDivisionError):
                    value = math.inf
            if not math.isfinite(value):
                raise InputError(f"{text!r} is out of range")
            return float(f"{value:.15g}")  # so that "1550 nm" is 1550e-9
        raise WrongDimensionError(f"{text!r} has the wrong dimension: expected {self}")


def _norm(joules: float, bench: Bench) -> float:
    if joules < 0:
        raise InputError("an energy cannot be negative")
    return math.sqrt(joules / bench.scales.joules)


def _of_wavelength(metres: float, bench: Bench) -> float:
    bragg = bench.scales.wavelength
    if not abs(metres - bragg) < _NEAR_BRAGG * bragg:
        raise InputError(
            f"{metres * 1e9:g} nm is far from the Bragg wavelength, {bragg * 1e9:g} nm"
        )
    # Rounding must not detune the Bragg wavelength itself.
    return bench.scales.frequency_at(float(f"{metres:.15g}"))


def _of_hertz(hertz: float, bench: Bench) -> float:
    """A detuning, or the light's own frequency."""
    bragg = bench.scales.optical_hertz(0)
    detuning = hertz - bragg if abs(hertz - bragg) < _NEAR_BRAGG * bragg else hertz
    return detuning / bench.scales.hertz


def _of_wavelength_chirp(slope: float, bench: Bench) -> float:
    """Where the phase has the slope chirp Z, the local Bragg frequency is chirp Z / 2."""
    scales = bench.scales
    return -2 * slope * scales.metres * scales.optical_hertz(0) / (scales.wavelength * scales.hertz)


def _chirp(form: Form) -> Form:
    return lambda value, bench: form(value, bench) * bench.length**2


def _per_metre(value: float, bench: Bench) -> float:
    return value * bench.scales.metres


def _per_second(value: float, bench: Bench) -> float:
    return value * bench.scales.seconds


LENGTH = Dimension("a length", '"10 cm"', {"m": lambda x, b: x / b.scales.metres})
TIME = Dimension("a time", '"5 ns"', {"s": lambda x, b: x / b.scales.seconds})
RATE = Dimension("a rate", '"0.1 1/ns"', {"1/s": _per_second})
WAVENUMBER = Dimension("an inverse length", '"3 1/cm"', {"1/m": _per_metre, "rad/m": _per_metre})
VELOCITY = Dimension(
    "a velocity", '"2e7 m/s"', {"m/s": lambda x, b: x * b.scales.seconds / b.scales.metres}
)
ANGLE = Dimension("an angle", '"90 deg"', plain=("rad",))
POWER = Dimension(
    "a power",
    '"2 kW"',
    {
        "W": lambda x, b: x / b.scales.watts,
        "dBm": lambda x, b: 1e-3 * 10 ** (x / 10) / b.scales.watts,
    },
)
ENERGY = Dimension("an energy", '"1 uJ"', {"J": _norm})  # its bare number is a norm
NORM = Dimension("a number", "0.5", twin=ENERGY, words={"norm": "energy", "norms": "energies"})
WAVELENGTH = Dimension("a wavelength", '"1550.1 nm"', {"m": _of_wavelength})
FREQUENCY = Dimension(
    "a frequency",
    '"10 GHz"',
    {"Hz": _of_hertz, "rad/s": lambda x, b: _of_hertz(x / (2 * math.pi), b), **WAVENUMBER.forms},
    twin=WAVELENGTH,
    words={"frequency": "wavelength", "frequencies": "wavelengths"},
)
# A difference of frequencies, such as V or Re beta.
DETUNING = Dimension(
    "a detuning",
    '"10 GHz" or "3 1/cm"',
    {"Hz": lambda x, b: x / b.scales.hertz, "rad/s": _per_second, **WAVENUMBER.forms},
)

# In [defect] and [device], a bare length is in the laboratory's length_unit.
GRATING_LENGTH = Dimension(
    "a length", '"10 cm"', {"m": lambda x, b: x / b.scales.metres / b.length}, bare_unit="{}"
)
INVERSE_WIDTH = Dimension(
    "an inverse length",
    '"2 1/mm"',
    {"1/m": lambda x, b: _per_metre(x, b) * b.length},
    bare_unit="1/{}",
)
_CURVATURE = _chirp(lambda x, b: x * b.scales.metres**2)
CHIRP = Dimension(
    "a chirp",
    '"0.1 nm/cm" or "2 rad/cm^2"',
    {"m/m": _chirp(_of_wavelength_chirp), "rad/m^2": _CURVATURE, "1/m^2": _CURVATURE},
    bare_unit="rad/{}^2",
)
# With a unit it is that of the power, which falls twice as fast as the amplitude.
LOSS = Dimension(
    "a loss",
    '"0.5 dB/cm"',
    {
        "dB/m": lambda x, b: _per_metre(x, b) * _NEPERS / 2,
        "1/m": lambda x, b: _per_metre(x, b) / 2,
        "dB/s": lambda x, b: _per_second(x, b) * _NEPERS / 2,
    },
)
# d(power) / dz = -beta power^2 / area, so r = beta / (2 gamma area).
TWO_PHOTON = Dimension(
    "a two-photon coefficient",
    '"0.5 cm/GW"',
    {
        "m/W": lambda x, b: _per_metre(x, b) * b.scales.watts / (2 * b.scales.area),
        "1/(W m)": lambda x, b: _per_metre(x, b) * b.scales.watts / 2,
    },
)
# Of the strength where kappa = 1.
RELATIVE_STRENGTH = Dimension(
    "a fraction or an inverse length", '"2 %"', WAVENUMBER.forms, plain=("fraction",)
)


def in_si(name: str, unit: str, example: str) -> Dimension:
    """For a key of the laboratory itself, whose bare number is in this SI unit."""
    return Dimension(name, f'"{example}"', plain=(unit,))
