"""The steady states of a device that is lit from the left, from Python."""

import numpy as np
from numpy.typing import ArrayLike

from parnlcme.api.driven import Driven
from parnlcme.bifurcation.dissipative.driven_states import TaskRunner, examine
from parnlcme.errors import InputError, require_finite, require_positive
from parnlcme.linear.response import checked_frequencies
from parnlcme.linear.scattering import with_ends
from parnlcme.model.device import Device
from parnlcme.model.equations import KERR, Nonlinearity


def driven_states(
    device: Device, frequency: float, powers: ArrayLike, nonlinearity: Nonlinearity = KERR
) -> Driven:
    """The steady states at one frequency, their stability, and where it changes.

    Args:
        device: a device with ends.
        frequency: of the light that comes in from the left.
        powers: one or more input powers. The events and stretches reach up to the largest.
        nonlinearity: the Kerr coefficients.

    Returns:
        The ``states`` at each power, in ascending order of their output, with the ``events``, the
        ``stretches`` and the ``curve``. What cannot be decided has the verdict "unresolved".

    Raises:
        InputError: if the device has no ends, or a power is not positive.

    Example:
        >>> import parnlcme as pn
        >>> found = pn.driven_states(pn.Device(pn.UniformGrating(), length=2), 0.0, 0.6)
        >>> [state.verdict for state in found.states]
        ['stable', 'unstable', 'unstable']
        >>> [(event.kind, round(event.input_power, 7)) for event in found.events]
        [('fold', 0.5298745), ('self_pulsing', 0.5415838)]
    """
    device = with_ends(device, "a driven state")
    require_finite(frequency=frequency)
    checked_frequencies(device, frequency)
    values = np.atleast_1d(powers).tolist()
    if not values:
        raise InputError("give one or more powers")
    for power in values:
        require_positive(power=power)
    found = examine(device, float(frequency), list(map(float, values)), nonlinearity, TaskRunner())
    return Driven(**vars(found))
