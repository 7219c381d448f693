"""A grating given by samples, such as a measured profile."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from parnlcme.arrays import Reals
from parnlcme.errors import InputError
from parnlcme.model.defect import Defect, Mirror
from parnlcme.model.symmetry import find_mirror

MIN_ROWS, MAX_ROWS = 6, 1_000_000
_MAX_KNOTS = 4000  # a longer table is fitted by least squares, since each knot may cost a panel
# Over the outer tenth of each side, the grating must be uniform to this fraction of its depth.
SETTLED = 0.01
# A spline that leaves the range of its neighbouring samples by this fraction of the depth rings.
_RINGING = 0.02
# Sampling breaks a symmetry slightly, which would send a branch off its pitchforks.
_NEARLY_SYMMETRIC = 1e-5


class RowError(InputError):
    def __init__(self, row: int, cause: str) -> None:
        super().__init__(f"row {row}: {cause}")
        self.row, self.cause = row, cause


class TableDefect(Defect):
    """Samples at ascending or descending z, joined by a quintic spline, and uniform beyond them.

    Where a spline would ring, as at a step, monotone cubics join them instead. With
    ``symmetrize``, samples within 1e-5 kappa_inf of a mirror symmetry are given it exactly.
    """

    def __init__(
        self,
        z: ArrayLike,
        kappa: ArrayLike,
        potential: ArrayLike | None = None,
        *,
        symmetrize: bool = True,
        settled: float = SETTLED,
    ) -> None:
        columns = [np.asarray(c, float) for c in (z, kappa, potential) if c is not None]
        if any(column.shape != (columns[0].size,) for column in columns):
            raise InputError("z, kappa and potential must be lists of one length")
        table = np.zeros((len(columns[0]), 3))
        table[:, : len(columns)] = np.transpose(columns)
        _require_ordered(table)
        self._ends = _settled_ends(table, settled)
        table = table if table[0, 0] < table[-1, 0] else table[::-1]
        self._support = float(table[0, 0]), float(table[-1, 0])
        self._curve, self._knots, self._method, error = _join(table[:, 0], table[:, 1:])
        misfit = np.abs(table[[0, -1], 1:] - [[end, 0] for end in self._ends]).max()
        self._rows, self._error = len(table), float(max(error, misfit))
        self._mirror: Mirror | None = None
        self._mirror = find_mirror(self, _NEARLY_SYMMETRIC) if symmetrize else None

    def __repr__(self) -> str:
        return f"TableDefect({self._rows} rows)"

    def kappa(self, z: Reals) -> Reals:
        return self._column(0, z, self._mirror.parity if self._mirror else 1)

    def potential(self, z: Reals) -> Reals:
        return self._column(1, z, 1)

    @property
    def kappa_ends(self) -> tuple[float, float]:
        return self._ends

    @property
    def support(self) -> tuple[float, float]:
        return float(self.jumps[0]), float(self.jumps[-1])

    @property
    def jumps(self) -> Reals:
        return self._with_images(np.array(self._support))

    @property
    def landmarks(self) -> Reals:
        return self._with_images(self._knots)

    @property
    def mirror(self) -> Mirror | None:
        return self._mirror

    def describe(self) -> dict[str, Any]:
        return {
            "family": "table",
            "rows": self._rows,
            "interpolation": self._method,
            "profile_error": self._error,
            "symmetrized": self._mirror is not None,
        }

    def _column(self, index: int, z: Reals, parity: int) -> Reals:
        def sampled(z: Reals) -> Reals:
            (low, high), (left, right) = self._support, (0, 0) if index else self._ends
            inside = self._curve(np.clip(z, low, high))[..., index]
            return np.where(z < low, left, np.where(z > high, right, inside))

        z = np.asarray(z, float)
        if self._mirror is None:
            return sampled(z)
        return (sampled(z) + parity * sampled(2 * self._mirror.centre - z)) / 2

    def _with_images(self, z: Reals) -> Reals:
        if self._mirror is None:
            return z
        both = np.union1d(z, 2 * self._mirror.centre - z)
        return both[np.diff(both, prepend=-np.inf) > 1e-9 * np.ptp(both)]


def _require_ordered(table: Reals) -> None:
    if not MIN_ROWS <= len(table) <= MAX_ROWS:
        raise InputError(f"a table needs {MIN_ROWS} to {MAX_ROWS} rows, not {len(table)}")
    if (wild := ~(np.abs(table) < 1e100).all(axis=1)).any():
        raise RowError(int(np.argmax(wild)), "a value is not finite, or is beyond 1e100")
    steps = np.diff(table[:, 0]) * np.sign(table[-1, 0] - table[0, 0])
    if (wrong := steps <= 1e-12 * np.ptp(table[:, 0]) + 1e-50).any():
        row = int(np.argmax(wrong)) + 1
        cause = (
            "is out of order"
            if steps[row - 1] < 0
            else "repeats; for a jump, use a piecewise defect"
        )
        raise RowError(row, f"z = {table[row, 0]:g} {cause}")


def _settled_ends(table: Reals, tolerance: float) -> tuple[float, float]:
    z, kappa, potential = table.T
    strength = (abs(kappa[0]) + abs(kappa[-1])) / 2
    departure = np.abs(np.abs(kappa) - strength) + np.abs(potential)
    allowed = tolerance * min(strength, departure.max())
    if strength == 0:
        raise RowError(0, "kappa is 0 at the ends, so there is no grating to trap light")
    for end, neighbour in ((0, 1), (len(z) - 1, len(z) - 2)):
        if abs(potential[end]) > allowed:
            raise RowError(end, f"V = {potential[end]:g} does not settle to 0 at this end")
        # The outer tenth of the way from the deepest point, which need not be central.
        outer = np.abs(z - z[end]) <= 0.1 * abs(z[np.argmax(departure)] - z[end])
        outer[neighbour] = True
        if (change := np.ptp(kappa[outer])) > allowed:
            raise RowError(
                end,
                f"kappa does not settle to a uniform grating: it still changes by {change:.2g} "
                "near this end; extend the table",
            )
    if abs(abs(kappa[0]) - abs(kappa[-1])) > allowed:
        raise RowError(
            len(z) - 1,
            f"kappa does not settle to one uniform grating: {kappa[-1]:g} at this end, "
            f"{kappa[0]:g} at the other",
        )
    left, right = np.copysign(strength, kappa[[0, -1] if z[0] < z[-1] else [-1, 0]]).tolist()
    return left, right


def _join(z: Reals, values: Reals) -> tuple[Callable[[Reals], Reals], Reals, str, float]:
    """A curve through the samples, its knots, its name, and an estimate of its error."""
    from scipy.interpolate import PchipInterpolator, make_interp_spline, make_lsq_spline

    if len(z) > 2 * _MAX_KNOTS:
        knots = z[np.linspace(0, len(z) - 1, _MAX_KNOTS // 2).astype(int)]
        curve = make_lsq_spline(z, values, np.pad(knots, 5, "edge"), k=5)
        return curve, knots, "least-squares spline", np.abs(curve(z) - values).max()
    middles = (z[1:] + z[:-1]) / 2
    curve = make_interp_spline(z, values, k=5)
    between, monotone = curve(middles), PchipInterpolator(z, values)
    error = np.abs(between - make_interp_spline(z, values, k=3)(middles)).max()
    low, high = np.minimum(values[1:], values[:-1]), np.maximum(values[1:], values[:-1])
    overshoot = np.maximum(between - high, low - between).max()
    if min(overshoot, 4 * error) <= _RINGING * np.ptp(values, axis=0).max() + 1e-12:
        return curve, z, "spline", error
    return monotone, z, "monotone cubic", np.abs(monotone(middles) - (low + high) / 2).max()
