"""The defect families of a job. A family is one subclass of ``Family`` here: its keys, and the
grating that they make."""

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Literal, TypeAlias, Union

from msgspec import Meta

from parnlcme.job.context import Context
from parnlcme.job.dimensions import ANGLE, DETUNING, GRATING_LENGTH, INVERSE_WIDTH, WAVENUMBER
from parnlcme.job.sections import Length, Number, Positive, Section
from parnlcme.job.table_defect import Options, table_defect
from parnlcme.model.gratings.composite import PiecewiseDefect, SumDefect
from parnlcme.model.gratings.defect import Defect
from parnlcme.model.gratings.families import EvenDefect, OddDefect, PhaseShift, UniformGrating
from parnlcme.model.tables.ends import SETTLED


class Family(Section, tag_field="family", kw_only=True):
    shift: Annotated[Number, "Moves the defect along Z.", GRATING_LENGTH] = 0.0

    def unshifted(self, context: Context) -> Defect:
        raise NotImplementedError

    def files(self) -> list[str]:
        """The tables that it reads."""
        return []

    def placed(self, context: Context) -> tuple[Defect, float]:
        """The defect about its own origin, and its scaled shift."""
        shift = self.shift * context.length
        if context.ends:
            left, right = context.ends
            context = replace(context, ends=(left - shift, right - shift))
        return self.unshifted(context), shift

    def build(self, context: Context) -> Defect:
        defect, shift = self.placed(context)
        return SumDefect(((defect, shift),)) if shift else defect


class Even(Family, tag="even"):
    """kappa = 1 - b sech(k Z), V = 0."""

    b: Annotated[Number, "Depth."]
    k: Annotated[Length, "Inverse width.", INVERSE_WIDTH]

    def unshifted(self, context: Context) -> Defect:
        return EvenDefect(self.b, self.k / context.length)


class Odd(Family, tag="odd"):
    """kappa = sqrt(omega² + (n k tanh kZ)²), with the V that puts a mode at omega."""

    omega: Annotated[Number, "Frequency of the ground state.", DETUNING]
    k: Annotated[Length, "Inverse width.", INVERSE_WIDTH]
    n: Annotated[Length, "There are 2 ceil(n) - 1 modes."]

    def unshifted(self, context: Context) -> Defect:
        return OddDefect(self.omega, self.k / context.length, self.n)


class Uniform(Family, tag="uniform"):
    """No defect."""

    kappa: Annotated[Length, "Grating strength.", WAVENUMBER] = 1.0

    def unshifted(self, context: Context) -> Defect:
        return UniformGrating(self.kappa)


class PhaseStep(Family, tag="phase_shift"):
    """kappa = 1, and exp(i angle) beyond `shift`."""

    angle: Annotated[Number, "In radians.", ANGLE]

    def unshifted(self, context: Context) -> Defect:
        return PhaseShift(self.angle)


class Piecewise(Family, tag="piecewise"):
    """Constant sections with true jumps."""

    edges: Annotated[
        Annotated[list[Number], Meta(max_length=5000)], "Where it jumps, ascending.", GRATING_LENGTH
    ]
    kappa: Annotated[
        list[Number],
        "One value a section. A change of sign is a pi phase shift. Outer zeros make it a device.",
        WAVENUMBER,
    ]
    potential: Annotated[list[Number] | None, "V of each section; 0 if left out.", DETUNING] = None
    phase: Annotated[list[Number] | None, "Of each section's kappa, in radians.", ANGLE] = None

    def unshifted(self, context: Context) -> Defect:
        edges = [edge * context.length for edge in self.edges]
        return PiecewiseDefect(edges, self.kappa, self.potential, self.phase)


class Table(Family, tag="table"):
    """Columns z, kappa and optionally V and phase, from a text file."""

    file: Annotated[str, "Path, relative to the job file."]
    unit: Annotated[
        Literal["scaled", "1/m", "1/cm", "1/mm", "1/um", "index"] | None,
        "Of kappa and V; `index` is the modulation itself. Default: as the header says, or scaled.",
    ] = None
    symmetrize: Annotated[bool, "Make it exactly symmetric if it is so within its error."] = True
    settled: Annotated[Positive, "How uniform the ends must be, relative to the depth."] = SETTLED
    finite: Annotated[bool, "The grating ends with the rows, even where kappa is not 0."] = False

    def files(self) -> list[str]:
        return [self.file]

    def unshifted(self, context: Context) -> Defect:
        options = Options(self.symmetrize, self.settled, self.finite)
        return table_defect(self.file, self.unit, options, context)


if TYPE_CHECKING:
    Part: TypeAlias = Family
else:
    Part = Union[*Family.__subclasses__()]


class Sum(Family, tag="sum"):
    """Defects on one background, whose departures from it add up, as do their phases."""

    parts: Annotated[
        Annotated[list[Part], Meta(max_length=100)], "The defects, each with its `shift`."
    ]

    def files(self) -> list[str]:
        return [name for part in self.parts for name in part.files()]

    def unshifted(self, context: Context) -> Defect:
        return SumDefect([part.placed(context) for part in self.parts])


AnyDefect: TypeAlias = Part | Sum
