"""The Evans function: the volume spanned by the planes that decay to the left and to the right."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from parnlcme.arrays import Complexes
from parnlcme.errors import InputError
from parnlcme.stability.exterior import apply, induced, pairing, volume
from parnlcme.stability.linearization import Linearization, Wave, linearize
from parnlcme.stability.sheets import Points, far_plane, principal
from parnlcme.stability.transfer import Transfer

Integrator = Literal["transfer", "gauss-legendre"]
# Beyond this many kappa_inf, D is its asymptote to about 1e-8, and is taken from it.
_FAR = 2e4
_PAIRING = -volume(np.eye(6)[:, :, None], np.eye(6)[:, None, :])  # e2 ^ e4 ^ e1 ^ e3 = -1


@dataclass(frozen=True)
class Method:
    """How to integrate. ``steps`` and ``uniform`` apply to the Gauss-Legendre scheme."""

    integrator: Integrator = "transfer"
    steps: int | None = None
    uniform: bool = False

    def __post_init__(self) -> None:
        if self.integrator not in get_args(Integrator):
            raise InputError(
                f"integrator must be one of {get_args(Integrator)}, not {self.integrator!r}"
            )
        if self.integrator == "transfer" and (self.steps is not None or self.uniform):
            raise InputError('steps and a uniform grid need integrator = "gauss-legendre"')
        if self.steps is not None and not 2 <= self.steps <= 1_000_000:
            raise InputError(f"steps must lie between 2 and 1000000, not {self.steps}")


class Evans:
    """D on its Riemann surface, in the wave's own frame, for |beta| <= reach."""

    def __init__(self, problem: Linearization, reach: float, method: Method) -> None:
        self.problem, self.reach = problem, reach
        self._right = self._carrier(1, method)
        mirrored = problem.centre_angle is not None and method.integrator == "transfer"
        self._left = None if mirrored else self._carrier(0, method)
        self._mirror = induced(problem.reflection) if mirrored else np.eye(6)
        self._pairing = self._mirror.T @ _PAIRING

    def __call__(self, points: Points) -> Complexes:
        left, right = self._carried(points)
        return pairing(left, self._pairing, right)

    def planes(self, points: Points) -> tuple[Complexes, Complexes]:
        """The planes from the left and from the right, at the meeting point."""
        left, right = self._carried(points)
        return apply(self._mirror, left), right

    def _carried(self, points: Points) -> tuple[Complexes, Complexes]:
        """The two planes, before the left one is mirrored."""
        right = self._right(points, far_plane(self.problem, points, 1))
        if self._left is None:
            return right, right
        return self._left(points, far_plane(self.problem, points, 0)), right

    def _carrier(self, side: int, method: Method) -> Callable[[Points, Complexes], Complexes]:
        if method.integrator == "transfer":
            return Transfer(self.problem, side, self.reach)
        from parnlcme.stability.gauss_legendre import GaussLegendre

        return GaussLegendre(self.problem, side, self.reach, method.steps, method.uniform)


class EvansFunction:
    """D(beta) of a nonlinear mode or a gap soliton: an array in, an array out.

    D is analytic above the real axis and, between cuts that run straight down from the band edges,
    on and just below it. It tends to 1 at infinity, and its zeros with Im beta > 0 are the
    unstable eigenvalues. For a moving soliton, beta belongs to laboratory time.
    """

    def __init__(
        self,
        wave: Wave,
        integrator: Integrator = "transfer",
        *,
        steps: int | None = None,
        uniform: bool = False,
    ) -> None:
        self._problem = linearize(wave)
        self._method = Method(integrator, steps, uniform)
        self._near: Evans | None = None

    def __call__(self, betas: ArrayLike) -> Complexes:
        problem = self._problem
        beta = np.asarray(betas, dtype=complex).ravel() / problem.time_scale
        if not np.isfinite(beta).all():
            raise InputError("beta must be finite")
        size = np.abs(beta) / problem.kappa_inf
        values = np.empty_like(beta)
        # Blocks must suit the largest beta, so a few distant ones get blocks of their own.
        near, far = size <= 16, size > _FAR
        if near.any():
            reach = max(size[near].max(), 1) * problem.kappa_inf
            if self._near is None or self._near.reach < reach:
                self._near = Evans(problem, reach, self._method)
            values[near] = self._near(principal(problem, beta[near]))
        if (between := ~near & ~far).any():
            evans = Evans(problem, np.abs(beta[between]).max(), self._method)
            values[between] = evans(principal(problem, beta[between]))
        values[far] = np.exp(problem.asymptote / beta[far])
        return values.reshape(np.shape(betas))
