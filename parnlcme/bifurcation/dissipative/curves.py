"""The curves of states from which light leaves."""

import math
from abc import abstractmethod
from dataclasses import replace
from typing import Any

import numpy as np

from parnlcme.bifurcation.curves import BranchCurve, Curve
from parnlcme.bifurcation.dissipative.root_paths import LEAD
from parnlcme.bifurcation.events import FOLD, Name, scenario
from parnlcme.bifurcation.samples import Sample
from parnlcme.spectra.device.damped_roots import STEP, DampedRoots, damped_roots, strip_depth
from parnlcme.spectra.device.deflation import Origin
from parnlcme.spectra.records import Spectrum
from parnlcme.steady.continuation import Branch
from parnlcme.steady.leaky.mode import QuasiMode

_THROUGH_ORIGIN = Name(0, "a root crosses the origin")


class DampedCurve(Curve):
    @abstractmethod
    def roots(self, position: float, right: float) -> DampedRoots:
        """Those near the real axis, counted up to Re beta = ``right``, with their velocities."""

    def just_after_zero(self, position: float) -> float:
        """The position at which the intensity is the share ``LEAD`` of that at this one."""
        return LEAD * position

    def name_at_origin(self, low: float, high: float) -> Name:
        """Of the event in which a root crosses the origin between these positions."""
        return _THROUGH_ORIGIN


class DampedBranch(BranchCurve, DampedCurve):
    def name_at_origin(self, low: float, high: float) -> Name:
        """Decay shifts the onset a little from a fold, so the steps beside it count too."""
        nodes, symmetry = self.branch.nodes, self.branch.problem.symmetry
        around = nodes[int(low) : int(high) + 2]
        if symmetry is not None and symmetry.is_imposed(around[0].profile):
            signs = {symmetry.pitchfork_test(node.profile).sign for node in around}
        else:
            signs = {node.orientation for node in around} - {0}
        if len(signs) > 1:
            return scenario(4)
        slopes = [node.tangent.intensity for node in nodes[max(int(low) - 1, 0) : int(high) + 3]]
        return Name(0, FOLD) if min(slopes) < 0 < max(slopes) else _THROUGH_ORIGIN


class QuasiCurve(DampedBranch):
    """It keeps its modes and their roots, since neighbouring cells share them."""

    def __init__(self, branch: Branch[QuasiMode]) -> None:
        super().__init__(branch)
        self._modes: dict[tuple[float, float | None], QuasiMode] = {}
        self._roots: dict[tuple[float, float], DampedRoots] = {}

    def wave(self, position: float, norm: float | None = None) -> QuasiMode:
        if (position, norm) not in self._modes:
            self._modes[position, norm] = self.branch.mode_at(position, norm)
        return self._modes[position, norm]

    def roots(self, position: float, right: float) -> DampedRoots:
        if (position, right) not in self._roots:
            self._roots[position, right] = roots_near_axis(self.wave(position), right)
        return self._roots[position, right]

    def completed(self, sample: Sample, wave: Any, spectrum: Spectrum, watched: bool) -> Sample:
        norm = sample.norm if sample.position > 0 else 0.0  # there it would be rounding
        return replace(sample, norm=norm, decay_rate=wave.decay_rate)

    def accepts(self, saved: Sample) -> bool:
        return not saved.resolved or math.isfinite(saved.floor)


def roots_near_axis(mode: QuasiMode, right: float) -> DampedRoots:
    """Counted up to Re beta = ``right``, with their velocities along the branch's tangent."""
    problem, profile = mode._problem, mode._profile
    node = problem.with_unit_tangent(mode._solution)
    step = STEP * min(strip_depth(profile.state) / mode.device.strength, 1.0)
    step = math.copysign(step, node.tangent.intensity)  # no state has a negative intensity
    states = [node.moved(count * step).state for count in range(3)]
    units = np.array(problem.units(profile))
    place = np.array([mode.frequency, mode.intensity]) / units
    direction = step * np.array([node.tangent.frequency, node.tangent.intensity]) / units
    return damped_roots(states, place, direction, right, Origin.of(mode))
