"""Carries a linear wave through a device, with one frequency in each vector lane.

scattering.py has the equations. After each block the wave y is divided by its larger component.
That component is then exactly 1, so the flux is the imaginary part of the other one, and keeps its
relative accuracy however small it is. Rounding thus acts like an error of 1e-16 in the grating's
phase, and never like loss or gain.
"""

import cmath
import math
from typing import Any

import numpy as np

from parnlcme.arrays import Complexes, Integers, Reals
from parnlcme.numerics.jit import inlined, kernel
from parnlcme.numerics.lanes import WIDTH, load, splat, store

FIELDS = 7  # of a record: y, dy/dw, log of the amplitude, its derivative, and the back reflection
_TINY = 1e-70  # below this, 1 / amplitude is rescaled, so that it does not underflow
_RESCALE_EVERY = 16  # blocks; each grows a wave by at most e^9


# Below, a complex number is a pair of lanes: (real parts, imaginary parts).
@inlined
def _times(a: Any, b: Any) -> Any:
    return a[0] * b[0] - a[1] * b[1], a[0] * b[1] + a[1] * b[0]


@inlined
def _plus(total: Any, a: Any, b: Any) -> Any:
    return total[0] + a[0] * b[0] - a[1] * b[1], total[1] + a[0] * b[1] + a[1] * b[0]


@inlined
def _either(first: Any, a: Any, b: Any) -> Any:
    """a where ``first`` is 1, and b where it is 0."""
    return first * a[0] + (1.0 - first) * b[0], first * a[1] + (1.0 - first) * b[1]


@inlined
def _inverse(a: Any, work: Reals) -> Any:
    store(work, 0, a[0] * a[0] + a[1] * a[1])
    for lane in range(WIDTH):
        work[lane] = 1 / work[lane]
    return a[0] * load(work, 0), -1.0 * a[1] * load(work, 0)


@inlined
def _sum_series(table: Reals, block: int, terms: int, powers: Reals, at: int) -> Any:
    """The four entries of a block, from the powers of w (at = 0) or their derivatives (at = 1)."""
    ar = ai = br = bi = cr = ci = dr = di = splat(0.0)
    for term in range(terms - 1, -1, -1):
        first = (4 * term + 2 * at) * WIDTH
        real, imaginary = load(powers, first), load(powers, first + WIDTH)
        k = np.uint64(term)  # which spares the check for a negative index
        a, b = table[block, k, 0, 0], table[block, k, 0, 1]
        c, d = table[block, k, 1, 0], table[block, k, 1, 1]
        ar, ai, br, bi = ar + a * real, ai + a * imaginary, br + b * real, bi + b * imaginary
        cr, ci, dr, di = cr + c * real, ci + c * imaginary, dr + d * real, di + d * imaginary
    return (ar, ai), (br, bi), (cr, ci), (dr, di)


@inlined
def _fill_powers(powers: Reals, x: Any, reach: float) -> None:
    power, slope = (splat(1.0), splat(0.0)), (splat(0.0), splat(0.0))
    for k in range(len(powers) // (4 * WIDTH)):
        for index, part in enumerate(power + slope):
            store(powers, (4 * k + index) * WIDTH, part)
        slope = power[0] * ((k + 1) / reach), power[1] * ((k + 1) / reach)
        power = _times(power, x)


@kernel
def carry(
    table: Reals, terms: Integers, reach: float, w: Complexes, sign: int, records: Complexes
) -> None:
    """From y = (1, sign i) / 2, fill ``records[n]`` for ``w[n]`` at the last edges crossed.

    ``table[block, k]`` is the coefficient of (w / reach)^k, for k below ``terms[block]``.
    """
    powers, work = np.zeros(4 * table.shape[1] * WIDTH), np.zeros(2 * FIELDS * WIDTH)
    scales, skipped = np.zeros(WIDTH), len(table) - records.shape[1]
    zero, one = (splat(0.0), splat(0.0)), (splat(1.0), splat(0.0))
    for start in range(0, len(w), WIDTH):
        used = min(WIDTH, len(w) - start)
        for lane in range(WIDTH):
            scaled = w[start + min(lane, used - 1)] * (1 / reach)
            work[lane], work[WIDTH + lane], scales[lane] = scaled.real, scaled.imag, 0.0
        _fill_powers(powers, (load(work, 0), load(work, WIDTH)), reach)
        x, y = (splat(0.5), splat(0.0)), (splat(0.0), splat(0.5 * sign))
        dx = dy = log_slope = back = zero
        shrunk = through = one  # 1 / amplitude, and the transmission so far
        unscaled = splat(1.0)  # 0 once the transmission is below _TINY
        for block in range(len(table)):
            a, b, c, d = _sum_series(table, block, terms[block], powers, 0)
            p, q = _plus(_times(a, x), b, y), _plus(_times(c, x), d, y)
            dp, dq = _plus(_times(a, dx), b, dy), _plus(_times(c, dx), d, dy)
            mixing = d[0] - a[0] + b[1] + c[1], d[1] - a[1] - b[0] - c[0]
            a, b, c, d = _sum_series(table, block, terms[block], powers, 1)
            dp, dq = _plus(_plus(dp, a, x), b, y), _plus(_plus(dq, c, x), d, y)

            store(work, 0, p[0] * p[0] + p[1] * p[1] - q[0] * q[0] - q[1] * q[1])
            for lane in range(WIDTH):
                work[lane] = work[lane] >= 0
            first = load(work, 0)
            shrink = _inverse(_either(first, p, q), work)
            ratio = _times(_either(first, q, p), shrink)
            growth = _times(_either(first, dp, dq), shrink)
            slope = _times(_either(first, dq, dp), shrink)
            slope = _plus(slope, growth, (-1.0 * ratio[0], -1.0 * ratio[1]))
            x, y = _either(first, one, ratio), _either(first, ratio, one)
            dx, dy = _either(first, zero, slope), _either(first, slope, zero)
            log_slope = log_slope[0] + growth[0], log_slope[1] + growth[1]
            shrunk = _times(shrunk, shrink)

            # Seen from behind, a block adds its own reflection, times the way there and back.
            there = 0.5 * unscaled * through[0], 0.5 * unscaled * through[1]
            through = _times(shrunk, _inverse((x[0] - y[1], x[1] + y[0]), work))
            back = _plus(back, _times(mixing, there), through)

            if block >= skipped:
                for index, part in enumerate(x + y + dx + dy + shrunk + log_slope + back):
                    store(work, index * WIDTH, part)
                for lane in range(used):
                    for field in range(FIELDS):
                        at = 2 * field * WIDTH + lane
                        value = complex(work[at], work[at + WIDTH])
                        value = scales[lane] - cmath.log(value) if field == 4 else value
                        records[start + lane, block - skipped, field] = value
            if block % _RESCALE_EVERY == _RESCALE_EVERY - 1:
                store(work, 0, shrunk[0] * shrunk[0] + shrunk[1] * shrunk[1])
                for lane in range(WIDTH):
                    small = work[lane] < _TINY**2
                    scales[lane] -= math.log(_TINY) if small else 0.0
                    work[lane], work[WIDTH + lane] = 1 / _TINY if small else 1.0, scales[lane] == 0
                shrunk = shrunk[0] * load(work, 0), shrunk[1] * load(work, 0)
                unscaled = load(work, WIDTH)
