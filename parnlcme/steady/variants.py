"""The same mode on another reading of its grating's data."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from parnlcme.errors import ConvergenceError
from parnlcme.linear.bound_states import LinearMode, linear_modes
from parnlcme.linear.profile import Profile, defect_mesh
from parnlcme.model.gratings.defect import Defect
from parnlcme.numerics.panels import Mesh
from parnlcme.steady.newton import Direction, correct, resolve


def profile_on(variant: Defect, profile: Profile, coupling: float, normal: Direction) -> Profile:
    """Newton's method from ``profile``, at its norm if it can, on a mesh for the variant."""
    own, other = profile.defect.mirror, variant.mirror
    if not own or not other or abs(own.centre - other.centre) > 1e-9 / variant.kappa_inf:
        profile = profile.unfolded()
    inner = _mesh(variant).edges
    if other and profile.centre_angle is None:
        inner = np.concatenate([2 * inner[0] - inner[:0:-1], inner])
    elif other:
        inner = np.append(profile.mesh.edges[0], inner[1:])
    edges, margin = profile.mesh.edges, 1e-6 / variant.kappa_inf
    tails = edges[(edges < inner[0] - margin) | (edges > inner[-1] + margin)]
    guess = replace(profile.on(Mesh(np.union1d(inner, tails))), defect=variant)
    try:
        return _corrected(guess, coupling, Direction(intensity=1.0))
    except ConvergenceError:  # beside a fold, the variant may have no mode of this norm
        return _corrected(guess, coupling, normal)


def _corrected(guess: Profile, coupling: float, normal: Direction) -> Profile:
    profile = correct(guess, coupling, normal).profile
    if profile.intensity <= 0:
        raise ConvergenceError("its branch has moved away")
    return resolve(profile, coupling, normal)


def linear_on(variant: Defect, linear: LinearMode) -> LinearMode:
    if not (modes := _linear_modes(variant)):
        raise ConvergenceError("the defect has no linear modes")
    if len(modes) == len(linear._others) + 1:  # twins may both be nearest to one
        return modes[sum(other.frequency < linear.frequency for other in linear._others)]
    return min(modes, key=lambda mode: abs(mode.frequency - linear.frequency))


# Every point of a branch asks for the same.
_mesh = lru_cache(maxsize=4)(defect_mesh)
_linear_modes = lru_cache(maxsize=4)(linear_modes)
