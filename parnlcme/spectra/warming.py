"""Fill the compile cache, so that one rank does it for all."""

from parnlcme.model.gratings.families import EvenDefect
from parnlcme.spectra.spectrum import spectrum
from parnlcme.steady.lookup import linear_modes, nonlinear_mode


def compile_kernels() -> None:
    spectrum(nonlinear_mode(linear_modes(EvenDefect(1.0, 3.0))[0], 0.2))
