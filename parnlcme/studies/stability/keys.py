"""The keys of a stability job."""

from typing import Annotated, Literal, TypeAlias

from msgspec import Meta, field

from parnlcme.bifurcation.defaults import DENSITY, POINTS, TOLERANCE
from parnlcme.job.dimensions import ANGLE, DETUNING, FREQUENCY, NORM, RATE, TIME, VELOCITY
from parnlcme.job.schema import Keys
from parnlcme.job.sections import (
    MAX_VALUES,
    Delta,
    Listed,
    Number,
    Positive,
    Section,
    Size,
    Velocity,
)

Norms: TypeAlias = Annotated[list[Positive], Meta(min_length=1, max_length=MAX_VALUES)]
Deltas: TypeAlias = Annotated[list[Delta], Meta(min_length=1, max_length=MAX_VALUES)]


class Branches(Section):
    """Which nonlinear modes to examine."""

    near_frequency: Annotated[
        Number | None, "The linear mode nearest to this; else every mode.", FREQUENCY
    ] = None
    norms: Annotated[
        Norms | None, "A list or a range; else the whole branch.", Listed("norm"), NORM
    ] = None
    count: Annotated[Annotated[int, Meta(ge=1, le=MAX_VALUES)], "Points on a whole branch."] = (
        POINTS
    )
    asymmetric: Annotated[bool, "Also the branches that leave each pitchfork."] = False
    every_crossing: Annotated[
        bool, "Past folds, every mode with a listed norm, not just the first."
    ] = False


class Solitons(Section):
    """Gap solitons, in place of `[branch]`; `[defect]` may give a uniform kappa."""

    deltas: Annotated[
        Deltas, "A list or a range. At rest, frequency = kappa cos(delta).", Listed("delta"), ANGLE
    ]
    velocity: Annotated[Velocity, "Eigenvalues are given in laboratory time.", VELOCITY] = 0.0


class Events(Section):
    """The search for changes in the spectrum."""

    locate: Annotated[bool | None, "Default: whenever more than one point is asked for."] = None
    tolerance: Annotated[Annotated[float, Meta(ge=1e-9, le=1e6)], "Of a bracket, in the norm."] = (
        TOLERANCE
    )
    density: Annotated[
        Annotated[int, Meta(ge=0, le=1000)], "Extra spectra in each continuation step."
    ] = DENSITY
    resonances: Annotated[bool | None, "Follow roots that leave. Default: unless sweeping."] = None


class Probe(Section):
    """D on a horizontal line, saved for each point."""

    re: Annotated[
        Annotated[list[Number], Meta(max_length=MAX_VALUES)],
        "A list or a range.",
        Listed(),
        DETUNING,
    ]
    im: Annotated[Number, "Height of the line.", RATE]
    steps: Annotated[int | None, "Use the Gauss-Legendre scheme with this many steps."] = None
    uniform: Annotated[bool, "Make those steps equal."] = False


class Numerics(Section):
    """Overrides for the Evans function."""

    integrator: Annotated[Literal["transfer", "gauss-legendre"], "The second is the paper's."] = (
        "transfer"
    )
    steps: Annotated[int | None, "Of the Gauss-Legendre scheme, over both sides."] = None
    refinement: Annotated[Annotated[int, Meta(ge=0, le=5)], "Doublings of grid and contour."] = 0
    floor: Annotated[Positive | None, "Height of the contour. Default: 1e-10 kappa_inf.", RATE] = (
        None
    )
    re_max: Annotated[Positive | None, "Take the contour at least this far.", DETUNING] = None


class Saved(Section):
    """What to keep of each point."""

    profiles: Annotated[bool | None, "Default: unless sweeping."] = None
    contours: Annotated[bool | None, "Default: unless sweeping."] = None


class Ranking(Section):
    """Ranks the cases of a sweep by the intensity that they hold. Give one of these."""

    max_growth: Annotated[Size | None, "The largest growth rate that counts as held.", RATE] = None
    storage_time: Annotated[
        Annotated[float, Meta(gt=0)] | None,
        "For how long a device must hold it. A sweep over seeds also gives the yield for it.",
        TIME,
    ] = None


class Stability(Keys, tag="stability"):
    """The spectra along branches of modes, or of gap solitons."""

    presentation = ("ranking",)

    branch: Branches = field(default_factory=Branches)
    soliton: Solitons | None = None
    events: Events = field(default_factory=Events)
    evans: Numerics = field(default_factory=Numerics)
    probe: Probe | None = None
    output: Saved = field(default_factory=Saved)
    ranking: Ranking | None = None
