"""The keys of a transmission job."""

from typing import Annotated, TypeAlias

from msgspec import Meta, field

from parnlcme.job.dimensions import FREQUENCY, POWER
from parnlcme.job.schema import Keys
from parnlcme.job.sections import MAX_VALUES, Listed, Number, Positive, Section

Frequencies: TypeAlias = Annotated[list[Number], Meta(min_length=1, max_length=MAX_VALUES)]
Powers: TypeAlias = Annotated[list[Positive], Meta(min_length=1, max_length=MAX_VALUES)]


class Light(Section):
    """The light that comes in from the left."""

    frequencies: Annotated[
        Frequencies | None,
        "A list or a range; else the stop band and its side lobes, resolving every resonance.",
        Listed("frequency"),
        FREQUENCY,
    ] = None
    powers: Annotated[
        Powers | None,
        "Of the input, a list or a range; else the linear response alone.",
        Listed("power"),
        POWER,
    ] = None
    count: Annotated[
        Annotated[int, Meta(ge=1, le=MAX_VALUES)],
        "With no `frequencies`: at how many of the chosen ones the `powers` are applied.",
    ] = 48


class Saved(Section):
    """What to find and keep of each case."""

    resonances: Annotated[bool, "Chosen frequencies need them."] = True
    curves: Annotated[bool | None, "Points of each S-curve. Default: up to 8 cases."] = None


class Transmission(Keys, tag="transmission"):
    """What a device transmits and reflects, and its steady states under strong light."""

    drive: Light = field(default_factory=Light)
    output: Saved = field(default_factory=Saved)
