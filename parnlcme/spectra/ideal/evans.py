"""The Evans function: the volume spanned by the planes that decay to the left and to the right.

    D(beta) = -(plane from the left) ^ (plane from the right),

where each plane is a 2-form, carried to the meeting point with the far field's growth divided out.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from parnlcme.arrays import Complexes, Reals
from parnlcme.errors import InputError
from parnlcme.spectra.exterior import apply, components, induced, volume, wedge
from parnlcme.spectra.ideal.gauss_legendre import GaussLegendre
from parnlcme.spectra.ideal.sheets import Points, far_plane, principal
from parnlcme.spectra.ideal.transfer import Carrier, Scaled, carrier
from parnlcme.spectra.settings import Integrator, Method
from parnlcme.steady.bound.linearization import Linearization, Wave, linearize, reflection

# Beyond this many kappa_inf, D is its asymptote to about 1e-8, and is taken from it.
_FAR = 2e4


@lru_cache(maxsize=8)
def _by_parity(centre_angle: float) -> tuple[Reals, Complexes]:
    """What turns the right plane into the left one, and the linear forms of its two factors.

    With components (1, 2) even and (3, 4) odd, a plane p and its mirror image span 4 p34 p12. The
    first vanishes where p holds an even vector, and the second where it holds an odd one. The
    far plane is imaginary at beta = 0, and i makes the factors real there.
    """
    x, y = math.cos(centre_angle), math.sin(centre_angle)
    even = np.array([[x, y, x, -y], [-y, x, y, x]])
    odd = even * [1, 1, -1, -1]
    sign = np.sign(np.linalg.det([*even, *odd]))
    return induced(reflection(centre_angle)), 1j * np.array([wedge(*odd), sign * wedge(*even)])


class Evans:
    """D on its Riemann surface, in the wave's own frame, for |beta| <= reach.

    About a symmetric wave, D is the product of two factors, for the even and the odd perturbations.
    Each keeps its digits where the other has a root. ``parities`` is (1, -1) then, and else (0,).
    """

    def __init__(self, problem: Linearization, reach: float, method: Method) -> None:
        self.problem, self.reach = problem, reach
        self._right = self._carrier(1, method)
        self._left = None  # about a symmetric wave, the left plane is the right one's image
        if problem.centre_angle is not None and method.integrator == "transfer":
            self._mirror, self._forms = _by_parity(problem.centre_angle)
        else:
            self._mirror, self._left = np.eye(6), self._carrier(0, method)
        self.parities = (0,) if self._left else (1, -1)

    def __call__(self, points: Points, log_divisor: Complexes | None = None) -> Complexes:
        """D, or D over a number that may be too large to hold."""
        return self.factors(points, log_divisor).prod(axis=1)

    def factors(self, points: Points, log_divisor: Complexes | None = None) -> Complexes:
        """The same, with a column for each factor."""
        (left, left_logs), (right, logs) = self._carried(points)
        if self._left:
            logs = logs + left_logs - (0 if log_divisor is None else log_divisor)
            return (-volume(left, right) * np.exp(logs))[:, None]  # e2 ^ e4 ^ e1 ^ e3 = -1
        if log_divisor is not None:
            logs = logs - log_divisor / 2  # each of the two factors takes half
        return components(self._forms, right, logs)

    def planes(self, points: Points) -> tuple[Complexes, Complexes]:
        """The planes from the left and from the right at the meeting point, in any scale."""
        (left, _), (right, _) = self._carried(points)
        return apply(self._mirror, left), right

    def _carried(self, points: Points) -> tuple[Scaled, Scaled]:
        """The two planes, before the left one is mirrored."""
        right = self._right(points, far_plane(self.problem, points, 1))
        if self._left is None:
            return right, right
        return self._left(points, far_plane(self.problem, points, 0)), right

    def _carrier(self, side: int, method: Method) -> Carrier:
        if method.integrator == "transfer":
            return carrier(self.problem, side, self.reach)
        return GaussLegendre(self.problem, side, self.reach, method.steps, method.uniform).scaled


class EvansFunction:
    """D(beta) of a nonlinear mode or a gap soliton: an array in, an array out.

    D is analytic above the real axis and, between cuts that run straight down from the band edges,
    on and just below it. It tends to 1 at infinity, and its zeros with Im beta > 0 are the
    unstable eigenvalues. For a moving soliton, beta belongs to laboratory time.

    Args:
        wave: a ``NonlinearMode`` or a ``GapSoliton``.
        integrator: "transfer", or the paper's "gauss-legendre".
        steps: of the paper's scheme. Left out, they suit the largest beta.
        uniform: whether its steps are equal, rather than stretched.

    Raises:
        InputError: for a wrong argument, or a beta that is not finite.
        ConvergenceError: if the wave's tails are too long to integrate at that beta.

    Example:
        >>> import parnlcme as pn
        >>> round(abs(complex(pn.EvansFunction(pn.GapSoliton(0, 1.0))(1e7))), 3)
        1.0
    """

    def __init__(
        self,
        wave: Wave,
        integrator: Integrator = "transfer",
        *,
        steps: int | None = None,
        uniform: bool = False,
    ) -> None:
        self._wave, self._problem = wave, linearize(wave)
        self._method = Method(integrator, steps, uniform)
        self._near: Evans | None = None

    def __repr__(self) -> str:
        return f"EvansFunction({self._wave})"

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
        between = ~near & ~far
        if between.any():
            evans = Evans(problem, np.abs(beta[between]).max(), self._method)
            values[between] = evans(principal(problem, beta[between]))
        values[far] = np.exp(problem.asymptote / beta[far])
        return values.reshape(np.shape(betas))
