"""One-parameter families of waves, and what is kept of the spectrum at a place on one."""

import math
from dataclasses import dataclass, replace
from typing import Literal, Protocol

import numpy as np

from parnlcme.model.soliton import GapSoliton
from parnlcme.modes.branch import Branch
from parnlcme.stability.linearization import Wave
from parnlcme.stability.spectrum import Spectrum, Verdict

Kind = Literal["real", "imaginary", "complex"]


@dataclass(frozen=True)
class Eigenvalue:
    re: float
    im: float
    error: float
    krein: int = 0
    predicted: bool = False

    @property
    def beta(self) -> complex:
        return complex(self.re, self.im)


@dataclass(frozen=True)
class Sample:
    """A spectrum without its contour, at a position on a curve."""

    position: float
    norm: float
    frequency: float
    verdict: Verdict
    band_edges: tuple[float, float] = (math.nan, math.nan)
    eigenvalues: tuple[Eigenvalue, ...] = ()

    @classmethod
    def of(cls, position: float, wave: Wave, spectrum: Spectrum) -> "Sample":
        beta = spectrum.eigenvalues
        columns = beta.real, beta.imag, spectrum.errors, spectrum.krein, spectrum.predicted
        eigenvalues = tuple(map(Eigenvalue, *(column.tolist() for column in columns)))
        low, high = map(float, spectrum.band_edges)
        return cls(
            float(position),
            wave.norm,
            float(wave.frequency),
            spectrum.verdict,
            (low, high),
            eigenvalues,
        )

    @property
    def resolved(self) -> bool:
        return self.verdict != "unresolved"

    @property
    def scale(self) -> float:
        """kappa_inf, in the time of the eigenvalues."""
        return sum(self.band_edges) / 2

    def kind(self, eigenvalue: Eigenvalue) -> Kind:
        if eigenvalue.re == 0:
            return "imaginary"
        return "real" if eigenvalue.im == 0 and eigenvalue.re < self.band_edges[0] else "complex"


class Curve(Protocol):
    def wave(self, position: float, norm: float | None = None) -> Wave:
        """The wave at a position; with ``norm``, the one near it that has exactly that norm."""

    def scan(self, asked: list[float], reach: float, density: int) -> list[float]:
        """Further positions, so that with those asked for they show each event up to ``reach``."""

    def folds_between(self, low: float, high: float) -> bool:
        """Whether the norm turns round between two positions."""


@dataclass(frozen=True)
class ModeCurve:
    branch: Branch

    def wave(self, position: float, norm: float | None = None) -> Wave:
        return self.branch.mode_at(position, norm)

    def scan(self, asked: list[float], reach: float, density: int) -> list[float]:
        # The start itself is singular: zero amplitude, or a pitchfork.
        start = 1e-3 if self.branch.norms[0] < 1e-6 else 0.05
        ends = [start] * (start < min(asked, default=reach)) + [reach] * (reach not in asked)
        steps = np.arange(1, reach * density) / max(density, 1)
        return ends + _apart(steps.tolist(), asked + ends, 0.3 / max(density, 1))

    def folds_between(self, low: float, high: float) -> bool:
        places = np.clip([low - 0.02, low, high, high + 0.02], 1e-3, len(self.branch.nodes) - 1)
        before, _, after = np.diff([self.wave(place).norm for place in places.tolist()])
        return bool(before * after < 0)


@dataclass(frozen=True)
class SolitonCurve:
    """The solitons like ``template``; the position is delta."""

    template: GapSoliton

    def wave(self, position: float, norm: float | None = None) -> Wave:
        return replace(self.template, delta=position)

    def scan(self, asked: list[float], reach: float, density: int) -> list[float]:
        step = 0.12 / max(density, 1)
        deltas = np.arange(min(asked), reach, step).tolist() if density else []
        return _apart(deltas, asked, 0.3 * step)

    def folds_between(self, low: float, high: float) -> bool:
        return False


def _apart(candidates: list[float], taken: list[float], distance: float) -> list[float]:
    places = np.array(taken)
    return [place for place in candidates if np.abs(places - place).min() > distance]
