"""The integrator of the amplitude equations: an embedded Runge-Kutta pair with dense output.

With a_j = b_j exp(-i (omega_j T + theta_j)), the phases theta take up the Kerr shifts. Then b moves
only where light is exchanged or lost, and a step may span thousands of periods. A state is
(Re b, Im b, theta), and then the intensity that has left by each of ``WAYS``.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from parnlcme.arrays import Complexes, Integers, Reals
from parnlcme.numerics.jit import inlined, kernel

WAYS = ("flux_left", "flux_right", "absorbed", "absorbed_two_photon")
# A Kerr shift changes the barrier that a mode leaks through, so Im K goes into an exponent. Where
# the leakage is below rounding, that is noise, and this bound keeps it harmless.
MOST_FOLDS = 5.0
_FAINTEST = 1e-6  # relative amplitude, below which a mode's error no longer shortens the step


class System(NamedTuple):
    """The terms that depend on intensities alone, and those that exchange light by their phases."""

    frequencies: Reals
    decay: Reals  # [way, m]: of the amplitude, to the left, to the right, and by absorption
    kerr: Complexes  # [m, x]
    two_photon: Reals  # [m, x]
    quintic: Reals  # [m, x, y]
    channels: Integers  # triples that radiate
    outflows: Reals  # [channel, side]
    slopes: Reals  # [channel, x]: of the logarithm of the amplitude that leaves
    fringes: Reals  # [channel, :]: factors of the outflows, as the frequency moves
    moves: Reals  # [channel, x]: of the place in that table, from its middle
    triples: Integers  # of the terms below
    cubic_terms: Integers  # (triple, mode)
    cubic: Complexes
    cubic_two_photon: Reals
    pairs: Integers  # (triple, triple)
    responses: Complexes


@inlined
def _rates(system: System, time: float, state: Reals, out: Reals, work: Complexes) -> None:
    n = len(system.frequencies)
    power, turn, a, push = work[0].real, work[1], work[2], work[3]
    left = right = absorbed = twice = 0.0
    for m in range(n):
        power[m] = state[m] ** 2 + state[n + m] ** 2
    damping = work[0].imag
    for m in range(n):
        shift, by_two = 0j, 0.0
        for x in range(n):
            term = system.kerr[m, x]
            for y in range(n):
                term += system.quintic[m, x, y] * power[y]
            shift += term * power[x]
            by_two += system.two_photon[m, x] * power[x]
        out[2 * n + m] = -shift.real
        leakage = system.decay[0, m] + system.decay[1, m]
        growth = math.exp(min(shift.imag / leakage, MOST_FOLDS)) if leakage else 0.0
        damping[m] = growth * leakage + by_two + system.decay[2, m]
        left += 2 * power[m] * growth * system.decay[0, m]
        right += 2 * power[m] * growth * system.decay[1, m]
        absorbed += 2 * system.decay[2, m] * power[m]
        twice += 2 * by_two * power[m]
    for c in range(len(system.channels)):
        j, k, last = system.channels[c, 0], system.channels[c, 1], system.channels[c, 2]
        last_place = system.fringes.shape[1] - 1
        size, place = 1.0, last_place / 2
        for x in range(n):
            size += system.slopes[c, x] * power[x]
            place += system.moves[c, x] * power[x]
        place = min(place, last_place - 1e-9) if place > 0 else 0.0
        below, above = system.fringes[c, int(place)], system.fringes[c, int(place) + 1]
        factor = size**2 * (below + (above - below) * (place - int(place)))
        half = factor * (system.outflows[c, 0] + system.outflows[c, 1]) / 2
        damping[j] += half * power[k] * power[last]
        damping[k] += half * power[j] * power[last]
        damping[last] -= half * power[j] * power[k]
        product = factor * power[j] * power[k] * power[last]
        left += product * system.outflows[c, 0]
        right += product * system.outflows[c, 1]
    for m in range(n):
        out[m], out[n + m] = -damping[m] * state[m], -damping[m] * state[n + m]

    if len(system.triples):
        monomials, felt = work[4], work[5]
        for m in range(n):
            turn[m] = cmath.rect(1.0, system.frequencies[m] * time + state[2 * n + m])
            a[m], push[m] = complex(state[m], state[n + m]) * turn[m].conjugate(), 0j
        for t in range(len(system.triples)):
            j, k, last = system.triples[t, 0], system.triples[t, 1], system.triples[t, 2]
            monomials[t], felt[t] = a[j] * a[k] * a[last].conjugate(), 0j
        eaten = 0.0
        for term in range(len(system.cubic)):
            monomial, m = monomials[system.cubic_terms[term, 0]], system.cubic_terms[term, 1]
            push[m] += (system.cubic[term] + 1j * system.cubic_two_photon[term]) * monomial
            eaten += 2 * system.cubic_two_photon[term] * (a[m].conjugate() * monomial).real
        for pair in range(len(system.responses)):
            s, u = np.uint64(system.pairs[pair, 0]), np.uint64(system.pairs[pair, 1])
            felt[s] += system.responses[pair] * monomials[u]
            felt[u] += system.responses[pair] * monomials[s]
        for t in range(len(system.triples)):
            j, k, last = system.triples[t, 0], system.triples[t, 1], system.triples[t, 2]
            push[j] += a[k].conjugate() * a[last] * felt[t]
            push[k] += a[j].conjugate() * a[last] * felt[t]
            push[last] += a[j] * a[k] * felt[t].conjugate()
        beats = -eaten  # what the interference of two channels radiates, shared by both sides
        for m in range(n):
            change = 1j * push[m] * turn[m]
            out[m] += change.real
            out[n + m] += change.imag
            beats += 2 * (a[m].conjugate() * push[m]).imag
        left, right, twice = left + beats / 2, right + beats / 2, twice + eaten
    out[3 * n], out[3 * n + 1] = left, right
    out[3 * n + 2], out[3 * n + 3] = absorbed + twice, twice


@inlined
def _error(state: Reals, slopes: Reals, weights: Reals, step: float, n: int) -> float:
    """The largest error of an amplitude, relative to itself, or of a phase, in radians."""
    total, worst = 1e-300, 0.0
    for i in range(2 * n):
        total += state[i] ** 2
    for i in range(3 * n):
        error = 0.0
        for stage in range(len(weights)):
            error += step * weights[stage] * slopes[stage, i]
        square = state[i % n] ** 2 + state[n + i % n] ** 2 + _FAINTEST**2 * total
        error = abs(error) / (math.sqrt(square) if i < 2 * n else 1 + 1e-2 * abs(state[i]))
        if not error <= worst:
            worst = error if error < math.inf else math.inf  # NaN counts as infinite
    return worst


@kernel
def integrate(
    system: System,
    tableau: tuple[Reals, Reals, Reals, Reals],
    tolerance: float,
    state: Reals,
    span: Reals,
    times: Reals,
    out: Reals,
    most_steps: int,
) -> None:
    """Advance ``state`` over span = (time, end, step), which is updated, with the states at
    ``times`` in ``out``. The last stage of the tableau is the new state."""
    a, c, weights, dense = tableau
    n, size, stages = len(system.frequencies), len(state), len(c)
    slopes, trial = np.empty((stages, size)), np.empty(size)
    work = np.empty((6, max(n, len(system.triples))), np.complex128)
    time, end, step = span[0], span[1], span[2]
    done, tried, first = 0, 0, 0
    while time < end and tried < most_steps:
        h = min(step, end - time)
        for stage in range(first, stages):
            for i in range(size):
                trial[i] = state[i]
                for earlier in range(stage):
                    trial[i] += h * a[stage, earlier] * slopes[earlier, i]
            _rates(system, time + c[stage] * h, trial, slopes[stage], work)
        error = _error(state, slopes, weights, h, n) / tolerance
        tried += 1
        first = 1  # from now on, the slope of stage 0 is known
        if error <= 1:
            after = end if h < step else time + h
            while done < len(times) and times[done] <= after:
                x = (times[done] - time) / h
                for i in range(size):
                    out[done, i] = state[i]
                for stage in range(stages):
                    weight = 0.0
                    for power in range(dense.shape[1] - 1, -1, -1):
                        weight = (weight + h * dense[stage, power]) * x
                    for i in range(size):
                        out[done, i] += weight * slopes[stage, i]
                done += 1
            time = after
            for i in range(size):
                state[i], slopes[0, i] = trial[i], slopes[stages - 1, i]
        if h == step or error > 1:
            step = h * min(5.0, max(0.2, 0.9 * (error + 1e-30) ** -0.2))
    span[0], span[2] = time, step
