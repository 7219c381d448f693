"""The Evans function with its known root at the origin divided out."""

import cmath
import math
from collections.abc import Callable, Sequence
from functools import cached_property, partial

import numpy as np
from numpy.typing import NDArray

from parnlcme.arrays import Complexes, Integers, Reals
from parnlcme.numerics.jit import kernel
from parnlcme.spectra.contour import Contour
from parnlcme.spectra.contour_kernels import CORNER, IMAGINARY, RIGHT
from parnlcme.spectra.guesses import dips, from_moments, from_peaks
from parnlcme.spectra.ideal import sheets
from parnlcme.spectra.ideal.evans import Evans
from parnlcme.spectra.ideal.sheets import Points, principal
from parnlcme.spectra.ideal.wkb import thick_layers
from parnlcme.spectra.origin_series import HalfCircle
from parnlcme.spectra.root_function import (
    SAFETY,
    Missing,
    RootFunction,
    local_errors,
    vanishing_at,
)

_HALF_CIRCLE = HalfCircle(16)  # in beta^2
_NO_SERIES = np.empty((0, 0))
_SERIES_RANGE = 0.7  # of the circle's radius, within which the terms left out are rounding
# The Taylor coefficients that the symmetries make zero may be this large, relative to the rest.
_LARGEST_RESIDUE = 1e-4
_GRID_ROWS = (6, 12, 24, 48, 96)  # the third has about as many points as a denser contour
_ROUNDS = 6  # of guesses from the contour, each with the roots of the last divided out


class Deflated(RootFunction):
    """F = D * (a factor without zeros) / beta^m: even in beta, and real on both axes in the gap.

    So is each of its factors, if D has two. Near the origin, where the division would lose digits,
    they come from Taylor series. The local variable is that of ``sheets.py``, with a chart for each
    band edge.
    """

    def __init__(self, evans: Evans, circle: float = 0.5) -> None:
        self.evans, self.problem, kappa = evans, evans.problem, evans.problem.kappa_inf
        self.reach, self.longest_step = 0.999 * evans.reach, math.sqrt(kappa) / 4
        self.resolution, self.depths = 1e-9 * kappa, (0.01 * kappa, 0.1 * kappa)
        self.radius = circle * min(self.problem.band_edges[0], 4 / max(self.problem.width, 1e-300))
        # In beta^2. The phase is an even perturbation, and a soliton's position an odd one.
        pairs = self.problem.zero_order // 2
        self._zeros = np.array([pairs] if len(evans.parities) == 1 else [1, pairs - 1])
        self._layers = thick_layers(self.problem)

    def factors(self, beta: Complexes) -> Complexes:
        return self._at(principal(self.problem, beta))

    def local_factors(self, chart: Integers, t: Complexes) -> Complexes:
        return self._at(sheets.local(self.problem, chart, t))

    def to_local(self, beta: Complexes) -> tuple[Integers, Complexes]:
        return sheets.to_local(self.problem, beta)

    def from_local(self, chart: Integers, t: Complexes) -> Complexes:
        return sheets.from_local(self.problem, chart, t)

    def is_principal(self, t: Complexes) -> NDArray[np.bool_]:
        return t.real > 0

    def representative(self, beta: complex) -> complex:
        """The spectrum is symmetric about the imaginary axis, and in the gap about the real one."""
        in_gap = abs(beta.real) < self.problem.band_edges[0]
        return complex(abs(beta.real), abs(beta.imag) if in_gap else beta.imag)

    def spacing(self, t: Complexes) -> Reals:
        # At its own band edge, a uniform stretch has resonances only 1 / (kappa width^2) apart.
        problem = self.problem
        fraction = 2e-5 / (1 + (problem.width * problem.layered_grating.strongest / 300) ** 2)
        return fraction * np.abs(t) + 1e-8 * math.sqrt(problem.kappa_inf)

    def first_starts(self, contour: Contour) -> Complexes:
        s = contour.s
        wanted = (s > CORNER) & (s < RIGHT)
        if contour.winding > 0:  # a dip on an axis is then a pair that has just left it
            wanted = (s < RIGHT) | (s > IMAGINARY)
            wanted[[0, -1]] = False
        return contour.beta[dips(contour) & wanted]

    def further_searches(self, thorough: bool) -> Sequence[Callable[[Missing], Complexes]]:
        """What the contour shows, and then ever finer grids. Each new root may uncover more."""
        free = *(_ROUNDS * [_from_contour]), from_moments
        searches: list[Callable[[Missing], Complexes]] = [*free, from_peaks, *free]
        for rows in _GRID_ROWS if thorough else _GRID_ROWS[:2]:
            searches += [partial(self._from_grid, rows), *free]
        return searches

    def errors(
        self, check: "Deflated", chart: Integers, t: Complexes, factor: Integers | None = None
    ) -> tuple[Reals, Reals]:
        """Of beta and of Im beta at these roots. Near a band edge the second is far smaller,
        because it does not share the edge's own error."""
        kappa = self.problem.kappa_inf
        shift = local_errors(self, check, chart, t, factor) + 1e-13 * math.sqrt(kappa)
        from_edge = shift * (2 * np.abs(t) + shift)
        of_edge = SAFETY * abs(check.problem.frequency - self.problem.frequency) + 1e-13 * kappa
        # Rounding splits the root at the origin, and so moves its neighbours.
        of_origin = 1e-15 * kappa**2 / np.abs(self.from_local(chart, t))
        return from_edge + of_edge + of_origin, from_edge

    def restore(self, beta: Complexes, values: Complexes) -> Complexes:
        """D from F, but for the growth across thick layers, which no number could hold."""
        first, second = principal(self.problem, beta).denominators
        return values * beta**self.problem.zero_order / (first * second)

    def _from_grid(self, rows: int, missing: Missing) -> Complexes:
        """The local minima of |F|. The rows are closest near the real axis."""
        path = missing.contour.path
        columns = path(np.linspace(0, RIGHT, 6 * rows + 1)[1:]).real
        grid = columns + 1j * path.top * (np.arange(1, rows + 1)[:, None] / rows) ** 3
        values = self(grid.ravel(), np.full(grid.size, missing.factor))
        size = np.abs(values / vanishing_at(missing.known, grid.ravel())).reshape(grid.shape)
        padded = np.pad(size, 1, constant_values=np.inf)
        around = np.lib.stride_tricks.sliding_window_view(padded, (3, 3))
        return grid[size <= around.min(axis=(2, 3))]

    @cached_property
    def _series(self) -> Reals:
        """A row for each factor. Those who stay away from the origin never pay for it."""
        circle = principal(self.problem, self.radius * np.exp(0.5j * _HALF_CIRCLE.angles))
        values = self._at(circle, 0 * self._zeros)
        series = np.zeros((len(self._zeros), 2 * len(values)))
        for factor, zeros in enumerate(self._zeros.tolist()):
            quotient, _ = _HALF_CIRCLE.quotient(values[:, factor], zeros, _LARGEST_RESIDUE)
            series[factor, : len(quotient)] = quotient / self.radius ** (2 * zeros)
        return series

    def _at(self, points: Points, zeros: Integers | None = None) -> Complexes:
        divisor = self._layers.log_growth(points) if self._layers else None
        values = self.evans.factors(points, divisor)
        near = np.abs(points.beta).min(initial=np.inf) < 1.01 * _SERIES_RANGE * self.radius
        series = self._series if near else _NO_SERIES
        _deflate(values, *points, self._zeros if zeros is None else zeros, series, self.radius)
        return values


def _from_contour(missing: Missing) -> Complexes:
    return from_moments(missing) if missing.number <= 2 else from_peaks(missing)


@kernel
def _deflate(
    values: Complexes,
    beta: Complexes,
    rates: Complexes,
    denominators: Complexes,
    zeros: Integers,
    series: Reals,
    radius: float,
) -> None:
    """F from D, in place: each factor loses its ``zeros`` in beta^2.

    ``series`` is in (beta / radius)^2, and holds on the principal sheet.
    """
    for n in range(len(values)):
        size = beta[n].real ** 2 + beta[n].imag ** 2
        first, second = denominators[0, n], denominators[1, n]
        is_principal = rates[0, n].real > 0 and rates[1, n].real > 0
        near = is_principal and size < (_SERIES_RANGE * radius) ** 2
        share = first * second if len(zeros) == 1 else cmath.sqrt(first) * cmath.sqrt(second)
        x, inverse = beta[n] * (1 / radius), beta[n].conjugate() * (1 / size)
        for factor in range(len(zeros)):
            if near:
                value = 0j
                for k in range(series.shape[1], 0, -1):
                    value = value * (x * x) + series[factor, k - 1]
            else:
                value = values[n, factor] * share
                for _ in range(zeros[factor]):
                    value *= inverse * inverse
            values[n, factor] = value
