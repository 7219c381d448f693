"""The nonlinear coupled mode equations and their conserved densities.

    i (d/dT + d/dZ) E+  +       kappa  E-  +  V E+  +  (s |E+|^2 + c |E-|^2) E+  =  0
    i (d/dT - d/dZ) E-  +  conj(kappa) E+  +  V E-  +  (s |E-|^2 + c |E+|^2) E-  =  0

s is ``self_phase``, c is ``cross_phase`` and V is ``potential``. ``fields`` is always
(E+, E-) stacked along the first axis.
"""

from dataclasses import dataclass

import numpy as np

from parnlcme.arrays import Complexes, Reals
from parnlcme.errors import require_finite


@dataclass(frozen=True)
class Nonlinearity:
    """The Kerr coefficients. The defaults are a fibre's.

    Args:
        self_phase: the shift of a wave by its own power; 0 in the massive Thirring model.
        cross_phase: its shift by the power of the opposite wave.

    Raises:
        InputError: unless both are finite.
    """

    self_phase: float = 1.0
    cross_phase: float = 2.0

    def __post_init__(self) -> None:
        require_finite(self_phase=self.self_phase, cross_phase=self.cross_phase)


KERR = Nonlinearity()


def intensity_density(fields: Complexes) -> Reals:
    return np.sum(np.abs(fields) ** 2, axis=0)
