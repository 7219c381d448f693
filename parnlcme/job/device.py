"""The keys of ``[device]``, and the device that they make."""

from typing import TYPE_CHECKING, Annotated, TypeAlias

from msgspec import Meta

from parnlcme.errors import InputError
from parnlcme.job.context import Context, naming
from parnlcme.job.dimensions import (
    CHIRP,
    DETUNING,
    GRATING_LENGTH,
    LOSS,
    RELATIVE_STRENGTH,
    TWO_PHOTON,
)
from parnlcme.job.sections import MAX_VALUES, Index, Length, Number, Positive, Section
from parnlcme.job.tables.units import scaled
from parnlcme.model import apodization as shapes
from parnlcme.model.gratings.defect import Defect
from parnlcme.model.roughness import Roughness

if TYPE_CHECKING:
    from parnlcme.model.device import Device

Numbers: TypeAlias = Annotated[list[Number], Meta(max_length=MAX_VALUES)]


class Shape(Section, tag_field="shape"):
    def build(self, context: Context) -> shapes.Apodization:
        raise NotImplementedError

    def files(self) -> list[str]:
        return []


class Gaussian(Shape, tag="gaussian"):
    """kappa is multiplied by 2^-(2 Z / fwhm)²."""

    fwhm: Annotated[Length, "The full width at half maximum of kappa.", GRATING_LENGTH]

    def build(self, context: Context) -> shapes.Apodization:
        return shapes.GaussianApodization(self.fwhm * context.length)


class RaisedCosine(Shape, tag="raised_cosine"):
    """kappa rises from 0 at each end, as half a period of a cosine."""

    taper: Annotated[
        Annotated[float, Meta(gt=0, le=1)], "The fraction of the length that the two rises take."
    ] = shapes.RaisedCosineApodization.taper

    def build(self, context: Context) -> shapes.Apodization:
        return shapes.RaisedCosineApodization(self.taper)


class Tanh(Shape, tag="tanh"):
    """kappa is multiplied by tanh(s (1 + x)) tanh(s (1 - x)) / tanh(s)², with x = 2 Z / length."""

    steepness: Annotated[Positive, "s."] = shapes.TanhApodization.steepness

    def build(self, context: Context) -> shapes.Apodization:
        return shapes.TanhApodization(self.steepness)


class Sampled(Shape, tag="table"):
    """kappa is multiplied by samples that cover the device: from `file`, or `z` and `values`."""

    file: Annotated[str | None, "A table with the columns z and value."] = None
    z: Annotated[Numbers | None, "Ascending.", GRATING_LENGTH] = None
    values: Annotated[Numbers | None, "One for each z."] = None

    def files(self) -> list[str]:
        return [] if self.file is None else [self.file]

    def build(self, context: Context) -> shapes.Apodization:
        if self.file is None and self.z and self.values:
            return shapes.SampledApodization([z * context.length for z in self.z], self.values)
        if self.file is None or self.z or self.values:
            raise InputError("apodization needs either file, or z and values")
        with naming(f"apodization: {self.file}"):
            samples = context.tables[self.file]
            factor = samples.headings["kappa"]
            if len(samples.headings) > 2 or factor.unit not in ("", "scaled") or factor.is_index:
                raise InputError("it must hold z, and a factor without a unit")
            columns = scaled(samples, "scaled", context.laboratory)
            context.warnings.extend(f"{self.file}: {text}" for text in columns.warnings)
            order = slice(None, None, 1 if columns.z[0] <= columns.z[-1] else -1)
            return shapes.SampledApodization(list(columns.z[order]), list(columns.kappa[order]))


class Rough(Section):
    """Smooth random errors of the grating. One seed is one grating, on any grid."""

    correlation: Annotated[
        Positive, "The distance at which their correlation falls to 1/e.", GRATING_LENGTH
    ]
    kappa: Annotated[
        Number, "The r.m.s. error of kappa, relative to its local value.", RELATIVE_STRENGTH
    ] = 0.0
    potential: Annotated[Number, "The r.m.s. error of V.", DETUNING] = 0.0
    seed: Annotated[Index, "Picks the grating."] = 0

    def build(self, context: Context) -> Roughness:
        return Roughness(
            kappa=self.kappa,
            potential=self.potential,
            correlation=self.correlation * context.length,
            seed=self.seed,
        )


class DeviceKeys(Section):
    """Makes a real device of the defect, or of a uniform grating if there is none."""

    length: Annotated[
        Length | None,
        "The grating fills abs(Z) <= length / 2. Outside, light only leaves.",
        GRATING_LENGTH,
    ] = None
    apodization: Gaussian | RaisedCosine | Tanh | Sampled | None = None
    chirp: Annotated[Number, "Adds chirp Z² / 2 to the phase of kappa.", CHIRP] = 0.0
    loss: Annotated[Number, "Of the amplitude, in unit time. With a unit, of the power.", LOSS] = (
        0.0
    )
    two_photon: Annotated[
        Number, "Two-photon absorption, relative to the Kerr effect.", TWO_PHOTON
    ] = 0.0
    roughness: Rough | None = None

    def files(self) -> list[str]:
        return self.apodization.files() if self.apodization else []

    def ends(self, context: Context) -> tuple[float, float] | None:
        if not self.length:
            return None
        half = self.length * context.length / 2
        return -half, half

    def build(self, defect: Defect, context: Context) -> "Device":
        from parnlcme.model.device import Device

        with naming("device"):
            return Device(
                defect,
                length=self.length * context.length if self.length else None,
                apodization=self.apodization.build(context) if self.apodization else None,
                chirp=self.chirp / context.length**2,
                loss=self.loss,
                two_photon=self.two_photon,
                roughness=self.roughness.build(context) if self.roughness else None,
            )
