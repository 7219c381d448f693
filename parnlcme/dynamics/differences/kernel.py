"""The scheme of twin.py, fused into one pass for each Runge-Kutta stage.

``work`` has a row for the state and for each of three stages, laid out as in strips.py. A column
holds the real and imaginary parts of F+ and F-, or those of psi. In ``media`` it holds kappa and
V + carrier, or sigma. ``rates`` are the two Kerr coefficients, alpha and the carrier. All rates
come multiplied by ``scale``, the stencil's divisor times h, which leaves its taps exact.

``marks`` are the first and the end column of the domain, the same of the layers, the columns from
a layer to its psi, and the flat indices of the domain's two ends.
"""

from typing import Any

from parnlcme.arrays import Integers, Reals
from parnlcme.numerics.jit import inlined, kernel
from parnlcme.numerics.lanes import WIDTH, lane_sum, load, shuffler, splat, store

COLUMN = 4 * WIDTH  # doubles
# The flux form saves a tap, but carries four vectors from one column to the next. With only 16
# registers (AVX2) they spill, and it was up to a fifth slower.
FLUX_FORM = WIDTH == 8
_NOTHING = (-0.0,) * 4  # adding -0.0 changes no number, so the compiler drops that addition

# Along Z, the strips are the first half of the layers' lanes, the domain's, and the other half.
_DOMAIN, _LAYERS = range(WIDTH), range(WIDTH, 2 * WIDTH)
_ALONG = [*_LAYERS[: WIDTH // 2], *_DOMAIN, *_LAYERS[WIDTH // 2 :]]
_BEFORE_DOMAIN, _BEFORE_LAYERS, _AFTER_DOMAIN, _AFTER_LAYERS = (
    shuffler(*(_ALONG[(_ALONG.index(lane) + side) % len(_ALONG)] for lane in lanes))
    for side in (-1, 1)
    for lanes in (_DOMAIN, _LAYERS)
)
_ZERO_FIRST, _ZERO_LAST = shuffler(WIDTH, *_DOMAIN[1:]), shuffler(*_DOMAIN[:-1], WIDTH)


@inlined
def _pair(array: Reals, at: int) -> Any:
    return load(array, at), load(array, at + WIDTH)


@inlined
def _parts(work: Reals, at: int, offset: int) -> Any:
    """The four parts of a column, each ``offset`` points further in its own direction."""
    return _pair(work, at + offset * COLUMN) + _pair(work, at + 2 * WIDTH - offset * COLUMN)


@inlined
def _plus(total: Any, weight: float, parts: Any) -> Any:
    first = total[0] + weight * parts[0], total[1] + weight * parts[1]
    return first[0], first[1], total[2] + weight * parts[2], total[3] + weight * parts[3]


@inlined
def _minus_upwind(work: Reals, at: int, taps: Any) -> Any:
    """``taps`` is a tuple, so each order gets its own unrolled code. The first tap is -1."""
    behind = len(taps) // 2 + 1
    first, total = _parts(work, at, -behind), _parts(work, at, behind - 2)
    if len(taps) == 7:  # this tap is 2, and additions have units of their own
        total = _plus(_plus(total, 1.0, total), -1.0, first)
    else:
        total = _plus(_plus(_NOTHING, -1.0, first), taps[-1], total)
    for index in range(1, len(taps) - 1):
        total = _plus(total, taps[index], _parts(work, at, index - behind))
    return total


@inlined
def _faces(work: Reals, at: int, taps: Any) -> Any:
    """The fluxes between this column and the next, for FLUX_FORM. The first tap is 1."""
    behind = len(taps) // 2
    total = _across(work, at, -behind)
    if len(taps) == 6:  # the last tap is 2, and additions have units of their own
        last = _across(work, at, behind - 1)
        total = _plus(_plus(last, 1.0, last), 1.0, total)
    for index in range(1, len(taps) - (len(taps) == 6)):
        total = _plus(total, taps[index], _across(work, at, index - behind))
    return total


@inlined
def _across(work: Reals, at: int, offset: int) -> Any:
    """Like ``_parts``, but mirrored about the face after the column."""
    return _pair(work, at + offset * COLUMN) + _pair(work, at + 2 * WIDTH + (1 - offset) * COLUMN)


@inlined
def _base(work: Reals, i: int, centre: Any, last: bool) -> Any:
    """What a stage adds its slope to. For the last, the stages hold RK4's weighted sum."""
    if not last:
        return load(work, i)
    size = work.shape[1]
    second = load(work, i + 2 * size)
    return ((load(work, i + size) + (second + second)) + (centre - load(work, i))) * (1 / 3)


@inlined
def _absorb(work: Reals, i: int, stage: int, slopes: Any, rates: Any, last: bool) -> Any:
    """Step one psi, and take it from the slopes. ``rates`` include the stage's step."""
    sigma, alpha, carrier = rates
    size = work.shape[1]
    p, q = _pair(work, stage * size + i)
    real, imaginary = slopes[0] - p, slopes[1] - q
    out = i if last else i + (stage + 1) * size
    store(work, out, _base(work, i, p, last) - alpha * p - carrier * q + sigma * real)
    second = _base(work, i + WIDTH, q, last)
    store(work, out + WIDTH, second - alpha * q + carrier * p + sigma * imaginary)
    return real, imaginary


@inlined
def _sweep(
    work: Reals,
    media: Reals,
    rates: Reals,
    marks: Integers,
    taps: Any,
    stage: int,
    factor: float,
    last: bool,
    layer: bool,
) -> None:
    excess, cross_phase = rates[0] - rates[1], rates[1]
    alpha, carrier, to_memory = factor * rates[2], factor * rates[3], marks[4]
    size = work.shape[1]
    if FLUX_FORM:
        left = _faces(work, (marks[2 * layer] - 1) * COLUMN + stage * size, taps)
    for column in range(marks[2 * layer], marks[2 * layer + 1]):
        i = column * COLUMN
        at, out = i + stage * size, i if last else i + (stage + 1) * size
        if FLUX_FORM:
            right = _faces(work, at, taps)
            da, db = right[0] - left[0], right[1] - left[1]
            dc, dd = left[2] - right[2], left[3] - right[3]
            left = right
        else:
            da, db, dc, dd = _minus_upwind(work, at, taps)
        if layer:
            psi = i + to_memory * COLUMN
            damping = factor * load(media, (column + to_memory) * 2 * WIDTH), alpha, carrier
            da, db = _absorb(work, psi, stage, (da, db), damping, last)
            dc, dd = _absorb(work, psi + 2 * WIDTH, stage, (dc, dd), damping, last)
        a, b, c, d = _parts(work, at, 0)
        kappa, detuning = _pair(media, column * 2 * WIDTH)
        forward, backward = a * a + b * b, c * c + d * d
        shared = detuning + cross_phase * (forward + backward)
        plus, minus = shared + excess * forward, shared + excess * backward
        da, db = da - kappa * d - plus * b, db + kappa * c + plus * a
        dc, dd = dc - kappa * b - minus * d, dd + kappa * a + minus * c
        store(work, out, _base(work, i, a, last) + factor * da)
        store(work, out + WIDTH, _base(work, i + WIDTH, b, last) + factor * db)
        store(work, out + 2 * WIDTH, _base(work, i + 2 * WIDTH, c, last) + factor * dc)
        store(work, out + 3 * WIDTH, _base(work, i + 3 * WIDTH, d, last) + factor * dd)


@inlined
def _refresh(work: Reals, stage: int, marks: Integers) -> None:
    """Fill the ghosts outward, so that a strip may be shorter than the stencil."""
    row, zero = stage * work.shape[1], splat(0.0)
    start, end = row + marks[0] * COLUMN, row + marks[1] * COLUMN
    layer_start, layer_end = row + marks[2] * COLUMN, row + marks[3] * COLUMN
    for after in range(0, marks[0] * COLUMN, WIDTH):
        before = after + WIDTH
        domain, layers = load(work, end - before), load(work, layer_end - before)
        store(work, start - before, _BEFORE_DOMAIN(domain, layers))
        store(work, layer_start - before, _ZERO_FIRST(_BEFORE_LAYERS(domain, layers), zero))
        domain, layers = load(work, start + after), load(work, layer_start + after)
        store(work, end + after, _AFTER_DOMAIN(domain, layers))
        store(work, layer_end + after, _ZERO_LAST(_AFTER_LAYERS(domain, layers), zero))


@inlined
def _flux(work: Reals, stage: int, i: int) -> float:
    forward = work[stage, i] ** 2 + work[stage, i + WIDTH] ** 2
    return forward - work[stage, i + 2 * WIDTH] ** 2 - work[stage, i + 3 * WIDTH] ** 2


@kernel
def advance(
    work: Reals,
    media: Reals,
    rates: Reals,
    marks: Integers,
    taps: Any,
    step: float,
    scale: float,
    count: int,
    outflow: Reals,
) -> None:
    """Take ``count`` steps, and add to ``outflow`` what leaves at each end."""
    _refresh(work, 0, marks)
    for _ in range(count):
        for stage in range(4):
            weight = step / 6 if stage in (0, 3) else step / 3
            outflow[0] -= weight * _flux(work, stage, marks[5])
            outflow[1] += weight * _flux(work, stage, marks[6])
            if stage < 3:
                factor = (step if stage == 2 else step / 2) / scale
                _sweep(work, media, rates, marks, taps, stage, factor, False, False)
                _sweep(work, media, rates, marks, taps, stage, factor, False, True)
            else:
                _sweep(work, media, rates, marks, taps, 3, step / 6 / scale, True, False)
                _sweep(work, media, rates, marks, taps, 3, step / 6 / scale, True, True)
            _refresh(work, (stage + 1) % 4, marks)


@inlined
def _central(work: Reals, at: int, taps: Any) -> Any:
    """d/dZ of the parts of F+, and -d/dZ of those of F-."""
    total = splat(0.0), splat(0.0), splat(0.0), splat(0.0)
    for index in range(len(taps)):
        change = _plus(_parts(work, at, index + 1), -1.0, _parts(work, at, -index - 1))
        total = _plus(total, taps[index], change)
    return total


@kernel
def measure(
    work: Reals,
    media: Reals,
    rates: Reals,
    marks: Integers,
    taps: Any,
    probes: Reals,
    scale: float,
    outflow: Reals,
    out: Reals,
) -> None:
    """Fill ``out`` with a measurement, as dynamics/solver.py defines it.

    A column of ``probes`` holds the weights of the domain, of the first moment and of the trap, and
    then the four parts of each mode, with the domain's weights included.
    """
    _refresh(work, 0, marks)
    self_phase, cross_phase, carrier = rates[0], rates[1], rates[3]
    row = probes.shape[1]
    intensity = energy = moment = trapped = splat(0.0)
    for column in range(marks[0], marks[1]):
        i = column * COLUMN
        a, b, c, d = _parts(work, i, 0)
        kappa, detuning = _pair(media, column * 2 * WIDTH)
        forward, backward = a * a + b * b, c * c + d * d
        power = forward + backward
        da, db, dc, dd = _central(work, i, taps)
        density = b * da - a * db + d * dc - c * dd
        density = density + 2.0 * kappa * (a * c + b * d) + (detuning - carrier) * power
        density = density + cross_phase * forward * backward
        density = density + self_phase / 2 * (forward * forward + backward * backward)
        weight, lever = _pair(probes, column * row)
        intensity += weight * power
        energy += weight * density
        moment += lever * power
        trapped += load(probes, column * row + 2 * WIDTH) * power
    out[0], out[1], out[2] = outflow[0], outflow[1], lane_sum(intensity)
    out[3], out[4], out[5] = lane_sum(energy) / scale, lane_sum(moment) / out[2], lane_sum(trapped)
    for mode in range(row // COLUMN):
        real = imaginary = splat(0.0)
        for column in range(marks[0], marks[1]):
            i, at = column * COLUMN, column * row + 3 * WIDTH + mode * COLUMN
            a, b, c, d = _parts(work, i, 0)
            p, q, r, s = _parts(probes, at, 0)
            real += p * a + q * b + r * c + s * d
            imaginary += p * b - q * a + r * d - s * c
        out[6 + 2 * mode], out[7 + 2 * mode] = lane_sum(real), lane_sum(imaginary)
