"""Whether part of a wave has become a free gap soliton, at which a branch ends."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from parnlcme.arrays import Reals

DETACHED = "a gap soliton detaches from the defect"
# A hump whose ties to the defect and to the rest of the wave are weaker than this is on its way to
# infinity, where the equations are singular.
WEAKEST_TIE = 1e-4
_LEAST_HUMP = 0.01  # of the peak power. Lower ones are ripples in a tail


def is_detached(power: Reals, outside: NDArray[np.bool_], trap_of: Callable[[int], int]) -> bool:
    """At the nodes: the power, and which are ``outside`` the defect. ``trap_of`` gives the node at
    which a hump would be held."""
    humps = np.flatnonzero((power[1:-1] > power[:-2]) & (power[1:-1] > power[2:])) + 1
    for hump in humps[(power[humps] > _LEAST_HUMP * power.max()) & outside[humps]].tolist():
        first, last = sorted([hump, trap_of(hump)])
        if power[first : last + 1].min() < WEAKEST_TIE * power[hump]:
            return True
    return False
