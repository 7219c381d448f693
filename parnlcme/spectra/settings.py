"""What a user may set in the search for eigenvalues."""

from dataclasses import dataclass, field
from typing import Literal, get_args

from parnlcme.errors import InputError

Integrator = Literal["transfer", "gauss-legendre"]
# The height of the contour above the real axis, relative to the grating's strength. D has some 13
# digits, so on a lower floor a root on the axis could not be told from one above it.
FLOOR = 1e-10


@dataclass(frozen=True)
class Method:
    """How to integrate. ``steps`` and ``uniform`` apply to the Gauss-Legendre scheme."""

    integrator: Integrator = "transfer"
    steps: int | None = None
    uniform: bool = False

    def __post_init__(self) -> None:
        if self.integrator not in get_args(Integrator):
            raise InputError(
                f"integrator must be one of {get_args(Integrator)}, not {self.integrator!r}"
            )
        if self.integrator == "transfer" and (self.steps is not None or self.uniform):
            raise InputError('steps and a uniform grid need integrator = "gauss-legendre"')
        if self.steps is not None and not 2 <= self.steps <= 1_000_000:
            raise InputError(f"steps must lie between 2 and 1000000, not {self.steps}")


@dataclass(frozen=True)
class Search:
    """Overrides of the program's own choices. ``floor`` and ``re_max`` are values of beta."""

    method: Method = field(default_factory=Method)
    floor: float | None = None
    re_max: float | None = None
    refinement: int = 0  # doublings of the grid and of the contour's first points
