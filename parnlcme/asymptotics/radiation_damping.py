"""Slow drain: the harmonics of a real eigenvalue radiate, and damp or feed its oscillation.

About the wave u exp(-i omega T), the oscillation at beta is a U exp(-i beta T) + conj(a) W
exp(i beta T), where U and W are planar like u. With N the material's four-wave force,

    i U' + (omega + beta + V) U + kappa conj(U) + 2 N(U, u, u) + N(u, u, W) + f_U = 0,

and the same with U and W exchanged and -beta. The eigenfunction has f = 0. It drives the second
harmonic, the same system at 2 beta, with

    f_U = N(U, U, u) + 2 N(U, u, W),        f_W = N(W, W, u) + 2 N(W, u, U).

In the rotating frame the oscillation holds the energy beta sigma |a|^2, where sigma = |U|^2 - |W|^2
has the sign of Krein. The outflows P_U |a|^4 and P_W |a|^4 carry 2 beta and -2 beta a quantum. So

    d|a|/dT = Gamma |a|^3,        Gamma = (P_W - P_U) / sigma.

With |U|^2 + |W|^2 = 1, |a| is the L2 norm of the perturbation, as the root mean square over a
period. Harmonic n gives |a|^(2n - 1) by the same count. Its sign needs only the open channel.
"""

import math
from typing import NamedTuple, Protocol

import numpy as np

from parnlcme.arrays import Complexes, Integers, Reals
from parnlcme.asymptotics.records import Effect, SlowDrain
from parnlcme.errors import ConvergenceError, InputError
from parnlcme.linear.profile import planar_matrix
from parnlcme.linear.radiation import (
    WIDEST,
    Driven,
    Response,
    along,
    leaving,
    planar_forcing,
)
from parnlcme.model.material import Material
from parnlcme.numerics.panels import Mesh, roughness
from parnlcme.steady.bound.linearization import Linearization, Wave, linearize

_TAILS = 1e-7  # what the tails that the linearization cuts off can change, relative to the wave
_LARGEST_JUMP = 1e-2  # of an eigenfunction between panels
_DETUNING = np.kron(np.diag([1.0, -1.0]), [[0, -1], [1, 0]])


class Eigenvalues(Protocol):
    """As a ``Spectrum`` has them."""

    @property
    def eigenvalues(self) -> Complexes: ...
    @property
    def errors(self) -> Reals: ...
    @property
    def krein(self) -> Integers: ...
    @property
    def band_edges(self) -> tuple[float, float]: ...


def slow_drain(wave: Wave, spectrum: Eigenvalues) -> list[SlowDrain]:
    """What the harmonics of each real eigenvalue do to a spectrally stable wave.

    Args:
        wave: a nonlinear mode or a gap soliton.
        spectrum: its spectrum.

    Returns:
        A ``SlowDrain`` for each real eigenvalue in the gap, in ascending order. What cannot be
        told is "unresolved" or NaN, with a reason. Gamma is the limit of small perturbations.

    Raises:
        InputError: if ``wave`` is not a mode or a soliton of a grating without ends.

    Example:
        >>> import parnlcme as pn
        >>> wave = pn.nonlinear_mode(pn.linear_modes(pn.EvenDefect(2, 2.05575))[1], 0.84)
        >>> (drain,) = pn.slow_drain(wave, pn.spectrum(wave))
        >>> drain.harmonic, drain.effect, f"{drain.gamma:.3e}", f"{drain.doubling_time(0.01):.2e}"
        (2, 'fed', '1.418e-04', '2.64e+07')
    """
    if not isinstance(wave, Wave):
        raise InputError(
            f"expected a mode or a soliton of a grating without ends, not {type(wave).__name__}"
        )
    beta = spectrum.eigenvalues
    primary, secondary = spectrum.band_edges
    drains, problem = [], None
    for index in np.flatnonzero((beta.imag == 0) & (beta.real < primary)):
        value, error = float(beta[index].real), float(spectrum.errors[index])
        harmonic = math.floor(primary / value) + 1
        # The first channel to open is U's, of positive signature, if the frequency is positive.
        agreement = int(spectrum.krein[index]) * (1 if wave.frequency > 0 else -1)
        effect: Effect = "damped" if agreement > 0 else "fed"
        reason, gamma, gamma_error = "", math.nan, math.nan
        if harmonic * value > secondary:
            effect, reason = "unresolved", "the harmonic radiates into channels of both signatures"
        elif not agreement:
            effect, reason = "unresolved", "the Krein signature is not known"
        if harmonic == 2:
            problem = problem or linearize(wave)
            try:
                material = Material(wave.nonlinearity)
                gamma, gamma_error = _Oscillation(problem, material, value, error).gamma()
            except ConvergenceError as failure:
                reason = f"Gamma is not known: {failure}"
            if effect == "unresolved" and abs(gamma) > gamma_error:
                effect = "fed" if gamma > 0 else "damped"
                reason = ""
        drains.append(SlowDrain(value, harmonic, effect, gamma, gamma_error, reason))
    return drains


class _Shape(NamedTuple):
    """U and W at the nodes, and sigma, for |U|^2 + |W|^2 = 1."""

    upper: Complexes
    lower: Complexes
    sigma: float
    error: float  # relative


class _Oscillation:
    """One real eigenvalue. Under a mirror symmetry the mesh holds only the right half."""

    def __init__(
        self, problem: Linearization, material: Material, beta: float, beta_error: float
    ) -> None:
        if problem.self_phases[0] != problem.self_phases[1] or problem.time_scale != 1:
            raise ConvergenceError("it is computed only for a wave at rest")
        self.problem, self.beta, self.beta_error = problem, beta, beta_error
        self.material = material
        self.is_mirrored = problem.centre_angle is not None
        self.copies = 2 if self.is_mirrored else 1  # of the mesh, in the whole line
        first = problem.meeting if self.is_mirrored else 0
        mesh = Mesh(problem.mesh.edges[first:])  # it resolves the grating and waves in the gap
        self.mesh = mesh.split(mesh.widths * (abs(problem.frequency) + 2 * beta) / WIDEST)
        z = self.mesh.nodes
        self.u = problem.envelope(z)
        # The row of E+ is enough: on planar waves, that of E- is its conjugate.
        jacobian = material.jacobian(np.array([self.u, self.u.conj()]))
        (shift, reflection), (mixed_reflection, mixed_shift) = (part[0] for part in jacobian)
        detuning = problem.frequency + problem.defect.potential(z) + shift.real
        own = planar_matrix(detuning, problem.defect.kappa(z) + reflection)
        mixed = planar_matrix(mixed_shift.real, mixed_reflection)
        self._matrix = np.empty((*z.shape, 4, 4))
        self._matrix[..., :2, :2] = self._matrix[..., 2:, 2:] = own
        self._matrix[..., :2, 2:] = self._matrix[..., 2:, :2] = mixed

    def gamma(self) -> tuple[float, float]:
        """Gamma, and its error."""
        upper, lower, sigma, error = self._eigenfunction()
        forcing = np.concatenate([self._forcing(upper, lower), self._forcing(lower, upper)], -2)
        harmonic = 2 * self.beta
        wave = self._driven(harmonic, forcing).solve(*self._conditions(harmonic, 0.0))
        outflows = [self.copies * np.abs(wave.outflow(channel)).sum() for channel in (0, 1)]
        # An error of the wave, in proportion to its peak, changes its square at the ends.
        error += _roughness(wave.values) + _roughness(forcing) + _TAILS
        slip = error * np.abs(wave.values).max()
        doubt = 8 * slip * (2 * np.abs(self._far_ends(wave)).max() + slip)
        # An outflow starts as a square root of the distance from its edge.
        nearest = np.abs(harmonic - np.array(self.problem.band_edges)).min()
        doubt += sum(outflows) * (self.beta_error / nearest + 4 * error / abs(sigma))
        return float((outflows[1] - outflows[0]) / sigma), float(doubt / abs(sigma))

    def _forcing(self, own: Complexes, other: Complexes) -> Reals:
        source = self.material.standing_four_wave(own, own, self.u)
        source += 2 * self.material.standing_four_wave(own, self.u, other)
        return planar_forcing(source[..., None])

    def _eigenfunction(self) -> _Shape:
        system, problem = self._driven(self.beta), self.problem
        parities = [0.0, math.pi / 2] if self.is_mirrored else [0.0]
        found = [system.free_wave(*self._conditions(self.beta, turn)) for turn in parities]
        wave, jump = min(found, key=lambda pair: pair[1])
        if not jump < _LARGEST_JUMP:
            raise ConvergenceError("the eigenfunction could not be found")
        y = wave.values[..., 0].real
        shapes = y[..., 0] + 1j * y[..., 1], y[..., 2] + 1j * y[..., 3]
        upper, lower = (self._intensity(shapes[channel], wave, channel) for channel in (0, 1))
        error = jump + _roughness(wave.values)
        error += self.beta_error / (problem.band_edges[0] - self.beta)  # the length of its tail
        norm = math.sqrt(upper + lower)
        return _Shape(shapes[0] / norm, shapes[1] / norm, (upper - lower) / norm**2, error)

    def _intensity(self, shape: Complexes, wave: Response, channel: int) -> float:
        """Over the whole line. Near an edge, most of it lies in the tails beyond the mesh."""
        problem = self.problem
        frequency = abs(problem.frequency + (-1) ** channel * self.beta)
        rate = math.sqrt((problem.kappa_inf - frequency) * (problem.kappa_inf + frequency))
        ends = self._far_ends(wave)[:, 2 * channel : 2 * channel + 2]
        inside = np.sum(self.mesh.weights * np.abs(shape) ** 2)
        return float(2 * self.copies * (inside + np.sum(np.abs(ends) ** 2) / (2 * rate)))

    def _far_ends(self, wave: Response) -> Complexes:
        """The left end of a half mesh is the centre, and has no tail beyond it."""
        return wave.ends[1:] if self.is_mirrored else wave.ends

    def _driven(self, beta: float, forcing: Reals | None = None) -> Driven:
        return Driven(self.mesh, self._matrix + beta * _DETUNING, forcing)

    def _conditions(self, beta: float, turn: float) -> Complexes:
        """The rows for both ends. At a centre, ``turn`` is 0 for the parity of the wave."""
        problem = self.problem
        rows = np.zeros((2, 2, 4), complex)
        left, right = rows
        for channel, sense in enumerate((1, -1)):
            frequency = problem.frequency + sense * beta
            own = slice(2 * channel, 2 * channel + 2)
            if problem.centre_angle is None:
                left[channel, own] = leaving(problem.defect.kappa_ends[0], frequency, -1, sense)
            else:
                left[channel, own] = along(problem.centre_angle + turn)
            right[channel, own] = leaving(problem.defect.kappa_ends[1], frequency, 1, sense)
        return rows


def _roughness(values: Complexes) -> float:
    """Of functions (panels, ORDER, ...), relative to their peak."""
    return float(roughness(np.moveaxis(values, 1, -1)).max() / (np.abs(values).max() or 1))
