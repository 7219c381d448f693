"""What a simulation needs from a time-stepping scheme."""

from typing import Protocol

from parnlcme.arrays import Complexes, Reals
from parnlcme.dynamics.grid import Grid

# A measurement is these, and then the real and imaginary part of each projection.
MEASURED = ("flux_left", "flux_right", "intensity", "hamiltonian", "centre", "trapped")


class Solver(Protocol):
    """Fields and projections lack the factor exp(-i carrier T)."""

    grid: Grid
    carrier: float
    state: Reals  # all that changes in time; assign to it to restore a checkpoint
    outflow: Reals  # through the left and the right end so far

    def advance(self, steps: int) -> None: ...

    def measure(self, out: Reals) -> None:
        """Fill one row with a measurement."""

    def fields(self) -> Complexes:
        """On the domain."""
