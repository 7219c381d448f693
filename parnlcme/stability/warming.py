"""Fill the compile cache, so that one rank does it for all."""

from parnlcme.model.families import EvenDefect
from parnlcme.modes.linear import linear_modes
from parnlcme.modes.lookup import nonlinear_mode
from parnlcme.stability.spectrum import spectrum


def compile_kernels() -> None:
    spectrum(nonlinear_mode(linear_modes(EvenDefect(1.0, 3.0))[0], 0.2))
