"""A mode of a table that was made symmetric, on the rows as they were given."""

from functools import lru_cache
from typing import Any

import numpy as np

from parnlcme.errors import ConvergenceError
from parnlcme.linear.bound_states import LinearMode
from parnlcme.model.device import Device
from parnlcme.model.equations import Nonlinearity, intensity_density
from parnlcme.model.gratings.defect import Defect
from parnlcme.numerics.panels import Mesh
from parnlcme.steady.bound.mode import NonlinearMode
from parnlcme.steady.bound.problem import Branch
from parnlcme.steady.leaky.linear_modes import linear_quasi_modes
from parnlcme.steady.leaky.mode import LinearQuasiMode, QuasiMode
from parnlcme.steady.leaky.problem import QuasiBranch
from parnlcme.steady.variants import linear_on

# Any asymmetry turns a branch aside at its pitchforks, and sampling always leaves some. So it is
# a convention that the mirror is trusted to name the branch, if it moves less of the light.
_SLIGHT = 1e-4

Linear = LinearMode | LinearQuasiMode
_linear_quasi_modes = lru_cache(maxsize=4)(linear_quasi_modes)


def on_lopsided(mode: NonlinearMode, lopsided: Defect) -> NonlinearMode:
    """The same state; but if the mirror has shaped its linear mode, as it does for two traps that
    hardly couple, the state of that norm on the branch which would have been followed instead."""
    linear = linear_on(lopsided, mode.linear)
    has_forked = mode._profile.centre_angle is None and mode.defect.mirror is not None
    if has_forked or _moved(mode.linear, linear, mode._profile.whole_mesh) < _SLIGHT:
        return mode._on(lopsided)
    return _nearest_on(_whole_branch(Branch, linear, mode.nonlinearity), mode)


def on_lopsided_device(mode: QuasiMode, lopsided: Device) -> QuasiMode:
    if not (modes := _linear_quasi_modes(lopsided)):
        raise ConvergenceError("the device has no linear modes")
    own = _linear_quasi_modes(mode.device)
    frequencies = np.array([m.frequency for m in (own if len(own) == len(modes) else modes)])
    linear = modes[int(np.abs(frequencies - mode.linear.frequency).argmin())]
    has_forked = mode._profile.parity is None and mode.linear._profile.parity is not None
    if has_forked or _moved(mode.linear, linear, mode._profile.mesh) < _SLIGHT:
        return mode._on(lopsided)
    return _nearest_on(_whole_branch(QuasiBranch, linear, mode.nonlinearity), mode)


def _nearest_on(branch: Branch | QuasiBranch, mode: NonlinearMode | QuasiMode) -> Any:
    if not (positions := branch.positions(mode.norm)):
        raise ConvergenceError(branch.describe_miss(mode.norm))
    nearest = min(positions, key=lambda at: abs(branch.state_near(at)[1] - mode.frequency))
    return branch.mode_at(nearest, mode.norm)


def _moved(first: Linear, second: Linear, mesh: Mesh) -> float:
    """How far the intensities of two modes differ, summed over Z."""
    one, other = (intensity_density(mode.fields(mesh.nodes)) for mode in (first, second))
    return float(np.vdot(mesh.weights, np.abs(one - other)))


@lru_cache(maxsize=4)  # every point of a branch asks for the same
def _whole_branch(kind: type, linear: Linear, nonlinearity: Nonlinearity) -> Any:
    branch = kind(linear, nonlinearity)
    branch.trace()
    return branch
