"""What is kept of the spectrum at one place on a curve.

A stopped run holds these records by their fields' names, so a new field needs a default.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal

from parnlcme.bifurcation.records import Details, Point, Root, State, is_outlasted
from parnlcme.spectra.records import Spectrum, Verdict
from parnlcme.spectra.settings import FLOOR

Kind = Literal["real", "imaginary", "complex"]


@dataclass(frozen=True)
class Eigenvalue:
    """``parity`` is +1 if it keeps the wave's mirror symmetry, -1 if it breaks it, or else 0."""

    re: float
    im: float
    error: float
    krein: int = 0
    predicted: bool = False
    parity: int = 0

    @property
    def beta(self) -> complex:
        return complex(self.re, self.im)

    def may_couple(self, other: "Eigenvalue") -> bool:
        return self.parity * other.parity >= 0

    def may_collide(self, other: "Eigenvalue") -> bool:
        """Whether two real eigenvalues could leave the axis together."""
        return self.may_couple(other) and self.krein * other.krein <= 0


@dataclass(frozen=True)
class Horizon:
    """How far in position, at their present speeds, until something could turn unstable."""

    behind: float = math.inf
    ahead: float = math.inf


@dataclass(frozen=True)
class Horizons:
    """Of a stable sample where nothing decays: one for each way in which stability is lost."""

    collision: Horizon  # of opposite signatures, of two resonances, or at the origin
    edge: Horizon  # a root at the primary edge
    resonance: Horizon  # at the secondary edge, or on the real axis beyond it


@dataclass(frozen=True)
class Sample:
    """A spectrum without its contour, at a position on a curve.

    The fields from ``floor`` on are as in ``Spectrum`` and ``Details``.
    """

    position: float
    norm: float
    frequency: float
    verdict: Verdict
    band_edges: tuple[float, float] = (math.nan, math.nan)
    eigenvalues: tuple[Eigenvalue, ...] = ()
    horizons: Horizons | None = None
    decay_rate: float = 0.0  # of the wave, on a device
    floor: float = math.nan
    re_max: float = math.nan
    damped: tuple[Eigenvalue, ...] = ()
    reason: str = ""

    @classmethod
    def of(cls, position: float, norm: float, frequency: float, spectrum: Spectrum) -> "Sample":
        beta = spectrum.eigenvalues
        columns = beta.real, beta.imag, spectrum.errors, spectrum.krein, spectrum.predicted
        parities = spectrum.parity.tolist() or [0] * len(beta)
        primary, secondary = map(float, spectrum.band_edges)
        return cls(
            float(position),
            float(norm),
            float(frequency),
            spectrum.verdict,
            (primary, secondary),
            tuple(map(Eigenvalue, *(column.tolist() for column in columns), parities)),
            floor=float(spectrum.floor),
            re_max=float(spectrum.contour.real.max(initial=0)),
            damped=tuple(Eigenvalue(b.real, b.imag, math.nan) for b in spectrum.damped.tolist()),
            reason=spectrum.reason,
        )

    @property
    def resolved(self) -> bool:
        return self.verdict != "unresolved"

    @property
    def stable(self) -> bool:
        return self.verdict == "stable"

    @property
    def growth_rate(self) -> float:
        """The largest Im beta; NaN if it is unresolved."""
        return max((e.im for e in self.eigenvalues), default=0.0) if self.resolved else math.nan

    @property
    def unstable_count(self) -> int:
        """The roots in the upper half-plane, with their mirror images."""
        return sum(2 if root.re > 0 else 1 for root in self.eigenvalues if root.im > 0)

    @property
    def outlasted(self) -> bool:
        return bool(is_outlasted(self.growth_rate, self.decay_rate, FLOOR * self.scale))

    @property
    def scale(self) -> float:
        """kappa_inf, in the time of the eigenvalues."""
        return sum(self.band_edges) / 2

    def kind(self, eigenvalue: Eigenvalue) -> Kind:
        if eigenvalue.re == 0:
            return "imaginary"
        return "real" if eigenvalue.im == 0 and eigenvalue.re < self.band_edges[0] else "complex"


@dataclass(frozen=True)
class Place:
    """``point`` numbers the places that were asked for; the others only help to find events.

    Where events are wanted, a place is ``watched``: its sample gets its exact position, and
    all that a criterion needs.
    """

    position: float
    norm: float | None = None
    point: int | None = None
    watched: bool = False


@dataclass(frozen=True)
class Finding:
    sample: Sample
    details: Details = field(default_factory=Details)
    watched: bool = field(default=False, kw_only=True)

    def serves(self, place: Place) -> bool:
        """Whether a saved finding has all that is wanted at its place."""
        return self.watched or not place.watched


def state_of(sample: Sample, scenario: int = 0) -> State:
    return State(
        norm=sample.norm,
        frequency=sample.frequency,
        verdict=sample.verdict,
        growth_rate=sample.growth_rate,
        primary_edge=sample.band_edges[0],
        secondary_edge=sample.band_edges[1],
        mechanism=scenario or None,
        outlasted=sample.outlasted,
    )


def point_of(number: int, finding: Finding, tracks: Iterable[int] = (), scenario: int = 0) -> Point:
    eigenvalues = finding.sample.eigenvalues
    roots = tuple(
        Root(re=e.re, im=e.im, error=e.error, krein=e.krein, predicted=e.predicted, track=track)
        for e, track in zip(eigenvalues, tracks or [-1] * len(eigenvalues), strict=True)
    )
    known = vars(state_of(finding.sample, scenario)) | vars(finding.details)
    return Point(**known, point=number, roots=roots)
