"""The scheme of upwind_twin.py, fused into one pass for each Runge-Kutta stage.

``work`` has the shape (4, 8, stride): the state and three stages, each with the real and imaginary
parts of F+, F-, psi+ and psi-. Rows have GHOSTS zeros before and after the grid. All rates come
multiplied by 60 h, which leaves the stencil in whole numbers.
"""

from typing import Any

import numpy as np

from parnlcme.arrays import Reals
from parnlcme.numerics.jit import inlined, kernel
from parnlcme.numerics.lanes import WIDTH, load, splat, store

GHOSTS = 8
SUMS = 4  # intensity, Hamiltonian, first moment, trapped intensity


@inlined
def _four(array: Reals, at: int, row: int) -> Any:
    """The real and imaginary parts of both directions."""
    forward = load(array, at), load(array, at + row)
    return forward[0], forward[1], load(array, at + 2 * row), load(array, at + 3 * row)


@inlined
def _minus_upwind(work: Reals, at: int, way: int, centre: Any) -> Any:
    far = (
        8.0 * load(work, at - 3 * way) - load(work, at - 4 * way) - 30.0 * load(work, at - 2 * way)
    )
    near = 80.0 * load(work, at - way) - 35.0 * centre
    ahead = load(work, at + 2 * way) - 12.0 * load(work, at + way)
    return far + near + 2.0 * ahead


@inlined
def _update(
    work: Reals, at: int, size: int, stage: int, centre: Any, change: Any, last: bool
) -> None:
    """``at`` is an index of the state, and ``size`` the length of one stage."""
    if last:  # the stages hold all that RK4's weighted sum needs
        total = load(work, at + size) + 2.0 * load(work, at + 2 * size) + (centre - load(work, at))
        store(work, at, change + total * (1 / 3))
    else:
        store(work, at + (stage + 1) * size, load(work, at) + change)


@inlined
def _sweep(
    work: Reals,
    media: Reals,
    constants: Any,
    stage: int,
    span: Any,
    factor: float,
    last: bool,
    layer: bool,
) -> None:
    self_phase, cross_phase, alpha, carrier = constants
    row = work.shape[2]
    size = 8 * row
    for i in range(span[0], span[1], WIDTH):
        at = stage * size + i
        a, b, c, d = _four(work, at, row)
        kappa, detuning = load(media, i), load(media, row + i)
        forward, backward = a * a + b * b, c * c + d * d
        plus = detuning + self_phase * forward + cross_phase * backward
        minus = detuning + self_phase * backward + cross_phase * forward
        slopes = (
            _minus_upwind(work, at, 1, a),
            _minus_upwind(work, at + row, 1, b),
            _minus_upwind(work, at + 2 * row, -1, c),
            _minus_upwind(work, at + 3 * row, -1, d),
        )
        ka, kb = slopes[0] - kappa * d - plus * b, slopes[1] + kappa * c + plus * a
        kc, kd = slopes[2] - kappa * b - minus * d, slopes[3] + kappa * a + minus * c
        if layer:
            p, q, r, s = _four(work, at + 4 * row, row)
            ka, kb, kc, kd = ka - p, kb - q, kc - r, kd - s
            sigma = load(media, 2 * row + i)
            decay = sigma + alpha
            kp, kq = (
                sigma * slopes[0] - decay * p - carrier * q,
                sigma * slopes[1] - decay * q + carrier * p,
            )
            kr, ks = (
                sigma * slopes[2] - decay * r - carrier * s,
                sigma * slopes[3] - decay * s + carrier * r,
            )
            _update(work, i + 4 * row, size, stage, p, factor * kp, last)
            _update(work, i + 5 * row, size, stage, q, factor * kq, last)
            _update(work, i + 6 * row, size, stage, r, factor * kr, last)
            _update(work, i + 7 * row, size, stage, s, factor * ks, last)
        _update(work, i, size, stage, a, factor * ka, last)
        _update(work, i + row, size, stage, b, factor * kb, last)
        _update(work, i + 2 * row, size, stage, c, factor * kc, last)
        _update(work, i + 3 * row, size, stage, d, factor * kd, last)


@inlined
def _flux(work: Reals, stage: int, i: int) -> float:
    forward = work[stage, 0, i] ** 2 + work[stage, 1, i] ** 2
    return forward - work[stage, 2, i] ** 2 - work[stage, 3, i] ** 2


@kernel
def advance(
    work: Reals,
    media: Reals,
    constants: Any,
    marks: Any,
    step: float,
    scale: float,
    count: int,
    outflow: Reals,
) -> None:
    """Take ``count`` steps, and add to ``outflow`` what leaves the domain at its two ends.

    ``media`` has the rows kappa, V + carrier and sigma. ``marks`` are the indices at which the left
    layer, the domain and the right layer begin, and at which that ends. ``scale`` is 60 h.
    """
    left, inside, right = (marks[0], marks[1]), (marks[1], marks[2]), (marks[2], marks[3])
    for _ in range(count):
        for stage in range(4):
            weight = step / 6 if stage in (0, 3) else step / 3
            outflow[0] -= weight * _flux(work, stage, inside[0])
            outflow[1] += weight * _flux(work, stage, inside[1] - 1)
            if stage < 3:
                factor = (step if stage == 2 else step / 2) / scale
                for span in (left, right):
                    _sweep(work, media, constants, stage, span, factor, False, True)
                _sweep(work, media, constants, stage, inside, factor, False, False)
            else:
                for span in (left, right):
                    _sweep(work, media, constants, 3, span, step / 6 / scale, True, True)
                _sweep(work, media, constants, 3, inside, step / 6 / scale, True, False)


@inlined
def _central(work: Reals, at: int) -> Any:
    outer = (
        load(work, at + 3) - load(work, at - 3) - 9.0 * (load(work, at + 2) - load(work, at - 2))
    )
    return outer + 45.0 * (load(work, at + 1) - load(work, at - 1))


@inlined
def _total(lanes: Any, scratch: Reals) -> float:
    store(scratch, 0, lanes)
    return scratch.sum()


@kernel
def measure(
    work: Reals, media: Reals, constants: Any, marks: Any, weights: Reals, modes: Reals, out: Reals
) -> None:
    """Fill ``out`` with the SUMS, the Hamiltonian times 60 h, and then each mode's overlap.

    ``weights`` has rows for the domain, for the first moment and for the trap. ``modes`` is
    (mode, 4, stride), with the domain's weights included.
    """
    self_phase, cross_phase, _, carrier = constants
    row, scratch = work.shape[2], np.empty(WIDTH)
    intensity = energy = moment = trapped = splat(0.0)
    for i in range(marks[1], marks[2], WIDTH):
        a, b, c, d = _four(work, i, row)
        forward, backward = a * a + b * b, c * c + d * d
        power = forward + backward
        density = b * _central(work, i) - a * _central(work, i + row)
        density = density + c * _central(work, i + 3 * row) - d * _central(work, i + 2 * row)
        density = (
            density
            + 2.0 * load(media, i) * (a * c + b * d)
            + (load(media, row + i) - carrier) * power
        )
        density = density + cross_phase * forward * backward
        density = density + self_phase / 2 * (forward * forward + backward * backward)
        intensity += load(weights, i) * power
        energy += load(weights, i) * density
        moment += load(weights, row + i) * power
        trapped += load(weights, 2 * row + i) * power
    for index, lanes in enumerate((intensity, energy, moment, trapped)):
        out[index] = _total(lanes, scratch)
    for mode in range(len(modes)):
        real = imaginary = splat(0.0)
        for i in range(marks[1], marks[2], WIDTH):
            a, b, c, d = _four(work, i, row)
            at = 4 * mode * row + i
            p, q, r, s = _four(modes, at, row)
            real += p * a + q * b + r * c + s * d
            imaginary += p * b - q * a + r * d - s * c
        out[SUMS + 2 * mode], out[SUMS + 2 * mode + 1] = (
            _total(real, scratch),
            _total(imaginary, scratch),
        )
