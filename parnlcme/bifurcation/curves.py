"""One-parameter families of states, and the spectrum at a place on one."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from parnlcme.bifurcation.records import Details
from parnlcme.bifurcation.samples import Finding, Place, Sample
from parnlcme.errors import ConvergenceError
from parnlcme.spectra.records import Spectrum
from parnlcme.spectra.spectrum import spectrum
from parnlcme.steady.continuation import Branch

_BESIDE_PITCHFORK = 0.01  # in arclength. Much nearer, Newton's matrix is singular to rounding


class Curve(ABC):
    """Its waves have a ``norm`` and a ``frequency``. They change little in a unit of position."""

    @abstractmethod
    def wave(self, position: float, norm: float | None = None) -> Any:
        """The wave at a position; with ``norm``, the one near it that has exactly that norm."""

    @abstractmethod
    def state_near(self, position: float) -> tuple[float, float]:
        """The norm and the frequency to a few digits, also where the wave cannot be had."""

    def position_of(self, wave: Any, near: float) -> float:
        """Where a wave that was picked by its norm lies exactly."""
        return near

    def spectrum(self, wave: Any) -> Spectrum:
        return spectrum(wave)

    def completed(self, sample: Sample, wave: Any, spectrum: Spectrum, watched: bool) -> Sample:
        """With what only this kind of curve knows of a sample."""
        return sample

    def details(self, wave: Any, spectrum: Spectrum) -> Details:
        """Likewise, of a point that was asked for."""
        return Details()

    def accepts(self, saved: Sample) -> bool:
        """Whether a sample that a stopped run has saved holds all that is needed."""
        return True

    def examine(self, place: Place, solve: Callable[[Any], Spectrum] | None = None) -> Finding:
        """``solve`` takes the place of ``spectrum``. What fails gives an unresolved sample."""
        try:
            wave = self.wave(place.position, place.norm)
            found = (solve or self.spectrum)(wave)
            position = place.position
            if place.watched and place.norm is not None:
                position = self.position_of(wave, position)
            sample = Sample.of(position, place.norm or wave.norm, wave.frequency, found)
            sample = self.completed(sample, wave, found, place.watched)
            details = Details() if place.point is None else self._all_details(wave, found)
        except ConvergenceError as error:
            norm, frequency = self.state_near(place.position)
            details = Details(reason=str(error))
            sample = Sample(
                place.position, place.norm or norm, frequency, "unresolved", reason=str(error)
            )
        return Finding(sample, details, watched=place.watched)

    def _all_details(self, wave: Any, spectrum: Spectrum) -> Details:
        return replace(
            self.details(wave, spectrum),
            reason=spectrum.reason,
            unstable_count=spectrum.unstable_count,
            winding_number=spectrum.winding_number,
            floor=float(spectrum.floor),
            re_max=float(spectrum.contour.real.max(initial=0)),
            im_max=float(spectrum.contour.imag.max(initial=0)),
        )


class BranchCurve(Curve):
    """The modes of a branch, at the positions of its continuation."""

    def __init__(self, branch: Branch[Any]) -> None:
        self.branch = branch

    def wave(self, position: float, norm: float | None = None) -> Any:
        return self.branch.mode_at(position, norm)

    def state_near(self, position: float) -> tuple[float, float]:
        return self.branch.state_near(position)

    def position_of(self, wave: Any, near: float) -> float:
        return self.branch.position_of(wave, near)

    def details(self, wave: Any, spectrum: Spectrum) -> Details:
        return Details(
            frequency_error=wave.frequency_error,
            peak_power=wave.peak_power,
            grid_points=wave._profile.whole_mesh.nodes.size,
        )

    def clear_of_pitchforks(self) -> list[float]:
        """The first and the last position worth a sample, if the branch's ends are pitchforks."""
        arclengths = [node.arclength for node in self.branch.nodes]
        margin = min(_BESIDE_PITCHFORK, arclengths[-1] / 4)
        ends = margin, arclengths[-1] - margin
        return np.interp(ends, arclengths, range(len(arclengths))).tolist()
