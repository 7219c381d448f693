"""The spectra of quasi-modes, relative to the decaying mode, and their branch as a curve."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from parnlcme.bifurcation.curves import Sample
from parnlcme.bifurcation.records import Details
from parnlcme.bifurcation.samples import Finding, Place
from parnlcme.errors import ConvergenceError, InputError
from parnlcme.spectra.device.damped_roots import STEP, DampedRoots, damped_roots, strip_depth
from parnlcme.spectra.device.deflation import Origin
from parnlcme.spectra.device.eigenproblem import FiniteSpectrum, finite_spectrum
from parnlcme.spectra.ideal.evans import Integrator, Method
from parnlcme.spectra.spectrum import Search, Share
from parnlcme.spectra.table_error import MIRRORED, with_data_error
from parnlcme.steady.bound.mode import coupling
from parnlcme.steady.leaky.mode import QuasiMode
from parnlcme.steady.leaky.problem import Node, QuasiBranch
from parnlcme.steady.lopsided import on_lopsided_device

_DEPTH = 0.5  # over the length: damped roots down to here help to aim at an onset


def spectrum(
    wave: QuasiMode, integrator: Integrator = "transfer", *, refinement: int = 0
) -> FiniteSpectrum:
    return find_spectrum(wave, Search(Method(integrator), refinement=refinement))


def find_spectrum(wave: QuasiMode, search: Search, share: Share | None = None) -> FiniteSpectrum:
    """With the error of the grating's own data. One contour is too cheap to ``share`` it."""
    if search.method.integrator != "transfer":
        raise InputError(
            f'a device with ends needs integrator = "transfer", not "{search.method.integrator}"'
        )
    found = partial(_as_read, search=search)
    joined, lopsided = wave.device.variants[:2], wave.device.variants[2:]
    known = with_data_error(found(wave), joined, lambda other: found(wave._on(other)))
    return with_data_error(
        known, lopsided, lambda rows: found(on_lopsided_device(wave, rows)), MIRRORED
    )


def _origin(mode: QuasiMode) -> Origin:
    """The intensity obeys I' = -2 g(I) I, so a change of it gains on the mode at -2 I dg/dI.

    That holds to first order in the part of g that is not uniform loss.
    """
    solution = mode._solution
    drift = -2 * mode.intensity * solution.decay_slope / (solution.tangent.intensity or math.nan)
    margin = (abs(drift) + mode.leakage + mode.two_photon) / 2 + 1e-7 * mode.device.strength
    return Origin(drift, margin)


def _as_read(mode: QuasiMode, search: Search) -> FiniteSpectrum:
    device = mode.device
    try:
        finer = mode._finer.state
    except ConvergenceError as error:
        return FiniteSpectrum("unresolved", str(error))
    found = finite_spectrum(
        mode._profile.state,
        finer,
        origin=_origin(mode),
        depth=_DEPTH / (device.ends[1] - device.ends[0]),
        search=search,
    )
    edges = device.strength - abs(mode.frequency), device.strength + abs(mode.frequency)
    return replace(found, band_edges=edges)


def roots_near_axis(mode: QuasiMode, right: float) -> DampedRoots:
    """Counted up to Re beta = ``right``, with their velocities along the branch's tangent."""
    node, device = Node.of(mode._solution), mode.device
    step = STEP * min(strip_depth(mode._profile.state) / device.strength, 1.0)
    step = math.copysign(step, node.tangent.intensity)  # no state has a negative intensity
    states = [node.moved(count * step).state for count in range(3)]
    # The frequency and the intensity, in the metric of the continuation.
    units = np.array([1 / device.strength, abs(coupling(mode.nonlinearity)) / 4])
    place = units * [mode.frequency, mode.intensity]
    direction = units * [node.tangent.frequency, node.tangent.intensity] * step
    return damped_roots(states, place, direction, right, _origin(mode))


@dataclass(frozen=True)
class Damped:
    """A root just below the real axis, as a ``FiniteSpectrum`` gives it."""

    re: float
    im: float


@dataclass(frozen=True)
class QuasiFinding(Finding):
    damped: tuple[Damped, ...] = ()


@dataclass(frozen=True)
class QuasiCurve:
    """It keeps its modes and their roots, since neighbouring stretches share them."""

    branch: QuasiBranch
    _modes: dict[tuple[float, float | None], QuasiMode] = field(default_factory=dict, repr=False)
    _roots: dict[tuple[QuasiMode, float], DampedRoots] = field(default_factory=dict, repr=False)

    def wave(self, position: float, norm: float | None = None) -> QuasiMode:
        if (position, norm) not in self._modes:
            self._modes[position, norm] = self.branch.mode_at(position, norm)
        return self._modes[position, norm]

    def roots(self, place: Place, right: float) -> DampedRoots:
        mode = self.wave(place.position, place.norm)
        if (mode, right) not in self._roots:
            self._roots[mode, right] = roots_near_axis(mode, right)
        return self._roots[mode, right]


def examine_quasi(
    curve: QuasiCurve, place: Place, solve: Callable[[QuasiMode], FiniteSpectrum]
) -> QuasiFinding:
    try:
        mode = curve.wave(place.position, place.norm)
        spectrum = solve(mode)
        details = _of_contour(spectrum) if place.point is None else _details(mode, spectrum)
    except ConvergenceError as error:
        norm, frequency = curve.branch.state_near(place.position)
        sample = Sample(place.position, place.norm or norm, frequency, "unresolved")
        return QuasiFinding(sample, Details(reason=str(error)), watched=True)
    position = curve.branch.position_of(mode, place.position) if place.norm else place.position
    sample = replace(
        Sample.of(position, mode, spectrum),  # type: ignore[arg-type]
        norm=place.norm or (mode.norm if position > 0 else 0.0),
        decay_rate=mode.decay_rate,
    )
    damped = tuple(Damped(beta.real, beta.imag) for beta in spectrum.damped.tolist())
    return QuasiFinding(sample, details, damped, watched=True)


def _of_contour(spectrum: FiniteSpectrum) -> Details:
    return Details(
        reason=spectrum.reason,
        floor=float(spectrum.floor),
        re_max=float(spectrum.contour.real.max(initial=0)),
        im_max=float(spectrum.contour.imag.max(initial=0)),
    )


def _details(mode: QuasiMode, spectrum: FiniteSpectrum) -> Details:
    resolved = spectrum.verdict != "unresolved"
    return replace(
        _of_contour(spectrum),
        unstable_count=spectrum.unstable_count if resolved else None,
        winding_number=spectrum.winding_number if resolved else None,
        frequency_error=mode.frequency_error,
        peak_power=mode.peak_power,
        grid_points=mode._profile.mesh.nodes.size,
    )
