"""What the search for eigenvalues needs to know of a grating, whatever wave it holds.

The size and the variation of kappa bound the Re beta up to which the grating reflects, and so the
length of the contour. A few uniform layers stand for it in the form of D at large beta.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from parnlcme.arrays import Complexes, Reals
from parnlcme.linear.profile import defect_mesh, unfolded
from parnlcme.model.gratings.defect import Defect, cached_by_defect

REFLECTING = 0.01  # a departure from the far grating of more than this times kappa_inf
_SPIKE = 4.0  # where |kappa| exceeds this times kappa_inf
_POINTLIKE = 0.05  # a spike's length, times the fastest rate of everything else
_WEAK_ECHO = 0.3  # of a wave's amplitude, after a round trip between spikes
_LEVELS = 16  # of |kappa| and of V, into which the grating is sorted


@dataclass(frozen=True, eq=False)
class LayeredGrating:
    """The grating as a few uniform ones: ``lengths`` of each of ``strengths`` and ``potentials``.

    ``variation`` is that of kappa, gauged free of V. ``extent`` holds all that reflects.
    """

    lengths: Reals
    strengths: Reals
    potentials: Reals
    strongest: float
    variation: float
    extent: tuple[float, float]
    kappa_inf: float

    @property
    def excess(self) -> float:
        """The integral of |kappa|^2 - kappa_inf^2."""
        return float(self.lengths @ (self.strengths**2 - self.kappa_inf**2))

    @cached_property
    def steepest_growth(self) -> Reals:
        """The e-folds of a wave at the far grating's band edge, across each of the uniform ones."""
        return self.lengths * np.sqrt(np.maximum(self.strengths**2 - self.kappa_inf**2, 0))


@cached_by_defect
def _samples(defect: Defect) -> tuple[Reals, Reals, Complexes, Reals]:
    """Z, weights, kappa and V, with one sample of the far grating at each end."""
    mesh = unfolded(defect_mesh(defect)) if defect.mirror else defect_mesh(defect)
    z, (left, right) = mesh.nodes.ravel(), defect.kappa_ends
    kappa = np.concatenate([[left], defect.kappa(z), [right]])
    weights, potential = np.pad(mesh.weights.ravel(), 1), np.pad(defect.potential(z), 1)
    return np.pad(z, 1, "edge"), weights, kappa, potential


@cached_by_defect
def layered_grating(defect: Defect, without_spikes: bool) -> LayeredGrating:
    """Nodes with about the same |kappa| and V make one layer, wherever they lie."""
    z, weights, kappa, potential = _samples(defect)
    if without_spikes:
        kappa = kappa / np.maximum(1, np.abs(kappa) / (_SPIKE * defect.kappa_inf))
    size = np.abs(kappa)
    variation = np.abs(np.diff(kappa, append=kappa[-1]) - 2j * potential * kappa * weights).sum()
    levels = np.rint(np.array([size, potential])[:, 1:-1] * (_LEVELS / size.max()))
    level = np.unique(levels[0] + 1j * levels[1], return_inverse=True)[1]
    lengths, squares, potentials = (
        np.bincount(level, (weights * values)[1:-1]) for values in (1, size**2, potential)
    )
    active = np.append(z[defect.depth(z) > REFLECTING * defect.kappa_inf], defect.jumps)
    return LayeredGrating(
        lengths,
        np.sqrt(squares / lengths),
        potentials / lengths,
        float(size.max()),
        float(variation),
        (float(active.min(initial=math.inf)), float(active.max(initial=-math.inf))),
        defect.kappa_inf,
    )


def spikes_are_harmless(defect: Defect, rate: float, gain: float) -> bool:
    """Whether the grating has spikes, and these can hold no root at their own large beta.

    A spike reflects tanh(its area) at most, and goes on doing so up to beta = 1 / its length. But a
    root needs a round trip, and out there nothing else reflects. One spike has no round trip,
    unless it hides a cavity; among several, the echo must be weak, even with the wave's ``gain``.
    """
    length, echo = _spikes(defect)
    return 0 < length * rate < _POINTLIKE and echo * gain < _WEAK_ECHO


@cached_by_defect
def _spikes(defect: Defect) -> tuple[float, float]:
    """Their total length, and a bound on the sum of the round trips within and between them."""
    _, weights, kappa, potential = _samples(defect)
    size = np.abs(kappa)
    changes = np.flatnonzero(np.diff(size > _SPIKE * defect.kappa_inf)) + 1
    length, within, reflections = 0.0, 0.0, []
    for run in map(slice, changes[::2], changes[1::2]):
        reflection = math.sinh(min(float(weights[run] @ size[run]), 100))
        steps = np.diff(kappa[run], prepend=0, append=0)
        variation = np.abs(steps).sum() + 2 * np.abs(weights * potential * kappa)[run].sum()
        is_one_hump = variation < 2.1 * size[run].max()
        length += weights[run].sum()
        if not is_one_hump:  # it may hide a cavity
            within += reflection**2 / 4
        reflections.append(reflection)
    between = np.triu(np.outer(reflections, reflections), 1).sum()
    return float(length), float(within + between)
