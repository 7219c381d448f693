"""What a device does to weak light: its scattering parameters, with their delays and errors."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from parnlcme.arrays import Complexes, Reals
from parnlcme.errors import InputError
from parnlcme.linear.poles import ROUNDING, SAFETY, Pole, poles
from parnlcme.linear.response_record import Response
from parnlcme.linear.scattering import FEW, Blocks, Demand, with_ends
from parnlcme.linear.stop_band import reflecting_band
from parnlcme.model.device import Device
from parnlcme.model.table_error import table_shifts

_STOP_BAND = 0.6  # the reflection of a part, in Born's approximation, that marks the band
_SIDE_LOBES = 3
_PER_LOBE, _LEAST_POINTS = 16, 400  # the fewest frequencies in one side lobe, and in all
_MANY = 100  # frequencies; fewer do not repay blocks of their own
_PER_E_FOLD = 8  # points as the distance from a resonance grows e-fold


def linear_response(device: Device, frequencies: ArrayLike | None = None) -> Response:
    """Transmission, reflection and delay of weak light.

    Args:
        device: a device with ends.
        frequencies: real detunings from the Bragg frequency. Left out: the stop band and its side
            lobes, with every resonance resolved.

    Returns:
        A ``Response``, whose arrays are in the order of the frequencies.

    Raises:
        InputError: if the device has no ends, or a frequency is not finite or too far out.

    Example:
        >>> import math, parnlcme as pn
        >>> response = pn.linear_response(pn.Device(pn.PhaseShift(math.pi), length=4), [0.0, 0.3])
        >>> response.transmittance.round(6).tolist(), response.delay.round(4).tolist()
        ([1.0, 0.019137], [27.2899, 1.3866])
    """
    device = with_ends(device, "transmission")
    if frequencies is None:
        frequencies = resolving_frequencies(device, poles(device))
    frequency = checked_frequencies(device, frequencies)
    w = frequency + 1j * device.loss
    reach = max(np.abs(w).max(), device.strength)
    blocks_of = partial(Blocks, reach=reach, demand=_demand(w))
    first, second = (_parameters(blocks_of(device, finer=finer), w) for finer in (False, True))
    log_transmission, reflection, back_reflection, slope, reflection_slope = second
    errors = SAFETY * _differences(first, second)
    errors += table_shifts(
        device, lambda reading: _differences(_parameters(blocks_of(reading), w), second)
    )
    ratio, front, back, change, _ = errors
    # Rounding is like a shift of the frequency, which matters inside a narrow resonance.
    length = device.ends[1] - device.ends[0]
    rounding = SAFETY * ROUNDING * (1 + reach * (np.maximum(abs(slope), abs(first[3])) + length))
    return Response(
        frequency,
        log_transmission,
        reflection,
        back_reflection,
        delay=slope.imag,
        reflection_delay=np.where(
            np.abs(reflection) > 1e3 * rounding, reflection_slope.imag, np.nan
        ),
        transmission_error=ratio + rounding,
        reflection_error=np.minimum(np.maximum(front, back) + rounding, 2),
        delay_error=change + rounding * np.abs(slope),
    )


def _demand(w: Complexes) -> Demand:
    span = float(np.ptp(w.real))
    if len(w) < _MANY or span == 0:
        return FEW
    return Demand(len(w) / span, float(np.abs(w.imag).max()))


def _differences(first: Complexes, second: Complexes) -> Reals:
    with np.errstate(over="ignore"):
        return np.abs([np.expm1(first[0] - second[0]), *(first[1:] - second[1:])])


def checked_frequencies(device: Device, frequencies: ArrayLike) -> Reals:
    values = np.atleast_1d(frequencies)
    if values.ndim != 1 or values.dtype.kind not in "iuf" or not len(values):
        raise InputError("frequencies must be one or more real numbers")
    if not np.isfinite(values).all():
        raise InputError("frequencies must be finite")
    farthest = 2e4 / (device.ends[1] - device.ends[0])
    if np.abs(values).max() > farthest:
        raise InputError(
            f"the frequency {values[np.argmax(np.abs(values))]:g} is too far from the stop band: "
            f"it is a detuning, and at this length at most {farthest:.3g}"
        )
    return values.astype(float)


def _parameters(blocks: Blocks, w: Complexes) -> Complexes:
    """log t, r, the r from behind, and the derivatives of log t and log r."""
    waves = blocks.at_input(w)
    incoming, incoming_slope = waves.component(1)
    returning, returning_slope = waves.component(-1)
    log_transmission = -waves.log_size - np.log(incoming)
    log_transmission.imag = (log_transmission.imag + np.pi) % (2 * np.pi) - np.pi
    reflection_slope = np.where(returning == 0, 0, returning_slope - incoming_slope)
    reflections = returning / incoming, waves.back_reflection
    return np.array([log_transmission, *reflections, -incoming_slope, reflection_slope])


def resolving_frequencies(device: Device, resonances: Sequence[Pole]) -> Reals:
    """Ascending frequencies over the stop band and its side lobes, closer about each resonance.

    A resonance that is narrower than the error of its frequency gets its flanks only.
    """
    lobe = math.pi / (device.ends[1] - device.ends[0])
    marks = [*reflecting_band(device, _STOP_BAND), *(pole.frequency for pole in resonances)]
    low, high = min(marks) - _SIDE_LOBES * lobe, max(marks) + _SIDE_LOBES * lobe
    # A round step puts a point on the Bragg frequency, and prints well.
    step = min(lobe / _PER_LOBE, (high - low) / _LEAST_POINTS)
    decade = 10.0 ** math.floor(math.log10(step))
    step = decade * max(factor for factor in (1, 2, 2.5, 5) if factor * decade <= 1.001 * step)
    parts = [step * np.arange(math.floor(low / step), math.ceil(high / step) + 1)]
    for pole in resonances:
        # The spacing is (distance from the pole) / _PER_E_FOLD, until it reaches the step.
        width, known = max(pole.decay_rate, 1e-300), pole.frequency_error
        count = math.ceil(_PER_E_FOLD * math.acosh(max(_PER_E_FOLD * step / width, 1)))
        offsets = width * np.sinh(np.arange(-count, count + 1) / _PER_E_FOLD)
        parts.append(pole.frequency + offsets[np.hypot(offsets, width) > 10 * known])
    frequencies = np.unique(np.concatenate(parts))
    return frequencies[np.diff(frequencies, prepend=-np.inf) > ROUNDING * device.strength]
