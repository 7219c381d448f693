"""How far a field is from a soliton, up to the soliton's symmetries."""

import math
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.polynomial import chebyshev

from parnlcme.arrays import Complexes, Reals
from parnlcme.model.soliton import GapSoliton

_WINDOW = 8.0  # tail lengths to either side
_TERMS = 12  # of the Chebyshev series in the soliton's place between two points
_PLACES = chebyshev.chebpts1(_TERMS)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_PLACES, _TERMS - 1))
_TO_SLOPE = np.vstack([chebyshev.chebder(np.eye(_TERMS)), np.zeros(_TERMS)])


def soliton_deviation(soliton: GapSoliton, z: Reals, fields: Complexes) -> Reals:
    """The L2 distance from the nearest shifted and rotated copy, in a window that moves with it.

    ``fields`` is a stack of (E+, E-) on the even grid ``z``, and the result has one value for each.
    """
    length, spacing = 1 / (soliton.decay_rate * soliton.lorentz_factor), np.ptp(z) / (len(z) - 1)
    reach = min(math.ceil((_WINDOW + 1) * length / spacing) + 1, len(z))
    if _WINDOW * length < 2 * spacing:
        return np.full(len(fields), np.nan)
    power = np.sum(fields.real**2 + fields.imag**2, axis=1)
    is_finite = np.isfinite(power).all(axis=1)
    weights = np.square(np.square(power / power.max(axis=1, keepdims=True)))
    centre = first = np.where(is_finite, weights @ z / weights.sum(axis=1), z[0])
    series, offsets = _series(soliton, spacing, reach), np.arange(-reach, reach + 1)
    padded = np.zeros((*fields.shape[:2], len(z) + 2 * reach), complex)
    padded[..., reach:-reach] = fields
    for _ in range(2):  # Gauss-Newton for the centre
        place = np.clip(np.nan_to_num((centre - z[0]) / spacing), 0, len(z) - 1)
        nearest = np.rint(place).astype(int)
        points = nearest[:, None] + offsets
        x = np.square(
            np.square(np.square((z[0] + spacing * points - first[:, None]) / (_WINDOW * length)))
        )
        window = (np.exp(-8 * x) * ((x < 1) & (points >= 0) & (points < len(z))))[:, None]
        seen = (
            window
            * sliding_window_view(padded, len(offsets), 2)[np.arange(len(fields)), :, nearest]
        )
        terms = chebyshev.chebvander(2 * (place - nearest), _TERMS - 1)
        shape, slope = (
            window * (factors @ series).view(complex).reshape(seen.shape)
            for factors in (terms, terms @ _TO_SLOPE * (2 / spacing))
        )
        size = _overlap(shape, shape)
        factor, along = _overlap(shape, seen) / size, _overlap(shape, slope) / size
        across = _overlap(slope, slope).real - np.abs(along) ** 2 * size.real
        pull = factor.conj() * (_overlap(slope, seen) - along.conj() * factor * size)
        shift = (pull.real / (np.abs(factor) ** 2 * across)).ravel()
        centre = centre + np.clip(shift, -length, length)
    moved = shift[:, None, None]
    residual = seen - factor * (1 - moved * along) * shape - factor * moved * slope
    return np.where(is_finite, np.sqrt(spacing * _overlap(residual, residual).real.ravel()), np.nan)


def _overlap(left: Complexes, right: Complexes) -> Complexes:
    products = [np.vdot(one, other) for one, other in zip(left, right, strict=True)]
    return np.array(products)[:, None, None]


@lru_cache(maxsize=1)
def _series(soliton: GapSoliton, spacing: float, reach: int) -> Reals:
    """A row for each Chebyshev term, of the fields at the points around the soliton's centre."""
    z = spacing * (np.arange(-reach, reach + 1) - _PLACES[:, None] / 2)
    values = np.ascontiguousarray(soliton.fields(z).transpose(1, 0, 2))
    return _TO_SERIES @ values.reshape(_TERMS, -1).view(float)
