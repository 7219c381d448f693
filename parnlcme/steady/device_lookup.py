"""The modes of a device: quasi-modes if it has ends, else the ideal grating's modes, decaying."""

from functools import lru_cache

from parnlcme.errors import require_positive
from parnlcme.model.device import Device
from parnlcme.model.equations import KERR, Nonlinearity
from parnlcme.steady.bound.absorbing import LossyLinearMode, LossyMode, lossy_linear_modes
from parnlcme.steady.leaky.linear_modes import linear_quasi_modes
from parnlcme.steady.leaky.mode import LinearQuasiMode, QuasiMode
from parnlcme.steady.leaky.problem import QuasiBranch
from parnlcme.steady.lookup import first_fork, nonlinear_mode


def device_modes(defect: Device) -> list[LinearQuasiMode] | list[LossyLinearMode]:
    return linear_quasi_modes(defect) if defect.has_ends else lossy_linear_modes(defect)


def lossy_mode(
    linear: LossyLinearMode,
    norm: float,
    *,
    nonlinearity: Nonlinearity = KERR,
    asymmetric: bool = False,
) -> LossyMode:
    ideal = nonlinear_mode(linear, norm, nonlinearity=nonlinearity, asymmetric=asymmetric)
    return LossyMode.of(ideal, linear.device)


def quasi_mode(
    linear: LinearQuasiMode,
    norm: float,
    *,
    nonlinearity: Nonlinearity = KERR,
    asymmetric: bool = False,
) -> QuasiMode:
    require_positive(norm=norm)
    branch = _branch(linear, nonlinearity, asymmetric)
    return branch.mode_at(branch.first_position(norm), norm)


@lru_cache(maxsize=8)  # a loop over norms then traces its branch once
def _branch(linear: LinearQuasiMode, nonlinearity: Nonlinearity, asymmetric: bool) -> QuasiBranch:
    if not asymmetric:
        return QuasiBranch(linear, nonlinearity)
    return first_fork(_branch(linear, nonlinearity, False).forks(), linear.frequency)
