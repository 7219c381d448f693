"""The spectrum at one place on a curve."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import singledispatch

import numpy as np

from parnlcme.asymptotics.radiation_damping import slow_drain
from parnlcme.bifurcation.conservative.margins import outlook
from parnlcme.bifurcation.curves import Curve, Sample
from parnlcme.bifurcation.records import Details, Point, Root, State
from parnlcme.errors import ConvergenceError
from parnlcme.model.equations import intensity_density
from parnlcme.model.soliton import GapSoliton
from parnlcme.spectra.spectrum import Spectrum
from parnlcme.steady.bound.linearization import Wave
from parnlcme.steady.bound.mode import NonlinearMode


@dataclass(frozen=True)
class Place:
    """``point`` numbers the places that were asked for; the others only help to find events.

    Where events are wanted, a place is ``watched``: its sample gets its exact position, and
    an outlook if it is stable.
    """

    position: float
    norm: float | None = None
    point: int | None = None
    watched: bool = False


@dataclass(frozen=True)
class Finding:
    """A stopped run holds these by their fields' names, so a new field needs a default."""

    sample: Sample
    details: Details = field(default_factory=Details)
    watched: bool = field(default=False, kw_only=True)

    def serves(self, place: Place) -> bool:
        """Whether a saved finding has all that is wanted at its place."""
        return self.watched or not place.watched


def examine(curve: Curve, place: Place, solve: Callable[[Wave], Spectrum]) -> Finding:
    try:
        wave = curve.wave(place.position, place.norm)
        spectrum = solve(wave)
        sample = Sample.of(place.position, wave, spectrum)
        if place.watched:
            if place.norm is not None:
                sample = replace(sample, position=curve.position_of(wave, place.position))
            if sample.stable:
                sample = replace(sample, outlook=outlook(curve, wave, spectrum, sample))
        details = Details() if place.point is None else _details(wave, spectrum)
        return Finding(
            replace(sample, norm=place.norm or wave.norm), details, watched=place.watched
        )
    except ConvergenceError as error:
        norm, frequency = curve.state_near(place.position)
        sample = Sample(place.position, place.norm or norm, frequency, "unresolved")
        return Finding(sample, Details(reason=str(error)), watched=place.watched)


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


def _details(wave: Wave, spectrum: Spectrum) -> Details:
    resolved = spectrum.verdict != "unresolved"
    return replace(
        _of_wave(wave),
        reason=spectrum.reason,
        unstable_count=spectrum.unstable_count if resolved else None,
        winding_number=spectrum.winding_number if resolved else None,
        floor=float(spectrum.floor),
        re_max=float(spectrum.contour.real.max(initial=0)),
        im_max=float(spectrum.contour.imag.max(initial=0)),
        drains=tuple(slow_drain(wave, spectrum)) if spectrum.verdict == "stable" else (),
    )


@singledispatch
def _of_wave(wave: Wave) -> Details:
    raise NotImplementedError(type(wave).__name__)


@_of_wave.register
def _of_mode(mode: NonlinearMode) -> Details:
    return Details(
        frequency_error=mode.frequency_error,
        hamiltonian=mode.hamiltonian,
        peak_power=mode.peak_power,
        grid_points=mode._profile.whole_mesh.nodes.size,
    )


@_of_wave.register
def _of_soliton(soliton: GapSoliton) -> Details:
    peak = float(intensity_density(soliton.fields(np.zeros(1)))[0])
    return Details(delta=soliton.delta, frequency_error=0.0, peak_power=peak)
