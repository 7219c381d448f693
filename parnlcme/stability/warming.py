"""Fill the compile cache, so that one rank does it for all."""

from parnlcme.model.families import EvenDefect
from parnlcme.model.soliton import GapSoliton
from parnlcme.modes.linear import linear_modes
from parnlcme.stability.evans import EvansFunction


def compile_kernels() -> None:
    EvansFunction(GapSoliton(0.0, 1.0))(1j)
    linear_modes(EvenDefect(1.0, 1.0))
