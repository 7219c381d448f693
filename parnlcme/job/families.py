"""The defect families of a job. A family is one subclass of ``Family`` here: its keys, and the
grating that they make."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Literal, TypeAlias, Union

import numpy as np
from msgspec import Meta

from parnlcme.errors import InputError
from parnlcme.job.sections import Laboratory, Length, Number, Positive, Section
from parnlcme.job.table import Samples
from parnlcme.model.composite import PiecewiseDefect, SumDefect
from parnlcme.model.defect import Defect
from parnlcme.model.families import EvenDefect, OddDefect, UniformGrating
from parnlcme.model.sampled import SETTLED, RowError, TableDefect


@dataclass(frozen=True)
class Context:
    """What a family may need beside its own keys."""

    laboratory: Laboratory | None
    tables: Mapping[str, Samples]

    @property
    def length(self) -> float:
        """The scaled size of the job's unit of length."""
        return self.laboratory.length() if self.laboratory else 1.0


class Family(Section, tag_field="family", kw_only=True):
    shift: Annotated[Number, "Moves the defect along Z."] = 0.0

    def unshifted(self, context: Context) -> Defect:
        raise NotImplementedError

    def files(self) -> list[str]:
        """The tables that it reads."""
        return []

    def build(self, context: Context) -> Defect:
        defect = self.unshifted(context)
        return SumDefect(((defect, self.shift * context.length),)) if self.shift else defect


class Even(Family, tag="even"):
    """kappa = 1 - b sech(k Z), V = 0."""

    b: Annotated[Number, "Depth."]
    k: Annotated[Length, "Inverse width."]

    def unshifted(self, context: Context) -> Defect:
        return EvenDefect(self.b, self.k / context.length)


class Odd(Family, tag="odd"):
    """kappa = sqrt(omega² + (n k tanh kZ)²), with the V that puts a mode at omega."""

    omega: Annotated[Number, "Frequency of the ground state."]
    k: Annotated[Length, "Inverse width."]
    n: Annotated[Length, "There are 2 ceil(n) - 1 modes."]

    def unshifted(self, context: Context) -> Defect:
        return OddDefect(self.omega, self.k / context.length, self.n)


class Uniform(Family, tag="uniform"):
    """No defect."""

    kappa: Annotated[Length, "Grating strength."] = 1.0

    def unshifted(self, context: Context) -> Defect:
        return UniformGrating(self.kappa)


class Piecewise(Family, tag="piecewise"):
    """Constant sections with true jumps."""

    edges: Annotated[Annotated[list[Number], Meta(max_length=5000)], "Where it jumps, ascending."]
    kappa: Annotated[list[Number], "One value a section. A change of sign is a pi phase shift."]
    potential: Annotated[list[Number] | None, "V of each section; 0 if left out."] = None

    def unshifted(self, context: Context) -> Defect:
        edges = [edge * context.length for edge in self.edges]
        return PiecewiseDefect(edges, self.kappa, self.potential)


class Table(Family, tag="table"):
    """Columns z, kappa and optionally V, from a text file."""

    file: Annotated[str, "Path, relative to the job file."]
    unit: Annotated[
        Literal["scaled", "1/m", "index"],
        "Of kappa and V. The last two need `[laboratory]`; `index` is the modulation itself.",
    ] = "scaled"
    symmetrize: Annotated[bool, "Make a table exactly symmetric if it is so within 1e-5."] = True
    settled: Annotated[Positive, "How uniform the ends must be, relative to the depth."] = SETTLED

    def files(self) -> list[str]:
        return [self.file]

    def unshifted(self, context: Context) -> Defect:
        samples, strength = context.tables[self.file], self._strength(context.laboratory)
        with np.errstate(over="ignore"):
            z = samples.z * context.length
            kappa, potential = samples.kappa * strength, samples.potential * strength
        try:
            return TableDefect(
                z, kappa, potential, symmetrize=self.symmetrize, settled=self.settled
            )
        except RowError as error:
            line = samples.lines[error.row]
            raise InputError(f"{self.file}: line {line}: {error.cause}") from None
        except InputError as error:
            raise InputError(f"{self.file}: {error}") from None

    def _strength(self, lab: Laboratory | None) -> float:
        if self.unit == "scaled":
            return 1.0
        if lab is None:
            raise InputError(f"defect.unit = {self.unit!r} needs a [laboratory] table")
        return lab.scales().metres * (math.pi / lab.wavelength if self.unit == "index" else 1.0)


if TYPE_CHECKING:
    Part: TypeAlias = Family
else:
    Part = Union[*Family.__subclasses__()]


class Sum(Family, tag="sum"):
    """Defects on one background, whose departures from it add up."""

    parts: Annotated[
        Annotated[list[Part], Meta(max_length=100)], "The defects, each with its `shift`."
    ]

    def files(self) -> list[str]:
        return [name for part in self.parts for name in part.files()]

    def unshifted(self, context: Context) -> Defect:
        return SumDefect([(p.unshifted(context), p.shift * context.length) for p in self.parts])


AnyDefect: TypeAlias = Part | Sum
