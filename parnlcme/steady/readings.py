"""The same mode on another reading of a table's rows."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from parnlcme.errors import ConvergenceError
from parnlcme.model.equations import intensity_density
from parnlcme.model.table_error import Reading
from parnlcme.steady.continuation import Branch
from parnlcme.steady.problem import Problem

# Any asymmetry turns a branch aside at its pitchforks, and sampling always leaves some. So it is
# a convention that the mirror is trusted to name the branch, if it moves less of the light.
_SLIGHT = 1e-4


def mode_on(reading: Reading, mode: Any) -> Any:
    """The same state. But an imposed mirror may have shaped its linear mode, as it does for two
    traps that hardly couple: then the state of that norm on the branch which the rows would give.
    """
    if not reading.is_lopsided:
        return mode._on(reading.grating)
    problem = mode._problem.begun_on(reading.grating)
    has_forked = mode._problem.symmetry is not None and not mode._is_symmetric
    if has_forked or _light_moved(mode, problem.linear) < _SLIGHT:
        return mode._on(reading.grating)
    branch = _whole_branch(problem)
    if not (positions := branch.positions(mode.norm)):
        raise ConvergenceError(branch.describe_miss(mode.norm))
    nearest = min(positions, key=lambda at: abs(branch.state_near(at)[1] - mode.frequency))
    return branch.mode_at(nearest, mode.norm)


def counterpart(modes: Sequence[Any], frequency: float, rank: int, count: int) -> Any:
    """Among another reading's linear modes, the one that stands for a mode of this frequency,
    which has the place ``rank`` among ``count``."""
    if len(modes) == count:  # twins may both be nearest to one
        return modes[rank]
    return min(modes, key=lambda mode: abs(mode.frequency - frequency))


def _light_moved(mode: Any, other_linear: Any) -> float:
    """How far the powers of its linear mode and of another differ, summed over Z."""
    mesh = mode._profile.whole_mesh
    one, other = (intensity_density(m.fields(mesh.nodes)) for m in (mode.linear, other_linear))
    return float(np.vdot(mesh.weights, np.abs(one - other)))


@lru_cache(maxsize=4)  # every point of a branch asks for the same
def _whole_branch(problem: Problem[Any, Any]) -> Branch[Any]:
    branch = Branch(problem)
    branch.trace()
    return branch
