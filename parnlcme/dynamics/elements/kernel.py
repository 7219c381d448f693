"""The scheme of twin.py, with the nodes of an element in the lanes of a vector.

``work`` is flat, with four rows: the state, two for the stages, and RK4's running sum. A row holds
a ghost element, the elements, and another ghost. An element holds the real and imaginary parts of
F+, F-, psi+ and psi-. In ``media`` it holds Re kappa, Im kappa, V + carrier, sigma, the weights of
the domain and 1 / width. ``operator`` holds the columns of -D for F+ and then for F-, each with one
more for the value that enters. ``rates`` are the real and then the imaginary parts of the
material's two coefficients, the loss, alpha and the carrier.
"""

from typing import Any

from parnlcme.arrays import Reals
from parnlcme.dynamics.elements.grid import NODES
from parnlcme.numerics.jit import inlined, kernel
from parnlcme.numerics.lanes import WIDTH, lane_sum, load, splat, store

ELEMENT, MEDIUM = 8 * NODES, 6 * NODES  # doubles
# Arithmetic on subnormal numbers is a hundred times slower, so a trace of light always enters.
FLOOR = 1e-40
_BACK = 2 * NODES  # from F+ to F-


@inlined
def _transport(work: Reals, operator: Reals, at: int, before: int, column: int) -> Any:
    """-D of both parts of one field, for a unit width."""
    weights = load(operator, column + NODES * NODES)
    real, imaginary = work[before] * weights, work[before + NODES] * weights
    for node in range(NODES):
        weights = load(operator, column + node * NODES)
        real += work[at + node] * weights
        imaginary += work[at + NODES + node] * weights
    return real, imaginary


@inlined
def _update(work: Reals, i: int, stage: Any, real: Any, imaginary: Any) -> None:
    """Add a slope to the next stage and to the running sum."""
    base, out, total, lead, weight = stage
    for at, slope in ((i, real), (i + NODES, imaginary)):
        start, summed = load(work, base + at), load(work, total + at)
        store(work, out + at, start + lead * slope)
        store(work, total + at, summed + weight * slope)


@inlined
def _absorb(work: Reals, i: int, source: int, stage: Any, slopes: Any, rates: Any) -> Any:
    """Step one psi, and take it from the slopes."""
    sigma, alpha, carrier = rates
    p, q = load(work, source + i), load(work, source + i + NODES)
    real, imaginary = slopes[0] - p, slopes[1] - q
    change = sigma * real - alpha * p - carrier * q, sigma * imaginary - alpha * q + carrier * p
    _update(work, i, stage, change[0], change[1])
    return real, imaginary


@inlined
def _power(work: Reals, at: int) -> float:
    return work[at] * work[at] + work[at + NODES] * work[at + NODES]


@kernel
def advance(
    work: Reals,
    media: Reals,
    operator: Reals,
    rates: Reals,
    layer: int,
    step: float,
    count: int,
    inflow: Reals,
    books: Reals,
) -> None:
    """Take ``count`` steps. ``inflow`` is the drive at each stage of each, or is empty.

    ``books`` gains what leaves to the left and to the right, what enters, and what is lost to
    linear and to two-photon absorption.
    """
    self_phase, cross_phase, own, other = rates[0], rates[1], rates[2], rates[3]
    loss, alpha, carrier = rates[4], rates[5], rates[6]
    row, elements = len(work) // 4, len(media) // MEDIUM
    for at in range(0, row, WIDTH):
        store(work, 3 * row + at, load(work, at))
    for index in range(4 * count):
        number = index % 4
        source = 0 if number == 0 else row * (2 - number % 2)
        weight = step / 6 if number == 0 or number == 3 else step / 3
        if number == 3:
            stage = 3 * row, 0, 3 * row, weight, weight
        else:
            stage = 0, row * (1 + number % 2), 3 * row, step if number == 2 else step / 2, weight
        entering = inflow[index] if len(inflow) else 0.0
        work[source + NODES - 1] = entering + FLOOR
        left, right = source + (1 + layer) * ELEMENT, source + (1 + elements - layer) * ELEMENT
        inward = _power(work, left - ELEMENT + NODES - 1) - entering * entering
        books[0] += weight * (_power(work, left + _BACK) - (inward if layer else 0.0))
        books[1] += weight * (
            _power(work, right - ELEMENT + NODES - 1) - _power(work, right + _BACK)
        )
        books[2] += weight * entering * entering
        linear = quadratic = splat(0.0)
        for element in range(elements):
            at = source + (element + 1) * ELEMENT
            for lane in range(0, NODES, WIDTH):
                i, here = (element + 1) * ELEMENT + lane, element * MEDIUM + lane
                da, db = _transport(work, operator, at, at - ELEMENT + NODES - 1, lane)
                dc, dd = _transport(
                    work, operator, at + _BACK, at + _BACK + ELEMENT, lane + (NODES + 1) * NODES
                )
                scale = load(media, here + 5 * NODES)
                da, db, dc, dd = scale * da, scale * db, scale * dc, scale * dd
                if element < layer or element >= elements - layer:
                    damping = load(media, here + 3 * NODES), alpha, carrier
                    da, db = _absorb(work, i + 2 * _BACK, source, stage, (da, db), damping)
                    dc, dd = _absorb(work, i + 3 * _BACK, source, stage, (dc, dd), damping)
                a, b = load(work, source + i), load(work, source + i + NODES)
                c, d = load(work, source + i + _BACK), load(work, source + i + _BACK + NODES)
                p, q = load(media, here), load(media, here + NODES)
                detuning, weights = load(media, here + 2 * NODES), load(media, here + 4 * NODES)
                forward, backward = a * a + b * b, c * c + d * d
                turn = detuning + self_phase * forward + cross_phase * backward
                first = own * forward + other * backward
                fade = first + loss
                da, db = (
                    da - p * d - q * c - turn * b - fade * a,
                    db + p * c - q * d + turn * a - fade * b,
                )
                turn = detuning + self_phase * backward + cross_phase * forward
                second = own * backward + other * forward
                fade = second + loss
                dc, dd = (
                    dc - p * b + q * a - turn * d - fade * c,
                    dd + p * a + q * b + turn * c - fade * d,
                )
                linear += weights * (forward + backward)
                quadratic += weights * (first * forward + second * backward)
                _update(work, i, stage, da, db)
                _update(work, i + _BACK, stage, dc, dd)
        books[3] += 2 * weight * loss * lane_sum(linear)
        books[4] += 2 * weight * lane_sum(quadratic)
