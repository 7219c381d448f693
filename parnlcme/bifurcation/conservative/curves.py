"""The curves on which nothing decays: branches of bound states, and gap solitons."""

import math
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from parnlcme.asymptotics.radiation_damping import slow_drain
from parnlcme.asymptotics.records import SlowDrain
from parnlcme.bifurcation.conservative.margins import SHIFT, horizons
from parnlcme.bifurcation.curves import BranchCurve, Curve
from parnlcme.bifurcation.events import FOLD, PITCHFORK
from parnlcme.bifurcation.records import Details
from parnlcme.bifurcation.samples import Sample
from parnlcme.errors import ConvergenceError
from parnlcme.model.equations import intensity_density
from parnlcme.model.soliton import GapSoliton
from parnlcme.spectra.records import Spectrum
from parnlcme.steady import newton
from parnlcme.steady.bound.linearization import Wave
from parnlcme.steady.bound.mode import NonlinearMode
from parnlcme.steady.bound.symmetry import parity_mismatch, tail_mismatch

# A function of a mode that changes sign where an eigenvalue passes through the origin.
StaticTest = Callable[[NonlinearMode], float]

_FULL_STEP = 0.08  # a continuation step of this length gets all of its samples


class IdealCurve(Curve):
    longest_stride = 1.0  # between two samples of a stable interval, in position
    time_scale = 1.0  # beta in laboratory time, over beta in the waves' own frame

    @abstractmethod
    def beside(self, wave: Any, position: float, shift: float) -> Wave:
        """The wave a very small shift further on, for derivatives."""

    @abstractmethod
    def further_positions(self, asked: list[float], reach: float, density: int) -> list[float]:
        """So that with those asked for they show each event up to ``reach``."""

    @property
    def static_tests(self) -> dict[str, StaticTest]:
        """By the name of the event that each finds, in the order in which to try them."""
        return {}

    def completed(self, sample: Sample, wave: Wave, spectrum: Spectrum, watched: bool) -> Sample:
        if not (watched and sample.stable):
            return sample
        moved = self.beside(wave, sample.position, SHIFT)
        return replace(sample, horizons=horizons(wave, moved, spectrum, sample))


class ModeCurve(BranchCurve, IdealCurve):
    def beside(self, wave: NonlinearMode, position: float, shift: float) -> Wave:
        return self.branch.beside(wave, position, shift)

    def further_positions(self, asked: list[float], reach: float, density: int) -> list[float]:
        # The start itself is singular: zero amplitude, or a pitchfork.
        start = self.clear_of_pitchforks()[0] if self.branch.parent else 1e-3
        ends = [start] if start < min(asked, default=reach) else []
        if reach not in asked:
            ends.append(reach)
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
            return {FOLD: fold_test, PITCHFORK: imperfect_pitchfork_test}
        return {PITCHFORK: pitchfork_test, FOLD: fold_test}

    def details(self, wave: NonlinearMode, spectrum: Spectrum) -> Details:
        known = super().details(wave, spectrum)
        return replace(known, hamiltonian=wave.hamiltonian, drains=_drains(wave, spectrum))


class SolitonCurve(IdealCurve):
    """The solitons like ``template``; the position is delta."""

    longest_stride = 0.12

    def __init__(self, template: GapSoliton) -> None:
        self.template, self.time_scale = template, 1 / template.lorentz_factor

    def wave(self, position: float, norm: float | None = None) -> GapSoliton:
        if not 0 < position < math.pi:
            raise ConvergenceError(f"there is no gap soliton with delta = {position:.6g}")
        return replace(self.template, delta=position)

    def state_near(self, position: float) -> tuple[float, float]:
        wave = self.wave(position)
        return wave.norm, wave.frequency

    def beside(self, wave: GapSoliton, position: float, shift: float) -> Wave:
        return self.wave(position + shift)

    def further_positions(self, asked: list[float], reach: float, density: int) -> list[float]:
        return _filling(asked, self.longest_stride / density) if density else []

    def details(self, wave: GapSoliton, spectrum: Spectrum) -> Details:
        peak = float(intensity_density(wave.fields(np.zeros(1)))[0])
        drains = _drains(wave, spectrum)
        return Details(delta=wave.delta, frequency_error=0.0, peak_power=peak, drains=drains)


def fold_test(mode: NonlinearMode) -> float:
    """Of a mode that was asked for by its position: a number with the sign of the norm's slope."""
    return newton.correct(mode._problem, mode._profile, mode._normal).tangent.intensity


def pitchfork_test(mode: NonlinearMode) -> float:
    return parity_mismatch(mode._profile, mode._problem.shift)


def imperfect_pitchfork_test(mode: NonlinearMode) -> float:
    return tail_mismatch(mode._profile, mode._problem.shift)


def _drains(wave: Wave, spectrum: Spectrum) -> tuple[SlowDrain, ...]:
    return tuple(slow_drain(wave, spectrum)) if spectrum.verdict == "stable" else ()


def _filling(taken: list[float], spacing: float) -> list[float]:
    """The fewest places that leave no gap much wider than the spacing."""
    places: list[float] = []
    for low, high in pairwise(sorted(taken)):
        parts = math.ceil((high - low) / spacing / 1.3)
        places += np.linspace(low, high, parts + 1)[1:-1].tolist()
    return places
