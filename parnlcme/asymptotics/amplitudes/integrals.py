"""The waves and the integrals that ``coefficients`` derives, on one mesh."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from parnlcme.arrays import Complexes, Integers, Reals
from parnlcme.asymptotics.amplitudes.basis import Basis
from parnlcme.linear.radiation import Driven
from parnlcme.model.equations import Nonlinearity
from parnlcme.model.material import Material
from parnlcme.numerics.panels import Mesh

_NUDGE = 1e-10  # relative shift of a frequency, to move it off a mode's pole
_DIFFERENCE = 1e-5  # relative step of a frequency, for a derivative
_BATCH = 32  # triples whose responses are summed at once
_FRINGE_STEP = 0.15  # of the table of outflows, in frequency times the device's length
_MOST_FRINGE_STEPS = 200  # to each side


@dataclass(frozen=True, eq=False)
class Terms:
    """One value, or one error, of each coefficient. t counts triples, and x the followed modes."""

    overlaps: Complexes  # Q[t, m], with every mode m of the medium
    absorbing: Reals  # [t, x]: the same overlaps for two-photon absorption
    responses: Complexes  # G[s, t]
    outflows: Reals  # P[side, t], to the left and to the right
    slopes: Reals  # dP[t] / dI[x]; on a device, at a fixed nu
    kicks: Complexes  # Z[s, t]


def triples_of(count: int) -> Integers:
    pairs = itertools.combinations_with_replacement(range(count), 2)
    return np.array([(j, k, last) for j, k in pairs for last in range(count)])


def kerr_shifts(overlaps: Complexes, triples: Integers) -> Complexes:
    count = overlaps.shape[1]
    rows = {tuple(t): row for row, t in enumerate(triples.tolist())}
    return np.array(
        [[overlaps[rows[*sorted((m, x)), x], m] for x in range(count)] for m in range(count)]
    )


class Integrals:
    """Functions are flat arrays of their values at the nodes."""

    def __init__(self, basis: Basis, followed: Integers, window: float, mesh: Mesh) -> None:
        self.basis, self.followed, self.window, self.mesh = basis, followed, window, mesh
        self.triples = triples_of(len(followed))
        self.weights = mesh.weights.ravel()
        self.rows = {tuple(t): row for row, t in enumerate(self.triples.tolist())}
        self.nu = basis.frequencies[followed][self.triples] @ [1, 1, -1]
        self.matrix = basis.matrix(mesh.nodes)
        self.shapes = basis.shapes(mesh.nodes.ravel())
        self.planar = (self.shapes[followed, 0] + self.shapes[followed, 1].conj()) / 2
        # Re chi and Im chi, each as the E+ of a planar wave.
        self.standing = np.empty((len(self.nu), len(self.weights)), complex)
        self.running = np.zeros_like(self.standing)

    def terms(self) -> Terms:
        material, count = self.basis.material, len(self.nu)
        overlaps = self._overlaps(material, self.shapes)
        absorbing = np.zeros((count, len(self.followed)))
        if material.two_photon:  # it has the form of the Kerr effect, with Im s and Im c
            s, c = material.coefficients
            absorber = Material(Nonlinearity(s.imag, c.imag))
            absorbing = self._overlaps(absorber, self.shapes[self.followed]).real
        outflows, raw, derivatives = self._responses()
        detunings = self.basis.frequencies - self.nu[:, None]
        near = np.abs(detunings) < self.window
        real = overlaps.real
        poles = real / np.where(near, np.inf, detunings)
        # A pole that lies in the window of only one of two triples counts in full.
        responses = raw + (real * near) @ poles.T
        responses = (responses + responses.T) / 2
        responses.imag[np.diag_indices(count)] = outflows.sum(axis=0) / 2

        shifts = kerr_shifts(overlaps[:, self.followed], self.triples).real[self.triples]
        slopes = np.zeros((count, len(self.followed)))
        for row in np.flatnonzero(outflows.any(axis=0)).tolist():
            next_sources = [self._next_source(row, x) for x in range(len(self.followed))]
            slopes[row] = 8 * (next_sources @ (self.weights * self.running[row].conj())).real
            if not self.basis.leaks:
                slopes[row] -= 2 * derivatives[row, row].imag * ([1, 1, -1] @ shifts[row])

        apart = self.nu[:, None] - self.nu
        within = np.abs(apart) < self.window
        derivatives -= real @ (poles / np.where(near, np.inf, detunings)).T
        kicks = (raw.T - poles @ real.T) / np.where(within, 1, apart)
        kicks[within] = (derivatives + derivatives.T)[within] / 2
        return Terms(overlaps, absorbing, responses, outflows, slopes, kicks)

    def fringes(self, outflows: Reals) -> Reals:
        """Without ends they are flat, and the slopes hold the change with nu."""
        if not self.basis.leaks:
            return np.ones((len(outflows), 2))
        steps = math.ceil(self.window / 2 * np.ptp(self.mesh.edges) / _FRINGE_STEP)
        shifts = np.linspace(-1, 1, 2 * min(steps, _MOST_FRINGE_STEPS) + 1) * self.window / 2
        table = np.ones((len(outflows), len(shifts)))
        for row in np.flatnonzero(outflows):
            source, nu = self._source(*self.triples[row]), self.nu[row]
            near = np.abs(self.basis.frequencies - nu) < self.window
            if not near.any():
                table[row] = [self._wave(nu + shift, source, near)[1].sum() for shift in shifts]
                table[row] /= outflows[row]
        return table

    def _responses(self) -> tuple[Reals, Complexes, Complexes]:
        """Find each chi. Returns the outflows, G before it is made symmetric, and dG/dnu."""
        sources = np.array([self._source(*triple) for triple in self.rows])
        count = len(sources)
        scale = np.abs([*self.nu, *self.basis.band_edges, self.window]).max()
        outflows = np.zeros((2, count))
        responses = np.empty((count, count, 2), complex)
        waves = np.zeros((2 * len(self.weights), min(count, _BATCH), 2), complex)
        for row, (j, k, last) in enumerate(self.rows):
            nu = self.nu[row]
            held = row % _BATCH  # its place in the batch
            near = np.abs(self.basis.frequencies - nu) < self.window
            step = _DIFFERENCE * np.abs(self.basis.band_edges - nu).min(initial=scale)
            step = max(step, _NUDGE * scale)
            if near.any():
                nu += _NUDGE * scale
            later, _ = self._wave(nu + step, sources[row], near)
            y, outflow = self._wave(nu, sources[row], near)
            self.standing[row], self.running[row] = y.real @ [1, 1j], y.imag @ [1, 1j]
            if last not in (j, k):  # else nu is a mode's frequency, and nothing radiates
                outflows[:, row] = outflow
            weighted = 2 * self.weights[:, None] * np.stack([y, (later - y) / step])
            waves[:, held] = weighted.reshape(2, -1).T
            if held + 1 == _BATCH or row + 1 == count:
                found = sources.view(float) @ waves.reshape(len(waves), -1).view(float)
                found = found.view(complex).reshape(count, -1, 2)
                responses[:, row - held : row + 1] = found[:, : held + 1]
        return outflows, responses[..., 0], responses[..., 1]

    def _overlaps(self, material: Material, onto: Complexes) -> Complexes:
        duals, shapes = (self.weights * onto[:, ::-1]).reshape(len(onto), -1), self.shapes
        found = np.empty((len(self.nu), len(onto)), complex)
        for row, (j, k, last) in enumerate(self.followed[self.triples]):
            source = material.four_wave(shapes[j], shapes[k], shapes[last])
            found[row] = _orderings(j, k) * (duals @ source.ravel())
        return found if self.basis.leaks else found.real + 0j

    def _source(self, j: int, k: int, last: int) -> Complexes:
        return _orderings(j, k) * self.basis.material.standing_four_wave(*self.planar[[j, k, last]])

    def _wave(self, nu: float, source: Complexes, near: Reals) -> tuple[Complexes, Reals]:
        """y of the outgoing wave, without the modes ``near``; and its outflows."""
        forward, backward = self.shapes[near].swapaxes(0, 1)
        modes = np.stack([forward + backward, -1j * (forward - backward)], axis=-1) / 2
        if not self.basis.leaks:
            modes = modes.real

        def without_modes(y: Complexes) -> Complexes:
            parts = 2 * np.tensordot(modes, self.weights[:, None] * y, 2)
            return y - np.tensordot(parts, modes, 1)

        rest = without_modes(np.stack([source.real, source.imag], axis=-1))
        forcing = np.stack([-rest[:, 1], rest[:, 0]], axis=-1).reshape(*self.mesh.nodes.shape, 2, 1)
        system = Driven(self.mesh, self.matrix + nu * self.basis.detuning, forcing)
        wave = system.solve(*(self.basis.leaving(nu, side)[None] for side in (-1, 1)))
        y = without_modes(self.basis.wave(wave.values.reshape(-1, 2)))
        return y, np.abs(wave.outflow()[:, 0])

    def _next_source(self, row: int, x: int) -> Complexes:
        """Re F': each way to split the factors of m_t I_x between a triple and two modes."""
        j, k, last = self.triples[row].tolist()
        plain, conjugated = sorted((j, k, x)), sorted((last, x))
        four_wave, phi = self.basis.material.standing_four_wave, self.planar
        total = np.zeros(len(self.weights), complex)
        for p in set(plain):
            first, second = _without(plain, p)
            for q in set(conjugated):
                chi = self.standing[self.rows[first, second, *_without(conjugated, q)]]
                total += 2 * four_wave(chi, phi[p], phi[q])
            chi = self.standing[self.rows[*conjugated, p]]
            total += _orderings(first, second) * four_wave(phi[first], phi[second], chi)
        return total


def _orderings(j: int, k: int) -> int:
    """How often a_j a_k appears in the square of a sum of modes."""
    return 1 if j == k else 2


def _without(values: list[int], one: int) -> list[int]:
    index = values.index(one)
    return values[:index] + values[index + 1 :]
