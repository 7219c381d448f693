"""Gratings built from parts: constant sections, or a sum of shifted defects."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from parnlcme.arrays import Complexes, Reals
from parnlcme.errors import InputError, require_finite
from parnlcme.model.gratings.defect import Defect, Mirror
from parnlcme.model.gratings.symmetry import find_mirror


class PiecewiseDefect(Defect):
    """Constant sections. A pi phase shift is ``edges=[0], kappa=[-1, 1]``.

    Args:
        edges: where the sections meet, ascending.
        kappa: real or complex, for each section, so one more than ``edges``. If the first and the
            last are 0, the grating has ends of its own, and belongs in a ``Device``.
        potential: V for each section; 0 if left out.
        phase: for each section, in radians. It multiplies kappa by exp(i phase).

    Raises:
        InputError: for lists that do not fit, or unless the two outer sections have one strength
            and no potential.

    Example:
        >>> import parnlcme as pn
        >>> round(pn.linear_modes(pn.PiecewiseDefect([-0.5, 0.5], [1, 0, 1]))[1].frequency, 6)
        0.739085
    """

    def __init__(
        self,
        edges: Sequence[float],
        kappa: Sequence[complex],
        potential: Sequence[float] | None = None,
        phase: Sequence[float] | None = None,
    ) -> None:
        if any(np.iscomplexobj(np.asarray(column)) for column in (edges, potential, phase)):
            raise InputError("edges, potential and phase must be real")
        values = np.array(kappa, complex)
        self._edges, self._potential, self._phase = (
            np.array([0] * len(values) if column is None else column, float)
            for column in (edges, potential, phase)
        )
        for name, column in ("kappa", values), ("potential", potential), ("phase", phase):
            if column is not None and len(column) != len(edges) + 1:
                raise InputError(f"{name} needs {len(edges) + 1} values: one a section")
        if not np.isfinite(np.hstack([self._edges, values, self._potential, self._phase])).all():
            raise InputError("edges, kappa, potential and phase must be finite")
        if not len(edges) or np.any(np.diff(self._edges) <= 0):
            raise InputError("edges must be one or more ascending numbers")
        if abs(abs(values[-1]) - abs(values[0])) > 1e-14 * abs(values[0]):
            raise InputError(
                "the first and the last kappa must have the same size; for a grating with ends, "
                "whose two mirrors may differ, begin and end with a section of kappa = 0"
            )
        if not values.any():
            raise InputError("kappa is 0 in every section: there is no grating")
        if self._potential[[0, -1]].any():
            raise InputError("the first and the last potential must be 0")
        self._kappa = self._real_profile = np.abs(values) if values.imag.any() else values.real
        if values.imag.any():
            self._phase += np.angle(values)
        if self._phase.any():
            self._kappa = self._real_profile * np.exp(1j * self._phase)

    def __repr__(self) -> str:
        return f"PiecewiseDefect({self._edges.tolist()}, {self._kappa.tolist()})"

    def kappa(self, z: Reals) -> Complexes:
        return self._kappa[np.searchsorted(self._edges, z)]

    def phase(self, z: Reals) -> Reals:
        return self._phase[np.searchsorted(self._edges, z)]

    def potential(self, z: Reals) -> Reals:
        return self._potential[np.searchsorted(self._edges, z)]

    @property
    def kappa_ends(self) -> tuple[complex, complex]:
        return self._kappa[0].item(), self._kappa[-1].item()

    @property
    def support(self) -> tuple[float, float]:
        return float(self._edges[0]), float(self._edges[-1])

    @property
    def jumps(self) -> Reals:
        return self._edges

    @cached_property
    def mirror(self) -> Mirror | None:
        return find_mirror(self)

    def describe(self) -> dict[str, Any]:
        columns = {"edges": self._edges, "kappa": self._real_profile, "potential": self._potential}
        if not self.is_real:
            columns["phase"] = self._phase
        return {"family": "piecewise"} | {name: c.tolist() for name, c in columns.items()}


@dataclass(frozen=True)
class SumDefect(Defect):
    """Defects on one background.

    The departures of their real profiles from the background add up, and so do their phases and
    their potentials.

    Args:
        parts: pairs of a defect and the shift of its origin.

    Raises:
        InputError: if the real profiles of the parts have different limits.

    Example:
        >>> import math, parnlcme as pn
        >>> turned = pn.SumDefect([(pn.EvenDefect(0.5, 1), 0), (pn.PhaseShift(math.pi / 2), -1)])
        >>> round(float(turned.kappa(0.0).imag), 12)
        0.5
    """

    parts: Sequence[tuple[Defect, float]]

    def __post_init__(self) -> None:
        if not self.parts:
            raise InputError("a sum needs at least one part")
        # As tuples, the parts make the sum hashable like every other defect.
        object.__setattr__(self, "parts", tuple((part, shift) for part, shift in self.parts))
        for _, shift in self.parts:
            require_finite(shift=shift)
        tolerance = 1e-14 if all(part.is_exact for part, _ in self._shaping) else 0.01
        if len(self._shaping) == 1:
            return
        for part, _ in self._shaping:
            left, right = _profile_ends(part)
            if not np.allclose([left, right], self._background, tolerance, 0):
                remedy = "; give a change of sign as a phase shift" if left * right < 0 else ""
                raise InputError(
                    f"the parts of a sum need one background, but kappa tends to "
                    f"{self._background:g} for one, and to {left:g} and {right:g} for another"
                    + remedy
                )

    @cached_property
    def _shaping(self) -> Sequence[tuple[Defect, float]]:
        """The parts that make the real profile."""
        return [pair for pair in self.parts if not pair[0].is_phase_only] or self.parts[:1]

    @cached_property
    def _background(self) -> float:
        return _profile_ends(self._shaping[0][0])[1]

    @cached_property
    def _other_backgrounds(self) -> float:
        return sum(_profile_ends(part)[1] for part, _ in self._shaping[1:])

    def kappa(self, z: Reals) -> Complexes:
        if len(self.parts) == 1:
            return self.parts[0][0].kappa(z - self.parts[0][1])
        profile = self.real_profile(z)
        return profile if self.is_real else profile * np.exp(1j * self.phase(z))

    def real_profile(self, z: Reals) -> Reals:
        total = np.sum([part.real_profile(z - shift) for part, shift in self._shaping], axis=0)
        return total - self._other_backgrounds

    def phase(self, z: Reals) -> Reals:
        return np.sum([part.phase(z - shift) for part, shift in self.parts], axis=0)

    def potential(self, z: Reals) -> Reals:
        return np.sum([part.potential(z - shift) for part, shift in self.parts], axis=0)

    @cached_property
    def is_real(self) -> bool:
        return all(part.is_real for part, _ in self.parts)

    @property
    def is_phase_only(self) -> bool:
        return all(part.is_phase_only for part, _ in self.parts)

    @cached_property
    def kappa_ends(self) -> tuple[complex, complex]:
        if self.is_real or len(self.parts) == 1:
            return self.parts[0][0].kappa_ends
        left, right = self.kappa(_beyond(self)).tolist()
        return left, right

    @property
    def support(self) -> tuple[float, float]:
        ends = [end + shift for part, shift in self.parts for end in part.support]
        return min(ends), max(ends)

    @property
    def jumps(self) -> Reals:
        return np.unique(np.concatenate([part.jumps + shift for part, shift in self.parts]))

    @property
    def landmarks(self) -> Reals:
        return np.unique(np.concatenate([part.landmarks + shift for part, shift in self.parts]))

    @cached_property
    def mirror(self) -> Mirror | None:
        return find_mirror(self)

    @property
    def is_exact(self) -> bool:
        return all(part.is_exact for part, _ in self.parts)

    @cached_property
    def variants(self) -> tuple[Defect, ...]:
        if not any(part.variants for part, _ in self.parts):
            return ()
        pairs = [[(v, shift) for v in part.variants or (part, part)] for part, shift in self.parts]
        return tuple(SumDefect(parts) for parts in zip(*pairs, strict=True))

    @cached_property
    def lopsided(self) -> Defect | None:
        if not any(part.lopsided for part, _ in self.parts):
            return None
        return SumDefect([(part.lopsided or part, shift) for part, shift in self.parts])

    def describe(self) -> dict[str, Any]:
        parts = [part.describe() | {"shift": shift} for part, shift in self.parts]
        return parts[0] if len(parts) == 1 else {"family": "sum", "parts": parts}


def _beyond(defect: Defect) -> Reals:
    """A point in the uniform grating on each side."""
    support = np.array(defect.support)
    return support + np.array([-1, 1]) * (1 + np.abs(support))


def _profile_ends(defect: Defect) -> list[float]:
    if defect.is_real:
        return [end.real for end in defect.kappa_ends]
    return defect.real_profile(_beyond(defect)).tolist()
