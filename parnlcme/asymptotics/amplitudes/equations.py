"""The amplitude equations of a medium, for starts up to a given intensity.

This chooses the modes to follow and the window of near resonance, and lays the coefficients out
for the kernel. The equations and their symbols are in coefficients.py.
"""

import math
from functools import cache, cached_property, lru_cache

import numpy as np

from parnlcme.arrays import Complexes, Integers, Reals
from parnlcme.asymptotics.amplitudes import kernel
from parnlcme.asymptotics.amplitudes.basis import Basis
from parnlcme.asymptotics.amplitudes.coefficients import Coefficients, coefficients
from parnlcme.asymptotics.amplitudes.integrals import triples_of
from parnlcme.asymptotics.amplitudes.kernel import MOST_FOLDS, WAYS, System
from parnlcme.errors import ConvergenceError
from parnlcme.numerics.stops import batches

# A term is kept as nearly resonant if its detuning is within this many of the largest Kerr shift.
WINDOW = 8.0
# Windows, relative to the frequencies. Nearer poles would cost digits; the widest keeps every term.
_NARROWEST, _WIDEST = 1e-6, 8.0
# Triples times nodes, of which a million take three seconds. All modes are followed within the
# first budget; beyond it, those that the start fills, and within the second those that it feeds.
_FOR_ALL, _FOR_FED = 2e6, 5e5
_FILLED = 1e-3  # share of the intensity
_TOLERANCE = 1e-8  # of one step: relative in an amplitude, and in radians in a phase
_MOST_WORK = 1e9  # steps times terms in one call, which takes some ten seconds


def equations_for(basis: Basis, intensities: Reals) -> "AmplitudeEquations":
    """For a start with this intensity in each mode."""
    followed: Integers = np.arange(len(intensities))
    too_many = _cost(basis, len(followed)) > _FOR_ALL
    if too_many:
        followed = np.flatnonzero(intensities >= _FILLED * intensities.sum())
    window = window_for(basis, followed, intensities.sum())
    if too_many:
        followed = _fed(basis, followed, window)
    return _equations(basis, tuple(followed.tolist()), window)


def window_for(basis: Basis, modes: Integers, intensity: float) -> float:
    strength = basis.material.kerr_strength * intensity
    shifts = strength * (np.abs(basis.sampled[modes]) ** 4 @ basis.mesh.weights.ravel()).sum(axis=1)
    scale = np.abs([*basis.frequencies, *basis.band_edges, basis.rate]).max()
    window = np.clip(WINDOW * shifts.max(), _NARROWEST * scale, _WIDEST * scale)
    return 2.0 ** (math.ceil(2 * math.log2(window)) / 2)  # so that similar starts share it


@lru_cache(maxsize=4)
def _equations(basis: Basis, followed: tuple[int, ...], window: float) -> "AmplitudeEquations":
    return AmplitudeEquations(coefficients(basis, np.array(followed), window))


def _cost(basis: Basis, count: int) -> float:
    return count**2 * (count + 1) / 2 * basis.mesh.nodes.size


def _fed(basis: Basis, filled: Integers, window: float) -> Integers:
    """The filled modes, and those nearest to resonance with their triples."""
    nu = basis.frequencies[filled][triples_of(len(filled))] @ [1, 1, -1]
    detunings = np.abs(basis.frequencies - nu[:, None]).min(axis=0)
    followed = set(filled.tolist())
    for mode in np.argsort(detunings, kind="stable").tolist():
        if detunings[mode] < window and _cost(basis, len(followed) + 1) <= _FOR_FED:
            followed.add(mode)
    return np.array(sorted(followed))


class AmplitudeEquations:
    """A state holds the followed modes, as ``kernel`` describes."""

    def __init__(self, found: Coefficients) -> None:
        self.coefficients, self.count = found, len(found.followed)
        self.frequencies = found.basis.frequencies[found.followed]
        near = np.abs(found.detunings) < found.window
        # What each triple adds to each mode's own amplitude, where it is not kept as a term.
        self.dressing = found.values.overlaps / np.where(near, np.inf, found.detunings)

    @cached_property
    def system(self) -> System:
        found, basis, n = self.coefficients, self.coefficients.basis, self.count
        values, triples, followed = found.values, found.triples, found.followed
        # A term depends on the intensities alone if it gives back the quanta that it takes. So
        # triples and modes get one label where they hold the same net quanta of each mode.
        single = np.eye(n, dtype=int)
        net = single[triples[:, 0]] + single[triples[:, 1]] - single[triples[:, 2]]
        labels = np.unique(np.vstack([net, single]), axis=0, return_inverse=True)[1].ravel()
        of_triples, of_modes = labels[:-n], labels[-n:]
        own = of_triples[:, None] == of_modes
        two_photon = np.zeros((n, n))
        for t, m in np.argwhere(own):
            two_photon[m, triples[t, 2]] = values.absorbing[t, m]
        quintic = np.zeros((n, n, n))
        for s, t in np.argwhere(of_triples[:, None] == of_triples):
            factors = [*triples[s, :2], triples[t, 2]]
            for _ in range(3):
                quintic[*factors] += values.responses[s, t].real
                factors = [*factors[1:], factors[0]]

        outflows, radiating = values.outflows.sum(axis=0), found.radiating
        # The other terms are kept if they are nearly resonant, and larger than their errors.
        near = np.abs(found.detunings) < found.window
        significant = np.abs(values.overlaps) > found.errors.overlaps
        cubic = np.argwhere((near & significant)[:, followed] & ~own)
        apart = np.abs(found.frequencies[:, None] - found.frequencies)
        pairs = (apart < found.window) & (of_triples[:, None] < of_triples)
        pairs = np.argwhere(pairs & (np.abs(values.responses) > found.errors.responses))
        exchanges = len(cubic) + len(pairs) > 0
        moves = [-1, -1, 1] @ found.kerr.real[triples[radiating]]
        system = System(
            frequencies=self.frequencies,
            decay=np.vstack([basis.leakage[:, followed], np.full(n, float(basis.loss))]),
            kerr=found.kerr,
            two_photon=two_photon,
            quintic=quintic,
            channels=triples[radiating],
            outflows=values.outflows.T[radiating],
            slopes=values.slopes[radiating] / (2 * outflows[radiating, None]),
            fringes=found.fringes[radiating],
            moves=moves * (found.fringes.shape[1] - 1) / found.window,
            triples=triples if exchanges else triples[:0],
            cubic_terms=cubic,
            cubic=values.overlaps[:, followed][*cubic.T],
            cubic_two_photon=values.absorbing[*cubic.T],
            pairs=pairs,
            responses=values.responses[*pairs.T],
        )
        return System(*map(np.ascontiguousarray, system))

    @cached_property
    def averaged(self) -> System:
        """Without the exchange of light by phases: rate equations for the intensities."""
        return self.system._replace(triples=self.system.triples[:0])

    def start(self, amplitudes: Complexes, rest: Complexes | None = None) -> Reals:
        """The state of a field with these amplitudes of the followed modes, and this part outside
        all modes, as (E+, E-) at the nodes of the basis's mesh."""
        found = self.coefficients
        own = amplitudes.astype(complex)
        for _ in range(2):  # take off what the triples add to each amplitude
            own = amplitudes - self.monomials(own) @ self.dressing[:, found.followed]
        kicks = -found.values.kicks @ self.monomials(own)
        if rest is not None:
            kicks += np.tensordot(found.waves, found.basis.mesh.weights.ravel() * rest[::-1], 2)
        j, k, last = found.triples.T
        a, b, c = own[found.triples.T]
        np.add.at(own, j, b.conj() * c * kicks)
        np.add.at(own, k, a.conj() * c * kicks)
        np.add.at(own, last, -a * b * kicks.conj())
        return np.concatenate([own.real, own.imag, np.zeros(self.count + len(WAYS))])

    @property
    def work(self) -> int:
        """About the number of terms."""
        system = self.system
        exchange = 6 * len(system.triples) + len(system.cubic) + 2 * len(system.pairs)
        return 20 + system.quintic.size // 2 + system.slopes.size + exchange

    def fastest_rate(self, state: Reals) -> float:
        """The steps are at most a few times its inverse."""
        system = self.system
        rates = self.growth_rates(self.intensities(state))
        exchange = self.coefficients.window if len(system.triples) else 0.0
        return float(max(exchange, system.decay.sum(), *np.abs(rates)))

    def first_span(self, end: float) -> Reals:
        return np.array([0.0, end, 0.1 / self.coefficients.window])

    def advance(
        self, state: Reals, span: Reals, times: Reals, system: System | None = None
    ) -> Reals:
        """The states at ``times``. Updates ``state``, and span = (time, end, next step)."""
        system = system or self.system
        out = np.empty((len(times), len(state)))
        out[times <= span[0]] = state
        for steps in batches(int(_MOST_WORK / self.work), self.work):
            ahead = slice(times.searchsorted(span[0], side="right"), None)
            wanted = times[ahead], out[ahead], steps.stop - steps.start
            kernel.integrate(system, _tableau(), _TOLERANCE, state, span, *wanted)
            if not span[0] < span[1]:
                return out
        raise ConvergenceError(f"the amplitude equations stall at T = {span[0]:.6g}")

    def growth_rates(self, intensities: Reals) -> Reals:
        """Of each mode's amplitude, by the rate equations."""
        system = self.system
        leakage = system.decay[:2].sum(axis=0)
        change = system.kerr.imag @ intensities
        leakage *= np.exp(np.minimum(change / np.where(leakage, leakage, 1), MOST_FOLDS))
        rates = -leakage - system.decay[2] - system.two_photon @ intensities
        halves = system.outflows.sum(axis=1) * (1 + system.slopes @ intensities) ** 2 / 2
        places = np.arange(system.fringes.shape[1])
        for channel, place in enumerate(places.mean() + system.moves @ intensities):
            halves[channel] *= np.interp(place, places, system.fringes[channel])
        factors = intensities[system.channels]
        for place, sign in enumerate((-1, -1, 1)):
            others = np.delete(factors, place, axis=1).prod(axis=1)
            np.add.at(rates, system.channels[:, place], sign * halves * others)
        return rates

    def intensities(self, states: Reals) -> Reals:
        n = self.count
        return states[..., :n] ** 2 + states[..., n : 2 * n] ** 2

    def amplitudes(self, times: Reals, states: Reals) -> Complexes:
        """Of every mode of the medium in the field, with the beats that the triples drive."""
        own = self._own_amplitudes(times, states)
        found = self.monomials(own) @ self.dressing
        found[:, self.coefficients.followed] += own
        return found

    def invariants(self, times: Reals, states: Reals) -> tuple[Reals, Reals]:
        """The intensity that the waves chi hold beside the modes; and the energy,

        sum omega |a|^2 - sum' Q m conj(a) / 2 - sum Re G conj(m) m.
        """
        found, own = self.coefficients, self._own_amplitudes(times, states)
        near = np.abs(found.detunings) < found.window
        within = np.abs(found.frequencies[:, None] - found.frequencies) < found.window
        monomials = self.monomials(own)
        overlaps = (found.values.overlaps * near)[:, found.followed]
        held = monomials @ ((found.values.kicks + self.dressing @ self.dressing.T).real * within)
        felt = own @ overlaps.real.T / 2 + monomials @ (found.values.responses.real * within)
        bound, nonlinear = (np.sum(monomials.conj() * part, axis=1).real for part in (held, felt))
        return bound, np.abs(own) ** 2 @ self.frequencies - nonlinear

    def distortion(self, intensities: Reals) -> Reals:
        """The L2 norm of the waves chi over that of the modes. In the continuum it is dG/dnu."""
        found = self.coefficients
        squares = np.sum(np.abs(self.dressing) ** 2, axis=1) + np.abs(np.diag(found.values.kicks))
        products = intensities[..., found.triples].prod(axis=-1)
        return np.sqrt(products @ squares / (intensities.sum(axis=-1) + 1e-300))

    def _own_amplitudes(self, times: Reals, states: Reals) -> Complexes:
        n = self.count
        phases = times[:, None] * self.frequencies + states[:, 2 * n : 3 * n]
        return (states[:, :n] + 1j * states[:, n : 2 * n]) * np.exp(-1j * phases)

    def monomials(self, amplitudes: Complexes) -> Complexes:
        j, k, last = self.coefficients.triples.T
        return amplitudes[..., j] * amplitudes[..., k] * amplitudes.conj()[..., last]


@cache
def _tableau() -> tuple[Reals, Reals, Reals, Reals]:
    """Dormand and Prince's pair, whose last stage is the first of the next step."""
    from scipy.integrate import RK45

    a = np.zeros((7, 7))
    a[:6, :5], a[6, :6] = RK45.A, RK45.B
    return a, np.append(RK45.C, 1.0), np.array(RK45.E), np.array(RK45.P)
