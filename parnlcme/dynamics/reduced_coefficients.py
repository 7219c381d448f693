"""The coefficients of the amplitude equations, from Python."""

import numpy as np

from parnlcme.dynamics.amplitudes.basis import WellBasis
from parnlcme.dynamics.amplitudes.coefficients import coefficients
from parnlcme.dynamics.amplitudes.equations import AmplitudeEquations, window_for
from parnlcme.dynamics.amplitudes.listing import AmplitudeCoefficients
from parnlcme.dynamics.gratings import medium_of
from parnlcme.errors import InputError, require_positive
from parnlcme.model.device import Device
from parnlcme.model.double_well import DoubleWell
from parnlcme.model.equations import KERR, Nonlinearity
from parnlcme.model.gratings.defect import Defect


def amplitude_coefficients(
    medium: Defect | Device | DoubleWell, norm: float = 0.1, nonlinearity: Nonlinearity = KERR
) -> AmplitudeCoefficients:
    """The terms by which the linear modes of a medium shift, exchange and radiate their light.

    Args:
        medium: a defect, a device, or the NLS/GP double well.
        norm: of the mixtures to be described. It decides which terms count as nearly resonant.
        nonlinearity: the Kerr coefficients of a grating. A double well has its own.

    Returns:
        The ``AmplitudeCoefficients`` of all the modes, with their errors.

    Raises:
        InputError: if there is no mode, or there are too many for the memory.

    Example:
        >>> import parnlcme as pn
        >>> found = amplitude_coefficients(pn.EvenDefect(b=1, k=3))
        >>> [(channel.modes, round(channel.damping, 7)) for channel in found.channels]
        [((0, 0, 1), 0.0076891), ((1, 1, 0), 0.0076891)]
    """
    require_positive(norm=norm)
    if not isinstance(medium, Defect | Device | DoubleWell):
        raise InputError(f"expected a defect, a device or a well, not {type(medium).__name__}")
    if isinstance(medium, DoubleWell) and nonlinearity != KERR:
        raise InputError("a double well has its own nonlinearity, g")
    basis = (
        WellBasis.of(medium)
        if isinstance(medium, DoubleWell)
        else medium_of(medium, nonlinearity).basis()
    )
    modes = np.arange(len(basis.modes))
    found = coefficients(basis, modes, window_for(basis, modes, norm**2))
    return AmplitudeCoefficients.of(AmplitudeEquations(found))
