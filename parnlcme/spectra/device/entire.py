"""A device's Evans function, as the search for roots needs it.

It has no branch points, so its local variable is beta, and a box can be halved as a last resort.
"""

from collections.abc import Callable, Sequence

import numpy as np

from parnlcme.arrays import Complexes, Reals
from parnlcme.numerics.zeros import Box, by_differences, trace, zeros
from parnlcme.spectra.contour import Contour
from parnlcme.spectra.contour_kernels import IMAGINARY, RIGHT
from parnlcme.spectra.guesses import dips, from_moments
from parnlcme.spectra.paths import Path
from parnlcme.spectra.root_function import Missing, RootFunction

Function = Callable[[Complexes], Complexes]
_SPACING = 2e-5  # over the width. The cube root of rounding balances it against truncation
_FEW = 4  # missing roots, which the contour's moments can still tell apart


class EntireFunction(RootFunction):
    """It turns by about a radian where beta changes by 1 / ``width``.

    Roots under the floor are wanted down to Im beta = -``depth``.
    """

    def __init__(self, function: Function, path: Path, width: float, depth: float = 0.0) -> None:
        self._function, self._path, self._width, self._depth = function, path, width, depth
        self.reach, self.longest_step = 0.999 * path.reach, 2 / width
        self.resolution = 1e-9 * path.right
        deepest = max(3 * depth, 1 / width)
        self.depths = deepest, deepest

    def factors(self, beta: Complexes) -> Complexes:
        return self._function(beta)[:, None]

    def spacing(self, t: Complexes) -> Reals:
        return np.full(len(t), _SPACING / self._width)

    def first_starts(self, contour: Contour) -> Complexes:
        """From each dip, a step of the secant method tells whether its root is worth a search."""
        depth, beta, values = self._depth, contour.beta, contour.values
        if contour.path.floor > self._path.floor:  # what it was raised over must be judged
            depth = max(depth, contour.path.floor)
        if not (depth or contour.winding):
            return beta[:0]
        wanted = contour.s < RIGHT
        if contour.winding > 0:
            wanted |= contour.s > IMAGINARY
        at = np.minimum(np.flatnonzero(dips(contour) & wanted), len(beta) - 2)
        step = beta[at + 1] - beta[at]
        secant = -values[at] * step / (values[at + 1] - values[at])
        starts = beta[at] + np.where(np.abs(secant) < 1 / self._width, secant, 0)
        return starts[starts.imag > -2 * depth - np.abs(step) / 4]

    def further_searches(self, thorough: bool) -> Sequence[Callable[[Missing], Complexes]]:
        return _from_few_moments, _from_few_moments, self._by_halving

    def _by_halving(self, missing: Missing) -> Complexes:
        """Slower, but sure. The box reaches across the imaginary axis, where roots may lie."""
        path, spacing = missing.contour.path, 1 / self._width
        logarithm = by_differences(self._function, _SPACING * spacing / 100)
        box = Box(complex(-0.137 * spacing, path.floor), complex(path.right, path.top))
        found = zeros(logarithm, trace(logarithm, box, spacing), spacing, 1e-8 * spacing).tolist()
        for known in missing.known.tolist():
            nearest = min(found, key=lambda beta: abs(beta - known), default=np.inf)
            if abs(nearest - known) < 1e-6 * spacing:
                found.remove(nearest)
        return np.array(found, complex)


def _from_few_moments(missing: Missing) -> Complexes:
    return from_moments(missing) if missing.number <= _FEW else np.empty(0, complex)
