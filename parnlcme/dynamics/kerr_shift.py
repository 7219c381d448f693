"""How far light shifts its own frequency: (|s| + |c|) max |E|^2. A step must resolve that."""

import numpy as np

from parnlcme.arrays import Complexes
from parnlcme.errors import ConvergenceError
from parnlcme.model.material import Material

_STRONGEST = 1e3  # in kappa_inf; the number of steps grows with the shift


def kerr_shift(material: Material, fields: Complexes) -> float:
    """Without the material's absorption, which each scheme bounds apart."""
    return material.kerr_strength * float(np.abs(fields).max()) ** 2


def require_followable(shift: float) -> None:
    if not shift < _STRONGEST:
        raise ConvergenceError(
            f"the light is too strong to follow: its Kerr shift is {shift:.3g} "
            f"kappa_inf, and the limit is {_STRONGEST:g}"
        )
