"""What every nonlinear mode has, whichever problem it solves."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Generic, Self

from parnlcme.errors import ConvergenceError
from parnlcme.steady import newton
from parnlcme.steady.problem import FIXED_NORM, Problem, S, Solution, Vector


@dataclass(frozen=True, eq=False, repr=False)
class Mode(Generic[S]):
    """A solution, and the hyperplane that picks it from its branch.

    That is a fixed norm, unless the mode was asked for by its position. Near a pitchfork the norm
    and the frequency stand still, and only the shape tells one asymmetric mode from the next. There
    ``_across`` holds the part of the normal that measures the shape.
    """

    _problem: Problem[S, Any]
    _solution: Solution[S]
    _normal: Vector = FIXED_NORM
    _across: S | None = None

    @property
    def _profile(self) -> S:
        return self._solution.profile

    @property
    def frequency(self) -> float:
        return self._profile.frequency

    @property
    def intensity(self) -> float:
        return max(self._profile.intensity, 0.0)  # at the linear mode, its sign is rounding

    @property
    def norm(self) -> float:
        return math.sqrt(self.intensity)

    @property
    def _is_symmetric(self) -> bool:
        symmetry = self._problem.symmetry
        return symmetry is not None and symmetry.is_imposed(self._profile)

    @cached_property
    def _finer(self) -> Self:
        """The same mode, solved again with every panel halved."""
        guess, normal = self._profile.on(self._profile.mesh.halved), self._normal
        if self._across is not None:
            normal = replace(normal, shape=self._across.on(guess.mesh).shape)
        return replace(self, _solution=newton.correct(self._problem, guess, normal))

    def _on(self, reading: Any) -> Self:
        """The same mode on another reading of a table: at its norm, if that is possible."""
        if reading not in self._on_readings:
            problem, guess = self._problem.guess_on(reading, self._profile)
            try:
                solution = newton.solve(problem, guess, FIXED_NORM)
            except ConvergenceError:  # beside a fold, that reading may have no mode of this norm
                solution = newton.solve(problem, guess, self._normal)
                if solution.profile.intensity <= 0:
                    raise ConvergenceError("its branch has moved away") from None
            self._on_readings[reading] = replace(self, _problem=problem, _solution=solution)
        return self._on_readings[reading]

    @cached_property
    def _on_readings(self) -> dict[Any, Self]:
        return {}
