"""The terms that initial data is a sum of."""

import cmath
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import singledispatch
from itertools import pairwise
from typing import Any

import numpy as np

from parnlcme.arrays import Complexes, Reals
from parnlcme.errors import InputError
from parnlcme.model.equations import intensity_density
from parnlcme.model.soliton import GapSoliton
from parnlcme.steady.bound.mode import NonlinearMode
from parnlcme.steady.leaky.mode import LinearQuasiMode, QuasiMode

Fields = Callable[[Reals], Complexes]
_TAIL = 1e-7  # relative amplitude at which a term may be cut off
_SAMPLES = 2001  # over the extent of a term, for its norm and its moments
_NOISE_WAVES = 32
_DEGREE = 7  # of a spline through samples


@dataclass(frozen=True)
class Term:
    """Fields that are negligible outside ``extent``, or may be cut off there."""

    fields: Fields
    extent: tuple[float, float]
    norm: float
    velocity: float = 0.0

    def scaled(self, norm: float, phase: float = 0.0) -> "Term":
        factor = cmath.rect(norm / self.norm, phase)
        return replace(self, fields=lambda z: factor * self.fields(z), norm=norm)

    def moments(self) -> tuple[float, float]:
        """The centre of mass, and the standard deviation about it."""
        z = np.linspace(*self.extent, _SAMPLES)
        density = intensity_density(self.fields(z))
        centre = float(np.average(z, weights=density))
        return centre, math.sqrt(np.average((z - centre) ** 2, weights=density))


def total(terms: Sequence[Term], z: Reals) -> Complexes:
    return np.sum([term.fields(z.ravel()) for term in terms], axis=0).reshape(-1, *z.shape)


def measured(fields: Fields, extent: tuple[float, float]) -> Term:
    z = np.linspace(*extent, _SAMPLES)
    norm = math.sqrt(intensity_density(fields(z)).sum() * (z[1] - z[0]))
    if not 0 < norm < math.inf:
        raise InputError("a part of the initial data is zero, or is not finite")
    return Term(fields, extent, norm)


@singledispatch
def from_mode(mode: Any) -> Term:
    """Of any mode of a grating or of a device, linear or not."""
    z = mode._profile.whole_mesh.nodes.ravel()
    size = np.abs(mode._profile(z))
    low, high = z[size > _TAIL * size.max()][[0, -1]].tolist()
    return Term(mode.fields, (low, high), mode.norm if isinstance(mode, NonlinearMode) else 1.0)


@from_mode.register
def _from_linear_quasi_mode(mode: LinearQuasiMode) -> Term:
    return Term(mode.fields, mode.device.ends, 1.0)


@from_mode.register
def _from_quasi_mode(mode: QuasiMode) -> Term:
    return Term(mode.fields, mode.device.ends, mode.norm)


def from_soliton(soliton: GapSoliton, position: float) -> Term:
    reach = math.log(2 / _TAIL) / (soliton.decay_rate * soliton.lorentz_factor)
    extent = position - reach, position + reach
    return Term(lambda z: soliton.fields(z - position), extent, soliton.norm, soliton.velocity)


def from_samples(z: Reals, values: Complexes, kinks: Sequence[float] = ()) -> Term:
    """No spline reaches across a kink. Beyond the samples, the end values fade out smoothly."""
    from scipy.interpolate import make_interp_spline

    fade = np.ptp(z) / 50
    cuts = [z[0]]
    for kink in kinks:
        before, after = np.sum((z >= cuts[-1]) & (z <= kink)), np.sum(z >= kink)
        if min(before, after) > _DEGREE:  # enough samples for a spline on each side
            cuts.append(kink)
    pieces = [(z >= low) & (z <= high) for low, high in pairwise([*cuts, z[-1]])]
    splines = [make_interp_spline(z[i], values[:, i], k=_DEGREE, axis=1) for i in pieces]

    def fields(points: Reals) -> Complexes:
        inside = np.clip(points, z[0], z[-1])
        piece = np.searchsorted(cuts[1:], inside)
        found = np.empty((len(values), len(points)), complex)
        for number, spline in enumerate(splines):
            found[:, piece == number] = spline(inside[piece == number])
        return found * np.exp(-(((points - inside) / fade) ** 2))

    return measured(fields, (float(z[0]), float(z[-1])))


def bump(position: float, width: float, wavenumber: float, kappa: complex | None) -> Term:
    """A Gaussian packet on the upper band of the grating ``kappa``, or one scalar field.

    With no wavenumber it has E- = 0, so that it shares no symmetry with a standing wave.
    """
    if kappa is None:
        mix = np.ones(1)
    else:
        frequency = math.hypot(wavenumber, abs(kappa))
        mix = np.array([frequency + wavenumber, -kappa.conjugate() if wavenumber else 0.0])
    return _enveloped(
        lambda x: np.multiply.outer(mix, np.exp(1j * wavenumber * x)), position, width
    )


def noise(position: float, width: float, bandwidth: float, components: int, seed: int) -> Term:
    """Random waves under a Gaussian: the same function of Z on any grid and any rank."""
    random = np.random.default_rng(seed)
    wavenumbers = random.uniform(-2 * bandwidth, 2 * bandwidth, _NOISE_WAVES)
    amplitudes = random.normal(size=(_NOISE_WAVES, components, 2)) @ [1, 1j]

    def waves(x: Reals) -> Complexes:
        pairs = zip(amplitudes, wavenumbers, strict=True)
        return sum(np.multiply.outer(amplitude, np.exp(1j * k * x)) for amplitude, k in pairs)  # type: ignore[return-value]

    return _enveloped(waves, position, width)


def _enveloped(waves: Fields, position: float, width: float) -> Term:
    reach = width * math.sqrt(-2 * math.log(_TAIL))
    return measured(
        lambda z: waves(z - position) * np.exp(-0.5 * ((z - position) / width) ** 2),
        (position - reach, position + reach),
    )
