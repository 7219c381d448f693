"""Locate the roots that a contour has counted, and measure their errors."""

import cmath
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from parnlcme.arrays import Complexes, Integers, Reals
from parnlcme.numerics.brackets import bracketed_roots
from parnlcme.numerics.jit import kernel
from parnlcme.numerics.series import roots_with_power_sums
from parnlcme.spectra.contour import CORNER, IMAGINARY, RIGHT, Contour, Path
from parnlcme.spectra.ideal.deflation import Deflated
from parnlcme.spectra.ideal.sheets import to_local
from parnlcme.steady.bound.linearization import Linearization

_STENCIL = np.array([-1.0, 0.0, 1.0])
_MAX_ITERATIONS = 25
# The difference between two discretizations is one sample of the error, not a bound on it.
_SAFETY = 20


class Roots(NamedTuple):
    """Roots in the local variable t of their band edge, as beta, and their starts' numbers."""

    edge: Integers
    t: Complexes
    beta: Complexes
    start: Integers


def axis_roots(function: Deflated, contours: Sequence[Contour]) -> list[Complexes]:
    """For each factor, the roots on the real axis in the gap, and on the imaginary axis."""
    left, factor = joined([contour.crossings for contour in contours])
    if not len(left):
        return [np.empty(0, complex)] * len(contours)
    path, s = contours[0].path, contours[0].s
    values = np.array([contour.values.real for contour in contours])
    found = bracketed_roots(
        lambda s, which: function(path(s), factor[which]).real,
        (s[left], s[left + 1]),
        (values[factor, left], values[factor, left + 1]),
        tolerance=2e-15,
    )
    return [path(found[factor == number]) for number in range(len(contours))]


def complex_roots(
    function: Deflated, contours: Sequence[Contour], on_axes: Sequence[Complexes]
) -> list[Complexes]:
    """For each factor, the roots inside its contour, and those that lie just under the floor.

    The search starts where |F| dips along the contour. If roots are still missing, it goes on from
    the contour's moments, and then from the minima of |F| on ever finer grids, with the known roots
    divided out.
    """
    problem, path, lists = function.problem, contours[0].path, []
    starts, factor = joined([_dips(contour) for contour in contours])
    first = polish(
        function, *to_local(problem, starts), starts[:0], 0.01 * problem.kappa_inf, factor
    )
    for number, (contour, others) in enumerate(zip(contours, on_axes, strict=True)):
        ours = (first.t.real > 0) & (factor[first.start] == number)
        found = _with_new(problem, starts[:0], first.beta[ours], others)
        for rows in (0, 0, 6, 0, 12, 0, 24, 0, 48, 96):
            if (missing := contour.winding - np.count_nonzero(found.imag > path.floor)) <= 0:
                break
            known = np.concatenate([found, others])
            starts = (
                _from_grid(function, number, path, known, rows)
                if rows
                else from_moments(contour, known, int(missing))
            )
            same, depth = np.full(len(starts), number), 0.1 * problem.kappa_inf
            more = polish(function, *to_local(problem, starts), known, depth, same)
            found = _with_new(problem, found, more.beta[more.t.real > 0], others)
        lists.append(found)
    return lists


def joined(lists: Sequence[Complexes]) -> tuple[Complexes, Integers]:
    """One array, and the list that each entry came from."""
    return np.concatenate(lists), np.arange(len(lists)).repeat([len(part) for part in lists])


def _dips(contour: Contour) -> Complexes:
    size, s = np.abs(contour.values), contour.s
    dips = np.flatnonzero((size[1:-1] <= size[:-2]) & (size[1:-1] <= size[2:])) + 1
    # A dip on an axis is a root there, or else a pair that would have raised the winding number.
    roots = set(contour.crossings.tolist())
    wanted = [
        dip
        for dip, place in zip(dips.tolist(), s[dips].tolist(), strict=True)
        if (CORNER < place < RIGHT or (contour.winding > 0 and not RIGHT <= place <= IMAGINARY))
        and roots.isdisjoint((dip - 1, dip))
    ]
    return contour.beta[wanted]


def from_moments(contour: Contour, known: Complexes, missing: int) -> Complexes:
    """Rough roots from their power sums, the integrals of beta^k d(log F) / (2 pi i)."""
    beta, top = contour.beta, contour.path.top
    with np.errstate(all="ignore"):
        rest = contour.values / vanishing_at(known, beta)
        steps = np.nan_to_num(np.log(rest[1:] / rest[:-1]), posinf=0, neginf=0) / (2j * np.pi)
    middles = (beta[1:] + beta[:-1]) / 2
    rough = roots_with_power_sums([steps @ middles**k for k in range(1, min(missing, 6) + 1)])
    return np.clip(rough.real, 0, contour.path.right) + 1j * np.clip(rough.imag, 1e-3 * top, top)


def _from_grid(
    function: Deflated, factor: int, path: Path, known: Complexes, rows: int
) -> Complexes:
    columns = np.linspace(0, RIGHT, 6 * rows + 1)[1:]
    grid = path(columns).real + 1j * path.top * (np.arange(1, rows + 1)[:, None] / rows) ** 3
    values = function(grid.ravel(), np.full(grid.size, factor)) / vanishing_at(known, grid.ravel())
    return grid[_minima(np.abs(values).reshape(grid.shape))]


def polish(
    function: Deflated,
    edge: Integers,
    t: Complexes,
    known: Complexes,
    depth: float,
    factor: Integers | None = None,
) -> Roots:
    """The roots that these starts lead to, with the ``known`` ones divided out.

    Each step goes to the nearer zero of a parabola, which also separates close pairs. A start is
    dropped if it leaves the function's reach or sinks ``depth`` below the real axis.
    """
    problem, reach = function.problem, 0.999 * function.evans.reach
    edges, scale = np.array(problem.band_edges)[edge], math.sqrt(problem.kappa_inf)
    t, steps = np.array(t, complex), np.full(len(t), np.inf)
    active, converged = np.arange(len(t)), np.zeros(len(t), bool)
    for _ in range(_MAX_ITERATIONS):
        if not len(active):
            break
        points, h = _stencil(problem, t[active])
        thrice = active.repeat(3)
        values = function.local(edge[thrice], points, None if factor is None else factor[thrice])
        if len(known):
            with np.errstate(all="ignore"):
                values /= vanishing_at(known, edges[thrice] + 1j * points**2)
        active = active[: _step(values, h, active, edges, t, steps, converged, scale, reach, depth)]
    start = np.flatnonzero(converged)
    return Roots(edge[start], t[start], edges[start] + 1j * t[start] ** 2, start)


@kernel
def _step(
    values: Complexes,
    h: Reals,
    active: Integers,
    edges: Reals,
    t: Complexes,
    steps: Reals,
    converged: Reals,
    scale: float,
    reach: float,
    depth: float,
) -> int:
    """Move each active ``t``. Those that go on come first in ``active``, and are counted."""
    left = 0
    for n in range(len(active)):
        k, unit = active[n], 1 / (abs(values[3 * n]) + abs(values[3 * n + 2]))
        behind, here, ahead = (
            values[3 * n] * unit,
            values[3 * n + 1] * unit,
            values[3 * n + 2] * unit,
        )
        slope, bend = 0.5 * (ahead - behind), ahead - 2 * here + behind
        root = cmath.sqrt(slope * slope - 2 * here * bend)
        larger = slope - root if (root * slope.conjugate()).real < 0 else slope + root
        step = here * larger.conjugate() * (-2 * h[n] / abs(larger) ** 2)
        size = abs(step) / scale
        t[k] += step * (1 / max(1.0, 4 * size))
        beta = edges[k] + 1j * t[k] * t[k]
        # Convergence is cubic; and once the steps stop shrinking, they are the noise of F.
        done = size < 1e-8 or steps[k] / 4 < size < 1e-6
        inside = abs(beta) < reach and beta.imag > -depth
        converged[k], steps[k] = done and inside, size
        if inside and not done:
            active[left] = k
            left += 1
    return left


def local_errors(
    function: Deflated,
    check: Deflated,
    edge: Integers,
    t: Complexes,
    factor: Integers | None = None,
) -> tuple[Reals, Reals]:
    """The errors of beta and of Im beta, from the difference of two discretizations.

    Near a band edge the second is far smaller, because it does not share the edge's own error.
    """
    kappa = function.problem.kappa_inf
    points, h = _stencil(function.problem, t)
    where = edge.repeat(3), points, None if factor is None else factor.repeat(3)
    values, others = (f.local(*where).reshape(-1, 3).T for f in (function, check))
    slope = np.abs(values[2] - values[0]) / (2 * h)
    shift = (_SAFETY * np.abs(others - values).max(axis=0) + np.abs(values[1])) / slope
    shift += 1e-13 * math.sqrt(kappa)
    from_edge = shift * (2 * np.abs(t) + shift)
    of_edge = _SAFETY * abs(check.problem.frequency - function.problem.frequency) + 1e-13 * kappa
    # Rounding splits the root at the origin, and so moves its neighbours.
    of_origin = 1e-15 * kappa**2 / np.abs(np.take(function.problem.band_edges, edge) + 1j * t**2)
    return from_edge + of_edge + of_origin, from_edge


def _stencil(problem: Linearization, t: Complexes) -> tuple[Complexes, Reals]:
    """Three points about each t, and their distance."""
    # At its own band edge, a uniform stretch has resonances only 1 / (kappa width^2) apart.
    fraction = 2e-5 / (1 + (problem.width * problem.outline.strongest / 300) ** 2)
    h = fraction * np.abs(t) + 1e-8 * math.sqrt(problem.kappa_inf)
    return (t[:, None] + h[:, None] * _STENCIL).ravel(), h


def vanishing_at(roots: Complexes, beta: Complexes) -> Complexes:
    """A function with simple zeros at the roots, and no others in the upper half-plane."""
    if not len(roots):
        return np.ones(len(beta))
    beta = beta[:, None]
    return np.prod((beta - roots) / (beta + 1j * (1 + np.abs(roots))), axis=1)


def _minima(size: Reals) -> Reals:
    padded = np.pad(size, 1, constant_values=np.inf)
    return size <= np.lib.stride_tricks.sliding_window_view(padded, (3, 3)).min(axis=(2, 3))


def _with_new(
    problem: Linearization, found: Complexes, more: Complexes, on_axes: Complexes
) -> Complexes:
    same, known = 1e-9 * problem.kappa_inf, np.concatenate([on_axes, found])
    for beta in more.tolist():
        # The spectrum is symmetric about the imaginary axis, and in the gap about the real one.
        in_gap = abs(beta.real) < problem.band_edges[0]
        beta = complex(abs(beta.real), abs(beta.imag) if in_gap else beta.imag)
        if not (np.abs(known - beta) < same).any():
            known = np.concatenate([known, [beta]])
    return known[len(on_axes) :]
