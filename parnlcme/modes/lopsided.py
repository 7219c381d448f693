"""A mode of a table that was made symmetric, on the rows as they were given."""

from functools import lru_cache

import numpy as np

from parnlcme.errors import ConvergenceError
from parnlcme.model.defect import Defect
from parnlcme.model.equations import Nonlinearity
from parnlcme.modes.branch import Branch
from parnlcme.modes.linear import LinearMode
from parnlcme.modes.nonlinear import NonlinearMode
from parnlcme.modes.variants import linear_on

# Any asymmetry turns a branch aside at its pitchforks, and sampling always leaves some. So it is
# a convention that the mirror is trusted to name the branch, if it moves less of the light.
_SLIGHT = 1e-4


def on_lopsided(mode: NonlinearMode, lopsided: Defect) -> NonlinearMode:
    """The same state; but if the mirror has shaped its linear mode, as it does for two traps that
    hardly couple, the state of that norm on the branch which would have been followed instead."""
    linear = linear_on(lopsided, mode.linear)
    if mode._profile.centre_angle is None or _imbalance(mode.linear, linear) < _SLIGHT:
        return mode._on(lopsided)
    branch = _whole_branch(linear, mode.nonlinearity)
    if not (positions := branch.positions(mode.norm)):
        raise ConvergenceError(branch.describe_miss(mode.norm))
    nearest = min(positions, key=lambda at: abs(branch.state_near(at)[1] - mode.frequency))
    return branch.mode_at(nearest, mode.norm)


def _imbalance(symmetric: LinearMode, other: LinearMode) -> float:
    """The share of the other mode's intensity that has no mirror image."""
    half = symmetric._profile.mesh
    right, left = (
        np.abs(other._profile(z)) ** 2 for z in (half.nodes, 2 * half.edges[0] - half.nodes)
    )
    return float(2 * np.vdot(half.weights, np.abs(right - left)))


@lru_cache(maxsize=4)  # every point of a branch asks for the same
def _whole_branch(linear: LinearMode, nonlinearity: Nonlinearity) -> Branch:
    branch = Branch(linear, nonlinearity)
    branch.trace()
    return branch
