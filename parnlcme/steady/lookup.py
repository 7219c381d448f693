"""One nonlinear mode, by its norm."""

from collections.abc import Iterable
from functools import lru_cache
from typing import TypeVar

from parnlcme.errors import BranchEndError, InputError, require_positive
from parnlcme.linear.bound_states import LinearMode
from parnlcme.model.equations import KERR, Nonlinearity
from parnlcme.steady.bound.mode import NonlinearMode
from parnlcme.steady.bound.problem import Branch
from parnlcme.steady.pitchforks import asymmetric_branches

_Fork = TypeVar("_Fork")


def nonlinear_mode(
    linear: LinearMode, norm: float, *, nonlinearity: Nonlinearity = KERR, asymmetric: bool = False
) -> NonlinearMode:
    """The first mode with this L2 norm on the branch that grows from ``linear``.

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
    if not isinstance(linear, LinearMode):
        raise InputError(f"expected one of linear_modes(defect), not {type(linear).__name__}")
    require_positive(norm=norm)
    branch = _branch(linear, nonlinearity, asymmetric)
    return branch.mode_at(branch.first_position(norm), norm)


@lru_cache(maxsize=8)  # a loop over norms then traces its branch once
def _branch(linear: LinearMode, nonlinearity: Nonlinearity, asymmetric: bool) -> Branch:
    if not asymmetric:
        return Branch(linear, nonlinearity)
    return first_fork(asymmetric_branches(_branch(linear, nonlinearity, False)), linear.frequency)


def first_fork(forks: Iterable[_Fork], frequency: float) -> _Fork:
    for branch in forks:
        return branch
    raise BranchEndError(
        f"the branch from frequency {frequency:.6g} has no pitchfork, so no asymmetric modes"
    )
