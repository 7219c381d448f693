"""The modes of any grating: the linear ones, and a nonlinear one by its norm.

This is the one place that knows which problem belongs to which grating.
"""

from functools import lru_cache
from typing import Any

from parnlcme.errors import BranchEndError, InputError, require_positive
from parnlcme.linear.bound_states import LinearMode, bound_states
from parnlcme.model.device import Device
from parnlcme.model.equations import KERR, Nonlinearity
from parnlcme.model.gratings.defect import Defect
from parnlcme.steady.bound.absorbing import LossyLinearMode, LossyProblem, lossy_linear_modes
from parnlcme.steady.bound.problem import BoundProblem
from parnlcme.steady.continuation import Branch
from parnlcme.steady.grating_problem import GratingProblem
from parnlcme.steady.leaky.mode import LinearQuasiMode
from parnlcme.steady.leaky.problem import LeakyProblem, linear_quasi_modes
from parnlcme.steady.pitchforks import asymmetric_branches


def linear_modes(defect: Defect | Device) -> list[Any]:
    """Every linear mode of the defect, in ascending order of frequency.

    Of a ``Device``: the resonances that belong to its defect, each with a ``decay_rate``. One
    that leaks out within one crossing of the device is left out.

    Args:
        defect: any grating.
    Returns:
        A list of ``LinearMode``, which is empty if the defect traps nothing.
    Raises:
        InputError: if it has more than 200 modes.
        ConvergenceError: if no grid resolves it.
    Example:
        >>> import parnlcme as pn
        >>> [round(mode.frequency, 6) for mode in pn.linear_modes(pn.OddDefect(1, 1, 2))]
        [-2.0, 1.0, 2.0]
    """
    if not isinstance(defect, Device):
        return bound_states(defect)
    return linear_quasi_modes(defect) if defect.has_ends else lossy_linear_modes(defect)


def nonlinear_mode(
    linear: LinearMode | LinearQuasiMode,
    norm: float,
    *,
    nonlinearity: Nonlinearity = KERR,
    asymmetric: bool = False,
) -> Any:
    """The first mode with this L2 norm on the branch that grows from ``linear``.

    On a device it is a ``QuasiMode``, and its norm is that between the ends.

    Args:
        linear: one of ``linear_modes(defect)``.
        norm: the square root of the intensity.
        nonlinearity: the Kerr coefficients.
        asymmetric: take it from the branch that leaves the first pitchfork instead.
    Returns:
        A ``NonlinearMode``.
    Raises:
        BranchEndError: if the branch does not reach this norm, or has no pitchfork.
        InputError: for a norm that is not positive.
        ConvergenceError: if the branch cannot be followed so far.
    Example:
        >>> import parnlcme as pn
        >>> lower = pn.linear_modes(pn.EvenDefect(b=3, k=3))[0]
        >>> round(pn.nonlinear_mode(lower, 0.9).frequency, 6)
        -0.548533
    """
    problem = problem_of(linear, nonlinearity)
    require_positive(norm=norm)
    branch = _branch(problem, asymmetric)
    return branch.mode_at(branch.first_position(norm), norm)


def problem_of(linear: object, nonlinearity: Nonlinearity = KERR) -> GratingProblem[Any, Any]:
    """That of the modes which grow from a linear one."""
    if isinstance(linear, LinearQuasiMode):
        return LeakyProblem(linear, nonlinearity)
    if isinstance(linear, LossyLinearMode):
        return LossyProblem(linear, nonlinearity, linear.device)
    if isinstance(linear, LinearMode):
        return BoundProblem(linear, nonlinearity)
    raise InputError(f"expected one of linear_modes(defect), not {type(linear).__name__}")


@lru_cache(maxsize=16)  # a loop over norms then traces its branch once
def _branch(problem: GratingProblem[Any, Any], asymmetric: bool) -> Branch[Any]:
    if not asymmetric:
        return Branch(problem)
    symmetric = _branch(problem, False)
    for fork in asymmetric_branches(symmetric):
        return fork
    raise BranchEndError(f"{symmetric} has no pitchfork, so no asymmetric modes")
