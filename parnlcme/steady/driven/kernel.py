"""Integrates the stationary equations from the output back to the input, one state in each lane.

On each panel, Picard's iteration converges to the Gauss collocation solution.
"""

from typing import Any

import numpy as np

from parnlcme.arrays import Complexes, Reals
from parnlcme.numerics.jit import inlined, kernel
from parnlcme.numerics.lanes import WIDTH, load, splat, store
from parnlcme.numerics.panels import ORDER

_SETTLED = 3e-16  # the relative change in one sweep at which the iteration stops
_MAX_SWEEPS = 40
_NOISE = 1e-12  # rounding may keep an iterate from settling, but moves it by less than this


@inlined
def _get(array: Reals, node: int) -> Any:
    at = 4 * node * WIDTH
    first, second = load(array, at), load(array, at + WIDTH)
    return first, second, load(array, at + 2 * WIDTH), load(array, at + 3 * WIDTH)


@inlined
def _put(array: Reals, node: int, parts: Any) -> None:
    for index, part in enumerate(parts):
        store(array, (4 * node + index) * WIDTH, part)


@inlined
def _slopes(fields: Any, p: complex, k: complex, s: complex, c: complex) -> Any:
    """-dE/dZ, for E+ = a + i b and E- = x + i y. See stationary.py."""
    a, b, x, y = fields
    forward, backward = a * a + b * b, x * x + y * y
    e, f = p.real + s.real * forward + c.real * backward, p.imag + s.imag * forward
    g, h = p.real + s.real * backward + c.real * forward, p.imag + s.imag * backward
    f, h = f + c.imag * backward, h + c.imag * forward
    return (
        e * b + f * a + k.real * y + k.imag * x,
        f * b - e * a - k.real * x + k.imag * y,
        k.imag * a - g * y - h * x - k.real * b,
        g * x - h * y + k.real * a + k.imag * b,
    )


@kernel
def shoot(
    widths: Reals,
    detuning: Complexes,
    kappa: Complexes,
    s: complex,
    c: complex,
    rule: Reals,
    outputs: Reals,
    fields: Complexes,
) -> None:
    """Fill ``fields[n, panel, -1]`` with (E+, E-) past each panel, from E+ = outputs[n], E- = 0.

    Panels and nodes are in the order in which they are crossed. If there is room, the values at
    the nodes come before those at the edge. From a panel on which the iteration does not
    converge, a state is NaN.
    """
    values, slopes = np.zeros(4 * (ORDER + 1) * WIDTH), np.zeros(4 * ORDER * WIDTH)
    excess, skipped = np.zeros(WIDTH), ORDER + 1 - fields.shape[2]
    for first in range(0, len(outputs), WIDTH):
        used, lost = min(WIDTH, len(outputs) - first), np.zeros(WIDTH, np.bool_)
        for lane in range(WIDTH):
            excess[lane] = outputs[first + min(lane, used - 1)]
        start = load(excess, 0), splat(0.0), splat(0.0), splat(0.0)
        for panel in range(len(widths)):
            width, change, size = widths[panel], splat(0.0), splat(0.0)
            for node in range(ORDER + 1):
                _put(values, node, start)
            for _ in range(_MAX_SWEEPS):
                for node in range(ORDER):
                    here = _get(values, node)
                    _put(
                        slopes, node, _slopes(here, detuning[panel, node], kappa[panel, node], s, c)
                    )
                change = size = splat(0.0)
                for node in range(ORDER + 1):
                    a = b = x = y = splat(0.0)
                    for other in range(ORDER):
                        weight, slope = rule[node, other], _get(slopes, other)
                        a, b = a + weight * slope[0], b + weight * slope[1]
                        x, y = x + weight * slope[2], y + weight * slope[3]
                    a, b = start[0] + width * a, start[1] + width * b
                    x, y = start[2] + width * x, start[3] + width * y
                    old = _get(values, node)
                    _put(values, node, (a, b, x, y))
                    da, db, dx, dy = a - old[0], b - old[1], x - old[2], y - old[3]
                    size += a * a + b * b + x * x + y * y
                    change += da * da + db * db + dx * dx + dy * dy
                store(excess, 0, change - _SETTLED**2 * size)
                moving = False
                for lane in range(WIDTH):
                    moving |= excess[lane] > 0
                if not moving:
                    break
            start = _get(values, ORDER)
            store(excess, 0, change - _NOISE**2 * size)
            for lane in range(used):
                lost[lane] |= not -np.inf < excess[lane] <= 0
                for node in range(skipped, ORDER + 1):
                    for part in range(2):
                        at = (4 * node + 2 * part) * WIDTH + lane
                        value = complex(values[at], values[at + WIDTH])
                        fields[first + lane, panel, node - skipped, part] = (
                            np.nan if lost[lane] else value
                        )
