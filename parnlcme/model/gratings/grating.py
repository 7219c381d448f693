"""What a device is made of, and whether its defect lies between two ends."""

from collections.abc import Sequence
from typing import Any, Protocol, runtime_checkable

import numpy as np

from parnlcme.arrays import Complexes, Reals
from parnlcme.errors import InputError

# A departure from the uniform grating is a feature if it is this fraction of the largest one.
_FEATURE = 0.05


@runtime_checkable
class Grating(Protocol):
    """What a device is made of: a ``Defect``, or a profile with kappa_ends = (0, 0)."""

    def kappa(self, z: Reals) -> Complexes: ...
    def potential(self, z: Reals) -> Reals: ...
    def describe(self) -> dict[str, Any]: ...
    @property
    def kappa_ends(self) -> tuple[complex, complex]: ...
    @property
    def support(self) -> tuple[float, float]: ...
    @property
    def jumps(self) -> Reals: ...
    @property
    def landmarks(self) -> Reals: ...
    @property
    def variants(self) -> Sequence["Grating"]: ...


def marks_of(grating: Grating, span: tuple[float, float]) -> Reals:
    marks = np.union1d(np.linspace(*span, 201), grating.landmarks)
    return marks[(marks >= span[0]) & (marks <= span[1])]


def require_defect_inside(defect: Grating, ends: tuple[float, float]) -> None:
    """The ends may cut the tails of a defect, but not its centre, nor a feature of its own."""
    strength = abs(defect.kappa_ends[1])
    if not strength:
        return
    z = np.union1d(marks_of(defect, defect.support), [*ends, *defect.jumps])
    step = 1e-9 * (1 / strength + np.abs(z))
    before, after = defect.kappa(z - step), defect.kappa(z + step)
    # A twist of the phase counts like a potential, and a step of it like a step of kappa.
    twist = np.abs((after * np.conj(before)).imag) / (4 * step * strength**2)
    jump = np.abs(after - before) + np.abs(defect.potential(z + step) - defect.potential(z - step))
    depth = np.abs(after[:, None] - defect.kappa_ends).min(axis=1) + np.abs(defect.potential(z))
    departure = np.where(np.isin(z, defect.jumps), jump, depth + twist)
    if departure.max() < 1e-6 * strength:
        return
    inside = departure[(z > ends[0]) & (z < ends[1])].max(initial=0)
    for end, beyond in ((ends[0], z <= ends[0]), (ends[1], z >= ends[1])):
        peak = departure[beyond].max()
        where = z[beyond][np.argmax(departure[beyond])]
        rises = peak > departure[z == end][0] + _FEATURE * departure.max()
        only_tail_inside = inside < _FEATURE * peak
        centre_beyond = where != end and peak > 1.0001 * inside
        if rises or only_tail_inside or centre_beyond:
            raise InputError(
                f"the defect at Z = {where:.4g} lies outside the device, which reaches from "
                f"{ends[0]:g} to {ends[1]:g}: give a greater length, or move the defect"
            )
