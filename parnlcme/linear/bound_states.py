"""Linear modes of a grating without ends. ``pruefer.py`` has the equation that finds them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from parnlcme.arrays import Complexes, Reals
from parnlcme.errors import ConvergenceError, InputError
from parnlcme.linear.profile import Profile, defect_mesh
from parnlcme.linear.pruefer import Shooter
from parnlcme.model.double_well import BoundState
from parnlcme.model.gratings.defect import Defect

# Modes closer than this times kappa_inf put roots so near beta = 0 that a spectrum may fail.
_NEARLY_DEGENERATE = 1e-9
NO_MODES = "the defect has no linear modes"


@dataclass(frozen=True, eq=False, repr=False)
class LinearMode:
    """A bound state of the linear equations, with unit norm. ``linear_modes`` makes them.

    Attributes:
        frequency: in the gap.
        frequency_error: an estimate.
        embedded: the eigenvalues beta > 0 that the other modes put inside the continuous spectrum
            of this mode's linearization at zero amplitude.
        defect: the grating that holds it.
    """

    frequency: float
    frequency_error: float
    embedded: tuple[float, ...]
    _profile: Profile
    _others: tuple[Profile, ...]
    _twins: tuple[Profile, ...] = ()  # others of the same frequency

    def __repr__(self) -> str:
        return f"LinearMode({self.defect}, frequency={round(self.frequency, 13) + 0.0:.10g})"

    @property
    def defect(self) -> Defect:
        return self._profile.defect

    def fields(self, z: Reals) -> Complexes:
        """(E+, E-) at the points z."""
        shape = self._profile(z)
        return np.stack([shape, shape.conj()])

    def degeneracy(self) -> str:
        """What to say if another mode has this frequency, or nearly so; otherwise empty."""
        gap = min(
            (abs(other.frequency - self.frequency) for other in self._others), default=math.inf
        )
        if not self._twins and gap > _NEARLY_DEGENERATE * self.defect.kappa_inf:
            return ""
        how = "degenerate to rounding" if self._twins else f"degenerate to within {gap:.0e}"
        return (
            f"two linear modes at frequency {round(self.frequency, 12) + 0.0:.6g} are {how}: "
            "the defect is two traps that hardly couple"
        )

    def require_distinct(self) -> None:
        """No one branch leaves a mode that neither frequency nor parity tells from another."""
        own = self._profile.centre_angle
        for twin in self._twins:
            if own is None or abs(math.sin(own - (twin.centre_angle or 0.0))) < 0.5:
                raise ConvergenceError(self.degeneracy())


def bound_states(defect: Defect) -> list[LinearMode]:
    """In ascending order of frequency."""
    mesh = defect_mesh(defect)
    shooter = Shooter(defect, mesh)
    if not len(shooter.targets):
        return []
    deltas = shooter.roots()
    profiles = shooter.profiles(deltas)
    finer = Shooter(defect, mesh.halved, len(deltas))
    errors = finer.frequency_errors(deltas, shooter.targets)
    frequencies = np.array([profile.frequency for profile in profiles])
    modes = []
    for profile, error in zip(profiles, errors.tolist(), strict=True):
        others = tuple(other for other in profiles if other is not profile)
        betas = np.abs(frequencies - profile.frequency)
        embedded = tuple(np.sort(betas[_are_embedded(profile, frequencies)]).tolist())
        twins = tuple(o for o in others if abs(o.frequency - profile.frequency) < 2 * error)
        modes.append(LinearMode(profile.frequency, error, embedded, profile, others, twins))
    return modes[::-1]


def is_embedded(mode: Profile, other: Profile) -> bool:
    """Whether beta = omega_other - omega_mode lies in the continuous spectrum about ``mode``."""
    return bool(_are_embedded(mode, np.array(other.frequency)))


def _are_embedded(mode: Profile, frequencies: Reals) -> Reals:
    return np.abs(2 * mode.frequency - frequencies) > mode.defect.kappa_inf


class Choice(NamedTuple):
    """Which mode lies nearest a frequency. ``warning`` is empty unless that was a tie."""

    number: int
    warning: str


def choose_nearest(modes: Sequence[LinearMode | BoundState], frequency: float) -> Choice:
    """Of modes that are equally near, within their errors and rounding, the lowest is chosen."""
    if not modes:
        raise InputError(NO_MODES)
    frequencies = np.array([mode.frequency for mode in modes])
    errors = np.array([mode.frequency_error for mode in modes]) + 1e-14 * np.abs(frequencies)
    # Beyond the outermost modes, the rounding of a large distance must not make a tie.
    distances = np.abs(frequencies - np.clip(frequency, frequencies.min(), frequencies.max()))
    tied = np.flatnonzero(distances - errors <= np.min(distances + errors))
    lowest = int(tied[np.argmin(frequencies[tied])])
    if len(tied) == 1:
        return Choice(lowest, "")
    listed = " and ".join(f"{value:.8g}" for value in np.sort(frequencies[tied]).round(13) + 0.0)
    return Choice(
        lowest, f"the modes at {listed} are equally near {frequency:g}; the lower one is taken"
    )
