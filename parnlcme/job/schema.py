"""Every key of a job file, with its type, default and meaning. docs/jobs.md is made from this."""

from typing import Annotated, Any, Literal, TypeAlias

import msgspec
from msgspec import Meta, field

from parnlcme.model.equations import KERR
from parnlcme.model.sampled import SETTLED

MAX_VALUES = 100_000  # in one list or range
_HUGE = 1e6  # no scaled quantity of a real grating comes near this


Number: TypeAlias = Annotated[float, Meta(ge=-_HUGE, le=_HUGE)]
Positive: TypeAlias = Annotated[float, Meta(gt=0, le=_HUGE)]
Length: TypeAlias = Annotated[float, Meta(ge=1 / _HUGE, le=_HUGE)]
Size: TypeAlias = Annotated[float, Meta(ge=0)]
Measure: TypeAlias = Annotated[float, Meta(ge=1e-40, le=1e10)]
Index: TypeAlias = Annotated[int, Meta(ge=0)]
Velocity: TypeAlias = Annotated[float, Meta(gt=-1, lt=1)]
Speed: TypeAlias = Annotated[float, Meta(gt=0, lt=1)]
Delta: TypeAlias = Annotated[float, Meta(gt=0, lt=3.141592653589793)]
Norms: TypeAlias = Annotated[list[Positive], Meta(min_length=1, max_length=MAX_VALUES)]
Deltas: TypeAlias = Annotated[list[Delta], Meta(min_length=1, max_length=MAX_VALUES)]


class Section(msgspec.Struct, forbid_unknown_fields=True, omit_defaults=True):
    pass


class Range(Section):
    """Evenly spaced values, both ends included."""

    start: Annotated[float, "The first value."]
    stop: Annotated[float, "The last value."]
    count: Annotated[Annotated[int, Meta(ge=1, le=MAX_VALUES)], "How many."]
    log: Annotated[bool, "Space them evenly in the logarithm."] = False


class Family(Section, tag_field="family", kw_only=True):
    shift: Annotated[Number, "Moves the defect along Z."] = 0.0


class Even(Family, tag="even"):
    """kappa = 1 - b sech(k Z), V = 0."""

    b: Annotated[Number, "Depth."]
    k: Annotated[Length, "Inverse width."]


class Odd(Family, tag="odd"):
    """kappa = sqrt(omega² + (n k tanh kZ)²), with the V that puts a mode at omega."""

    omega: Annotated[Number, "Frequency of the ground state."]
    k: Annotated[Length, "Inverse width."]
    n: Annotated[Length, "There are 2 ceil(n) - 1 modes."]


class Uniform(Family, tag="uniform"):
    """No defect."""

    kappa: Annotated[Length, "Grating strength."] = 1.0


class Piecewise(Family, tag="piecewise"):
    """Constant sections with true jumps."""

    edges: Annotated[Annotated[list[Number], Meta(max_length=5000)], "Where it jumps, ascending."]
    kappa: Annotated[list[Number], "One value a section. A change of sign is a pi phase shift."]
    potential: Annotated[list[Number] | None, "V of each section; 0 if left out."] = None


class Table(Family, tag="table"):
    """Columns z, kappa and optionally V, from a text file."""

    file: Annotated[str, "Path, relative to the job file."]
    unit: Annotated[
        Literal["scaled", "1/m", "index"],
        "Of kappa and V. The last two need `[laboratory]`; `index` is the modulation itself.",
    ] = "scaled"
    symmetrize: Annotated[bool, "Make a table exactly symmetric if it is so within 1e-5."] = True
    settled: Annotated[Positive, "How uniform the ends must be, relative to the depth."] = SETTLED


class Sum(Family, tag="sum"):
    """Defects on one background, whose departures from it add up."""

    parts: Annotated[
        Annotated[list[Even | Odd | Piecewise | Table], Meta(max_length=100)],
        "The defects, each with its `shift`.",
    ]


AnyDefect: TypeAlias = Even | Odd | Uniform | Piecewise | Table | Sum


class Kerr(Section):
    """The Kerr coefficients."""

    self_phase: Annotated[Number, "0 gives the massive Thirring model."] = KERR.self_phase
    cross_phase: Annotated[Number, "Of the other direction's power."] = KERR.cross_phase


class Laboratory(Section):
    """The grating in SI units. Results are then also shown in SI units."""

    wavelength: Annotated[Measure, "Bragg wavelength in vacuum, m."]
    index: Annotated[Measure, "Group index, which sets the speed of light in the guide."]
    index_modulation: Annotated[Measure, "dn in n + dn cos(2 pi z / period), where kappa = 1."]
    n2: Annotated[Measure, "Kerr index, m²/W."]
    effective_area: Annotated[Measure, "m²."]
    length_unit: Annotated[
        Literal["scaled", "m", "cm", "mm", "um"],
        "Of every length in `[defect]`: `1/k`, `shift`, `edges` and a table's z.",
    ] = "scaled"


class Branches(Section):
    """Which nonlinear modes to examine."""

    near_frequency: Annotated[
        Number | None, "The linear mode nearest to this; else every mode."
    ] = None
    norms: Annotated[Norms | None, "A list or a range; else the whole branch."] = None
    count: Annotated[Annotated[int, Meta(ge=1, le=MAX_VALUES)], "Points on a whole branch."] = 60
    asymmetric: Annotated[bool, "Also the branches that leave each pitchfork."] = False
    every_crossing: Annotated[
        bool, "Past folds, every mode with a listed norm, not just the first."
    ] = False


class Solitons(Section):
    """Gap solitons, in place of `[branch]`; `[defect]` may give a uniform kappa."""

    deltas: Annotated[Deltas, "A list or a range. At rest, frequency = kappa cos(delta)."]
    velocity: Annotated[Velocity, "Eigenvalues are given in laboratory time."] = 0.0


class Events(Section):
    """The search for changes in the spectrum."""

    locate: Annotated[bool | None, "Default: whenever more than one point is asked for."] = None
    tolerance: Annotated[
        Annotated[float, Meta(ge=1e-9, le=_HUGE)], "Of a bracket, in the norm."
    ] = 2e-5
    density: Annotated[
        Annotated[int, Meta(ge=0, le=1000)], "Extra spectra in each continuation step."
    ] = 2
    resonances: Annotated[bool | None, "Follow roots that leave. Default: unless sweeping."] = None


class Probe(Section):
    """D on a horizontal line, saved for each point."""

    re: Annotated[Annotated[list[Number], Meta(max_length=MAX_VALUES)], "A list or a range."]
    im: Annotated[Number, "Height of the line."]
    steps: Annotated[int | None, "Use the Gauss-Legendre scheme with this many steps."] = None
    uniform: Annotated[bool, "Make those steps equal."] = False


class Numerics(Section):
    """Overrides for the Evans function."""

    integrator: Annotated[Literal["transfer", "gauss-legendre"], "The second is the paper's."] = (
        "transfer"
    )
    steps: Annotated[int | None, "Of the Gauss-Legendre scheme, over both sides."] = None
    refinement: Annotated[Annotated[int, Meta(ge=0, le=5)], "Doublings of grid and contour."] = 0
    floor: Annotated[Positive | None, "Height of the contour. Default: 1e-10 kappa_inf."] = None
    re_max: Annotated[Positive | None, "Take the contour at least this far."] = None


class Saved(Section):
    """What to keep of each point."""

    profiles: Annotated[bool | None, "Default: unless sweeping."] = None
    contours: Annotated[bool | None, "Default: unless sweeping."] = None


class Ranking(Section):
    """Ranks the defects of a sweep by the intensity that they hold."""

    max_growth: Annotated[Size, "The largest growth rate that counts as held."]


class Study(Section, tag_field="study", kw_only=True):
    defect: Annotated[AnyDefect | None, "The grating."] = None
    nonlinearity: Kerr = field(default_factory=Kerr)
    laboratory: Laboratory | None = None
    # Taken out before conversion; it stands here for the manual and for suggestions.
    sweep: Annotated[
        dict[str, list[Any]] | None,
        'Dotted keys such as `"defect.b"`, each with a list or a range. Their product is run.',
    ] = None


class Stability(Study, tag="stability"):
    """The spectra along branches of modes, or of gap solitons."""

    branch: Branches = field(default_factory=Branches)
    soliton: Solitons | None = None
    events: Events = field(default_factory=Events)
    evans: Numerics = field(default_factory=Numerics)
    probe: Probe | None = None
    output: Saved = field(default_factory=Saved)
    ranking: Ranking | None = None


class ModeStart(Section):
    """A nonlinear mode."""

    near_frequency: Annotated[Number, "Its branch starts from the linear mode nearest to this."]
    norm: Annotated[Positive, "L2 norm."]
    asymmetric: Annotated[bool, "Take it from the branch that leaves the first pitchfork."] = False


class LinearStart(Section):
    """A multiple of a linear mode."""

    near_frequency: Annotated[Number, "The linear mode nearest to this."]
    norm: Annotated[Size, "L2 norm."]
    phase: Annotated[Number, "In radians."] = 0.0


class SolitonStart(Section):
    """A gap soliton of the grating far from the defect."""

    delta: Annotated[Delta, "Its intensity is 4 delta / 3 at rest, by default."]
    velocity: Annotated[Velocity, "Relative to the speed of light in the guide."] = 0.0
    position: Annotated[Number, "Of its centre at T = 0."] = 0.0
    phase: Annotated[Number, "In radians."] = 0.0


class EarlierStart(Section):
    """A snapshot of an earlier simulation, or a mode saved by a stability job."""

    file: Annotated[str, "The result file, relative to the job file."]
    member: Annotated[Index, "Of a simulation."] = 0
    time: Annotated[Size | None, "The snapshot nearest to this; else the last."] = None
    point: Annotated[Index, "Of a stability job: the row of its `points` table."] = 0


class Perturbation(Section):
    """Added to the initial data."""

    size: Annotated[Size, "Its L2 norm."]
    kind: Annotated[
        Literal["linear_mode", "eigenfunction", "bump", "noise"],
        "An eigenfunction needs a `mode` or one `soliton`.",
    ] = "linear_mode"
    near_frequency: Annotated[Number | None, "For a linear mode: the one nearest to this."] = None
    near_beta: Annotated[
        Number | None, "For an eigenfunction: the nearest Re beta; else the fastest growing."
    ] = None
    position: Annotated[Number | None, "Of a bump or noise. Default: the centre of the data."] = (
        None
    )
    width: Annotated[Length | None, "Of their Gaussian envelope. Default: the data's width."] = None
    wavenumber: Annotated[Number, "Of a bump, which runs to the right if this is positive."] = 0.0
    seed: Annotated[Index, "Of the noise."] = 0
    phase: Annotated[Number, "In radians."] = 0.0


class Member(Section):
    """One simulation. Its initial data is the sum of all that is given."""

    name: Annotated[str, "A label."] = ""
    mode: ModeStart | None = None
    modes: LinearStart | list[LinearStart] = []
    soliton: SolitonStart | list[SolitonStart] = []
    profile: EarlierStart | None = None
    perturbation: Perturbation | list[Perturbation] = []
    end: Annotated[Length | None, "This member's own final time."] = None


class Time(Section):
    """How long to run, and how often to record."""

    end: Annotated[Length, "Final time."]
    step: Annotated[Positive | None, "At most this. An unstable one is refused."] = None
    sample_interval: Annotated[
        Positive | None, "Of the diagnostics. Default: 100 to 2000 in all."
    ] = None
    snapshot_interval: Annotated[
        Positive | None, "Of the fields. Default: 100 in all; in a sweep, the first and last."
    ] = None


class Grid(Section):
    """Overrides for the grid."""

    spacing: Annotated[Positive | None, "Default: from the spectra of the data and the defect."] = (
        None
    )
    domain: Annotated[tuple[Number, Number] | None, "Its ends, without the layers."] = None
    layer_width: Annotated[Positive | None, "Of each absorbing layer."] = None
    refinement: Annotated[
        Annotated[float, Meta(ge=-3, le=6)], "Halvings of the chosen spacing and step."
    ] = 0.0
    order: Annotated[
        Literal[6, 10] | None,
        "Of the upwind differences; 6 is the paper's. Default: 10, but 6 if `spacing` is given "
        "or the defect is not smooth.",
    ] = None


class Trap(Section):
    """The window in which light counts as trapped."""

    half_width: Annotated[Positive, "The window is `centre` plus or minus this."] = 5.0
    centre: Annotated[Number, "Its middle."] = 0.0


class CriticalVelocity(Section):
    """For each member, bracket the speed above which its soliton is transmitted."""

    low: Annotated[Speed, "A speed that is not transmitted."]
    high: Annotated[Speed, "A speed that is."]
    tolerance: Annotated[Annotated[float, Meta(ge=1e-9)], "Of the bracket."] = 0.005
    per_round: Annotated[Annotated[int, Meta(ge=1, le=1000)], "Speeds that run at once."] = 4


class Nls(Section):
    """The NLS/GP double well, in place of `[defect]`. Members take `modes`."""

    separation: Annotated[Size, "L: the wells are at x = -L and L."]
    g: Annotated[Number, "Of the cubic term; negative is focusing."] = -1.0


class Simulation(Study, tag="simulation"):
    """An ensemble of time simulations."""

    time: Time
    member: Annotated[list[Member], Meta(min_length=1, max_length=MAX_VALUES)]
    nls: Nls | None = None
    grid: Grid = field(default_factory=Grid)
    trap: Trap = field(default_factory=Trap)
    critical_velocity: CriticalVelocity | None = None


Settings: TypeAlias = Stability | Simulation
