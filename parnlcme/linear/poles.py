"""The resonances of a device: the complex frequencies at which light leaves and none comes in.

They are the zeros of 1 / t, an entire function of w = frequency + i loss. All lie below the real
axis of w, so a contour can pass well above the narrow ones. Each is then refined on the mismatch of
the waves from the two ends, at the peak of the mode. The imaginary part of that mismatch is a flux,
which has relative accuracy: a decay rate of 1e-26 keeps its digits.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from parnlcme.arrays import Complexes, Reals
from parnlcme.errors import InputError, require_positive
from parnlcme.linear.chain import Chain
from parnlcme.linear.scattering import Blocks, Demand, with_ends
from parnlcme.linear.stop_band import reflecting_band
from parnlcme.model.device import Device
from parnlcme.model.table_error import table_shifts
from parnlcme.numerics.zeros import Box, ZeroOnBoundaryError, trace, zeros

# Light that stays for longer than it takes to cross needs two mirrors of amplitude 1 / e.
_WEAKEST_MIRROR = 0.3
# The difference between two discretizations is one sample of the error, not a bound on it.
SAFETY = 10
ROUNDING = 4e-16  # of a frequency, relative to the largest in play
_BATCH = 64  # poles whose modes are held at once
_SAMPLES = 4  # of 1 / t that the search takes, for each 1 / length of its band
_GROWTH_AT_PEAK = 2.0  # of a wave across a block, where the edges must show a mode's peak


@dataclass(frozen=True)
class Pole:
    """A resonance, whose amplitude goes as exp(-i frequency T - decay_rate T).

    Attributes:
        frequency, frequency_error: the real part of the pole.
        decay_rate, decay_error: ``leakage`` through the two ends, plus the device's loss.
        centre: roughly the Z at which the light is strongest.
    """

    frequency: float
    decay_rate: float
    leakage: float
    frequency_error: float
    decay_error: float
    centre: float


def poles(
    device: Device, band: tuple[float, float] | None = None, depth: float | None = None
) -> list[Pole]:
    """Every resonance of a device, however narrow, in ascending order of frequency.

    Args:
        device: a device with ends.
        band: the lowest and the highest frequency. Left out: wherever the grating reflects.
        depth: the largest leakage. Left out: 1 / length, so that the light stays for longer than
            it takes to cross the device.

    Returns:
        A list of ``Pole``. A multiple one is repeated.

    Raises:
        InputError: if the device has no ends.
        ConvergenceError: if the poles that were located do not add up to a checked count.

    Example:
        >>> import math, parnlcme as pn
        >>> shift = pn.Device(pn.PhaseShift(math.pi), length=30)
        >>> [f"{pole.decay_rate:.5e}" for pole in pn.poles(shift, band=(-0.9, 0.9))]
        ['1.87152e-13']
    """
    device = with_ends(device, "a resonance")
    length = device.ends[1] - device.ends[0]
    low, high = search_band(device) if band is None else band
    if not -np.inf < low < high < np.inf:
        raise InputError(f"band must be two ascending frequencies, not {band!r}")
    depth = 1 / length if depth is None else depth
    require_positive(depth=depth)
    # The search strays a little beyond its box, where the polynomials still hold.
    reach = 1.1 * (max(-low, high) + depth + 2 / length)
    demand = Demand(_SAMPLES * length, max(depth, 1 / length) + 0.1 / length)
    blocks_of = cache(partial(Blocks, reach=reach, demand=demand))  # also of a table's readings
    blocks, finer = blocks_of(device), blocks_of(device, finer=True)
    wanted = Box(complex(low, -depth), complex(high, 1 / length))
    rough = _counted(blocks, finer, wanted, length)
    rough = np.sort_complex(rough[wanted.holds(rough)])
    found: list[Pole] = []
    for first in range(0, len(rough), _BATCH):
        found += _measured(device, rough, slice(first, first + _BATCH), blocks, finer, blocks_of)
    return found


def search_band(device: Device) -> tuple[float, float]:
    return reflecting_band(device, _WEAKEST_MIRROR)


def _counted(blocks: Blocks, finer: Blocks, wanted: Box, length: float) -> Complexes:
    """The zeros of 1 / t in a box around the wanted one. It is widened if one lies on its edge."""
    function = partial(_inverse_transmission, blocks, length)
    spacing = 1 / length
    for margin in (0.0013, 0.017, 0.071):
        pad = margin * (1 + 1j) / length
        try:
            boundary = trace(function, Box(wanted.low - pad, wanted.high + pad), spacing)
            boundary.confirm(partial(_inverse_transmission, finer, length))
        except ZeroOnBoundaryError as error:
            failure = error
            continue
        return zeros(function, boundary, spacing, 8 * ROUNDING * blocks.reach)
    raise failure


def _inverse_transmission(
    blocks: Blocks, length: float, w: Complexes
) -> tuple[Complexes, Complexes]:
    """log(exp(i w length) / t), and its derivative."""
    waves = blocks.at_input(w)
    incoming, log_slope = waves.component(1)
    with np.errstate(divide="ignore"):
        return waves.log_size + np.log(incoming) + 1j * length * w, log_slope + 1j * length


def _measured(
    device: Device,
    rough: Complexes,
    batch: slice,
    blocks: Blocks,
    finer: Blocks,
    blocks_of: Callable[[Device], Blocks],
) -> Iterator[Pole]:
    """With the errors of the discretization and of a table's rows."""
    w, centres = _refined(blocks, rough[batch])

    def shifts_on(other: Blocks) -> Reals:
        change = _refined(other, w)[0] - w
        return np.abs([change.real, change.imag])

    of_table = table_shifts(device, lambda reading: shifts_on(blocks_of(reading)))
    real, imaginary = SAFETY * shifts_on(finer) + of_table
    shifts = real + 1j * imaginary
    rounding = ROUNDING * blocks.reach
    near = rough[max(batch.start - _BATCH, 0) : batch.stop + _BATCH]
    for pole, shift, centre in zip(w.tolist(), shifts.tolist(), centres.tolist(), strict=True):
        # Rounding mixes the modes of two poles in proportion to their nearness.
        gaps = np.sort(np.abs(near - pole))[1:2]  # to the nearest other pole, if there is one
        mixing = float(np.minimum(SAFETY * rounding / (gaps + 1e-300), 1).sum())
        leakage = abs(pole.imag)
        yield Pole(
            frequency=pole.real,
            decay_rate=leakage + device.loss,
            leakage=leakage,
            frequency_error=shift.real + rounding,
            decay_error=shift.imag + (1e-13 + mixing) * leakage,
            centre=centre,
        )


def _refined(blocks: Blocks, w: Complexes) -> tuple[Complexes, Reals]:
    """Newton's method on the Wronskian of the two waves, and the Z at which they meet."""
    w = np.where(np.abs(w.imag) < 1e-13 * blocks.reach, w.real, w)
    centres = np.empty(len(w))
    for _ in range(2):
        for chain, own in list(blocks.chains_for(w, _GROWTH_AT_PEAK)):
            w[own], centres[own] = _newton_step(chain, w[own])
    return w, centres


def _newton_step(chain: Chain, w: Complexes) -> tuple[Complexes, Reals]:
    left, right = chain.from_both_ends(w)
    meeting = np.argmax((left.log_size + right.log_size).real, axis=1)
    (a, b), (da, db), (c, d), (dc, dd) = (
        array[:, np.arange(len(w)), meeting] for array in (*left[:2], *right[:2])
    )
    return w - (a * d - b * c) / (da * d + a * dd - db * c - b * dc), chain.edges[1:][meeting]
