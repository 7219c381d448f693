"""The coefficients of the amplitude equations, and their derivation.

Write the equations as i dE/dT = H E - N(E, E, E), with the modes H phi_j = omega_j phi_j. A triple
t = (j, k, l), j <= k, has the monomial m_t = a_j a_k conj(a_l), the frequency
nu_t = omega_j + omega_k - omega_l, and the source F_t = N(phi_j, phi_k, phi_l), twice if j < k. Put

    E = sum a_j phi_j + sum m_t chi_t + ...,        i da_m/dT = omega_m a_m - f_m(a).

**Third order.** (H - nu_t) chi_t = F_t - sum' Q_tm phi_m and f_m = sum' Q_tm m_t, with the overlaps
Q_tm = <phi_m, F_t>. The primed sums hold the terms that are resonant or nearly so, |nu_t - omega_m|
< window: Kerr shifts and four-wave mixing. All others stay in chi_t, the outgoing solution.

**Fifth order.** chi acts back through 2 N(chi, E, E) + N(E, E, chi). With the responses
G_st = <F_s, chi_t> and y_s = sum G_st m_t, over the pairs with |nu_s - nu_t| < window,

    f_m += sum_s  conj(dm_s/da_m) y_s + conj(y_s) dm_s/dconj(a_m).

Re G shifts frequencies. Im G_tt = P_t / 2, where P_t is the outflow of chi_t: at the rate
P_t |m_t|^2, one quantum each of j and k becomes one of l and one of radiation. G is made symmetric,
which changes it only at the next order, so that Re G conserves the intensity exactly.

**Seventh order**, for the outflows alone. The intensity I_x adds to the source at nu_t all terms
of 2 N(chi, phi, phi) + N(phi, phi, chi) with the monomial m_t I_x, say F'. It also moves nu_t by
the Kerr shifts. Since P = 2 <F, Im (H - nu - i0)^-1 F>,

    dP_t/dI_x = 4 <Im chi_t, Re F'> + (dP_t/dnu) (dnu_t/dI_x).

**The start** lacks the continuum's part of chi, or has another, eta. The difference leaves as a
free wave, and kicks the amplitudes once. Integrating the fifth-order terms from T = 0 gives

    da_m = sum_s  conj(dm_s/da_m) z_s - conj(z_s) dm_s/dconj(a_m),   z_s = chi_s . eta - Z_st m_t,

where Z_st is G_ts / (nu_s - nu_t), or dG_st/dnu within the window, both of the continuum alone.

On a device the modes leak, and their duals are their time reverses (E-, E+). Then Q is complex, and
Im Q is the change of the leakage with intensity. Higher orders take the planar part of each mode.
"""

import itertools
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from parnlcme.arrays import Complexes, Integers, Reals
from parnlcme.dynamics.amplitudes.basis import Basis
from parnlcme.errors import InputError
from parnlcme.model.equations import Nonlinearity
from parnlcme.numerics.panels import Mesh
from parnlcme.stability.outgoing import Driven, four_wave

Triple = tuple[int, int, int]
_MOST_VALUES = 2e7  # triples times nodes: about 1 GB
_NUDGE, _DIFFERENCE = 1e-10, 1e-5  # of a frequency: off a mode's pole, and for a derivative
_MODE_ERROR = 1e-10  # relative, of the modes' shapes


@dataclass(frozen=True, eq=False)
class Terms:
    """One value, or one error, of each coefficient. t counts triples, and x the followed modes."""

    overlaps: Complexes  # Q[t, m], with every mode m of the medium
    absorbing: Reals  # [t, x]: the overlaps for two-photon absorption, with two_photon = 1
    responses: Complexes  # G[s, t]
    outflows: Reals  # P[side, t], to the left and to the right
    slopes: Reals  # dP[t] / dI[x]
    kicks: Complexes  # Z[s, t]


@dataclass(frozen=True, eq=False)
class Coefficients:
    """For the modes ``followed``, which the entries of ``triples`` count."""

    basis: Basis
    followed: Integers
    window: float
    triples: Integers
    frequencies: Reals  # nu
    values: Terms
    errors: Terms  # the change on a mesh twice as coarse, and that of the modes themselves
    waves: Complexes  # chi[t] as (E+, E-), at the nodes of the basis's mesh

    @cached_property
    def detunings(self) -> Reals:
        """omega_m - nu_t, for every mode of the medium."""
        return self.basis.frequencies - self.frequencies[:, None]

    @cached_property
    def kerr(self) -> Complexes:
        """K[m, x]: the frequency of mode m is omega_m - sum K[m, x] I_x."""
        return _kerr(self.values.overlaps[:, self.followed], self.triples)

    @property
    def trivial(self) -> Reals:
        """Which triples give back the quantum that they take, so that nu is a mode's frequency."""
        return (self.triples[:, :2] == self.triples[:, 2:]).any(axis=1)


def coefficients(basis: Basis, followed: Integers, window: float) -> Coefficients:
    coarse, fine = (
        _OnMesh(basis, followed, window, mesh)
        for mesh in (basis.mesh, basis.mesh.split(np.array(2)))
    )
    rough, values = vars(coarse.terms()), fine.terms()
    changes = {name: np.abs(value - rough[name]) for name, value in vars(values).items()}
    for name in ("overlaps", "absorbing", "responses", "slopes"):
        changes[name] += _MODE_ERROR * np.abs(rough[name]).max()
    noise = _MODE_ERROR * np.abs(values.overlaps).max()  # of the amplitude that leaves
    changes["outflows"] += (values.outflows > 0) * noise * (2 * np.sqrt(values.outflows) + noise)
    standing, running = coarse.standing, coarse.running
    waves = np.stack([standing + 1j * running, standing.conj() + 1j * running.conj()], axis=1)
    errors = Terms(**changes)
    return Coefficients(basis, followed, window, fine.triples, fine.nu, values, errors, waves)


def triples_of(count: int) -> Integers:
    pairs = itertools.combinations_with_replacement(range(count), 2)
    return np.array([(j, k, last) for j, k in pairs for last in range(count)])


def _kerr(overlaps: Complexes, triples: Integers) -> Complexes:
    count, rows = overlaps.shape[1], {tuple(t): row for row, t in enumerate(triples.tolist())}
    return np.array(
        [[overlaps[rows[*sorted((m, x)), x], m] for x in range(count)] for m in range(count)]
    )


class _OnMesh:
    """Functions are flat arrays of their values at the nodes."""

    def __init__(self, basis: Basis, followed: Integers, window: float, mesh: Mesh) -> None:
        self.basis, self.followed, self.window, self.mesh = basis, followed, window, mesh
        self.triples, self.weights = triples_of(len(followed)), mesh.weights.ravel()
        if len(self.triples) * len(self.weights) > _MOST_VALUES:
            raise InputError(
                f"the coefficients of {len(followed)} modes of this defect need too much memory: "
                f"start from fewer modes, or use the field model"
            )
        self.rows = {tuple(t): row for row, t in enumerate(self.triples.tolist())}
        self.nu = basis.frequencies[followed][self.triples] @ [1, 1, -1]
        self.matrix, self.shapes = basis.matrix(mesh.nodes), basis.shapes(mesh.nodes.ravel())
        self.planar = (self.shapes[followed, 0] + self.shapes[followed, 1].conj()) / 2
        # Re chi and Im chi, each as the E+ of a planar wave.
        self.standing = np.empty((len(self.nu), len(self.weights)), complex)
        self.running = np.zeros_like(self.standing)

    def terms(self) -> Terms:
        kerr, count = self.basis.kerr, len(self.nu)
        overlaps = self._overlaps(kerr, self.shapes)
        absorbing = np.zeros((count, len(self.followed)))
        if self.basis.two_photon:
            sizes = Nonlinearity(abs(kerr.self_phase), abs(kerr.cross_phase))
            absorbing = self._overlaps(sizes, self.shapes[self.followed]).real
        outflows, raw, derivatives = self._responses()
        detunings = self.basis.frequencies - self.nu[:, None]
        near, real = np.abs(detunings) < self.window, overlaps.real
        poles = real / np.where(near, np.inf, detunings)
        # A pole that lies in the window of only one of two triples counts in full.
        responses = raw + (real * near) @ poles.T
        responses = (responses + responses.T) / 2
        responses.imag[np.diag_indices(count)] = outflows.sum(axis=0) / 2

        shifts = _kerr(overlaps[:, self.followed], self.triples).real[self.triples]
        slopes = np.zeros((count, len(self.followed)))
        for row in np.flatnonzero(outflows.any(axis=0)).tolist():
            next_sources = [self._next_source(row, x) for x in range(len(self.followed))]
            slopes[row] = 8 * (next_sources @ (self.weights * self.running[row].conj())).real
            slopes[row] -= 2 * derivatives[row, row].imag * ([1, 1, -1] @ shifts[row])

        apart = self.nu[:, None] - self.nu
        within = np.abs(apart) < self.window
        derivatives -= real @ (poles / np.where(near, np.inf, detunings)).T
        kicks = (raw.T - poles @ real.T) / np.where(within, 1, apart)
        kicks[within] = (derivatives + derivatives.T)[within] / 2
        return Terms(overlaps, absorbing, responses, outflows, slopes, kicks)

    def _responses(self) -> tuple[Reals, Complexes, Complexes]:
        """Find each chi. Returns the outflows, G before it is made symmetric, and dG/dnu."""
        sources = np.array([self._source(*triple) for triple in self.rows])
        weighted, count = (2 * self.weights * sources).view(float), len(sources)
        outflows, responses = np.zeros((2, count)), np.empty((2, count, count), complex)
        scale = np.abs([*self.nu, *self.basis.band_edges, self.window]).max()
        for row, (j, k, last) in enumerate(self.rows):
            nu = self.nu[row]
            near = np.abs(self.basis.frequencies - nu) < self.window
            step = _DIFFERENCE * np.abs(self.basis.band_edges - nu).min(initial=scale)
            step = max(step, _NUDGE * scale)
            nu += _NUDGE * scale * near.any()
            later, _ = self._wave(nu + step, sources[row], near)
            y, outflow = self._wave(nu, sources[row], near)
            self.standing[row], self.running[row] = y.real @ [1, 1j], y.imag @ [1, 1j]
            outflows[:, row] = outflow * (last not in (j, k))
            both = np.stack([y.ravel(), (later - y).ravel() / step], axis=1)
            responses[:, :, row] = (weighted @ both.view(float)).view(complex).T
        return outflows, responses[0], responses[1]

    def _overlaps(self, kerr: Nonlinearity, onto: Complexes) -> Complexes:
        duals, shapes = (self.weights * onto[:, ::-1]).reshape(len(onto), -1), self.shapes
        found = np.empty((len(self.nu), len(onto)), complex)
        for row, (j, k, last) in enumerate(self.followed[self.triples]):
            a, b, c = shapes[j], shapes[k], shapes[last].conj()
            crossed = kerr.cross_phase / 2 * (a[0] * b[1] + a[1] * b[0])
            source = kerr.self_phase * a * b * c + crossed * c[::-1]
            found[row] = (1 + (j != k)) * (duals @ source.ravel())
        return found if self.basis.leaks else found.real + 0j

    def _source(self, j: int, k: int, last: int) -> Complexes:
        return (1 + (j != k)) * four_wave(self.basis.kerr, *self.planar[[j, k, last]])

    def _wave(self, nu: float, source: Complexes, near: Reals) -> tuple[Complexes, Reals]:
        """y of the outgoing wave, without the modes ``near``; and its outflows."""
        forward, backward = self.shapes[near].swapaxes(0, 1)
        modes = np.stack([forward + backward, -1j * (forward - backward)], axis=-1) / 2
        modes = modes if self.basis.leaks else modes.real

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
        kerr, phi, total = self.basis.kerr, self.planar, np.zeros(len(self.weights), complex)
        for p in set(plain):
            first, second = _without(plain, p)
            for q in set(conjugated):
                chi = self.standing[self.rows[first, second, *_without(conjugated, q)]]
                total += 2 * four_wave(kerr, chi, phi[p], phi[q])
            chi = self.standing[self.rows[*conjugated, p]]
            total += (1 + (first != second)) * four_wave(kerr, phi[first], phi[second], chi)
        return total


def _without(values: list[int], one: int) -> list[int]:
    index = values.index(one)
    return values[:index] + values[index + 1 :]
