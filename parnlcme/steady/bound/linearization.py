"""The linearization about a standing wave, or about a gap soliton in its own frame.

With the background a = u, b = conj(u) and a perturbation w exp(-i beta T), in the real basis
w = (Re dE+, Im dE+, Re dE-, Im dE-),

    w' = (A(Z) + growth * diag(-1, -1, 1, 1)) w,     growth = -i beta,

    A = [ j  0 ] [ p + 2 s+ a a^T    K + 2 c a b^T  ],   j = [0 -1],   p = omega + V + g |u|^2,
        [ 0 -j ] [ K^T + 2 c b a^T   p + 2 s- b b^T ]        [1  0]    K = Re kappa + j Im kappa.

This is the paper's system for y = TO_COMPLEX w, and A is real. See model/soliton.py for s+ and s-.
"""

import cmath
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from typing import NamedTuple

import numpy as np

from parnlcme.arrays import Complexes, Reals
from parnlcme.errors import InputError
from parnlcme.linear.profile import RESOLVED, Profile, unfolded
from parnlcme.linear.reflection_bounds import (
    REFLECTING,
    LayeredGrating,
    layered_grating,
    spikes_are_harmless,
)
from parnlcme.model.gratings.defect import Defect
from parnlcme.model.gratings.families import UniformGrating
from parnlcme.model.soliton import GapSoliton
from parnlcme.numerics.jit import kernel
from parnlcme.numerics.panels import Mesh, fit_mesh
from parnlcme.steady.bound.mode import NonlinearMode

Wave = NonlinearMode | GapSoliton

GROWTH_SIGNS = np.array([-1.0, -1.0, 1.0, 1.0])
TO_COMPLEX = np.array([[1, 1j, 0, 0], [0, 0, 1, 1j], [1, -1j, 0, 0], [0, 0, 1, -1j]]) / math.sqrt(2)
# Relative amplitude at which the tails are cut; the coefficients are then wrong by its square.
_CUT = 5e-8


class Samples(NamedTuple):
    """The coefficients on the panels of a problem's mesh, before the outer ones were cut short.

    With a symmetry they cover the right half, and the weights count both.
    """

    z: Reals
    weights: Reals
    kappa: Complexes
    potential: Reals
    envelope: Complexes


@dataclass(frozen=True, eq=False)
class Linearization:
    defect: Defect
    frequency: float
    envelope: Callable[[Reals], Complexes]
    mesh: Mesh  # resolves the coefficients, and ends where they are constant
    samples: Samples
    self_phases: tuple[float, float]
    cross_phase: float
    centre_angle: float | None  # as in Profile, where reflection is a symmetry of the problem
    zero_order: int  # of the root that the symmetries put at beta = 0
    time_scale: float = 1.0  # beta in laboratory time, over beta in the wave's own frame

    @cached_property
    def kappa_inf(self) -> float:
        return self.defect.kappa_inf

    @cached_property
    def band_edges(self) -> tuple[float, float]:
        """The primary and the secondary edge of the continuous spectrum, for Re beta > 0."""
        return self.kappa_inf - abs(self.frequency), self.kappa_inf + abs(self.frequency)

    @property
    def coupling(self) -> float:
        return self.cross_phase + sum(self.self_phases) / 2

    @cached_property
    def _power(self) -> Reals:
        return np.abs(self.samples.envelope) ** 2

    @cached_property
    def _kerr_norm(self) -> float:
        forward, backward = self.self_phases
        return abs(forward + backward) / 2 + math.hypot((forward - backward) / 2, self.cross_phase)

    @cached_property
    def growth_bound(self) -> float:
        """Im beta cannot exceed the norm of the block of W that couples y to conj(y)."""
        return self._kerr_norm * float(self._power.max())

    @cached_property
    def rates(self) -> Reals:
        """A bound on the norm of A in each panel."""
        detuning = self.frequency + self.samples.potential + self.coupling * self._power
        rates = np.abs(detuning) + np.abs(self.samples.kappa) + 2 * self._kerr_norm * self._power
        rates = rates.max(axis=1)
        return rates if self.centre_angle is None else np.concatenate([rates[::-1], rates])

    @cached_property
    def ignores_spikes(self) -> bool:
        """Whether the search may stop short of the beta that the grating's spikes still reflect."""
        gain = sum(map(abs, self.self_phases)) * np.vdot(self.samples.weights, self._power)
        rate = self.kappa_inf + self.growth_bound
        return spikes_are_harmless(self.defect, rate, math.exp(min(gain, 100)))

    @cached_property
    def layered_grating(self) -> LayeredGrating:
        return layered_grating(self.defect, self.ignores_spikes)

    @property
    def reflection_limit(self) -> float:
        """A first guess at the Re beta beyond which the grating reflects too little for a root.

        Integration by parts bounds the reflection by the variation of kappa, gauged free of V,
        over 2 beta. The contour then checks that D has indeed settled there.
        """
        nonlinear = max(abs(self.coupling) * float(self._power.max()), self.growth_bound)
        band = self.layered_grating.strongest + abs(self.frequency)
        return 1.25 * band + self.layered_grating.variation / 2 + nonlinear

    @cached_property
    def width(self) -> float:
        """The length of the region that reflects, which sets how fast D oscillates in beta."""
        z = self.samples.z[self._kerr_norm * self._power > REFLECTING * self.kappa_inf]
        first, last = (z[0], z[-1]) if len(z) else (self.centre, self.centre)
        if self.centre_angle is not None:
            first = 2 * self.centre - last
        low, high = self.layered_grating.extent
        return float(max(last, high) - min(first, low))

    @property
    def asymptote(self) -> complex:
        """C in log D ~ C / beta."""
        return 1j * layered_grating(self.defect, False).excess + self.kerr_asymptote

    @property
    def kerr_asymptote(self) -> complex:
        """The wave's share of C."""
        _, weights, kappa, _, u = self.samples
        return 2j * self.cross_phase * float(np.vdot(weights * kappa, u * u).real)

    @cached_property
    def meeting(self) -> int:
        """The edge of the mesh at which the solutions from the two sides are matched."""
        if self.centre_angle is not None:
            return len(self.mesh) // 2
        return max(1, int(np.argmax(self._power[:, 0])))

    @property
    def centre(self) -> float:
        return float(self.mesh.edges[self.meeting])

    @property
    def reflection(self) -> Reals:
        """R such that R w(centre - Z) solves the same system as w(centre + Z)."""
        assert self.centre_angle is not None
        return reflection(self.centre_angle)

    def matrices(self, z: Reals) -> Reals:
        """A, with shape (*z.shape, 4, 4)."""
        u = self.envelope(z).ravel()
        kappa = self.defect.kappa(z).ravel()
        detuning = (self.frequency + self.defect.potential(z)).ravel()
        matrices = np.empty((z.size, 4, 4))
        kerr = map(float, (*self.self_phases, self.cross_phase))
        _fill(matrices, u, kappa.astype(complex), detuning, *kerr)
        return matrices.reshape(*z.shape, 4, 4)

    def matrix(self, z: Reals) -> Reals:
        """A, with shape (4, 4, *z.shape)."""
        return np.moveaxis(self.matrices(z), (-2, -1), (0, 1))


def reflection(centre_angle: float) -> Reals:
    x, y = math.cos(2 * centre_angle), math.sin(2 * centre_angle)
    return np.array([[0, 0, x, -y], [0, 0, y, x], [x, y, 0, 0], [-y, x, 0, 0]])


@kernel
def _fill(
    out: Reals,
    u: Complexes,
    kappa: Complexes,
    detuning: Reals,
    forward: float,
    backward: float,
    cross_phase: float,
) -> None:
    a, b, c = 2 * forward, 2 * backward, 2 * cross_phase
    for n in range(len(u)):
        xx, xy, yy = u[n].real ** 2, u[n].real * u[n].imag, u[n].imag ** 2
        p = detuning[n] + (cross_phase + (forward + backward) / 2) * (xx + yy)
        real, mixed, imaginary = (
            kappa[n].real + c * xx,
            kappa[n].imag + c * xy,
            kappa[n].real - c * yy,
        )
        rows = (
            (-a * xy, -p - a * yy, -mixed, -imaginary),
            (p + a * xx, a * xy, real, -mixed),
            (-mixed, imaginary, -b * xy, p + b * yy),
            (-real, -mixed, -p - b * xx, b * xy),
        )
        for row in range(4):
            for column in range(4):
                out[n, row, column] = rows[row][column]


def linearize(wave: Wave, refinement: int = 0) -> Linearization:
    """Each ``refinement`` halves the panels and lengthens the tails."""
    cut = _CUT / 10**refinement
    if isinstance(wave, GapSoliton):
        return _about_soliton(wave, cut, 2**refinement)
    if not isinstance(wave, NonlinearMode):
        raise InputError(f"expected a nonlinear mode or a gap soliton, not {type(wave).__name__}")
    mode = wave
    for _ in range(refinement):
        mode = mode._finer
    profile = mode._profile
    mesh, kept = _without_tails(profile, cut)
    kappa, potential = profile.grating
    columns = profile.mesh.nodes, profile.weights / 2, kappa, potential, mode.norm * profile.shape
    return Linearization(
        mode.defect,
        mode.frequency,
        partial(_scaled, profile),
        mesh if profile.centre_angle is None else unfolded(mesh),
        Samples(*(column[kept] for column in columns)),
        (mode.nonlinearity.self_phase,) * 2,
        mode.nonlinearity.cross_phase,
        profile.centre_angle,
        zero_order=2,
    )


def _scaled(profile: Profile, z: Reals) -> Complexes:
    return math.sqrt(max(profile.intensity, 0.0)) * profile(z)


def _without_tails(profile: Profile, cut: float) -> tuple[Mesh, slice]:
    """The mesh as far as the wave or the defect matters, and which panels it has kept."""
    size, edges, support = np.abs(profile.shape), profile.mesh.edges, profile.defect.support
    z = profile.mesh.nodes[size > cut * size.max()]
    low = max(min(z[0], support[0]), edges[0]) if profile.centre_angle is None else edges[0]
    high = min(max(z[-1], support[1]), edges[-1])
    first, last = edges.searchsorted(low, "right") - 1, edges.searchsorted(high)
    edges = edges[first : last + 1].copy()
    edges[0], edges[-1] = low, high
    return Mesh(edges), slice(first, last)


@lru_cache(maxsize=8)  # the shape is the same at every velocity
def _soliton_mesh(delta: float, strength: float, cut: float) -> Mesh:
    soliton = GapSoliton(0.0, delta, strength)
    peak, end = soliton.envelope(np.zeros(1))[0], math.log(2 / cut) / soliton.decay_rate
    functions = [
        lambda z: soliton.envelope(z) / peak,
        lambda z: abs(soliton.envelope(z) / peak) ** 2,
    ]
    return fit_mesh(np.linspace(0, end, 5), functions, np.empty(0), RESOLVED)


def _about_soliton(soliton: GapSoliton, cut: float, parts: int) -> Linearization:
    peak = soliton.envelope(np.zeros(1))[0]
    right = _soliton_mesh(soliton.delta, abs(soliton.kappa), cut).split(np.array(parts))
    symmetric = soliton.self_phases[0] == soliton.self_phases[1]
    grating = UniformGrating(soliton.kappa)
    sampled = right if symmetric else unfolded(right)
    z, weights = sampled.nodes, sampled.weights * (2 if symmetric else 1)
    return Linearization(
        grating,
        soliton.frequency,
        soliton.envelope,
        unfolded(right),
        Samples(z, weights, grating.kappa(z), grating.potential(z), soliton.envelope(z)),
        soliton.self_phases,
        soliton.nonlinearity.cross_phase,
        cmath.phase(peak) if symmetric else None,
        zero_order=4,
        time_scale=1 / soliton.lorentz_factor,
    )
