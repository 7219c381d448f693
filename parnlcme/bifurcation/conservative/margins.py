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
    sigma = np.array([sigma_of(sample, index).real for index in range(len(roots))] + [0.0])
    t = np.sqrt(-1j * np.append(dips - sample.band_edges[1], 0) / local.problem.time_scale)
    steps, speeds = _newton_steps(local, moved, sigma, t)
    edge, rest = len(roots), slice(len(sigma), None)

    # Eigenvalues ascend, so sigma descends.
    own = np.abs(steps[:edge]).argmin(axis=1)  # the factor of D that has the root
    speed = speeds[np.arange(edge), own].real
    pairs = [(i, j) for j, b in enumerate(roots) for i in range(j) if roots[i].may_collide(b)]
    first, second = np.array(pairs, int).reshape(-1, 2).T
    resonances, drifts = t[:, None] + steps[rest], speeds[rest]
    gaps, closing = _between_resonances(resonances[:-1], drifts[:-1])
    return Horizons(
        collision=_horizon(
            np.concatenate([1 - sigma[:-1], sigma[first] - sigma[second], gaps.ravel()]),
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
    count, h = len(local.evans.parities), 1e-6 * np.array([[0.0], [-1], [1]])
    edges = np.repeat([0, 1], [len(sigma), len(t)])

    def factors(of: LocalEvans, shifts: Reals) -> Complexes:
        points = np.hstack([of.gap_variable(sigma + shifts), t + shifts]).repeat(count)
        which = np.tile(edges, len(shifts)).repeat(count), points, np.arange(len(points)) % count
        return of.function.local(*which).reshape(len(shifts), -1, count)

    (value, below, above), (later,) = factors(local, h), factors(moved, h[:1])
    with np.errstate(all="ignore"):
        per_value = 2e-6 / (below - above)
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
    """The margins and their rates. To lift one to the axis, two must act on each other from as
    far apart as it is deep, so nothing sudden happens nearer than that."""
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
