"""A grating given by samples, such as a measured profile."""

import copy
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from parnlcme.arrays import Complexes, Reals
from parnlcme.errors import InputError, require_positive
from parnlcme.model.gratings.defect import NEGLIGIBLE, Defect, Mirror
from parnlcme.model.gratings.symmetry import EXACT, find_mirror
from parnlcme.model.tables.ends import SETTLED as SETTLED
from parnlcme.model.tables.ends import RowError as RowError
from parnlcme.model.tables.ends import limits
from parnlcme.model.tables.mirror import kappa_of, mirror_of_rows, mirror_of_steps
from parnlcme.model.tables.readings import Readings, Side
from parnlcme.model.tables.splines import Run

MIN_ROWS, MAX_ROWS = 6, 1_000_000
# Sampling breaks a symmetry slightly, which would send a branch off its pitchforks.
_NEARLY_SYMMETRIC = 1e-5
_MARGIN = 40  # rows, over which the influence of a row on a spline falls to rounding
_UNRESOLVED = 0.3  # a profile error of this fraction of the depth is warned of


class TableDefect(Defect):
    """A grating given by samples, and uniform beyond them.

    Quintic splines join the rows, or are fitted to more than 2000 of them. A step between two
    rows becomes a jump midway. The errors and verdicts of spectra include what the rows leave open.
    A profile that falls to zero at both ends is a grating with ends: make a ``Device`` of it.

    Args:
        z: ascending or descending, at any spacing.
        kappa: real or complex.
        potential: V; 0 if left out.
        phase: in radians, wrapped or not. kappa is multiplied by exp(i phase).
        symmetrize: make the samples exactly symmetric if they are so within their own error, or
            within 1e-5 kappa_inf. A verdict that the lopsided rows do not share is unresolved.
        settled: how uniform the ends must be, relative to the depth of the defect.
        finite: the grating ends with the rows, whatever its strength there.

    Raises:
        InputError: for rows that are out of order or not finite, and ends that have not settled.

    Example:
        >>> import numpy as np, parnlcme as pn
        >>> z = np.linspace(-8, 8, 161)
        >>> pn.TableDefect(z, 1 - np.exp(-(z**2))).describe()["profile_error"] < 1e-4
        True
    """

    def __init__(
        self,
        z: ArrayLike,
        kappa: ArrayLike,
        potential: ArrayLike | None = None,
        phase: ArrayLike | None = None,
        *,
        symmetrize: bool = True,
        settled: float = SETTLED,
        finite: bool = False,
    ) -> None:
        require_positive(settled=settled)
        z, kappa, potential, phase = _columns(z, kappa, potential, phase)
        self._count = len(z)
        nothing = kappa.dtype.type(0).item()  # real or complex, as kappa is
        first, last = (nothing, nothing) if finite else limits(z, kappa, potential, settled)
        order = slice(None, None, 1 if z[0] < z[-1] else -1)
        self._ends = (first, last) if z[0] < z[-1] else (last, first)
        values = [potential, kappa.real]
        if np.iscomplexobj(kappa):
            values.append(kappa.imag)
        rows = Run(z, np.column_stack(values)).rows(order)
        needed = _without_padding(rows.values, abs(last)) if last else slice(None)
        rows = rows.rows(needed)
        self._phases = phase[order][needed]
        departure = np.abs(np.abs(kappa) - abs(last)) + np.abs(potential)
        self._readings = Readings(rows, departure[order][needed])
        self._side: Side = 0
        self._mirror: Mirror | None = None
        self._as_given = copy.copy(self)
        self._as_given._readings = copy.copy(self._readings)  # a mirror may move its steps
        slack = _NEARLY_SYMMETRIC * abs(last)
        if symmetrize and last:
            self._mirror = find_mirror(self, _NEARLY_SYMMETRIC) or mirror_of_rows(
                self, self._readings, slack
            )
        self._readings.bracket(self._mirror.centre if self._mirror else None)
        self.blurred_symmetry = False  # the symmetry holds only within the table's own error
        if symmetrize and last and not self._mirror:
            slack = max(slack, self._readings.blur())
            self._mirror = find_mirror(self, slack / abs(last)) or mirror_of_steps(
                self, self._readings, slack
            )
            if self._mirror:
                self.blurred_symmetry = True
                self._readings.bracket(self._mirror.centre)

    def __repr__(self) -> str:
        return f"TableDefect({self._count} rows)"

    def kappa(self, z: Reals) -> Complexes:
        z = np.asarray(z, float)
        here = self._beyond(z, kappa_of(self._readings(z, self._side)), self._ends)
        if self._mirror is None:
            return here
        image = 2 * self._mirror.centre - z
        there = self._beyond(image, kappa_of(self._readings(image, self._side)), self._ends)
        return (here + self._mirror.parity * there.conj()) / 2

    def potential(self, z: Reals) -> Reals:
        z = np.asarray(z, float)
        if not (self._has_potential or self._side):
            return np.zeros(z.shape)
        points = np.stack([z, 2 * self._mirror.centre - z] if self._mirror else [z])
        inside = self._readings(points, self._side)[..., 0]
        inside += self._readings.detuning(points, self._side)
        return self._beyond(points, inside, (0, 0)).mean(axis=0)

    def phase(self, z: Reals) -> Reals:
        if self.is_real:
            return np.zeros(np.shape(z))
        rows = self._readings.rows.z
        edges = (rows[1:] + rows[:-1]) / 2
        edges[self._readings.steps] = self._readings.step_positions(self._side)
        given = self._phases[np.searchsorted(edges, z)]
        # Of the two phases that go with the two signs of the real profile, the nearer one.
        return given + np.angle((self.kappa(z) * np.exp(-1j * given)) ** 2) / 2

    @property
    def kappa_ends(self) -> tuple[complex, complex]:
        return self._ends

    @property
    def support(self) -> tuple[float, float]:
        return float(self.jumps[0]), float(self.jumps[-1])

    @property
    def jumps(self) -> Reals:
        steps = self._readings.step_positions(self._side)
        return self._with_images(np.union1d(self._readings.rows.z[[0, -1]], steps))

    @property
    def landmarks(self) -> Reals:
        return self._with_images(self._readings.knots(self._side))

    @property
    def mirror(self) -> Mirror | None:
        return self._mirror

    @property
    def is_exact(self) -> bool:
        return False

    @cached_property
    def variants(self) -> tuple[Defect, ...]:
        if self._side:
            return ()
        thinned, opposite = copy.copy(self), copy.copy(self)
        thinned._side, opposite._side = 1, -1
        return thinned, opposite

    @cached_property
    def lopsided(self) -> Defect | None:
        if self._mirror is None or self._side:
            return None
        given = self._as_given
        if find_mirror(given) or mirror_of_rows(given, given._readings, EXACT * self.kappa_inf):
            return None
        return given

    @property
    def unresolved_at(self) -> float | None:
        """Where the rows are too far apart to tell the profile, if anywhere."""
        error, where = self._largest_error
        return where if error > _UNRESOLVED * self._readings.depth + 1e-12 else None

    def describe(self) -> dict[str, Any]:
        readings = self._readings
        misfit = 0.0
        if self._ends[1]:
            outer = readings.rows.values[[0, -1]]
            misfit = np.abs([kappa_of(outer) - self._ends, outer[:, 0]]).max()
        described = {
            "family": "table",
            "rows": self._count,
            "interpolation": " and ".join(readings.best.methods),
            "profile_error": float(max(self._largest_error[0], misfit)),
            "symmetrized": self._mirror is not None,
        }
        if len(readings.steps):
            described["steps"] = len(readings.steps)
            described["step_error"] = float(readings.step_widths.max() / 2)
        return described

    @cached_property
    def _largest_error(self) -> tuple[float, float]:
        return self._readings.largest_error()

    @cached_property
    def _has_potential(self) -> bool:
        return bool(self._readings.rows.values[:, 0].any())

    def _beyond(self, z: Reals, inside: Complexes, ends: tuple[complex, complex]) -> Complexes:
        low, high = self._readings.rows.z[[0, -1]]
        return np.where(z < low, ends[0], np.where(z > high, ends[1], inside))

    def _with_images(self, z: Reals) -> Reals:
        if self._mirror is None:
            return z
        both = np.union1d(z, 2 * self._mirror.centre - z)
        return both[np.diff(both, prepend=-np.inf) > 1e-9 * np.ptp(both)]


def _columns(
    z: ArrayLike, kappa: ArrayLike, potential: ArrayLike | None, phase: ArrayLike | None
) -> tuple[Reals, Complexes, Reals, Reals]:
    """z, kappa with its phase, V and that phase, checked."""
    given = [np.zeros(np.shape(z)) if c is None else c for c in (z, kappa, potential, phase)]
    try:
        table = np.array(given, complex)
    except (TypeError, ValueError):
        table = np.empty(0)
    if table.ndim != 2:
        raise InputError("z, kappa, potential and phase must be lists of numbers, of one length")
    if not MIN_ROWS <= table.shape[1] <= MAX_ROWS:
        raise InputError(f"a table needs {MIN_ROWS} to {MAX_ROWS} rows, not {table.shape[1]}")
    wild = ~(np.abs(table) < 1e100).all(axis=0)
    if wild.any():
        raise RowError(int(np.argmax(wild)), "a value is not finite, or is beyond 1e100")
    if table[[0, 2, 3]].imag.any():
        raise InputError("z, potential and phase must be real")
    z, potential, phase = table[[0, 2, 3]].real
    _require_ordered(z)
    kappa = table[1] if table[1].imag.any() else table[1].real
    whole = phase + np.angle(kappa) if np.iscomplexobj(kappa) else phase
    if phase.any():
        kappa = kappa * np.exp(1j * phase)
    return z, kappa, potential, whole


def _require_ordered(z: Reals) -> None:
    steps = np.diff(z) * np.sign(z[-1] - z[0])
    wrong = steps <= 1e-12 * np.ptp(z) + 1e-50
    if wrong.any():
        row = int(np.argmax(wrong)) + 1
        cause = (
            "is out of order"
            if steps[row - 1] < 0
            else "repeats; for a jump, use a piecewise defect, or two rows close together"
        )
        raise RowError(row, f"z = {z[row]:g} {cause}")


def _without_padding(values: Reals, strength: float) -> slice:
    """The rows that differ from the first and the last, with a margin."""
    left, right = (
        np.flatnonzero(np.abs(values - end).max(axis=1) > NEGLIGIBLE * strength)
        for end in values[[0, -1]]
    )
    if not len(left) or not len(right):
        return slice(None)
    return slice(max(left[0] - _MARGIN, 0), right[-1] + _MARGIN + 1)
