"""What the problems and the modes of all gratings share: a linear mode, in a material."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from parnlcme.arrays import Complexes, Reals
from parnlcme.errors import InputError
from parnlcme.model.equations import Nonlinearity, intensity_density
from parnlcme.model.material import Material
from parnlcme.steady.mode import Mode
from parnlcme.steady.problem import M, Problem, S


@dataclass(frozen=True)
class GratingProblem(Problem[S, M]):
    linear: Any
    nonlinearity: Nonlinearity

    def __post_init__(self) -> None:
        if self.shift == 0:
            raise InputError(
                "self_phase + cross_phase is 0, so no branch of modes leaves the linear one"
            )

    @cached_property
    def shift(self) -> float:
        """g, by which a standing wave of unit power shifts itself."""
        return Material(self.nonlinearity).standing_shift

    @property
    def intensity_unit(self) -> float:
        """A gap soliton has this intensity for each radian of its parameter delta."""
        return 4 / abs(self.shift)


@dataclass(frozen=True, eq=False, repr=False)
class GratingMode(Mode[S], ABC):
    _problem: GratingProblem[S, Any]

    @property
    def linear(self) -> Any:
        return self._problem.linear

    @property
    def nonlinearity(self) -> Nonlinearity:
        return self._problem.nonlinearity

    @abstractmethod
    def fields(self, z: Reals) -> Complexes:
        """(E+, E-) at the points z."""

    @property
    def peak_power(self) -> float:
        """The largest |E+|^2 + |E-|^2."""
        mesh = self._profile.mesh
        panel = int(np.argmax(intensity_density(self.fields(mesh.nodes)).max(axis=1)))
        z = np.linspace(mesh.edges[panel], mesh.edges[panel + 1], 129)
        return float(intensity_density(self.fields(z)).max())
