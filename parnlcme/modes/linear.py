"""Linear defect modes, counted and located by their Pruefer angle.

With u = r exp(i theta), theta' = omega + V + |kappa| cos(2 theta - arg kappa). The mismatch between
the angles of the two decaying solutions is monotonic in omega, so each multiple of pi is one mode.
"""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from parnlcme.arrays import Complexes, Reals
from parnlcme.errors import InputError
from parnlcme.model.defect import Defect
from parnlcme.model.double_well import BoundState
from parnlcme.modes.profile import Profile, decay_angles, defect_mesh, planar_matrix
from parnlcme.modes.shooting import at_nodes, shoot
from parnlcme.numerics.brackets import bracketed_roots
from parnlcme.numerics.panels import Mesh, propagate

# In omega = kappa_inf cos(delta), a state with a smaller delta than this lies within 5e-11 of a
# band edge, where rounding cannot tell it from a threshold resonance.
_LEAST_DELTA = 1e-5
MAX_MODES = 200
NO_MODES = "the defect has no linear modes"


@dataclass(frozen=True, eq=False)
class LinearMode:
    """A bound state of the linear equations, with unit norm.

    ``embedded`` holds the eigenvalues beta > 0 that the other modes put inside the continuous
    spectrum of this mode's linearization at zero amplitude.
    """

    frequency: float
    frequency_error: float
    embedded: tuple[float, ...]
    _profile: Profile = field(repr=False)
    _others: tuple[Profile, ...] = field(repr=False)

    @property
    def defect(self) -> Defect:
        return self._profile.defect

    def fields(self, z: Reals) -> Complexes:
        """(E+, E-) at the points z."""
        shape = self._profile(z)
        return np.stack([shape, shape.conj()])


def linear_modes(defect: Defect) -> list[LinearMode]:
    """Every linear mode of the defect, in ascending order of frequency."""
    mesh = defect_mesh(defect)
    shooter = _Shooter(defect, mesh)
    deltas, targets = shooter.roots()
    profiles = [shooter.profile(*root) for root in zip(deltas, targets, strict=True)]
    finer = _Shooter(defect, mesh.split(np.array(2)))
    modes = []
    for profile, delta, target in zip(profiles, deltas, targets, strict=True):
        others = tuple(other for other in profiles if other is not profile)
        embedded = [abs(o.frequency - profile.frequency) for o in others if is_embedded(profile, o)]
        error = finer.frequency_error(delta, target)
        modes.append(LinearMode(profile.frequency, error, tuple(sorted(embedded)), profile, others))
    return modes[::-1]


def is_embedded(mode: Profile, other: Profile) -> bool:
    """Whether beta = omega_other - omega_mode lies in the continuous spectrum about ``mode``."""
    return abs(2 * mode.frequency - other.frequency) > mode.defect.kappa_inf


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


def nearest_index(modes: Sequence[LinearMode | BoundState], frequency: float) -> int:
    return choose_nearest(modes, frequency).number


class _Shooter:
    """The linear problem on one mesh, as a function of delta."""

    def __init__(self, defect: Defect, mesh: Mesh) -> None:
        self.defect, self.mesh = defect, mesh
        self.kappa, self.potential = defect.kappa(mesh.nodes), defect.potential(mesh.nodes)
        depth = np.abs(np.abs(self.kappa) ** 2 - defect.kappa_inf**2) + self.potential**2
        self.meeting = 0 if defect.mirror else int(np.argmax(depth.max(axis=1)))

    def roots(self) -> tuple[Reals, Reals]:
        """delta of each mode, ascending, and the value that the mismatch takes there."""
        # At a centre of symmetry, the angle of a mode is fixed up to quarter turns.
        mirror = self.defect.mirror
        period = math.pi / 2 if mirror else math.pi
        offset = cmath.phase(mirror.parity) / 4 if mirror else 0.0
        deltas = np.linspace(_LEAST_DELTA, math.pi - _LEAST_DELTA, 5)
        values = np.array([self.mismatch(delta) for delta in deltas])
        first, last = np.ceil((values[[0, -1]] - offset) / period)
        if last - first > MAX_MODES:
            raise InputError(f"the defect has {last - first:.0f} modes; the limit is {MAX_MODES}")
        targets = offset + period * np.arange(first, last)
        above = np.searchsorted(values, targets, side="right")
        found = bracketed_roots(
            lambda x, which: np.array([self.mismatch(delta) for delta in x]) - targets[which],
            (deltas[above - 1], deltas[above]),
            (values[above - 1] - targets, values[above] - targets),
            tolerance=1e-15,
        )
        return found, targets

    def mismatch(self, delta: float) -> float:
        _, left, right = self._solutions(delta)
        return float((right[self.meeting] - left[self.meeting]).imag)

    def frequency_error(self, delta: float, target: float) -> float:
        """How far this mesh would move a mode that was found on another one."""
        _, left, right = self._solutions(delta)
        sine = math.sin(delta)
        if self.defect.mirror:
            meeting, logs, miss = 0, right, right[0].imag - target
        else:
            meeting, logs = _joined(left, right)
            miss = math.remainder((right - left)[meeting].imag, math.pi)
        # |d(mismatch) / d(omega)| = int r^2 / r(meeting)^2, of which this is a lower estimate.
        squares = np.exp(2 * (logs - logs[meeting]).real)
        slope = self.mesh.widths @ np.minimum(squares[1:], squares[:-1])
        slope += squares[-1] / (2 * self.defect.kappa_inf * sine)
        return float(abs(miss) / slope + 1e-14 * self.defect.kappa_inf)

    def profile(self, delta: float, target: float) -> Profile:
        inside, left, right = self._solutions(delta)
        logs = right if self.defect.mirror else _joined(left, right)[1]
        profile = Profile(
            self.defect,
            self.mesh,
            at_nodes(inside, logs[:-1]),
            frequency=self.defect.kappa_inf * math.cos(delta),
            intensity=0.0,
            centre_angle=float(target) if self.defect.mirror else None,
        )
        # Beyond the support the tails are exact exponentials, which `on` supplies.
        profile = profile.on(profile.better_mesh() or self.mesh)
        scale = math.sqrt(np.sum(profile.weights * np.abs(profile.shape) ** 2))
        return replace(profile, shape=profile.shape / scale)

    def _solutions(self, delta: float) -> tuple[Reals, Complexes, Complexes]:
        detuning = self.defect.kappa_inf * math.cos(delta) + self.potential
        inside, across = propagate(self.mesh.widths, planar_matrix(detuning, self.kappa))
        turns = np.sum(self.mesh.weights * detuning, axis=1)
        left_angle, right_angle = decay_angles(self.defect, delta)
        left = np.zeros(1) if self.defect.mirror else shoot(across, left_angle, turns)
        return inside, left, shoot(across, right_angle, turns, backward=True)


def _joined(left: Complexes, right: Complexes) -> tuple[int, Complexes]:
    """Join the two solutions where the mode is largest, so each is used only where it grows."""
    meeting = int(np.argmax((left + right).real))
    return meeting, np.append(left[:meeting] - left[meeting] + right[meeting], right[meeting:])
