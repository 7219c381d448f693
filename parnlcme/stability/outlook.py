"""How far along its curve a stable spectrum can be trusted to stay so.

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
from parnlcme.stability.curves import Curve, Horizon, Outlook, Sample
from parnlcme.stability.lens import Lens, sigma_of
from parnlcme.stability.linearization import Wave
from parnlcme.stability.spectrum import Spectrum

_SHIFT = 1e-7  # of the position, for derivatives
_STILL = 1e-6  # a root slower than this is at rest, within the rounding of the derivative
_DEEPEST = 0.3  # in kappa_inf: a resonance further under the axis is not watched


def watch(curve: Curve, wave: Wave, spectrum: Spectrum, sample: Sample) -> Sample:
    """The sample with its parities, and with its outlook if it is stable."""
    if not sample.resolved:
        return sample
    beta, dips = spectrum.eigenvalues, _dips(spectrum) if sample.stable else np.empty(0, complex)
    lens = Lens(wave, 1.05 * np.abs(np.concatenate([beta, dips])).max(initial=sample.band_edges[1]))
    real = [sample.kind(e) == "real" for e in sample.eigenvalues]
    if len(real) > 1 and any(real) and lens.problem.centre_angle is not None:
        pairs = zip(sample.eigenvalues, lens.parities(beta).tolist(), strict=True)
        sample = replace(sample, eigenvalues=tuple(replace(e, parity=p) for e, p in pairs))
    if not sample.stable:
        return sample
    moved = replace(lens, wave=curve.beside(wave, sample.position, _SHIFT))
    return replace(sample, outlook=_outlook(sample, lens, moved, dips))


def _dips(spectrum: Spectrum) -> Complexes:
    """The places along the continuous spectrum that are nearest to a root, by |D / D'|."""
    beta, edges = spectrum.contour, spectrum.band_edges
    base = (beta.imag < 2 * spectrum.floor) & (beta.real > edges[0])
    beta, values = beta[base], spectrum.contour_values[base]
    depth = np.abs(np.diff(beta)) / np.maximum(np.abs(np.log(values[1:] / values[:-1])), 1e-300)
    least = (depth[1:-1] <= depth[:-2]) & (depth[1:-1] < depth[2:])
    index = 1 + np.flatnonzero(least & (depth[1:-1] < _DEEPEST * sum(edges) / 2))
    beta = (beta[index] + beta[index + 1]) / 2
    # D is steep at a band edge with no root near.
    return beta[np.abs(beta[:, None] - edges).min(axis=1) > depth[index] / 4]


def _outlook(sample: Sample, lens: Lens, moved: Lens, dips: Complexes) -> Outlook:
    roots = sample.eigenvalues
    sigma = np.array([sigma_of(sample, index).real for index in range(len(roots))] + [0.0])
    t = np.sqrt(-1j * np.append(dips - sample.band_edges[1], 0) / lens.problem.time_scale)
    h = 1e-6 * np.array([[0.0], [-1], [1]])
    edges = np.repeat([0, 1], [len(sigma), len(t)])
    here, there = (np.hstack([x.gap_variable(sigma + h), t + h]) for x in (lens, moved))
    value, below, above = lens.function.local(np.tile(edges, 3), here.ravel()).reshape(3, -1)
    rate = (moved.function.local(edges, there[0]) - value) / _SHIFT
    slope = (above - below) / 2e-6
    with np.errstate(all="ignore"):
        speed, resonances = -rate / slope, t - (value / slope)[len(sigma) :]

    # Eigenvalues ascend, so sigma descends.
    pairs = [(i, j) for j, b in enumerate(roots) for i in range(j) if roots[i].may_collide(b)]
    first, second = np.array(pairs, int).reshape(-1, 2).T
    real, edge = speed[: len(roots)].real, slice(len(roots), len(roots) + 1)
    gaps, closing = _between_resonances(resonances[:-1], speed[len(sigma) : -1])
    return Outlook(
        collision=_horizon(
            np.concatenate([1 - sigma[:-1], sigma[first] - sigma[second], gaps]),
            np.concatenate([-real, real[first] - real[second], closing]),
        ),
        edge=_horizon((value / slope)[edge].real, -speed[edge].real),
        resonance=_of_resonances(resonances, speed[len(sigma) :]),
    )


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
