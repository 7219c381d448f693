"""The errors that callers are meant to catch."""

import math
from numbers import Real


class InputError(ValueError):
    """The request is wrong. The message is one line that names the cause."""


class BranchEndError(InputError):
    """The branch ends before it reaches the norm that was asked for."""


class ConvergenceError(RuntimeError):
    """A computation did not reach its accuracy. The message says which and why."""


class StoppedError(RuntimeError):
    """A run ended early, with its finished work saved."""


def require_finite(**values: float) -> None:
    for name, value in values.items():
        if not isinstance(value, Real) or not math.isfinite(value):
            raise InputError(f"{name} must be a finite number, not {value!r}")


def require_positive(**values: float) -> None:
    require_finite(**values)
    for name, value in values.items():
        if value <= 0:
            raise InputError(f"{name} must be positive, not {value!r}")
