"""The coefficients of the amplitude equations, from Python, and how they print."""

import numpy as np

from parnlcme.api.text import aligned
from parnlcme.asymptotics.amplitudes import records
from parnlcme.asymptotics.amplitudes.basis import WellBasis
from parnlcme.asymptotics.amplitudes.coefficients import coefficients
from parnlcme.asymptotics.amplitudes.equations import AmplitudeEquations, window_for
from parnlcme.dynamics.grating_medium import medium_of
from parnlcme.errors import InputError, require_positive
from parnlcme.model.device import Device
from parnlcme.model.double_well import DoubleWell
from parnlcme.model.equations import KERR, Nonlinearity
from parnlcme.model.gratings.defect import Defect

_CHANNELS_SHOWN = 12  # the strongest


class AmplitudeCoefficients(records.AmplitudeCoefficients):
    __doc__ = records.AmplitudeCoefficients.__doc__

    def __repr__(self) -> str:
        heading = (
            f"amplitude equations: {len(self.frequencies)} modes, "
            f"{len(self.four_wave)} four-wave terms, {len(self.channels)} channels"
        )
        strongest = sorted(self.channels, key=lambda channel: -channel.damping)[:_CHANNELS_SHOWN]
        rows = [
            {
                "modes": "{} + {} - {}".format(*channel.modes),
                "frequency": f"{channel.frequency:.6g}",
                "damping": f"{channel.damping:.6g}",
                "shift": f"{channel.shift:.6g}",
            }
            for channel in strongest
        ]
        return "\n".join([heading, *aligned(rows)])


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
