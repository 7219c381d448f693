"""How long a Taylor series must be, and the roots that have given power sums."""

import math
from collections.abc import Sequence

import numpy as np

from parnlcme.arrays import Complexes, Integers, Reals

# The largest x for which x^k / k! is below rounding, for k = 0, 1, ...
TAYLOR_RADII = np.array([0, *((2e-17 * math.factorial(k)) ** (1 / k) for k in range(1, 48))])


def taylor_terms(sizes: Reals) -> Integers:
    """How many terms give exp(x) to rounding, for |x| up to each size; at least two."""
    return np.maximum(TAYLOR_RADII.searchsorted(sizes), 2)


def roots_with_power_sums(sums: Sequence[complex] | Complexes) -> Complexes:
    """``sums[k - 1]`` is the sum of their k-th powers. By Newton's identities."""
    polynomial = [1.0]
    for k in range(1, len(sums) + 1):
        polynomial.append(-np.dot(polynomial[::-1], sums[:k]) / k)
    return np.roots(polynomial)
