"""Locate the roots that a contour has counted, and measure their errors."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from parnlcme.arrays import Complexes, Integers, Reals
from parnlcme.numerics.brackets import bracketed_roots
from parnlcme.stability.contour import CORNER, IMAGINARY, RIGHT, Contour, Path
from parnlcme.stability.deflation import Deflated
from parnlcme.stability.sheets import to_local

_STENCIL = np.array([[-1.0], [0.0], [1.0]])
_MAX_ITERATIONS = 25
# The difference between two discretizations is one sample of the error, not a bound on it.
_SAFETY = 20


class Roots(NamedTuple):
    """Roots in the local variable t of their nearest band edge, and as beta."""

    edge: Integers
    t: Complexes
    beta: Complexes


def axis_roots(function: Deflated, contour: Contour) -> Complexes:
    """The roots on the real axis in the gap, and on the imaginary axis."""
    left, values = contour.crossings, contour.values.real
    if not len(left):
        return np.empty(0, complex)
    s = bracketed_roots(
        lambda s, _: function(contour.path(s)).real,
        (contour.s[left], contour.s[left + 1]),
        (values[left], values[left + 1]),
        tolerance=2e-15,
    )
    return contour.path(s)


def complex_roots(function: Deflated, contour: Contour, on_axes: Complexes) -> Complexes:
    """The roots inside the contour, and those that lie just under its floor.

    The search starts where |F| dips along the contour. If roots are still missing, it goes on from
    the contour's moments, and then from the minima of |F| on ever finer grids, with the known roots
    divided out.
    """
    size, beta, path = np.abs(contour.values), contour.beta, contour.path
    winding, s = contour.winding, contour.s[1:-1]
    dips = (size[1:-1] <= size[:-2]) & (size[1:-1] <= size[2:]) & ((s < RIGHT) | (s > IMAGINARY))
    # A dip on an axis is a root there, or else a pair that would have raised the winding number.
    dips[np.minimum(contour.crossings, len(s) - 1)] = dips[np.maximum(contour.crossings - 1, 0)] = (
        False
    )
    dips &= (winding > 0) | ((s > CORNER) & (s < RIGHT))
    found = _add_roots(function, np.empty(0, complex), on_axes, beta[1:-1][dips], deflate=False)
    for rows in (0, 0, 6, 0, 12, 0, 24, 0, 48, 96):
        if (missing := winding - int(np.count_nonzero(found.imag > path.floor))) <= 0:
            break
        known = np.concatenate([found, on_axes])
        starts = (
            _from_grid(function, path, known, rows)
            if rows
            else _from_moments(contour, known, missing)
        )
        found = _add_roots(function, found, on_axes, starts, deflate=True)
    return found


def _from_moments(contour: Contour, known: Complexes, missing: int) -> Complexes:
    """Rough roots from their power sums, the integrals of beta^k d(log F) / (2 pi i)."""
    beta, top = contour.beta, contour.path.top
    with np.errstate(all="ignore"):
        rest = contour.values / _zeros(known, beta)
        steps = np.nan_to_num(np.log(rest[1:] / rest[:-1]), posinf=0, neginf=0) / (2j * np.pi)
    middles = (beta[1:] + beta[:-1]) / 2
    sums, polynomial = [steps @ middles**k for k in range(1, min(missing, 6) + 1)], [1.0]
    for k in range(1, len(sums) + 1):  # Newton's identities
        polynomial.append(-np.dot(polynomial[::-1], sums[:k]) / k)
    rough = np.roots(polynomial)
    return np.clip(rough.real, 0, contour.path.right) + 1j * np.clip(rough.imag, 1e-3 * top, top)


def _from_grid(function: Deflated, path: Path, known: Complexes, rows: int) -> Complexes:
    columns = np.linspace(0, RIGHT, 6 * rows + 1)[1:]
    grid = path(columns).real + 1j * path.top * (np.arange(1, rows + 1)[:, None] / rows) ** 3
    size = np.abs(function(grid.ravel()) / _zeros(known, grid.ravel())).reshape(grid.shape)
    return grid[_minima(size)]


def polish(
    function: Deflated, edge: Integers, t: Complexes, known: Complexes, depth: float
) -> Roots:
    """The roots that these starts lead to, with the ``known`` ones divided out.

    Each step goes to the nearer zero of a parabola, which also separates close pairs. A start is
    dropped if it leaves the function's reach or sinks ``depth`` below the real axis.
    """
    edges, scale = np.array(function.problem.band_edges), math.sqrt(function.problem.kappa_inf)
    t, active = t.copy(), np.arange(len(t))
    converged, previous = np.zeros(len(t), bool), np.full(len(t), np.inf)

    def deflated(edge: Integers, t: Complexes) -> Complexes:
        return function.local(edge, t) / _zeros(known, edges[edge] + 1j * t**2)

    for _ in range(_MAX_ITERATIONS):
        if not len(active):
            break
        with np.errstate(all="ignore"):
            (behind, here, ahead), h = _stencil(deflated, edge[active], t[active], scale)
            slope, bend = (ahead - behind) / 2, ahead - 2 * here + behind
            root = np.sqrt(slope**2 - 2 * here * bend)
            step = -2 * h * here / (slope + np.where((root * slope.conj()).real < 0, -root, root))
            size = np.abs(step) / scale
            t[active] += step / np.maximum(1, 4 * size)
            beta = edges[edge[active]] + 1j * t[active] ** 2
        # Convergence is cubic; and once the steps stop shrinking, they are the noise of F.
        done = (size < 1e-8) | ((size < 1e-6) & (size > previous[active] / 4))
        inside = (np.abs(beta) < 0.999 * function.evans.reach) & (beta.imag > -depth)
        converged[active], previous[active] = done & inside, size
        active = active[~done & inside]
    edge, t = edge[converged], t[converged]
    return Roots(edge, t, edges[edge] + 1j * t**2)


def local_errors(
    function: Deflated, check: Deflated, edge: Integers, t: Complexes
) -> tuple[Reals, Reals]:
    """The errors of beta and of Im beta, from the difference of two discretizations.

    Near a band edge the second is far smaller, because it does not share the edge's own error.
    """
    kappa = function.problem.kappa_inf
    values, h = _stencil(function.local, edge, t, math.sqrt(kappa))
    others, _ = _stencil(check.local, edge, t, math.sqrt(kappa))
    slope = np.abs(values[2] - values[0]) / (2 * h)
    shift = (_SAFETY * np.abs(others - values).max(axis=0) + np.abs(values[1])) / slope
    shift += 1e-13 * math.sqrt(kappa)
    from_edge = shift * (2 * np.abs(t) + shift)
    of_edge = _SAFETY * abs(check.problem.frequency - function.problem.frequency) + 1e-13 * kappa
    # Rounding splits the root at the origin, and so moves its neighbours.
    of_origin = 1e-15 * kappa**2 / np.abs(np.take(function.problem.band_edges, edge) + 1j * t**2)
    return from_edge + of_edge + of_origin, from_edge


def _stencil(
    function: Callable[[Integers, Complexes], Complexes], edge: Integers, t: Complexes, scale: float
) -> tuple[Complexes, Reals]:
    h = 2e-5 * np.abs(t) + 1e-8 * scale
    return function(np.concatenate([edge] * 3), (t + h * _STENCIL).ravel()).reshape(3, -1), h


def _zeros(roots: Complexes, beta: Complexes) -> Complexes:
    """A function with simple zeros at the roots, and no others in the upper half-plane."""
    if not len(roots):
        return np.ones(len(beta))
    beta = beta[:, None]
    return np.prod((beta - roots) / (beta + 1j * (1 + np.abs(roots))), axis=1)


def _minima(size: Reals) -> Reals:
    padded = np.pad(size, 1, constant_values=np.inf)
    return size <= np.lib.stride_tricks.sliding_window_view(padded, (3, 3)).min(axis=(2, 3))


def _add_roots(
    function: Deflated, found: Complexes, on_axes: Complexes, starts: Complexes, deflate: bool
) -> Complexes:
    problem = function.problem
    known = np.concatenate([found, on_axes]) if deflate else np.empty(0)
    roots = polish(
        function,
        *to_local(problem, starts),
        known,
        depth=(0.1 if deflate else 0.01) * problem.kappa_inf,
    )
    same = 1e-9 * problem.kappa_inf
    for beta in roots.beta[roots.t.real > 0]:
        # The spectrum is symmetric about the imaginary axis, and in the gap about the real one.
        beta = complex(abs(beta.real), beta.imag)
        if beta.real < problem.band_edges[0]:
            beta = complex(beta.real, abs(beta.imag))
        if not np.any(np.abs(np.concatenate([found, on_axes]) - beta) < same):
            found = np.append(found, beta)
    return found
