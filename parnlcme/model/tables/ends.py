"""What a table's grating does beyond its rows: it stays uniform, or it ends."""

import math

import numpy as np

from parnlcme.arrays import Complexes, Reals
from parnlcme.errors import InputError

# Over the outer tenth of each side, the grating must be uniform to this fraction of its depth.
SETTLED = 0.01
_ZERO = 0.01  # ends below this fraction of the peak count as zero
_FADING = 0.1  # so do ends below this fraction, unless they settle to a uniform grating


class RowError(InputError):
    def __init__(self, row: int, cause: str) -> None:
        super().__init__(f"row {row}: {cause}")
        self.row, self.cause = row, cause


class UnsettledError(RowError):
    """The rows do not tell what lies beyond them."""


def limits(
    z: Reals, kappa: Complexes, potential: Reals, tolerance: float
) -> tuple[complex, complex]:
    """kappa beyond the first and the last row. Both are 0 where the grating fades out."""
    peak, outer = np.abs(kappa).max(), np.abs(kappa[[0, -1]]).max()
    if peak == 0:
        raise InputError("kappa is 0 in every row, so there is no grating")
    nothing = kappa.dtype.type(0).item()
    if outer < _ZERO * peak:
        return nothing, nothing
    try:
        return _settled(z, kappa, potential, tolerance)
    except UnsettledError:
        if outer < _FADING * peak:
            return nothing, nothing
        raise


def _settled(
    z: Reals, kappa: Complexes, potential: Reals, tolerance: float
) -> tuple[complex, complex]:
    from_ends = np.abs(kappa[:, None] - kappa[[0, -1]])
    departure = from_ends.min(axis=1) + np.abs(potential)
    deepest = z[np.argmax(departure + np.abs(np.gradient(kappa)))]
    faults, levels = [], []
    for end, neighbour in ((0, 1), (len(z) - 1, len(z) - 2)):
        # The outer tenth of the way from the deepest point, which need not be central.
        outer = np.abs(z - z[end]) <= 0.1 * abs(deepest - z[end])
        outer[neighbour] = True
        level, change, noisy = _level(kappa[outer], kappa[end])
        name = "kappa or its phase" if np.iscomplexobj(kappa) else "kappa"
        cause = (
            f"it scatters by {change:.2g} near this end, as noise does"
            if noisy
            else f"it still changes by {change:.2g} near this end; extend the table"
        )
        faults.append((change, end, f"{name} does not settle to a uniform grating: {cause}"))
        offset = abs(_level(potential[outer], potential[end])[0])
        faults.append((offset, end, f"V = {potential[end]:g} does not settle to 0 at this end"))
        levels.append(level)
    first, last = abs(levels[0]), abs(levels[1])
    cause = f"kappa does not settle to one uniform grating: {last:g} at this end, {first:g} at the"
    faults.append((abs(first - last), len(z) - 1, f"{cause} other"))
    strength = (first + last) / 2
    scale = min(strength, (from_ends[:, 0] + np.abs(potential)).max())
    worst = max(size for size, _, _ in faults)
    for size, row, cause in faults:
        if size > tolerance * scale + 1e-14 * strength or first * last == 0:
            remedy = _remedy(worst / scale) if scale else ""
            raise UnsettledError(row, cause + remedy)
    return strength * (levels[0] / first), strength * (levels[1] / last)


def _level(values: Complexes, outermost: Complexes) -> tuple[complex, float, bool]:
    """The value that rows near an end stand for, their spread, and whether that is noise."""
    spread = math.hypot(np.ptp(values.real), np.ptp(values.imag))
    changes = np.diff(values)
    turns = np.count_nonzero((changes[1:] * changes[:-1].conj()).real < 0)
    if len(values) >= 8 and turns > len(values) / 4:
        # The extremes of noise grow with the number of rows, so they must not count.
        return values.mean().item(), min(spread, 4 * float(values.std())), True
    return outermost.item(), spread, False


def _remedy(needed: float) -> str:
    if needed > 0.5:
        return ". If the grating ends there, give finite = true"
    unit = 10.0 ** math.floor(math.log10(needed))
    return f". To accept that, give settled = {(math.floor(needed / unit) + 1) * unit:.1g}"
