"""Guesses at the roots that a contour has counted, from its own values of F and no others.

With the known roots divided out of F, any analytic g is summed over the missing ones by

    sum_j g(beta_j) = int g(beta) d(log F) / (2 pi i).
"""

import numpy as np
from numpy.typing import NDArray

from parnlcme.arrays import Complexes
from parnlcme.numerics.jit import kernel
from parnlcme.numerics.series import roots_with_power_sums
from parnlcme.spectra.contour import Contour
from parnlcme.spectra.contour_kernels import RIGHT
from parnlcme.spectra.paths import Path
from parnlcme.spectra.root_function import Missing, vanishing_at

_MOST_MOMENTS = 6  # higher ones are lost in the error of the contour's quadrature
_CLEARANCE = 2.0  # of that line, in the base's longest steps: nearer in, the quadrature ripples
_MOST_PROBES = 400  # along the line under the base, to bound the work


def dips(contour: Contour) -> NDArray[np.bool_]:
    """Which points have a smaller |F| than their neighbours, and no root on an axis beside them."""
    size = np.concatenate([[np.inf], np.abs(contour.values), [np.inf]])
    is_dip = (size[1:-1] <= size[:-2]) & (size[1:-1] <= size[2:])
    is_dip[contour.crossings] = is_dip[contour.crossings + 1] = False
    return is_dip


def from_moments(missing: Missing) -> Complexes:
    """From the sums of the roots' powers. They tell only a few roots apart."""
    middles, weights = _quadrature(missing)
    powers = range(1, min(missing.number, _MOST_MOMENTS) + 1)
    sums = [weights @ middles**k for k in powers]
    return _inside(missing.contour.path, roots_with_power_sums(sums))


def from_peaks(missing: Missing) -> Complexes:
    """From S_k(z) = sum_j (beta_j - z)^-k, along a line under the base.

    Beneath a root |S_3| has a peak, and S_3 / S_4 is about the way up to it. So this finds the
    lowest of any number of roots, which then no longer hide those above them.
    """
    contour, path = missing.contour, missing.contour.path
    longest = np.abs(np.diff(contour.beta))[contour.pieces < RIGHT].max()
    depth = max(_CLEARANCE * longest, path.right / _MOST_PROBES)
    z = np.arange(0, path.right + depth, depth / 2) - 1j * depth
    third, fourth = _inverse_power_sums(*_quadrature(missing), z)
    heights = np.pad(np.abs(third), 1)
    peaks = np.flatnonzero((heights[1:-1] > heights[:-2]) & (heights[1:-1] >= heights[2:]))
    with np.errstate(all="ignore"):
        ways = third[peaks] / fourth[peaks]
        misfits = np.abs(third[peaks] * ways**3 - 1)  # zero for a lone root
    best = np.argsort(misfits)[: missing.number]
    return _inside(path, np.nan_to_num(z[peaks] + ways)[best])


def _quadrature(missing: Missing) -> tuple[Complexes, Complexes]:
    """The points and the weights of the integral above."""
    beta = missing.contour.beta
    with np.errstate(all="ignore"):
        rest = missing.contour.values / vanishing_at(missing.known, beta)
        weights = np.nan_to_num(np.log(rest[1:] / rest[:-1]), posinf=0, neginf=0) / (2j * np.pi)
    return (beta[1:] + beta[:-1]) / 2, weights


@kernel
def _inverse_power_sums(points: Complexes, weights: Complexes, z: Complexes) -> Complexes:
    """S_3 and S_4, as two rows."""
    sums = np.zeros((2, len(z)), np.complex128)
    for point, weight in zip(points, weights):  # noqa: B905
        for n in range(len(z)):
            way = point - z[n]
            inverse = way.conjugate() * (1 / (way.real**2 + way.imag**2))
            term = weight * inverse * inverse * inverse
            sums[0, n] += term
            sums[1, n] += term * inverse
    return sums


def _inside(path: Path, beta: Complexes) -> Complexes:
    return np.clip(beta.real, 0, path.right) + 1j * np.clip(beta.imag, 1e-3 * path.top, path.top)
