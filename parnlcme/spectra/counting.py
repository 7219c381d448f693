"""Choose a contour that holds every growing root, and count them on it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from parnlcme.arrays import Complexes
from parnlcme.errors import ConvergenceError
from parnlcme.spectra.contour import GAP, RIGHT, Contour, NearRootError, Path, sample_together
from parnlcme.spectra.ideal.deflation import Deflated
from parnlcme.spectra.ideal.evans import Evans, Method
from parnlcme.spectra.ideal.sheets import principal
from parnlcme.spectra.ideal.transfer import KEPT_BLOCKS, block_counts
from parnlcme.spectra.ideal.wkb import log_asymptote
from parnlcme.steady.bound.linearization import Linearization

# Evaluates a function on a batch, perhaps on many ranks.
Share = Callable[[Callable[[Complexes], Complexes], Complexes], Complexes]

FLOOR = 1e-10  # the height of the contour above the continuous spectrum, relative to kappa_inf
# When the floor passes too near a root, it is raised by these factors.
_FLOOR_FACTORS = (1, 4, 100, 1e4)
# D has settled where it is this close to its asymptote, on the last third of the contour's base
# and on its right side.
_SETTLED = 0.3
_MAX_WIDENINGS = 8
_BASE, _SIDE = np.linspace(2 / 3, 1, 16), np.linspace(0, 1, 9)[1:]


@dataclass(frozen=True)
class Search:
    """Overrides of the program's own choices. ``floor`` and ``re_max`` are values of beta."""

    method: Method = field(default_factory=Method)
    floor: float | None = None
    re_max: float | None = None
    refinement: int = 0  # doublings of the grid and of the contour's first points


def count(
    problem: Linearization, finer: Linearization, search: Search, share: Share, density: int
) -> tuple[Deflated, Deflated, list[Contour]]:
    """F, a second discretization of it, and for each factor a contour whose count that confirms."""
    path, cells = _first_path(problem, search), density * 2**search.refinement
    for _ in range(_MAX_WIDENINGS):
        reach = 1.001 * math.hypot(path.right, path.top)
        _require_affordable(finer, 1.15 * reach)
        evans = Evans(problem, reach, search.method)
        if _has_settled(evans, path):
            break
        path = replace(path, right=1.6 * path.right)
    else:
        raise ConvergenceError(f"D has not settled by Re beta = {path.right:.3g}")
    function = Deflated(evans)
    method = replace(search.method, steps=search.method.steps and 2 * search.method.steps)
    check = Deflated(Evans(finer, 1.15 * reach, method), circle=0.45)
    for factor in _FLOOR_FACTORS:
        raised = replace(path, floor=min(factor * path.floor, path.edges[0] / 10))
        try:
            cells_at = raised.first_cells(problem.width, cells)
            contours = sample_together(partial(share, function.factors), raised, cells_at)
            others = share(check.factors, contours[0].beta).reshape(-1, len(contours))
            for contour, other in zip(contours, others.T, strict=True):
                contour.confirm(other)
            return function, check, contours
        except NearRootError as error:
            # A higher floor also cuts the corner, and would leave out a pair that meets in the gap.
            in_gap = error.piece == GAP and error.beta.real < path.edges[0] - 4 * raised.floor
            if factor == _FLOOR_FACTORS[-1] or error.piece >= RIGHT or in_gap:
                raise
    raise AssertionError("unreachable")


def _first_path(problem: Linearization, search: Search) -> Path:
    kappa, edges = problem.kappa_inf, problem.band_edges
    floor = search.floor / problem.time_scale if search.floor else FLOOR * kappa
    right = max(problem.reflection_limit, (search.re_max or 0) / problem.time_scale)
    return Path(edges, min(floor, edges[0] / 100), right, 1.05 * problem.growth_bound + 0.2 * kappa)


def _require_affordable(problem: Linearization, reach: float) -> None:
    halves = 1 if problem.centre_angle is None else 2
    if block_counts(problem, reach).sum() <= halves * KEPT_BLOCKS:
        return
    (first, last), (low, high) = problem.mesh.edges[[0, -1]], problem.defect.support
    if reach > 50 * problem.kappa_inf:
        cause = f"the grating's narrow, strong features reflect up to beta = {reach:.3g}"
    elif last - first > 2 * (high - low):
        cause = "the mode's tails are too long: it is too near a band edge"
    else:
        cause = "the defect is too wide, or too rough"
    raise ConvergenceError(f"{cause}, so D would need more than {KEPT_BLOCKS} blocks")


def _has_settled(evans: Evans, path: Path) -> bool:
    beta = np.concatenate([path.right * _BASE, path.right + 1j * path.top * _SIDE])
    points = principal(evans.problem, beta)
    ratio = evans(points, log_asymptote(evans.problem, points))
    if evans.problem.ignores_spikes:
        ratio /= ratio.mean()
    return bool(np.abs(ratio - 1).max() < _SETTLED)
