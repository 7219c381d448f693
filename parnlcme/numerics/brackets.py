"""Many bracketed roots at once, by Chandrupatla's method.

The root lies between the newest point a and b, and c is the point that was dropped last. With

    xi = (a - b) / (c - b),    phi = (f(a) - f(b)) / (f(c) - f(b)),

inverse quadratic interpolation gives the next point if phi^2 < xi and (1 - phi)^2 < 1 - xi.
Otherwise the bracket is halved.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from parnlcme.arrays import Integers, Reals
from parnlcme.numerics.jit import kernel


def bracketed_roots(
    function: Callable[[Reals, Integers], Reals],
    ends: tuple[Reals, Reals],
    values: tuple[Reals, Reals],
    tolerance: float,
) -> Reals:
    """Each round makes one call ``function(x, which)``, for all the brackets that are still open.

    SciPy has the same method, but importing it takes longer than a one-point job computes.
    """
    brackets = np.array([*ends, *values], dtype=float)
    a, b, fa, fb = (brackets[row] for row in range(4))
    x = a + np.clip(fa / (fa - fb), 0.01, 0.99) * (b - a)
    which = np.arange(len(x))
    while len(which):
        fx = np.array(function(x[which], which), dtype=float)
        which = which[_narrow(brackets, x, which, fx, float(tolerance))]
    return np.where(np.abs(fa) < np.abs(fb), a, b)


@kernel
def _narrow(
    brackets: Reals, x: Reals, which: Integers, fx: Reals, tolerance: float
) -> NDArray[np.bool_]:
    """Take in the values at ``x[which]``, and move those points on. Returns which are still open.

    The rows of ``brackets`` are a, b, f(a) and f(b).
    """
    is_open = np.empty(len(which), np.bool_)
    for n, k in enumerate(which):
        a, b, fa, fb = brackets[0, k], brackets[1, k], brackets[2, k], brackets[3, k]
        if np.sign(fx[n]) == np.sign(fa):
            c, fc = a, fa
        else:
            c, fc, b, fb = b, fb, a, fa
        a, fa = x[k], fx[n]
        brackets[0, k], brackets[1, k], brackets[2, k], brackets[3, k] = a, b, fa, fb

        xi, phi = (a - b) / (c - b), (fa - fb) / (fc - fb)
        is_smooth = phi**2 < xi and (1 - phi) ** 2 < 1 - xi
        fraction = 0.5
        if is_smooth:
            fraction = fa / (fb - fa) * fc / (fb - fc)
            fraction += (c - a) / (b - a) * fa / (fc - fa) * fb / (fc - fb)
        least = (tolerance + 2e-16 * abs(a)) / abs(b - a)
        is_open[n] = least < 0.5 and fa != 0 and abs(fraction) >= least
        x[k] = a + min(max(fraction, least), 1 - least) * (b - a)
    return is_open
