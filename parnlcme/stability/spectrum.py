"""The whole discrete spectrum of a wave, and the verdict on its stability."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Literal

import numpy as np

from parnlcme.arrays import Complexes, Integers, Reals
from parnlcme.errors import ConvergenceError
from parnlcme.modes.nonlinear import NonlinearMode
from parnlcme.stability.contour import RIGHT, Contour, NearRootError, Path, sample_together
from parnlcme.stability.data_error import with_data_error
from parnlcme.stability.deflation import Deflated
from parnlcme.stability.evans import Evans, Integrator, Method
from parnlcme.stability.golden_rule import golden_rule
from parnlcme.stability.krein import krein_signatures
from parnlcme.stability.linearization import Linearization, Wave, linearize
from parnlcme.stability.roots import axis_roots, complex_roots, joined, local_errors
from parnlcme.stability.sheets import principal, to_local
from parnlcme.stability.transfer import KEPT_BLOCKS, block_counts
from parnlcme.stability.wkb import log_asymptote

Verdict = Literal["stable", "unstable", "unresolved"]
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


@dataclass(frozen=True, eq=False)
class Spectrum:
    """The discrete spectrum in the closed first quadrant, without the origin.

    ``errors``, ``krein``, ``parity`` and ``predicted`` have one entry for each of ``eigenvalues``.
    ``krein`` is the signature of a real eigenvalue, else 0. ``parity`` is 1 for a perturbation with
    the wave's mirror symmetry, -1 for one that breaks it, and 0 where that is not known.
    ``predicted`` marks a growth rate that is too small
    to measure and comes from the golden rule. ``unstable_count`` counts the upper half-plane, and
    ``winding_number`` is the part of it that lies above ``floor``. Both are None when the
    spectrum is unresolved.
    """

    verdict: Verdict
    reason: str = ""
    unstable_count: int | None = None
    winding_number: int | None = None
    eigenvalues: Complexes = field(default_factory=lambda: np.empty(0, complex))
    errors: Reals = field(default_factory=lambda: np.empty(0))
    krein: Integers = field(default_factory=lambda: np.empty(0, int))
    predicted: Reals = field(default_factory=lambda: np.empty(0, bool))
    floor: float = math.nan
    band_edges: tuple[float, float] = (math.nan, math.nan)
    contour: Complexes = field(default_factory=lambda: np.empty(0, complex), repr=False)
    contour_values: Complexes = field(default_factory=lambda: np.empty(0, complex), repr=False)
    parity: Integers = field(default_factory=lambda: np.empty(0, int), repr=False)

    @property
    def growth_rate(self) -> float:
        """The largest Im beta; NaN if the spectrum is unresolved."""
        if self.verdict == "unresolved":
            return math.nan
        return float(self.eigenvalues.imag.max(initial=0.0))


@dataclass(frozen=True)
class Search:
    """Overrides of the program's own choices. ``floor`` and ``re_max`` are values of beta."""

    method: Method = field(default_factory=Method)
    floor: float | None = None
    re_max: float | None = None
    refinement: int = 0  # doublings of the grid and of the contour's first points


def spectrum(wave: Wave, integrator: Integrator = "transfer", *, refinement: int = 0) -> Spectrum:
    """Find every unstable eigenvalue, and the real ones in the gap, of a mode or a gap soliton."""
    return find_spectrum(wave, Search(Method(integrator), refinement=refinement))


def _alone(function: Callable[[Complexes], Complexes], beta: Complexes) -> Complexes:
    return function(beta)


def find_spectrum(wave: Wave, search: Search, share: Share = _alone) -> Spectrum:
    """With the error of the grating's own data, which ``spectrum_as_read`` leaves out."""
    found = spectrum_as_read(wave, search, share)
    if not isinstance(wave, NonlinearMode):
        return found
    return with_data_error(
        found, wave.defect.variants, lambda other: spectrum_as_read(wave._on(other), search, share)
    )


def spectrum_as_read(wave: Wave, search: Search, share: Share = _alone) -> Spectrum:
    try:
        problem = linearize(wave, search.refinement)
        finer = linearize(wave, search.refinement + 1)
        # Two real roots in one cell count as one inside the contour, and cannot be located there.
        for density in (1, 5):
            found = _locate(wave, *_count(problem, finer, search, share, density))
            if found.verdict != "unresolved":
                break
        found = _in_laboratory_time(found, problem.time_scale)
    except ConvergenceError as error:
        found = Spectrum("unresolved", str(error))
    if found.reason and isinstance(wave, NonlinearMode) and (cause := wave.linear.degeneracy()):
        return replace(found, reason=f"{cause}; {found.reason}")
    return found


def _count(
    problem: Linearization, finer: Linearization, search: Search, share: Share, density: int
) -> tuple[Deflated, Deflated, list[Contour]]:
    """A contour that is large enough, and whose count a second discretization confirms."""
    kappa, edges = problem.kappa_inf, problem.band_edges
    floor = search.floor / problem.time_scale if search.floor else FLOOR * kappa
    right = max(problem.reflection_limit, (search.re_max or 0) / problem.time_scale)
    path = Path(edges, min(floor, edges[0] / 100), right, 1.05 * problem.growth_bound + 0.2 * kappa)
    cells = density * 2**search.refinement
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
        raised = replace(path, floor=min(factor * path.floor, edges[0] / 10))
        try:
            cells_at = raised.first_cells(problem.width, cells)
            contours = sample_together(partial(share, function.factors), raised, cells_at)
            others = share(check.factors, contours[0].beta).reshape(-1, len(contours))
            for contour, other in zip(contours, others.T, strict=True):
                contour.confirm(other)
            return function, check, contours
        except NearRootError as error:
            if factor == _FLOOR_FACTORS[-1] or error.piece >= RIGHT:
                raise
    raise AssertionError("unreachable")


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


def _locate(wave: Wave, function: Deflated, check: Deflated, contours: list[Contour]) -> Spectrum:
    problem, floor = function.problem, contours[0].path.floor
    on_axes = axis_roots(function, contours)
    beta, factor = joined([*on_axes, *complex_roots(function, contours, on_axes)])
    off_axis, factor = factor >= len(contours), factor % len(contours)
    errors, growth_errors = local_errors(function, check, *to_local(problem, beta), factor)
    # Off the axes, drop resonances, roots on a band edge itself, and real roots found again.
    at_edge = np.abs(beta[:, None] - problem.band_edges).min(axis=1) < floor
    # Far below the axis D is not accurate, but the contour has shown that it is at the floor.
    least = np.where(
        beta.real < problem.band_edges[0], errors, -np.minimum(growth_errors, 10 * floor)
    )
    keep = ~off_axis | ((beta.imag > least) & ~at_edge)
    order = np.lexsort((beta.imag, beta.real))
    order = order[keep[order]]
    beta, errors, growth_errors, off_axis, factor = (
        a[order] for a in (beta, errors, growth_errors, off_axis, factor)
    )

    imaginary = int(np.count_nonzero(~off_axis & (beta.imag > 0)))
    inside = (beta.imag > floor) | (beta.real < problem.band_edges[0])
    located = np.bincount(factor[off_axis & inside], minlength=len(contours)).tolist()
    windings = [contour.winding for contour in contours]
    doubtful = off_axis & ~inside & (beta.imag < growth_errors)
    predicted = _predict(wave, beta, errors, doubtful, floor)
    growing = (beta.imag > 0) & (~doubtful | predicted)
    real = ~off_axis & (beta.imag == 0)
    krein = np.zeros(len(beta), int)
    if real.any():
        krein[real] = krein_signatures(function.evans, beta[real].real, errors[real])
    reason = ""
    if located != windings:
        reason = f"the winding number is {sum(windings)}, but {sum(located)} roots were located"
    elif _are_confused(beta, errors, krein, factor):
        reason = "two eigenvalues, or one and the origin, are closer than their errors"
    elif doubtful.any() and not growing.any():
        reason = (
            f"the root at beta = {beta[doubtful][0].real:.6g} lies on the continuous spectrum: "
            f"it may grow, at a rate below {2 * growth_errors[doubtful][0]:.0e}"
        )
    beta[doubtful & ~predicted] = beta[doubtful & ~predicted].real
    return Spectrum(
        "unresolved" if reason else "unstable" if growing.any() else "stable",
        reason,
        unstable_count=None
        if reason
        else imaginary + 2 * int(np.count_nonzero(off_axis & growing)),
        winding_number=None if reason else imaginary + 2 * sum(windings),
        eigenvalues=beta,
        errors=errors,
        krein=krein,
        predicted=predicted,
        floor=floor,
        band_edges=problem.band_edges,
        contour=contours[0].beta,
        contour_values=function.restore(contours[0].beta, np.prod([c.values for c in contours], 0)),
        parity=np.array(function.evans.parities)[factor],
    )


def _are_confused(beta: Complexes, errors: Reals, krein: Integers, factor: Integers) -> bool:
    """Whether roots of one factor overlap. Two real ones of one signature may: they stay real."""
    close = np.abs(beta[:, None] - beta) + np.diag(np.abs(beta)) < errors[:, None] + errors
    if not close.any():
        return False
    close &= factor[:, None] == factor
    alike = (krein[:, None] * krein > 0) & ~np.eye(len(beta), dtype=bool)
    return bool((close & ~alike).any() or close.sum(axis=1).max() > 1)


def _predict(wave: Wave, beta: Complexes, errors: Reals, doubtful: Reals, floor: float) -> Reals:
    """Give doubtful roots the golden rule's growth rate, where it explains them. Returns which."""
    predicted = np.zeros(len(beta), bool)
    if not doubtful.any() or not isinstance(wave, NonlinearMode):
        return predicted
    for rule in golden_rule(wave.linear, wave.nonlinearity):
        shift, growth = rule.shift * wave.intensity, rule.coefficient * wave.intensity**2
        index = int(np.argmin(np.abs(beta - rule.beta - shift)))
        # The root must lie where first-order theory puts it, or the theory does not apply.
        drift = abs(shift) + abs(wave.frequency - wave.linear.frequency)
        explained = abs(beta[index].real - rule.beta - shift) < 0.25 * drift + errors[index]
        agrees = growth < 2 * (floor + errors[index]) and rule.coefficient > rule.coefficient_error
        if doubtful[index] and explained and agrees:
            errors[index] += abs(growth - beta[index].imag)
            beta[index], predicted[index] = complex(beta[index].real, growth), True
    return predicted


def _in_laboratory_time(result: Spectrum, scale: float) -> Spectrum:
    if scale == 1:
        return result
    return replace(
        result,
        eigenvalues=result.eigenvalues * scale,
        errors=result.errors * scale,
        floor=result.floor * scale,
        band_edges=(result.band_edges[0] * scale, result.band_edges[1] * scale),
        contour=result.contour * scale,
    )
