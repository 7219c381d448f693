"""The errors that callers are meant to catch."""

import math
import traceback
from numbers import Real
from pathlib import Path


class InputError(ValueError):
    """The request is wrong. The message is one line that names the cause."""


class BranchEndError(InputError):
    """The branch ends before it reaches the norm that was asked for."""


class ConvergenceError(RuntimeError):
    """A computation did not reach its accuracy. The message says which and why."""


class StoppedError(RuntimeError):
    """A run ended early, with its finished work saved."""


class InternalError(Exception):
    """An error that nothing expected, as text, so that it can pass between ranks and into files."""

    def __init__(self, summary: str, trace: str) -> None:
        super().__init__(summary, trace)
        self.summary, self.trace = summary, trace

    def __str__(self) -> str:
        return self.summary

    @classmethod
    def of(cls, error: Exception) -> "InternalError":
        if isinstance(error, InternalError):
            return error
        where = traceback.extract_tb(error.__traceback__)[-1]
        what = traceback.format_exception_only(error)[0]
        summary = f"failed in {Path(where.filename).name}, line {where.lineno}: {what}"
        return cls(" ".join(summary.split()), "".join(traceback.format_exception(error)))


def require_finite(**values: float) -> None:
    for name, value in values.items():
        if not isinstance(value, Real) or not math.isfinite(value):
            raise InputError(f"{name} must be a finite number, not {value!r}")


def require_positive(**values: float) -> None:
    require_finite(**values)
    for name, value in values.items():
        if value <= 0:
            raise InputError(f"{name} must be positive, not {value!r}")
