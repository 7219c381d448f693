"""The numerical settings that a user gives. Each scheme chooses those that are None."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Overrides:
    spacing: float | None = None
    step: float | None = None
    domain: tuple[float, float] | None = None
    layer_width: float | None = None
    refinement: float = 0.0  # halvings of the chosen spacing and step
    order: int | None = None
    scheme: Literal["differences", "elements"] | None = None
