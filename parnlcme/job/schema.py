"""Every key of a job file, with its type, default and meaning. docs/jobs.md is made from this."""

from typing import TYPE_CHECKING, Annotated, Any, Literal, TypeAlias

import msgspec
from msgspec import Meta, field

from parnlcme.model.equations import KERR
from parnlcme.model.sampled import SETTLED

MAX_VALUES = 100_000  # in one list or range
_HUGE = 1e6  # no scaled quantity of a real grating comes near this

if TYPE_CHECKING:
    from typing import Annotated as Key
else:

    class Key:
        """``Key[type, "meaning"]``"""

        def __class_getitem__(cls, pair):
            return Annotated[pair[0], Meta(description=pair[1])]


Number: TypeAlias = Annotated[float, Meta(ge=-_HUGE, le=_HUGE)]
Positive: TypeAlias = Annotated[float, Meta(gt=0, le=_HUGE)]
Length: TypeAlias = Annotated[float, Meta(ge=1 / _HUGE, le=_HUGE)]
Size: TypeAlias = Annotated[float, Meta(ge=0, le=1e100)]
Measure: TypeAlias = Annotated[float, Meta(ge=1e-40, le=1e10)]
Index: TypeAlias = Annotated[int, Meta(ge=0)]
Velocity: TypeAlias = Annotated[float, Meta(gt=-1, lt=1)]
Speed: TypeAlias = Annotated[float, Meta(gt=0, lt=1)]
Delta: TypeAlias = Annotated[float, Meta(gt=0, lt=3.141592653589793)]
Norms: TypeAlias = Annotated[list[Positive], Meta(min_length=1, max_length=MAX_VALUES)]
Deltas: TypeAlias = Annotated[list[Delta], Meta(min_length=1, max_length=MAX_VALUES)]


class Section(msgspec.Struct, forbid_unknown_fields=True, omit_defaults=True, frozen=True):
    pass


class Range(Section):
    """Evenly spaced values, both ends included."""

    start: Key[float, "The first value."]
    stop: Key[float, "The last value."]
    count: Key[Annotated[int, Meta(ge=1, le=MAX_VALUES)], "How many."]
    log: Key[bool, "Space them evenly in the logarithm."] = False


class Family(Section, tag_field="family", kw_only=True):
    shift: Key[Number, "Moves the defect along Z."] = 0.0


class Even(Family, tag="even"):
    """kappa = 1 - b sech(k Z), V = 0."""

    b: Key[Number, "Depth."]
    k: Key[Length, "Inverse width."]


class Odd(Family, tag="odd"):
    """kappa = sqrt(omega² + (n k tanh kZ)²), with the V that puts a mode at omega."""

    omega: Key[Number, "Frequency of the ground state."]
    k: Key[Length, "Inverse width."]
    n: Key[Length, "There are 2 ceil(n) - 1 modes."]


class Uniform(Family, tag="uniform"):
    """No defect."""

    kappa: Key[Length, "Grating strength."] = 1.0


class Piecewise(Family, tag="piecewise"):
    """Constant sections with true jumps."""

    edges: Key[Annotated[list[Number], Meta(max_length=5000)], "Where it jumps, ascending."]
    kappa: Key[list[Number], "One value a section. A change of sign is a pi phase shift."]
    potential: Key[list[Number] | None, "V of each section; 0 if left out."] = None


class Table(Family, tag="table"):
    """Columns z, kappa and optionally V, from a text file."""

    file: Key[str, "Path, relative to the job file."]
    unit: Key[
        Literal["scaled", "1/m", "index"],
        "Of kappa and V. The last two need `[laboratory]`; `index` is the modulation itself.",
    ] = "scaled"
    symmetrize: Key[bool, "Make a table exactly symmetric if it is so within 1e-5."] = True
    settled: Key[Positive, "How uniform the ends must be, relative to the depth."] = SETTLED


class Sum(Family, tag="sum"):
    """Defects on one background, whose departures from it add up."""

    parts: Key[
        Annotated[list[Even | Odd | Piecewise | Table], Meta(max_length=100)],
        "The defects, each with its `shift`.",
    ]


AnyDefect: TypeAlias = Even | Odd | Uniform | Piecewise | Table | Sum


class Kerr(Section):
    """The Kerr coefficients."""

    self_phase: Key[Number, "0 gives the massive Thirring model."] = KERR.self_phase
    cross_phase: Key[Number, "Of the other direction's power."] = KERR.cross_phase


class Laboratory(Section):
    """The grating in SI units. Results are then also shown in SI units."""

    wavelength: Key[Measure, "Bragg wavelength in vacuum, m."]
    index: Key[Measure, "Group index, which sets the speed of light in the guide."]
    index_modulation: Key[Measure, "dn in n + dn cos(2 pi z / period), where kappa = 1."]
    n2: Key[Measure, "Kerr index, m²/W."]
    effective_area: Key[Measure, "m²."]
    length_unit: Key[
        Literal["scaled", "m", "cm", "mm", "um"],
        "Of every length in `[defect]`: `1/k`, `shift`, `edges` and a table's z.",
    ] = "scaled"


class Branches(Section):
    """Which nonlinear modes to examine."""

    near_frequency: Key[Number | None, "The linear mode nearest to this; else every mode."] = None
    norms: Key[Norms | None, "A list or a range; else the whole branch."] = None
    count: Key[Annotated[int, Meta(ge=1, le=MAX_VALUES)], "Points on a whole branch."] = 60
    asymmetric: Key[bool, "Also the branches that leave each pitchfork."] = False
    every_crossing: Key[bool, "Past folds, every mode with a listed norm, not just the first."] = (
        False
    )


class Solitons(Section):
    """Gap solitons, in place of `[branch]`; `[defect]` may give a uniform kappa."""

    deltas: Key[Deltas, "A list or a range. At rest, frequency = kappa cos(delta)."]
    velocity: Key[Velocity, "Eigenvalues are given in laboratory time."] = 0.0


class Events(Section):
    """The search for changes in the spectrum."""

    locate: Key[bool | None, "Default: whenever more than one point is asked for."] = None
    tolerance: Key[Annotated[float, Meta(ge=1e-9, le=_HUGE)], "Of a bracket, in the norm."] = 2e-5
    density: Key[
        Annotated[int, Meta(ge=0, le=1000)], "Extra spectra in each continuation step."
    ] = 2
    resonances: Key[bool | None, "Follow roots that leave. Default: unless sweeping."] = None


class Probe(Section):
    """D on a horizontal line, saved for each point."""

    re: Key[Annotated[list[Number], Meta(max_length=MAX_VALUES)], "A list or a range."]
    im: Key[Number, "Height of the line."]
    steps: Key[int | None, "Use the Gauss-Legendre scheme with this many steps."] = None
    uniform: Key[bool, "Make those steps equal."] = False


class Numerics(Section):
    """Overrides for the Evans function."""

    integrator: Key[Literal["transfer", "gauss-legendre"], "The second is the paper's."] = (
        "transfer"
    )
    steps: Key[int | None, "Of the Gauss-Legendre scheme, over both sides."] = None
    refinement: Key[Annotated[int, Meta(ge=0, le=5)], "Doublings of grid and contour."] = 0
    floor: Key[Positive | None, "Height of the contour. Default: 1e-10 kappa_inf."] = None
    re_max: Key[Positive | None, "Take the contour at least this far."] = None


class Saved(Section):
    """What to keep of each point."""

    profiles: Key[bool | None, "Default: unless sweeping."] = None
    contours: Key[bool | None, "Default: unless sweeping."] = None


class Ranking(Section):
    """Ranks the defects of a sweep by the intensity that they hold."""

    max_growth: Key[Size, "The largest growth rate that counts as held."]


class Study(Section, tag_field="study", kw_only=True):
    defect: Key[AnyDefect | None, "The grating."] = None
    nonlinearity: Kerr = field(default_factory=Kerr)
    laboratory: Laboratory | None = None
    # Taken out before conversion; it stands here for the manual and for suggestions.
    sweep: Key[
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

    near_frequency: Key[Number, "Its branch starts from the linear mode nearest to this."]
    norm: Key[Positive, "L2 norm."]
    asymmetric: Key[bool, "Take it from the branch that leaves the first pitchfork."] = False


class LinearStart(Section):
    """A multiple of a linear mode."""

    near_frequency: Key[Number, "The linear mode nearest to this."]
    norm: Key[Size, "L2 norm."]
    phase: Key[Number, "In radians."] = 0.0


class SolitonStart(Section):
    """A gap soliton of the grating far from the defect."""

    delta: Key[Delta, "Its intensity is 4 delta / 3 at rest, by default."]
    velocity: Key[Velocity, "Relative to the speed of light in the guide."] = 0.0
    position: Key[Number, "Of its centre at T = 0."] = 0.0
    phase: Key[Number, "In radians."] = 0.0


class EarlierStart(Section):
    """A snapshot of an earlier simulation, or a mode saved by a stability job."""

    file: Key[str, "The result file, relative to the job file."]
    member: Key[Index, "Of a simulation."] = 0
    time: Key[Size | None, "The snapshot nearest to this; else the last."] = None
    point: Key[Index, "Of a stability job: the row of its `points` table."] = 0


class Perturbation(Section):
    """Added to the initial data."""

    size: Key[Size, "Its L2 norm."]
    kind: Key[
        Literal["linear_mode", "eigenfunction", "bump", "noise"],
        "An eigenfunction needs a `mode` or one `soliton`.",
    ] = "linear_mode"
    near_frequency: Key[Number | None, "For a linear mode: the one nearest to this."] = None
    near_beta: Key[
        Number | None, "For an eigenfunction: the nearest Re beta; else the fastest growing."
    ] = None
    position: Key[Number | None, "Of a bump or noise. Default: the centre of the data."] = None
    width: Key[Length | None, "Of their Gaussian envelope. Default: the data's width."] = None
    wavenumber: Key[Number, "Of a bump, which runs to the right if this is positive."] = 0.0
    seed: Key[Index, "Of the noise."] = 0
    phase: Key[Number, "In radians."] = 0.0


class Member(Section):
    """One simulation. Its initial data is the sum of all that is given."""

    name: Key[str, "A label."] = ""
    mode: ModeStart | None = None
    modes: LinearStart | list[LinearStart] = []
    soliton: SolitonStart | list[SolitonStart] = []
    profile: EarlierStart | None = None
    perturbation: Perturbation | list[Perturbation] = []
    end: Key[Length | None, "This member's own final time."] = None


class Time(Section):
    """How long to run, and how often to record."""

    end: Key[Length, "Final time."]
    step: Key[Positive | None, "At most this. An unstable one is refused."] = None
    sample_interval: Key[Positive | None, "Of the diagnostics. Default: 100 to 2000 in all."] = None
    snapshot_interval: Key[
        Positive | None, "Of the fields. Default: 100 in all; in a sweep, the first and last."
    ] = None


class Grid(Section):
    """Overrides for the grid."""

    spacing: Key[Positive | None, "Default: from the spectra of the data and the defect."] = None
    domain: Key[tuple[Number, Number] | None, "Its ends, without the layers."] = None
    layer_width: Key[Positive | None, "Of each absorbing layer."] = None
    refinement: Key[
        Annotated[float, Meta(ge=-3, le=6)], "Halvings of the chosen spacing and step."
    ] = 0.0


class Trap(Section):
    """The window in which light counts as trapped."""

    half_width: Key[Positive, "The window is `centre` plus or minus this."] = 5.0
    centre: Key[Number, "Its middle."] = 0.0


class CriticalVelocity(Section):
    """For each member, bracket the speed above which its soliton is transmitted."""

    low: Key[Speed, "A speed that is not transmitted."]
    high: Key[Speed, "A speed that is."]
    tolerance: Key[Annotated[float, Meta(ge=1e-9)], "Of the bracket."] = 0.005
    per_round: Key[Annotated[int, Meta(ge=1, le=1000)], "Speeds that run at once."] = 4


class Nls(Section):
    """The NLS/GP double well, in place of `[defect]`. Members take `modes`."""

    separation: Key[Size, "L: the wells are at x = -L and L."]
    g: Key[Number, "Of the cubic term; negative is focusing."] = -1.0


class Simulation(Study, tag="simulation"):
    """An ensemble of time simulations."""

    time: Time
    member: Annotated[list[Member], Meta(min_length=1, max_length=MAX_VALUES)]
    nls: Nls | None = None
    grid: Grid = field(default_factory=Grid)
    trap: Trap = field(default_factory=Trap)
    critical_velocity: CriticalVelocity | None = None


Settings: TypeAlias = Stability | Simulation
