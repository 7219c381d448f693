"""One-parameter families of waves, and what is kept of the spectrum at a place on one."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, Literal, Protocol

import numpy as np

from parnlcme.bifurcation.records import SCENARIOS, is_outlasted
from parnlcme.errors import ConvergenceError
from parnlcme.model.soliton import GapSoliton
from parnlcme.spectra.spectrum import FLOOR, Spectrum, Verdict
from parnlcme.steady.bound.linearization import Wave
from parnlcme.steady.bound.mode import NonlinearMode
from parnlcme.steady.bound.problem import Branch, fold_test
from parnlcme.steady.continuation import Continuation
from parnlcme.steady.pitchforks import bifurcation_test, pitchfork_test

Kind = Literal["real", "imaginary", "complex"]
PITCHFORK, FOLD = SCENARIOS[4], "fold of the norm"
_BESIDE_PITCHFORK = 0.01  # in arclength. Much nearer, Newton's matrix is singular to rounding
_FULL_STEP = 0.08  # a continuation step of this length gets all of its samples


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
    """How far in position, at today's speeds, until something could turn unstable."""

    behind: float = math.inf
    ahead: float = math.inf


@dataclass(frozen=True)
class Outlook:
    """The horizons of a stable sample, one for each way in which stability is lost."""

    collision: Horizon  # of opposite signatures, of two resonances, or at the origin
    edge: Horizon  # a root at the primary edge
    resonance: Horizon  # at the secondary edge, or on the real axis beyond it


@dataclass(frozen=True)
class Sample:
    """A spectrum without its contour, at a position on a curve."""

    position: float
    norm: float
    frequency: float
    verdict: Verdict
    band_edges: tuple[float, float] = (math.nan, math.nan)
    eigenvalues: tuple[Eigenvalue, ...] = ()
    outlook: Outlook | None = None
    decay_rate: float = 0.0  # of the wave, on a device

    @classmethod
    def of(cls, position: float, wave: Wave, spectrum: Spectrum) -> "Sample":
        beta = spectrum.eigenvalues
        columns = beta.real, beta.imag, spectrum.errors, spectrum.krein, spectrum.predicted
        parities = spectrum.parity.tolist() or [0] * len(beta)
        eigenvalues = tuple(map(Eigenvalue, *(column.tolist() for column in columns), parities))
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
    def stable(self) -> bool:
        return self.verdict == "stable"

    @property
    def growth_rate(self) -> float:
        """The largest Im beta; NaN if it is unresolved."""
        return max((e.im for e in self.eigenvalues), default=0.0) if self.resolved else math.nan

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


# A function of a wave that changes sign where an eigenvalue passes through the origin.
StaticTest = Callable[[Any], float]


class Curve(Protocol):
    def wave(self, position: float, norm: float | None = None) -> Wave:
        """The wave at a position; with ``norm``, the one near it that has exactly that norm."""

    def position_of(self, wave: Any, near: float) -> float:
        """Where a wave that was picked by its norm lies exactly."""

    def beside(self, wave: Any, position: float, shift: float) -> Wave:
        """The wave a very small shift further on, for derivatives."""

    def variants(self, wave: Any) -> list[Wave]:
        """The same wave on the other readings of a measured grating."""

    def state_near(self, position: float) -> tuple[float, float]:
        """The norm and the frequency to a few digits, also where the wave cannot be had."""

    def scan(self, asked: list[float], reach: float, density: int) -> list[float]:
        """Further positions, so that with those asked for they show each event up to ``reach``."""

    @property
    def longest_stride(self) -> float:
        """Between two samples of a stable interval."""

    @property
    def time_scale(self) -> float:
        """beta in laboratory time, over beta in the waves' own frame."""

    @property
    def static_tests(self) -> dict[str, StaticTest]:
        """By the name of the event that each finds, in the order in which to try them."""


@dataclass(frozen=True)
class ModeCurve:
    branch: Branch
    longest_stride = time_scale = 1.0

    def wave(self, position: float, norm: float | None = None) -> Wave:
        return self.branch.mode_at(position, norm)

    def position_of(self, wave: NonlinearMode, near: float) -> float:
        return self.branch.position_of(wave, near)

    def beside(self, wave: NonlinearMode, position: float, shift: float) -> Wave:
        return self.branch.beside(wave, position, shift)

    def variants(self, wave: NonlinearMode) -> list[Wave]:
        return [wave._on(variant) for variant in wave.defect.variants]

    def state_near(self, position: float) -> tuple[float, float]:
        return self.branch.state_near(position)

    def scan(self, asked: list[float], reach: float, density: int) -> list[float]:
        # The start itself is singular: zero amplitude, or a pitchfork.
        start = 1e-3 if self.branch.norms[0] < 1e-6 else clear_of_pitchforks(self.branch)[0]
        ends = [start] * (start < min(asked, default=reach)) + [reach] * (reach not in asked)
        if not density:
            return ends
        # Short steps come of Newton's method as often as of the wave, so they share their samples.
        lengths = np.diff([node.arclength for node in self.branch.nodes])
        paces = np.append(0, np.cumsum(np.minimum(lengths / _FULL_STEP, 1)))
        positions = np.arange(len(paces))
        filled = _filling(np.interp(asked + ends, positions, paces).tolist(), 1 / density)
        return ends + np.interp(filled, paces, positions).tolist()

    @property
    def static_tests(self) -> dict[str, StaticTest]:
        if self.branch.nodes[0].profile.centre_angle is None:
            return {FOLD: fold_test, PITCHFORK: bifurcation_test}
        return {PITCHFORK: pitchfork_test, FOLD: fold_test}


@dataclass(frozen=True)
class SolitonCurve:
    """The solitons like ``template``; the position is delta."""

    template: GapSoliton
    longest_stride = 0.12

    def wave(self, position: float, norm: float | None = None) -> Wave:
        if not 0 < position < math.pi:
            raise ConvergenceError(f"there is no gap soliton with delta = {position:.6g}")
        return replace(self.template, delta=position)

    def position_of(self, wave: GapSoliton, near: float) -> float:
        return wave.delta

    def beside(self, wave: GapSoliton, position: float, shift: float) -> Wave:
        return self.wave(position + shift)

    def variants(self, wave: GapSoliton) -> list[Wave]:
        return []

    def state_near(self, position: float) -> tuple[float, float]:
        wave = self.wave(position)
        return wave.norm, wave.frequency

    def scan(self, asked: list[float], reach: float, density: int) -> list[float]:
        return _filling(asked, self.longest_stride / density) if density else []

    @property
    def time_scale(self) -> float:
        return 1 / self.template.lorentz_factor

    @property
    def static_tests(self) -> dict[str, StaticTest]:
        return {}


def clear_of_pitchforks(branch: Continuation[Any]) -> list[float]:
    """The first and the last position worth a sample, if the branch's ends are pitchforks."""
    arclengths = [node.arclength for node in branch.nodes]
    margin = min(_BESIDE_PITCHFORK, arclengths[-1] / 4)
    return np.interp([margin, arclengths[-1] - margin], arclengths, range(len(arclengths))).tolist()


def _filling(taken: list[float], spacing: float) -> list[float]:
    """The fewest places that leave no gap much wider than the spacing."""
    return [
        place
        for low, high in pairwise(sorted(taken))
        for place in np.linspace(low, high, math.ceil((high - low) / spacing / 1.3) + 1)[
            1:-1
        ].tolist()
    ]
