"""What a simulation needs from a time-stepping scheme."""

from typing import Protocol

from parnlcme.arrays import Complexes, Reals

# A measurement is these, and then the real and imaginary part of each projection.
MEASURED = ("flux_left", "flux_right", "intensity", "hamiltonian", "centre", "trapped")
# A solver with loss adds these, and one of a device with ends adds both groups.
LOSSES = ("absorbed", "absorbed_two_photon")
AT_ENDS = ("entered", "input_power", "output_power", "reflected_power")


class Layout(Protocol):
    """What is reported of a solver's grid."""

    @property
    def size(self) -> int: ...
    @property
    def spacing(self) -> float: ...
    @property
    def layer_width(self) -> float: ...


class Solver(Protocol):
    """Fields and projections lack the factor exp(-i carrier T)."""

    measured: tuple[str, ...]  # MEASURED, and perhaps more
    carrier: float
    state: Reals  # all that changes in time; assign to it to restore a checkpoint
    outflow: Reals  # through the left and the right end so far

    @property
    def grid(self) -> Layout: ...

    @property
    def z(self) -> Reals:
        """The points of the domain."""

    def advance(self, steps: int) -> None: ...

    def measure(self, out: Reals) -> None:
        """Fill one row with a measurement."""

    def fields(self) -> Complexes:
        """At ``z``."""

    def intensity_between(self, low: float, high: float) -> float:
        """In this part of the domain."""
