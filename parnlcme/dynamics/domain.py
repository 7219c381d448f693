"""Where an infinite grating is cut off, and the perfectly matched layers beyond the cuts.

In a layer, d/dZ is divided by 1 + sigma / (alpha - i omega). At the relative depth x from 0 to 1,

    sigma = (p + 1) A x^p / width,

so that the integral of sigma across the layer is A, whatever its width.
"""

from collections.abc import Sequence

import numpy as np

from parnlcme.arrays import Reals
from parnlcme.dynamics.initial import Term
from parnlcme.model.gratings.defect import Defect

_MARGIN = 4.0  # around the trap, in 1 / kappa_inf
_RUNWAY = 100.0  # for a soliton to leave the defect before it is absorbed, in 1 / kappa_inf
# Empirical: with these, and the fewest points that the differences give a layer, a packet at least
# 2% above the band edge comes back below 1e-7.
LAYER_WIDTH = 10.0  # at least, in 1 / kappa_inf
ALPHA = 0.3  # in kappa_inf
_ABSORPTION = 70.0  # A
_PROFILE = 4  # p


def core_of(defect: Defect) -> tuple[float, float] | None:
    """Outside this, the grating is uniform enough for the layers."""
    z = np.concatenate([np.linspace(*defect.support, 2001), defect.landmarks])
    z = np.append(z[defect.depth(z) > 1e-8 * defect.kappa_inf], defect.jumps)
    return (float(z.min()), float(z.max())) if len(z) else None


def domain_for(
    core: tuple[float, float] | None,
    terms: Sequence[Term],
    end: float,
    trap: tuple[float, float],
    kappa: float,
) -> tuple[float, float]:
    marks = [trap[0] - _MARGIN / kappa, trap[1] + _MARGIN / kappa, *(core or ())]
    for term in terms:
        marks += term.extent
        if core is None:
            marks += [edge + term.velocity * end for edge in term.extent]
        elif term.velocity:  # it may pass, or turn round
            onward = min(
                abs(term.velocity) * end - abs(sum(term.extent) - sum(core)) / 2, _RUNWAY / kappa
            )
            reach = max(onward, 0) + np.ptp(term.extent) / 2
            marks += [sum(core) / 2 - reach, sum(core) / 2 + reach]
    return min(marks), max(marks)


def layer_damping(depth: Reals, width: float) -> Reals:
    """sigma."""
    return (_PROFILE + 1) * _ABSORPTION / width * depth**_PROFILE


def layer_fade(depth: Reals) -> Reals:
    """The factor that takes the initial data smoothly to zero within a layer."""
    return np.exp(-40 * depth**4)
