"""From an Evans function to a spectrum: widen a contour, count the roots in it, and locate them.

The count is the winding number of F. It stands only if a second discretization of F confirms it,
and as many roots are located. Otherwise the spectrum is unresolved.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Generic, TypeVar

import numpy as np

from parnlcme.arrays import Complexes, Integers
from parnlcme.errors import ConvergenceError
from parnlcme.spectra.contour import Contour, NearRootError, sample
from parnlcme.spectra.paths import Path
from parnlcme.spectra.records import Spectrum
from parnlcme.spectra.root_function import RootFunction
from parnlcme.spectra.roots import Roots, locate

F = TypeVar("F", bound=RootFunction)
# Evaluates a function on a batch, perhaps on many ranks.
Share = Callable[[Callable[[Complexes], Complexes], Complexes], Complexes]

WIDENING, _MAX_WIDENINGS = 1.6, 8  # of a contour at whose right side D has not settled
FINER_REACH = 1.15  # of the second discretization, so that its blocks differ from the first's
_FLOOR_FACTORS = (1, 4, 100, 1e4)  # when the floor passes too near a root, it is raised by these
# Of the first cells. Two roots on an axis in one cell count as one inside, and are not found there.
_DENSITIES = (1, 5)
_PROBE = 0.382  # of an interval: no small whole number of periods is in step with it
_MAX_RESAMPLINGS = 3


def alone(function: Callable[[Complexes], Complexes], beta: Complexes) -> Complexes:
    return function(beta)


class Eigenproblem(ABC, Generic[F]):
    """The linearization about one state.

    Attributes:
        width: the length of the region that reflects, which sets how fast F oscillates.
        echoes: sharp ends make F so nearly periodic along the base that even cells could miss
            whole turns. Each count is then probed between its points.
    """

    width: float
    echoes: bool = False

    @abstractmethod
    def first_path(self) -> Path:
        """Its top is above every root. Its right side is a first guess."""

    @abstractmethod
    def functions(self, path: Path) -> tuple[F, F] | None:
        """F, which is D without its known roots, and a second discretization of it.

        None unless D has settled to its asymptote around the right side of the path.
        """

    @abstractmethod
    def judge(self, function: F, check: F, contours: list[Contour], roots: Roots) -> Spectrum:
        """Which of the roots are eigenvalues, and which of those grow."""


def solve(problem: Eigenproblem[Any], refinement: int = 0, share: Share = alone) -> Spectrum:
    """Each ``refinement`` doubles the first cells. Raises ConvergenceError if there is no count."""
    path = problem.first_path()
    for _ in range(_MAX_WIDENINGS):
        if functions := problem.functions(path):
            break
        path = replace(path, right=WIDENING * path.right)
    else:
        raise ConvergenceError(f"D has not settled by Re beta = {path.right:.3g}")
    function, check = functions
    for density in _DENSITIES:
        contours = _count(problem, function, check, path, density * 2**refinement, share)
        roots = locate(function, contours, thorough=density == _DENSITIES[-1])
        found = problem.judge(function, check, contours, roots)
        if found.verdict != "unresolved":
            break
    return found


def miscount(contours: Sequence[Contour], factors_inside: Integers) -> str:
    """From the factor of each root that was located inside. Empty if they match the count."""
    located = np.bincount(factors_inside, minlength=len(contours)).tolist()
    windings = [contour.winding for contour in contours]
    if located == windings:
        return ""
    return f"the winding number is {sum(windings)}, but {sum(located)} roots were located"


def _count(
    problem: Eigenproblem[Any],
    function: RootFunction,
    check: RootFunction,
    path: Path,
    density: int,
    share: Share,
) -> list[Contour]:
    """For each factor, a contour whose count is confirmed, on the lowest floor that allows it."""
    evaluate, evaluate_check = (partial(_shared, share, each) for each in (function, check))
    for factor in _FLOOR_FACTORS:
        raised = path.raised(factor)
        try:
            contours = _sampled(problem, evaluate, raised, density)
            for contour, second in zip(contours, evaluate_check(contours[0].beta).T, strict=True):
                contour.confirm(second)
            return contours
        except NearRootError as error:
            failure = error
            if not raised.is_cleared_by_raising(error.beta, error.piece):
                break
    raise failure


def _sampled(
    problem: Eigenproblem[Any], evaluate: Callable[[Complexes], Complexes], path: Path, density: int
) -> list[Contour]:
    for _ in range(_MAX_RESAMPLINGS):
        contours = sample(evaluate, path, path.first_cells(problem.width, density))
        if not problem.echoes or _survive_probing(contours, evaluate):
            return contours
        density *= 3
    raise ConvergenceError("D oscillates too fast along the contour for a count")


def _survive_probing(contours: list[Contour], evaluate: Callable[[Complexes], Complexes]) -> bool:
    """Whether a new point in every interval leaves the counts as they are."""
    path, s = contours[0].path, contours[0].s
    probes, places = s[:-1] + _PROBE * np.diff(s), np.arange(1, len(s))
    with_probes = np.insert(s, places, probes)
    for contour, values in zip(contours, evaluate(path(probes)).T, strict=True):
        probed = Contour(path, with_probes, np.insert(contour.values, places, values))
        if (probed.winding, len(probed.crossings)) != (contour.winding, len(contour.crossings)):
            return False
    return True


def _shared(share: Share, function: RootFunction, beta: Complexes) -> Complexes:
    return share(partial(_flat_factors, function), beta).reshape(len(beta), -1)


def _flat_factors(function: RootFunction, beta: Complexes) -> Complexes:
    return function.factors(beta).ravel()
