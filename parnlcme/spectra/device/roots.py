"""Count and locate the roots of a device's Evans function in the first quadrant.

The contour runs just above the real axis, up, back, and down the imaginary axis, on which the
function is real. There is no continuous spectrum: below the axis lie the damped roots.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from parnlcme.arrays import Complexes, Reals
from parnlcme.errors import ConvergenceError
from parnlcme.numerics.brackets import bracketed_roots
from parnlcme.numerics.zeros import Box, by_differences, trace, zeros
from parnlcme.spectra import contour as contours
from parnlcme.spectra.contour import CORNER, IMAGINARY, RIGHT, Contour, Path
from parnlcme.spectra.roots import from_moments, vanishing_at

Function = Callable[[Complexes], Complexes]

_STENCIL = np.array([[-1.0], [0.0], [1.0]])
_MAX_ITERATIONS, _MAX_RESAMPLINGS = 30, 3
_FEW = 4  # missing roots, which the contour's moments can still tell apart
_PROBE = 0.382  # of an interval: no small whole number of periods is in step with it
_SAFETY = 20  # the difference between two discretizations is one sample of the error


@dataclass(frozen=True)
class RaisedPath(Path):
    """At the height ``floor`` all the way from the imaginary axis. It has no piece in the gap, and
    the ``edges`` only say where damped roots crowd."""

    @cached_property
    def _corners(self) -> Complexes:
        base = np.array([0, 0, *self.edges, self.right]) + 1j * self.floor
        return np.array([*base, self.right + 1j * self.top, 1j * self.top, base[0]])

    def first_cells(self, width: float, density: int) -> Reals:
        """Enough to follow exp(2i k Z) from end to end."""
        inner, outer = self.edges
        beyond = math.sqrt(self.right**2 - outer**2)
        spans = [
            inner,
            math.sqrt(outer**2 - inner**2),
            beyond,
            self.top / 4,
            beyond / 8,
            self.top / 2,
        ]
        counts = [density * (6 + math.ceil(width * span)) for span in spans]
        pieces = [piece + np.arange(count) / count for piece, count in enumerate(counts, CORNER)]
        return np.concatenate([*pieces, [IMAGINARY + 1]])


def counted(function: Function, path: RaisedPath, width: float, density: int) -> Contour:
    """A contour whose count survives a new point in every interval, so that no turn is aliased."""
    for _ in range(_MAX_RESAMPLINGS):
        contour = contours.sample(function, path, path.first_cells(width, density))
        probes = contour.s[:-1] + _PROBE * np.diff(contour.s)
        places = np.arange(1, len(contour.s))
        values = np.insert(contour.values, places, function(path(probes)))
        probed = Contour(path, np.insert(contour.s, places, probes), values)
        if (probed.winding, len(probed.crossings)) == (contour.winding, len(contour.crossings)):
            return contour
        density *= 3
    raise ConvergenceError("D oscillates too fast along the contour for a count")


def imaginary_roots(function: Function, contour: Contour) -> Complexes:
    left, values, heights = contour.crossings, contour.values.real, contour.beta.imag
    return 1j * bracketed_roots(
        lambda height, _: function(1j * height).real,
        (heights[left], heights[left + 1]),
        (values[left], values[left + 1]),
        tolerance=1e-15 * contour.path.top,
    )


def other_roots(
    function: Function, contour: Contour, on_axis: Complexes, width: float, depth: float
) -> Complexes:
    """The roots inside the contour, and those that it passes within ``depth`` of its floor.

    The search starts where |F| dips along the contour. If roots are still missing, it goes on from
    the contour's moments, and then by halving a box.
    """
    path, beta, values = contour.path, contour.beta, contour.values
    size = np.pad(np.abs(values), 1, constant_values=np.inf)
    dips = (size[1:-1] <= size[:-2]) & (size[1:-1] <= size[2:])
    dips[contour.crossings] = dips[contour.crossings + 1] = False
    dips &= (contour.s < RIGHT) | (contour.s > IMAGINARY) & (contour.winding > 0)
    at = np.minimum(np.flatnonzero(dips), len(beta) - 2)
    starts = beta[at] - values[at] * (beta[at + 1] - beta[at]) / (values[at + 1] - values[at])
    starts = np.where(np.abs(starts - beta[at]) < 1 / width, starts, beta[at])
    slack = np.abs(beta[at + 1] - beta[at]) / 4
    wanted = starts.imag > -2 * depth - slack
    found = np.empty(0, complex)

    def add(starts: Complexes, known: Complexes) -> Complexes:
        roots = polish(function, starts, known, width, path, max(3 * depth, 1 / width))
        new = found
        for root in np.abs(roots.real) + 1j * roots.imag:
            same = 1e-9 * path.right
            again = np.abs(np.concatenate([new, on_axis]) - root) < same
            if not again.any():
                new = np.append(new, complex(root.real * (root.real > same), root.imag))
        return new

    if depth or contour.winding:
        found = add(starts[wanted], found)
    for attempt in range(3):
        inside = (found.imag > path.floor) & (found.real > 0)
        if (missing := contour.winding - int(np.count_nonzero(inside))) <= 0:
            break
        known = np.concatenate([found, on_axis])
        if attempt < 2 and missing <= _FEW:
            starts = from_moments(contour, known, missing)
            found = add(starts, np.concatenate([known, -found[found.real > 0].conj()]))
        else:
            return add(_by_halving(function, path, width), np.empty(0))
    return found


def _by_halving(function: Function, path: Path, width: float) -> Complexes:
    """Slower, but sure. The box reaches a little across the imaginary axis, where roots may lie."""
    logarithm = by_differences(function, _spacing(width) / 100)
    box = Box(complex(-0.137 / width, path.floor), complex(path.right, path.top))
    return zeros(logarithm, trace(logarithm, box, 1 / width), 1 / width, 1e-8 / width)


def polish(
    function: Function, starts: Complexes, known: Complexes, width: float, path: Path, depth: float
) -> Complexes:
    """The roots that these starts lead to, with the ``known`` ones divided out.

    Each step goes to the nearer zero of a parabola, which also separates close pairs. A start is
    dropped if it leaves the contour's reach, or sinks ``depth`` below the real axis.
    """
    beta, active = starts.astype(complex), np.arange(len(starts))
    converged, previous = np.zeros(len(beta), bool), np.full(len(beta), np.inf)
    for _ in range(_MAX_ITERATIONS):
        if not len(active):
            break
        points = (beta[active] + _spacing(width) * _STENCIL).ravel()
        with np.errstate(all="ignore"):
            behind, here, ahead = (function(points) / vanishing_at(known, points)).reshape(3, -1)
            slope, bend = (ahead - behind) / 2, ahead - 2 * here + behind
            root = np.sqrt(slope**2 - 2 * here * bend)
            step = -2 * here / (slope + np.where((root * slope.conj()).real < 0, -root, root))
            step *= _spacing(width)
            size = np.abs(step) * width
            beta[active] += step / np.maximum(1, size / 2)
        # Convergence is cubic; and once the steps stop shrinking, they are the noise of F.
        done = (size < 1e-8) | ((size < 1e-5) & (size > previous[active] / 4))
        inside = np.abs(beta[active]) < math.hypot(path.right, path.top)
        inside &= beta[active].imag > -depth
        converged[active], previous[active] = done & inside, size
        active = active[~done & inside]
    return beta[converged]


def root_errors(function: Function, check: Function, beta: Complexes, width: float) -> Reals:
    """From the difference of two discretizations."""
    points = (beta + _spacing(width) * _STENCIL).ravel()
    values, others = function(points).reshape(3, -1), check(points).reshape(3, -1)
    slope = np.abs(values[2] - values[0]) / (2 * _spacing(width))
    return (_SAFETY * np.abs(others - values).max(axis=0) + np.abs(values[1])) / slope


def _spacing(width: float) -> float:
    return 2e-5 / width
