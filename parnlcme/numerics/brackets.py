"""Many bracketed roots at once, by Chandrupatla's method.

The root lies between the newest point a and b, and c is the point that was dropped last. With

    xi = (a - b) / (c - b),    phi = (f(a) - f(b)) / (f(c) - f(b)),

inverse quadratic interpolation gives the next point if phi^2 < xi and (1 - phi)^2 < 1 - xi.
Otherwise the bracket is halved.
"""

from collections.abc import Callable

import numpy as np

from parnlcme.arrays import Integers, Reals


def bracketed_roots(
    function: Callable[[Reals, Integers], Reals],
    ends: tuple[Reals, Reals],
    values: tuple[Reals, Reals],
    tolerance: float,
) -> Reals:
    """Each round makes one call ``function(x, which)``, for all the brackets that are still open.

    SciPy has the same method, but importing it takes longer than a one-point job computes.
    """
    a, b, fa, fb = (np.array(array, dtype=float) for array in (*ends, *values))
    roots = a.copy()
    which = np.arange(len(a))
    fraction = np.clip(fa / (fa - fb), 0.01, 0.99)
    while len(which):
        x = a + fraction * (b - a)
        fx = function(x, which)
        same = np.sign(fx) == np.sign(fa)
        c, fc = np.where(same, a, b), np.where(same, fa, fb)
        b, fb = np.where(same, b, a), np.where(same, fb, fa)
        a, fa = x, fx
        with np.errstate(all="ignore"):
            xi, phi = (a - b) / (c - b), (fa - fb) / (fc - fb)
            quadratic = fa / (fb - fa) * fc / (fb - fc)
            quadratic += (c - a) / (b - a) * fa / (fc - fa) * fb / (fc - fb)
            smooth = (phi**2 < xi) & ((1 - phi) ** 2 < 1 - xi)
            least = (tolerance + 2e-16 * np.abs(a)) / np.abs(b - a)
        roots[which] = np.where(np.abs(fa) < np.abs(fb), a, b)
        fraction = np.minimum(np.maximum(np.where(smooth, quadratic, 0.5), least), 1 - least)
        active = (least < 0.5) & (fa != 0) & ~(smooth & (np.abs(quadratic) < least))
        a, b, fa, fb, fraction, which = (v[active] for v in (a, b, fa, fb, fraction, which))
    return roots
