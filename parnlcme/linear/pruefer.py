"""The linear problem on one mesh, as a function of delta in omega = kappa_inf cos(delta).

With u = r exp(i theta), theta' = omega + V + |kappa| cos(2 theta - arg kappa). The mismatch between
the angles of the two decaying solutions is monotonic in omega, so each multiple of pi is one mode.
"""

import cmath
import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from parnlcme.arrays import Complexes, Reals
from parnlcme.errors import InputError
from parnlcme.linear.profile import Profile, decay_angles, planar_matrix
from parnlcme.linear.shooting import at_nodes, shoot
from parnlcme.model.gratings.defect import Defect
from parnlcme.numerics.brackets import bracketed_roots
from parnlcme.numerics.panels import Mesh, propagate

MAX_MODES = 200
# A state with a smaller delta than this lies within 5e-11 of a band edge, where rounding cannot
# tell it from a threshold resonance.
_LEAST_DELTA = 1e-5
# A panel's maps are entire in omega, and across the gap this many Chebyshev points give all digits.
_POINTS = 24
_DELTAS = np.pi * (np.arange(_POINTS) + 0.5) / _POINTS
_TO_CHEBYSHEV = np.linalg.inv(np.cos(np.outer(_DELTAS, np.arange(_POINTS))))
_FEW_MODES = 4  # up to this many, it is quicker to solve at each frequency than to tabulate


class Shooter:
    """``modes`` is the number of frequencies that will be asked for, if that is known."""

    def __init__(self, defect: Defect, mesh: Mesh, modes: int = 0) -> None:
        self.defect, self.mesh = defect, mesh
        self.kappa, self.potential = defect.kappa(mesh.nodes), defect.potential(mesh.nodes)
        depth = np.abs(np.abs(self.kappa) ** 2 - defect.kappa_inf**2) + self.potential**2
        self.meeting = 0 if defect.mirror else int(np.argmax(depth.max(axis=1)))
        self._table = self._solve(_DELTAS) if modes > _POINTS else None

    @cached_property
    def targets(self) -> Reals:
        """The value that the mismatch takes at each mode, ascending."""
        # At a centre of symmetry, the angle of a mode is fixed up to quarter turns.
        mirror = self.defect.mirror
        period = math.pi / 2 if mirror else math.pi
        offset = cmath.phase(mirror.parity) / 4 if mirror else 0.0
        ends = self._mismatches(np.array([_LEAST_DELTA, math.pi - _LEAST_DELTA]))
        return offset + period * np.arange(*np.ceil((ends - offset) / period))

    def roots(self) -> Reals:
        """delta of each mode, ascending."""
        targets = self.targets
        if len(targets) > MAX_MODES:
            raise InputError(f"the defect has {len(targets)} modes; the limit is {MAX_MODES}")
        if len(targets) > _FEW_MODES:
            self._table = self._solve(_DELTAS)
        deltas = np.linspace(_LEAST_DELTA, math.pi - _LEAST_DELTA, max(5, len(targets)))
        values = self._mismatches(deltas)
        above = np.clip(np.searchsorted(values, targets, side="right"), 1, len(deltas) - 1)
        return bracketed_roots(
            lambda x, which: self._mismatches(x) - targets[which],
            (deltas[above - 1], deltas[above]),
            (values[above - 1] - targets, values[above] - targets),
            tolerance=1e-15,
        )

    def frequency_errors(self, deltas: Reals, targets: Reals) -> Reals:
        """How far this mesh would move the modes that were found on another one."""
        kappa, errors = self.defect.kappa_inf, []
        for delta, left, right in zip(deltas, *self._shots(deltas, targets), strict=True):
            meeting, logs = _joined(left, right)
            miss = math.remainder((right - left)[meeting].imag, math.pi)
            # |d(mismatch) / d(omega)| = int r^2 / r(meeting)^2, of which this is a lower estimate.
            squares = np.exp(2 * (logs - logs[meeting]).real)
            slope = self.mesh.widths @ np.minimum(squares[1:], squares[:-1])
            errors.append(abs(miss) / (slope + squares[-1] / (2 * kappa * math.sin(delta))))
        return np.array(errors) + 1e-14 * kappa

    def profiles(self, deltas: Reals) -> list[Profile]:
        profiles = []
        for delta, target, left, right in zip(
            deltas, self.targets, *self._shots(deltas, self.targets), strict=True
        ):
            (inside,) = self._maps(np.array([delta]), 0)
            _, logs = _joined(left, right)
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
            profiles.append(replace(profile, shape=profile.shape / scale))
        return profiles

    def _mismatches(self, deltas: Reals) -> Reals:
        left, right = self._shots(deltas, None)
        return (right - left)[:, self.meeting].imag

    def _shots(self, deltas: Reals, targets: Reals | None) -> tuple[Complexes, Complexes]:
        """log u from the left and from the right. At a centre of symmetry, the first starts at the
        angles ``targets``; without them it is not needed."""
        across, mesh = self._maps(deltas, 1), self.mesh
        turns = np.outer(self.defect.kappa_inf * np.cos(deltas), mesh.widths)
        turns += np.sum(mesh.weights * self.potential, axis=1)
        left_angles, right_angles = decay_angles(self.defect, deltas)
        right = shoot(across, right_angles, turns, backward=True)
        starts = targets if self.defect.mirror else left_angles
        left = np.zeros_like(right) if starts is None else shoot(across, starts, turns)
        return left, right

    def _maps(self, deltas: Reals, which: int) -> Reals:
        """From the left edge of each panel to its nodes (0), or to its right edge (1)."""
        if self._table is None:
            return self._solve(deltas)[which]
        weights = np.cos(np.outer(deltas, np.arange(_POINTS))) @ _TO_CHEBYSHEV
        return np.tensordot(weights, self._table[which], 1)

    def _solve(self, deltas: Reals) -> tuple[Reals, Reals]:
        maps = [
            propagate(self.mesh.widths, planar_matrix(frequency + self.potential, self.kappa))
            for frequency in self.defect.kappa_inf * np.cos(deltas)
        ]
        inside, across = zip(*maps, strict=True)
        return np.array(inside), np.array(across)


def _joined(left: Complexes, right: Complexes) -> tuple[int, Complexes]:
    """Join the two solutions where the mode is largest, so each is used only where it grows."""
    meeting = int(np.argmax((left + right).real))
    # The angles agree there up to half turns, and the rest of their difference is an error.
    offset = (right - left)[meeting]
    offset = complex(offset.real, math.pi * round(offset.imag / math.pi))
    return meeting, np.append(left[:meeting] + offset, right[meeting:])
