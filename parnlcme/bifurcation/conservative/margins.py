"""The margins of a stable spectrum, and how far along its curve they keep it stable.

A stable spectrum turns unstable only where real eigenvalues of opposite signature meet, where one
reaches the origin, where a root passes the primary edge, or where a resonance rises through the
double continuum. That can be sudden: two resonances that meet repel each other in Im beta, as two
eigenvalues do. Each way has a margin that is zero there. With the speed of a root,

    d root / d position = -(dF / d position) / (dF / d root),

each margin that shrinks gives a distance, margin / speed. The least of them is the horizon.
"""

from dataclasses import replace

import numpy as np

from parnlcme.arrays import Complexes, Reals
from parnlcme.bifurcation.conservative.local_evans import LocalEvans, sigma_of
from parnlcme.bifurcation.samples import Horizon, Horizons, Sample
from parnlcme.spectra.records import Spectrum
from parnlcme.steady.bound.linearization import Wave

# Of the position, for derivatives. F is smooth even at an event, and with a smaller shift its
# rounding would pass for the speed of a slow root.
SHIFT = 1e-5
_NUDGE = 1e-6  # of sigma and of t, for central differences
_STILL = 1e-6  # a root slower than this is at rest, within the rounding of the derivative
_DEEPEST = 0.3  # in kappa_inf: a resonance further under the axis is not watched


def horizons(wave: Wave, shifted: Wave, spectrum: Spectrum, sample: Sample) -> Horizons:
    """Of a stable sample, from its wave and the one ``SHIFT`` further on.

    Roots of different parity do not act on each other.
    """
    dips = _dips(spectrum)
    local = LocalEvans(wave, 1.05 * np.abs(dips).max(initial=sample.band_edges[1]))
    moved = replace(local, wave=shifted)
    roots = sample.eigenvalues
    # The last entry of each is the band edge itself, from which a root may be about to appear.
    sigma = np.array([sigma_of(sample, index).real for index in range(len(roots))] + [0.0])
    t = np.sqrt(-1j * np.append(dips - sample.band_edges[1], 0) / local.problem.time_scale)
    steps, speeds = _newton_steps(local, moved, sigma, t)
    edge = len(roots)  # the rows before it are of the eigenvalues, and those after it are of t

    own = np.abs(steps[:edge]).argmin(axis=1)  # the factor of D that has the root
    speed = speeds[np.arange(edge), own].real
    pairs = [(i, j) for j, b in enumerate(roots) for i in range(j) if roots[i].may_collide(b)]
    first, second = np.array(pairs, int).reshape(-1, 2).T
    resonances, drifts = t[:, None] + steps[edge + 1 :], speeds[edge + 1 :]
    gaps, closing = _between_resonances(resonances[:-1], drifts[:-1])
    to_origin = 1 - sigma[:-1]
    to_each_other = sigma[first] - sigma[second]  # eigenvalues ascend, so sigma descends
    return Horizons(
        collision=_horizon(
            np.concatenate([to_origin, to_each_other, gaps.ravel()]),
            np.concatenate([-speed, speed[first] - speed[second], closing.ravel()]),
        ),
        edge=_horizon(steps[edge].real, speeds[edge].real),
        resonance=_of_resonances(resonances.ravel(), drifts.ravel()),
    )


def _newton_steps(
    local: LocalEvans, moved: LocalEvans, sigma: Reals, t: Complexes
) -> tuple[Complexes, Complexes]:
    """From each sigma and then each t about the secondary edge, and for each factor of D: the way
    to the nearest root, and that root's speed."""
    count = len(local.evans.parities)
    nudges = _NUDGE * np.array([[0.0], [-1], [1]])
    edges = np.repeat([0, 1], [len(sigma), len(t)])

    def factors(of: LocalEvans, shifts: Reals) -> Complexes:
        points = np.hstack([of.gap_variable(sigma + shifts), t + shifts]).repeat(count)
        their_edges = np.tile(edges, len(shifts)).repeat(count)
        their_factors = np.arange(len(points)) % count
        values = of.function.local(their_edges, points, their_factors)
        return values.reshape(len(shifts), -1, count)

    value, below, above = factors(local, nudges)
    (later,) = factors(moved, nudges[:1])
    with np.errstate(all="ignore"):
        per_value = 2 * _NUDGE / (below - above)  # -1 / F'
        return value * per_value, (later - value) / SHIFT * per_value


def _dips(spectrum: Spectrum) -> Complexes:
    """The places along the continuous spectrum that are nearest to a root, by |D / D'|.

    The secondary edge never comes below kappa_inf, so what lies there is left out.
    """
    beta, edges = spectrum.contour, spectrum.band_edges
    base = (beta.imag < 2 * spectrum.floor) & (beta.real > sum(edges) / 2)
    beta, values = beta[base], spectrum.contour_values[base]
    depth = np.abs(np.diff(beta)) / np.maximum(np.abs(np.log(values[1:] / values[:-1])), 1e-300)
    least = (depth[1:-1] <= depth[:-2]) & (depth[1:-1] < depth[2:])
    index = 1 + np.flatnonzero(least & (depth[1:-1] < _DEEPEST * sum(edges) / 2))
    beta = (beta[index] + beta[index + 1]) / 2
    # D is steep at the edge even with no root near.
    return beta[np.abs(beta - edges[1]) > depth[index] / 4]


def _between_resonances(t: Complexes, speed: Complexes) -> tuple[Reals, Reals]:
    """The margin of each pair of resonances, and its rate of change.

    One can lift the other to the axis only by acting on it from as far away as it is deep. So the
    margin joins their distance in Re beta with the depth of the higher one.
    """
    beta, speed = 1j * t**2, 2j * t * speed
    first, second = np.triu_indices(len(t), 1)
    apart = (beta[first] - beta[second]).real
    gaps = np.hypot(apart, np.maximum(beta[first].imag, beta[second].imag))
    return gaps, (speed[first] - speed[second]).real * apart / gaps


def _of_resonances(t: Complexes, speed: Complexes) -> Horizon:
    """In t about the secondary edge, the double continuum is the ray Re t + Im t = 0."""
    under = (t.real > 0) & (t.imag < 0)
    margins = np.append(np.abs(t), (t.real + t.imag)[under])
    rates = np.append((speed * np.exp(-1j * np.angle(t))).real, (speed.real + speed.imag)[under])
    return _horizon(margins, rates)


def _horizon(margins: Reals, rates: Reals) -> Horizon:
    moving = ~(np.abs(rates) < _STILL)
    with np.errstate(all="ignore"):
        distances = np.nan_to_num(-margins[moving] / rates[moving], nan=0)
    return Horizon(
        behind=float(np.min(-distances[distances <= 0], initial=np.inf)),
        ahead=float(np.min(distances[distances >= 0], initial=np.inf)),
    )
