"""A number with its unit, read from text such as "0.5 dB/cm".

The text is taken apart here and never evaluated. pint is asked only about single names.
"""

import math
import re
import unicodedata
from collections import Counter
from functools import cache, lru_cache
from typing import Any, NamedTuple

from parnlcme.errors import InputError

METRES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "nm": 1e-9}

_QUANTITY = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)\s*(.*)", re.A | re.S)
_FACTOR = r"([A-Za-zμÅ°%π]{1,20})(?:(?:\^|\*\*)?([+-]?[1-4]))?"
_PRODUCT = rf"{_FACTOR}(?:[ *·⋅]+{_FACTOR}){{0,2}}"
_UNIT = re.compile(rf"(1|{_PRODUCT})?(/({_FACTOR}|\({_PRODUCT}\))){{0,2}}")
_LONGEST = 80
# pint takes these for plain numbers, but Hz is not rad/s, and dB/m is not 1/m.
_OWN = {
    "dB": (1.0, "decibel"),
    "dBm": (1.0, "dBm"),
    "fraction": (1.0, "fraction"),
    "%": (0.01, "fraction"),
    "ppm": (1e-6, "fraction"),
    "°": (math.pi / 180, "radian"),
    "pi": (math.pi, "radian"),
    "π": (math.pi, "radian"),
}


class Unit(NamedTuple):
    size: float
    kind: frozenset[tuple[str, int]]  # the powers of the base units


class Quantity(NamedTuple):
    number: float
    unit: str

    def __str__(self) -> str:
        return f"{self.number:.15g} {self.unit}"

    def to(self, unit: str) -> float | None:
        """The number in another unit; None if that is of another kind."""
        if unit == self.unit:
            return self.number
        own, other = _unit(self.unit), _unit(unit)
        return self.number * (own.size / other.size) if own.kind == other.kind else None


def quantity(text: str) -> Quantity:
    plain = " ".join(unicodedata.normalize("NFKC", text[:_LONGEST]).replace("\u2212", "-").split())
    match = _QUANTITY.fullmatch(plain) if len(text) <= _LONGEST else None
    if not match:
        raise InputError(f"expected a number, or a number and its unit, not {text[:_LONGEST]!r}")
    if not match[2]:
        raise InputError(f"{text!r} has no unit: give one, or leave out the quotes")
    if re.match(r",\d", match[2]):
        raise InputError(f"{text!r}: write numbers with a decimal point, and no commas")
    if not math.isfinite(float(match[1])):
        raise InputError(f"{text!r} is not finite")
    unit = re.sub(r"\s*([/^]|\*\*)\s*", r"\1", re.sub(r"\bper\b", "/", match[2]))
    return Quantity(float(match[1]), re.sub("^/", "1/", unit))


@lru_cache(maxsize=256)
def _unit(text: str) -> Unit:
    if not _UNIT.fullmatch(text):
        raise InputError(f"{text!r} is not a unit such as 'cm', 'dB/cm' or '1/(W m)'")
    size, powers = 1.0, Counter[str]()
    for index, part in enumerate(text.split("/")):
        for name, exponent in re.findall(_FACTOR, part):
            named = _named(name)
            power = int(exponent or 1)
            if index > 0:  # it stands after a slash
                power = -power
            size *= named.size**power
            for base, count in named.kind:
                powers[base] += count * power
    return Unit(size, frozenset((base, count) for base, count in powers.items() if count))


def _named(name: str) -> Unit:
    if name in _OWN:
        return Unit(_OWN[name][0], frozenset([(_OWN[name][1], 1)]))
    import pint

    registry = _registry()
    try:
        full = registry.get_name(name)
        size, root = registry.get_root_units(pint.util.UnitsContainer({full: 1}))
    except pint.PintError:
        raise InputError(f"the unit {name!r} is not known; letter case matters") from None
    powers: dict[str, Any] = dict(pint.util.to_units_container(root))
    if not powers or not 1e-30 < (size or 0) < 1e30:  # constants, and logarithmic units
        raise InputError(f"{name!r} is not a unit that a job can use")
    if "hertz" in full:  # which keeps Hz apart from 1/s
        powers["cycle"] = 1
    return Unit(size, frozenset(powers.items()))


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()
