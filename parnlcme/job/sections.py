"""What keys are made of, and the sections that say which equations and units are meant."""

from typing import Annotated, Literal, NamedTuple, TypeAlias

import msgspec
from msgspec import Meta

from parnlcme.job.dimensions import Bench, in_si
from parnlcme.job.quantities import METRES
from parnlcme.model.equations import KERR, Nonlinearity
from parnlcme.model.units import Scales

MAX_VALUES = 100_000  # in one list or range
_HUGE = 1e6  # no scaled quantity of a real grating comes near this


Number: TypeAlias = Annotated[float, Meta(ge=-_HUGE, le=_HUGE)]
Positive: TypeAlias = Annotated[float, Meta(gt=0, le=_HUGE)]
Length: TypeAlias = Annotated[float, Meta(ge=1 / _HUGE, le=_HUGE)]
Size: TypeAlias = Annotated[float, Meta(ge=0)]
Measure: TypeAlias = Annotated[float, Meta(ge=1e-40, le=1e10)]
Index: TypeAlias = Annotated[int, Meta(ge=0)]
Velocity: TypeAlias = Annotated[float, Meta(gt=-1, lt=1)]
Delta: TypeAlias = Annotated[float, Meta(gt=0, lt=3.141592653589793)]


class Listed(NamedTuple):
    """In a key's annotation: it takes a list or a range.

    A sweep over it, or over its ``singular``, fills that list and makes no cases.
    """

    singular: str | None = None


class Section(msgspec.Struct, forbid_unknown_fields=True, omit_defaults=True):
    pass


class Range(Section):
    """Evenly spaced values, both ends included."""

    start: Annotated[float, "The first value."]
    stop: Annotated[float, "The last value."]
    count: Annotated[Annotated[int, Meta(ge=1, le=MAX_VALUES)], "How many."]
    log: Annotated[bool, "Space them evenly in the logarithm."] = False


class Kerr(Section):
    """The Kerr coefficients."""

    self_phase: Annotated[Number, "0 gives the massive Thirring model."] = KERR.self_phase
    cross_phase: Annotated[Number, "Of the other direction's power."] = KERR.cross_phase

    def build(self) -> Nonlinearity:
        return Nonlinearity(self.self_phase, self.cross_phase)


class Laboratory(Section, frozen=True):  # type: ignore[misc]
    """The grating in SI units. Values may then carry units, and results are also shown in them."""

    wavelength: Annotated[
        Measure, "Bragg wavelength in vacuum, m.", in_si("a length", "m", "1550 nm")
    ]
    index: Annotated[Measure, "Group index, which sets the speed of light in the guide."]
    index_modulation: Annotated[Measure, "dn in n + dn cos(2 pi z / period), where kappa = 1."]
    n2: Annotated[Measure, "Kerr index, m²/W.", in_si("a Kerr index", "m^2/W", "2.6e-16 cm^2/W")]
    effective_area: Annotated[Measure, "m².", in_si("an area", "m^2", "80 um^2")]
    length_unit: Annotated[
        Literal["scaled", "m", "cm", "mm", "um", "nm"],
        "Of every bare length in `[defect]` and `[device]`, with `k`, `chirp` and a table's z.",
    ] = "scaled"

    def scales(self) -> Scales:
        return Scales.of(
            self.wavelength, self.index, self.index_modulation, self.n2, self.effective_area
        )

    def length(self) -> float:
        """The scaled size of ``length_unit``."""
        if self.length_unit == "scaled":
            return 1.0
        return METRES[self.length_unit] / self.scales().metres

    def bench(self) -> Bench:
        return Bench(self.scales(), self.length())
