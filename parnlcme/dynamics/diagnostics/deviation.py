"""How far a field is from a soliton, up to the soliton's symmetries.

With the soliton u and a window w that moves with it, the distance is the least, over the complex
factor f and the centre x, of

    sqrt(int w |E - f u(Z - x)|^2 dZ).

The soliton is tabulated once, as a Chebyshev series in its place between two points of the grid.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev

from parnlcme.arrays import Complexes, Reals
from parnlcme.model.soliton import GapSoliton
from parnlcme.numerics.jit import inlined, kernel

WINDOW = 8.0  # tail lengths to either side
_TERMS = 10
_PLACES = chebyshev.chebpts1(_TERMS)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_PLACES, _TERMS - 1))


def deviation_from(soliton: GapSoliton, z: Reals) -> Callable[[Complexes], float]:
    """The L2 distance of fields on the even grid ``z`` from the nearest shifted and rotated copy,
    in a window that moves with it."""
    spacing = float(z[-1] - z[0]) / (len(z) - 1)
    length = 1 / (soliton.decay_rate * soliton.lorentz_factor * spacing)  # of a tail, in points
    reach = math.ceil(min((WINDOW + 1) * length, 2 * len(z))) + 2
    around = soliton.fields(spacing * (np.arange(-reach, reach + 1) - _PLACES[:, None] / 2))
    series = _TO_SERIES @ np.ascontiguousarray(around).view(float)
    return lambda fields: _distance(fields, series, length, spacing)


@inlined
def _square(value: complex) -> float:
    return value.real * value.real + value.imag * value.imag


@inlined
def _evaluate(series: Reals, centre: float, first: int, shape: Reals, slope: Reals) -> None:
    """The soliton from the point ``first`` on, and its derivative by the place of its centre."""
    nearest = round(centre)
    x, start = 2 * (centre - nearest), 2 * (series.shape[2] // 4 + first - nearest)
    value, before, change, change_before = 1.0, x, 0.0, 2.0
    for term in range(_TERMS):
        for side in range(2):
            row, to_shape, to_slope = series[side, term, start:], shape[side], slope[side]
            kept = 1.0 if term else 0.0
            for j in range(len(to_shape)):
                to_shape[j] = kept * to_shape[j] + value * row[j]
                to_slope[j] = kept * to_slope[j] + change * row[j]
        change, change_before = 4 * value + 2 * x * change - change_before, change
        value, before = 2 * x * value - before, value


@kernel
def _distance(fields: Complexes, series: Reals, length: float, spacing: float) -> float:
    """Lengths are counted in points."""
    points, mass, moment = fields.shape[1], 0.0, 0.0
    for j in range(points):
        weight = (_square(fields[0, j]) + _square(fields[1, j])) ** 4
        mass, moment = mass + weight, moment + j * weight
    if not (0 < mass < np.inf and moment < np.inf and WINDOW * length > 2):
        return np.nan
    centre = moment / mass
    first = max(int(np.floor(centre - WINDOW * length)) + 1, 0)
    count = min(int(np.ceil(centre + WINDOW * length)), points) - first
    window, shapes, slopes = np.empty(count), np.zeros((2, 2 * count)), np.zeros((2, 2 * count))
    for j in range(count):
        window[j] = math.exp(-16 * ((first + j - centre) / (WINDOW * length)) ** 8)
    shape, slope = shapes.view(np.complex128), slopes.view(np.complex128)
    for _ in range(2):  # Gauss-Newton for the centre
        _evaluate(series, centre, first, shapes, slopes)
        size, steepness, factor, along, pull = 0.0, 0.0, 0j, 0j, 0j
        for side in range(2):
            for j in range(count):
                u, du, seen = shape[side, j], slope[side, j], fields[side, first + j]
                size += window[j] * _square(u)
                steepness += window[j] * _square(du)
                factor += window[j] * (u.conjugate() * seen)
                along += window[j] * (u.conjugate() * du)
                pull += window[j] * (du.conjugate() * seen)
        factor, along = factor * (1 / size), along * (1 / size)
        pull = factor.conjugate() * (pull - along.conjugate() * factor * size)
        shift = pull.real / (_square(factor) * (steepness - _square(along) * size))
        if not abs(shift) < np.inf:
            return np.nan
        centre += min(max(shift, -min(length, points)), min(length, points))
    total, of_shape, of_slope = 0.0, factor * (1 - shift * along), factor * shift
    for side in range(2):
        for j in range(count):
            fitted = of_shape * shape[side, j] + of_slope * slope[side, j]
            total += window[j] * _square(fields[side, first + j] - fitted)
    return math.sqrt(spacing * total)
