"""The keys of a simulation job."""

from typing import Annotated, Literal, TypeAlias

from msgspec import Meta, field

from parnlcme.dynamics.records import TRAP, Model
from parnlcme.job.dimensions import (
    ANGLE,
    DETUNING,
    ENERGY,
    FREQUENCY,
    LENGTH,
    NORM,
    POWER,
    TIME,
    VELOCITY,
    WAVENUMBER,
)
from parnlcme.job.schema import Keys
from parnlcme.job.sections import (
    MAX_VALUES,
    Delta,
    Index,
    Length,
    Number,
    Positive,
    Section,
    Size,
    Velocity,
)

Speed: TypeAlias = Annotated[float, Meta(gt=0, lt=1)]


class ModeStart(Section):
    """A nonlinear mode."""

    near_frequency: Annotated[
        Number, "Its branch starts from the linear mode nearest to this.", FREQUENCY
    ]
    norm: Annotated[Positive, "L2 norm.", NORM]
    asymmetric: Annotated[bool, "Take it from the branch that leaves the first pitchfork."] = False


class LinearStart(Section):
    """A multiple of a linear mode."""

    near_frequency: Annotated[Number, "The linear mode nearest to this.", FREQUENCY]
    norm: Annotated[Size, "L2 norm.", NORM]
    phase: Annotated[Number, "In radians.", ANGLE] = 0.0


class SolitonStart(Section):
    """A gap soliton of the grating far from the defect."""

    delta: Annotated[Delta, "Its intensity is 4 delta / 3 at rest, by default.", ANGLE]
    velocity: Annotated[Velocity, "Relative to the speed of light in the guide.", VELOCITY] = 0.0
    position: Annotated[Number, "Of its centre at T = 0.", LENGTH] = 0.0
    phase: Annotated[Number, "In radians.", ANGLE] = 0.0


class EarlierStart(Section):
    """A snapshot of an earlier simulation, or a mode saved by a stability job."""

    file: Annotated[str, "The result file, relative to the job file."]
    member: Annotated[Index, "Of a simulation."] = 0
    time: Annotated[Size | None, "The snapshot nearest to this; else the last.", TIME] = None
    point: Annotated[Index, "Of a stability job: the row of its `points` table."] = 0


class Perturbation(Section):
    """Added to the initial data."""

    size: Annotated[Size, "Its L2 norm.", ENERGY]
    kind: Annotated[
        Literal["linear_mode", "eigenfunction", "bump", "noise"],
        "An eigenfunction needs a `mode` or one `soliton`.",
    ] = "linear_mode"
    near_frequency: Annotated[
        Number | None, "For a linear mode: the one nearest to this.", FREQUENCY
    ] = None
    near_beta: Annotated[
        Number | None,
        "For an eigenfunction: the nearest Re beta; else the fastest growing.",
        DETUNING,
    ] = None
    position: Annotated[
        Number | None, "Of a bump or noise. Default: the centre of the data.", LENGTH
    ] = None
    width: Annotated[
        Length | None, "Of their Gaussian envelope. Default: the data's width.", LENGTH
    ] = None
    wavenumber: Annotated[
        Number, "Of a bump, which runs to the right if this is positive.", WAVENUMBER
    ] = 0.0
    seed: Annotated[Index, "Of the noise."] = 0
    phase: Annotated[Number, "In radians.", ANGLE] = 0.0


class DriveKeys(Section):
    """Light that enters a device with ends from the left."""

    frequency: Annotated[Number, "Its detuning from the Bragg frequency.", FREQUENCY]
    power: Annotated[Positive, "At its peak.", POWER]
    duration: Annotated[
        Length | None,
        "Full width at half maximum of a Gaussian pulse's power, whose peak enters at 3 durations. "
        "Left out, the light is continuous.",
        TIME,
    ] = None
    rise: Annotated[
        Length | None,
        "Time over which continuous light is turned on. Default: 50, or a quarter of a short run.",
        TIME,
    ] = None


class Member(Section):
    """One simulation. Its initial data is the sum of all that is given."""

    name: Annotated[str, "A label."] = ""
    mode: ModeStart | None = None
    modes: LinearStart | list[LinearStart] = field(default_factory=list)
    soliton: SolitonStart | list[SolitonStart] = field(default_factory=list)
    profile: EarlierStart | None = None
    perturbation: Perturbation | list[Perturbation] = field(default_factory=list)
    drive: DriveKeys | None = None
    end: Annotated[Length | None, "This member's own final time.", TIME] = None
    model: Annotated[Model | None, "This member's own model."] = None


class Time(Section):
    """How long to run, and how often to record."""

    end: Annotated[Length, "Final time.", TIME]
    step: Annotated[Positive | None, "At most this. An unstable one is refused.", TIME] = None
    sample_interval: Annotated[
        Positive | None,
        "Of the diagnostics. Default: 100 to 2000 in all; with a drive, up to 50,000.",
        TIME,
    ] = None
    snapshot_interval: Annotated[
        Positive | None, "Of the fields. Default: 100 in all; in a sweep, the first and last.", TIME
    ] = None


class Grid(Section):
    """Overrides for the grid."""

    spacing: Annotated[
        Positive | None, "Default: from the spectra of the data and the defect.", LENGTH
    ] = None
    domain: Annotated[tuple[Number, Number] | None, "Its ends, without the layers.", LENGTH] = None
    layer_width: Annotated[Positive | None, "Of each absorbing layer.", LENGTH] = None
    refinement: Annotated[
        Annotated[float, Meta(ge=-3, le=6)], "Halvings of the chosen spacing and step."
    ] = 0.0
    order: Annotated[
        Literal[6, 10] | None,
        "Of the upwind differences; 6 is the paper's. Default: 10, but 6 if `spacing` is given "
        "or the defect is not smooth.",
    ] = None
    scheme: Annotated[
        Literal["differences", "elements"] | None,
        "Default: elements for a device, a phase or jumps, unless `order` is given.",
    ] = None


class Trap(Section):
    """The window in which light counts as trapped."""

    half_width: Annotated[Positive, "The window is `centre` plus or minus this.", LENGTH] = TRAP
    centre: Annotated[Number, "Its middle.", LENGTH] = 0.0


class CriticalVelocity(Section):
    """For each member, bracket the speed above which its soliton is transmitted."""

    low: Annotated[Speed, "A speed that is not transmitted.", VELOCITY]
    high: Annotated[Speed, "A speed that is.", VELOCITY]
    tolerance: Annotated[Annotated[float, Meta(ge=1e-9)], "Of the bracket.", VELOCITY] = 0.005
    per_round: Annotated[Annotated[int, Meta(ge=1, le=1000)], "Speeds that run at once."] = 4


class Nls(Section):
    """The NLS/GP double well, in place of `[defect]`. Members take `modes`."""

    separation: Annotated[Size, "L: the wells are at x = -L and L."]
    g: Annotated[Number, "Of the cubic term; negative is focusing."] = -1.0


class Output(Section):
    """How the result is stored."""

    layout: Annotated[
        Literal["groups", "stacked"],
        "Of the series: a group for each member, or each series as one dataset over all members.",
    ] = "groups"


class Simulation(Keys, tag="simulation"):
    """An ensemble of time simulations."""

    time: Time
    member: Annotated[list[Member], Meta(min_length=1, max_length=MAX_VALUES)]
    model: Annotated[Model, "The whole field, or the linear modes' amplitudes alone."] = "field"
    nls: Nls | None = None
    grid: Grid = field(default_factory=Grid)
    trap: Trap = field(default_factory=Trap)
    critical_velocity: CriticalVelocity | None = None
    output: Output = field(default_factory=Output)
