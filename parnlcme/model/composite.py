"""Gratings built from parts: constant sections, or a sum of shifted defects."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from parnlcme.arrays import Reals
from parnlcme.errors import InputError, require_finite
from parnlcme.model.defect import Defect, Mirror
from parnlcme.model.symmetry import find_mirror


class PiecewiseDefect(Defect):
    """Constant sections between ascending ``edges``, so one more ``kappa`` than edges.

    A pi phase shift is ``edges=[0], kappa=[-1, 1]``.
    """

    def __init__(
        self,
        edges: Sequence[float],
        kappa: Sequence[float],
        potential: Sequence[float] | None = None,
    ) -> None:
        self._edges, self._kappa = np.array(edges, float), np.array(kappa, float)
        self._potential = np.array([0] * len(kappa) if potential is None else potential, float)
        if not np.isfinite(np.concatenate([self._edges, self._kappa, self._potential])).all():
            raise InputError("edges, kappa and potential must be finite")
        if not len(edges) or np.any(np.diff(self._edges) <= 0):
            raise InputError("edges must be one or more ascending numbers")
        if not len(self._kappa) == len(self._potential) == len(edges) + 1:
            raise InputError(f"kappa and potential need {len(edges) + 1} values: one a section")
        if abs(kappa[0]) != abs(kappa[-1]) or kappa[0] == 0:
            raise InputError("the first and the last kappa must have the same size, and not be 0")
        if self._potential[[0, -1]].any():
            raise InputError("the first and the last potential must be 0")

    def __repr__(self) -> str:
        return f"PiecewiseDefect({self._edges.tolist()}, {self._kappa.tolist()})"

    def kappa(self, z: Reals) -> Reals:
        return self._kappa[np.searchsorted(self._edges, z)]

    def potential(self, z: Reals) -> Reals:
        return self._potential[np.searchsorted(self._edges, z)]

    @property
    def kappa_ends(self) -> tuple[float, float]:
        return float(self._kappa[0]), float(self._kappa[-1])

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
        columns = {"edges": self._edges, "kappa": self._kappa, "potential": self._potential}
        return {"family": "piecewise"} | {name: c.tolist() for name, c in columns.items()}


@dataclass(frozen=True)
class SumDefect(Defect):
    """Defects on one background, as (defect, shift) pairs. Their departures from it add up."""

    parts: Sequence[tuple[Defect, float]]

    def __post_init__(self) -> None:
        if not self.parts:
            raise InputError("a sum needs at least one part")
        # As tuples, the parts make the sum hashable like every other defect.
        object.__setattr__(self, "parts", tuple((part, shift) for part, shift in self.parts))
        for part, shift in self.parts:
            require_finite(shift=shift)
            if len(self.parts) > 1 and not np.allclose(part.kappa_ends, self._background, 1e-14, 0):
                raise InputError(
                    f"the parts of a sum need one background, but kappa tends to "
                    f"{self._background:g} for the first and to {part.kappa_ends} for another"
                )

    @property
    def _background(self) -> float:
        return self.kappa_ends[1]

    def kappa(self, z: Reals) -> Reals:
        total = np.sum([part.kappa(z - shift) for part, shift in self.parts], axis=0)
        return total - (len(self.parts) - 1) * self._background

    def potential(self, z: Reals) -> Reals:
        return np.sum([part.potential(z - shift) for part, shift in self.parts], axis=0)

    @property
    def kappa_ends(self) -> tuple[float, float]:
        return self.parts[0][0].kappa_ends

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

    def describe(self) -> dict[str, Any]:
        parts = [part.describe() | {"shift": shift} for part, shift in self.parts]
        return parts[0] if len(parts) == 1 else {"family": "sum", "parts": parts}
