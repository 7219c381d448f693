"""D as it would be if the grating reflected nothing: local growth over far growth.

    log D ~ int [r(beta + omega + V) + r(beta - omega - V) - the two far rates] dZ,
    r(x) = sqrt(|kappa|^2 - x^2),  with its cuts straight down.

Whatever layers stand for the grating, this is analytic and free of zeros above the real axis.
"""

from typing import NamedTuple

import numpy as np

from parnlcme.arrays import Complexes, Reals
from parnlcme.linear.reflection_bounds import layered_grating
from parnlcme.spectra.ideal.sheets import Points
from parnlcme.steady.bound.linearization import Linearization

_THICK = 5.0  # e-folds at a band edge, from which one layer is thick
_THICK_IN_ALL = 40.0  # e-folds of all layers together, below which none is divided out


class Layers(NamedTuple):
    lengths: Reals
    strengths: Reals
    detunings: Reals  # omega + V

    def log_growth(self, points: Points) -> Complexes:
        x = -1j * (points.beta[:, None] + np.array([self.detunings, -self.detunings])[:, None])
        local = np.sqrt(x + 1j * self.strengths) * np.sqrt(x - 1j * self.strengths)
        return ((local - points.rates[..., None]) * self.lengths).sum(axis=(0, 2))


def log_asymptote(problem: Linearization, points: Points) -> Complexes:
    """log D at large beta. Spikes that the problem ignores add a constant to it."""
    grating = problem.layered_grating
    layers = Layers(grating.lengths, grating.strengths, problem.frequency + grating.potentials)
    return layers.log_growth(points) + problem.kerr_asymptote / points.beta


def thick_layers(problem: Linearization) -> Layers | None:
    """Those stronger than the far grating, if they would make D overflow.

    Their stop bands are made to hold the gap, so that their growth is real there.
    """
    grating = layered_grating(problem.defect, False)
    if grating.steepest_growth.sum() < _THICK_IN_ALL:
        return None
    detunings = problem.frequency + grating.potentials
    thick = (grating.steepest_growth > _THICK) & (grating.strengths > np.abs(detunings))
    strengths = np.maximum(grating.strengths, 1.001 * problem.band_edges[0] + np.abs(detunings))
    return Layers(grating.lengths[thick], strengths[thick], detunings[thick])
