"""A grating given by Python functions."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from parnlcme.arrays import Complexes, Reals
from parnlcme.errors import InputError
from parnlcme.model.gratings.defect import Defect, Mirror
from parnlcme.model.gratings.symmetry import find_mirror

Function = Callable[[Any], Any]
_SETTLED = 1e-14  # relative to kappa_inf: a smaller departure counts as the uniform grating
_FARTHEST = 1e4  # the |Z| up to which the support is looked for


class FunctionDefect(Defect):
    """A grating given by functions of Z, of arrays or of single numbers. Jumps are located.

    Args:
        kappa: with real or complex values.
        potential: V, with real values; 0 if left out.
        support: an interval outside which the grating is taken as uniform. Left out, it is found
            by a scan of |Z| <= 1e4 that sees features wider than 0.001 (1 + |Z|).

    Raises:
        InputError: if the grating is not finite, or does not settle to one strength, a constant
            phase and no potential at each end.

    Example:
        >>> import numpy as np, parnlcme as pn
        >>> len(pn.linear_modes(pn.FunctionDefect(lambda z: np.exp(1j * np.tanh(z)))))
        1
    """

    def __init__(
        self,
        kappa: Function,
        potential: Function | None = None,
        *,
        support: tuple[float, float] | None = None,
    ) -> None:
        self._support = support or (-_FARTHEST, _FARTHEST)
        if not -np.inf < self._support[0] < self._support[1] < np.inf:
            raise InputError(f"support must be two ascending numbers, not {support}")
        z = np.linspace(*support, 4001) if support else _scan()
        outside = np.nextafter(z[[0, -1]], [-np.inf, np.inf])
        self._kappa = _on_arrays(kappa, np.concatenate([z, outside]))
        self._potential = _on_arrays(potential or (lambda z: 0.0), z)
        if np.iscomplexobj(self._potential(outside)):
            raise InputError("the potential must be real")
        left, right = self._kappa(outside).tolist()
        if not abs(abs(left) - abs(right)) < 1e-8 * abs(right):
            raise InputError(
                f"kappa must tend to one size at both ends, not {left:g} and {right:g}"
            )
        self._ends = left / abs(left) * abs(right), right
        depths = self.depth(z)
        if not np.isfinite(depths).all():
            raise InputError(f"the grating is not finite at Z = {z[~np.isfinite(depths)][0]:g}")
        if np.abs(self._potential(outside)).max() > 1e-8 * self.kappa_inf:
            raise InputError("the potential must tend to 0 at both ends")
        active = np.flatnonzero(depths > _SETTLED * self.kappa_inf)
        self._jumps = np.union1d(
            *(_jumps(f, z, self.kappa_inf) for f in (self._kappa, self._potential))
        )
        if support is None:
            if np.any(np.abs(z[active]) > _FARTHEST / 2):
                raise InputError("the grating does not settle far away: give its support")
            marks = np.concatenate([z[active - 1], z[active + 1], self._jumps])
            self._support = (marks.min() - 1e-3, marks.max() + 1e-3) if len(marks) else (-1.0, 1.0)
        self._landmarks = z[active]

    def __repr__(self) -> str:
        return f"FunctionDefect(support=({self.support[0]:.4g}, {self.support[1]:.4g}))"

    def kappa(self, z: Reals) -> Complexes:
        low, high = self._support
        left, right = self._ends
        inside = self._kappa(np.clip(z, low, high))
        return np.where(z < low, left, np.where(z > high, right, inside))

    def phase(self, z: Reals) -> Reals:
        if self.is_real:
            return super().phase(z)
        flips = len(self._sign_changes) - np.searchsorted(self._sign_changes, z)
        return np.angle(self.kappa(z)) + np.pi * flips

    @cached_property
    def _sign_changes(self) -> Reals:
        """Where kappa passes smoothly through zero: a change of sign, not a jump of the phase."""
        z = np.union1d(self._landmarks, self._support)
        turns = _jumps(lambda z: np.exp(1j * np.angle(self.kappa(z))), z, 1e6)
        before, after = (self.kappa(turns + side * 1e-9) for side in (-1, 1))
        smooth = np.abs(after - before) < 1e-4 * self.kappa_inf
        return turns[smooth & ((before * after.conj()).real < 0)]

    def potential(self, z: Reals) -> Reals:
        inside = np.clip(z, *self._support)
        return np.where(inside == z, self._potential(inside), 0.0)

    @property
    def kappa_ends(self) -> tuple[complex, complex]:
        return self._ends

    @property
    def support(self) -> tuple[float, float]:
        return self._support

    @property
    def jumps(self) -> Reals:
        return self._jumps

    @property
    def landmarks(self) -> Reals:
        return self._landmarks

    @cached_property
    def mirror(self) -> Mirror | None:
        return find_mirror(self)

    def describe(self) -> dict[str, Any]:
        return {"family": "function"}


def _jumps(function: Callable[[Reals], Reals], z: Reals, scale: float) -> Reals:
    """Halve each interval that changes far more than a neighbour; only a jump survives that."""
    change = np.pad(np.abs(np.diff(function(z))), 1)
    suspect = np.flatnonzero(change[1:-1] > 2 * np.minimum(change[:-2], change[2:]) + 1e-9 * scale)
    low, high = z[suspect], z[suspect + 1]
    for _ in range(60):
        middle = (low + high) / 2
        value = function(middle)
        left = np.abs(value - function(low)) > np.abs(function(high) - value)
        low, high = np.where(left, low, middle), np.where(left, middle, high)
    return np.unique(high[np.abs(function(high) - function(low)) > 1e-9 * scale].round(14))


def _scan() -> Reals:
    right = np.geomspace(1, 1 + _FARTHEST, 20_000) - 1
    return np.concatenate([-right[:0:-1], right])


def _on_arrays(function: Function, probes: Reals) -> Callable[[Reals], Complexes]:
    """The function for arrays of any shape. It is real, if it is so at all the probes."""

    def one(z: float) -> complex:
        try:
            return function(z)
        except OverflowError:  # math.cosh far away; NumPy's gives inf, and the right limit
            return one(z / 2)

    def on_arrays(z: Reals) -> Complexes:
        with np.errstate(over="ignore"):
            try:
                values = function(z)
            except (TypeError, ValueError):
                values = np.vectorize(one, otypes=[complex])(z)
        return np.broadcast_to(values, np.shape(z))

    def real(z: Reals) -> Reals:
        values = on_arrays(z)
        if np.any(values.imag):
            raise InputError(
                "the grating has a complex feature too narrow to find: give its support"
            )
        return np.asarray(values.real, float)

    if np.any(on_arrays(probes).imag):
        return lambda z: on_arrays(z) + 0j
    return real
