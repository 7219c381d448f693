"""The growing eigenvalues of a stationary state on a device with ends, with a checked count."""

import math
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
from numpy.polynomial import polynomial

from parnlcme.arrays import Complexes
from parnlcme.errors import ConvergenceError
from parnlcme.modes.stationary import Stationary
from parnlcme.stability.contour import RIGHT, Contour, NearRootError
from parnlcme.stability.finite_evans import FiniteEvans, FiniteProblem
from parnlcme.stability.finite_roots import (
    Function,
    RaisedPath,
    counted,
    imaginary_roots,
    other_roots,
    polish,
    root_errors,
)
from parnlcme.stability.spectrum import FLOOR, Search, Spectrum

_FLOOR_FACTORS = (1, 4, 100, 1e4)  # when the floor passes too near a root, it is raised by these
_SETTLED = 0.3  # D is this close to its asymptote around the far end of the contour
_MAX_WIDENINGS = 8
_SAMPLES = 24  # on half a circle
_ANGLES = np.pi * (np.arange(_SAMPLES) + 0.5) / _SAMPLES
_FOURIER = np.exp(-1j * np.arange(2 * _SAMPLES)[:, None] * _ANGLES) / _SAMPLES
_SERIES_RANGE = 0.6  # of the circle's radius
_LARGEST_RESIDUE = 1e-6  # of D at the origin, relative to D on the circle
_DEFAULT = Search()


@dataclass(frozen=True, eq=False)
class FiniteSpectrum(Spectrum):
    """``eigenvalues`` holds only those that grow. ``damped`` holds roots just below the real axis,
    or on it within ``floor``, with Re beta >= 0; no count stands behind them."""

    damped: Complexes = field(default_factory=lambda: np.empty(0, complex), repr=False)


@dataclass(frozen=True)
class Origin:
    """About a quasi-mode, the phase is a root at 0. The next, near beta = i ``drift``, only says
    how the decay rate depends on the intensity. It is known to within ``margin``."""

    drift: float
    margin: float


def finite_spectrum(
    state: Stationary,
    finer: Stationary | None = None,
    *,
    origin: Origin | None = None,
    depth: float = 0.0,
    search: Search = _DEFAULT,
) -> FiniteSpectrum:
    """The spectrum of a driven state, or with ``origin`` of a quasi-mode.

    ``finer`` is the same state, solved again on a finer mesh, so that its error reaches the count
    and the eigenvalues' errors. Damped roots are looked for down to Im beta = -``depth``.
    """
    try:
        function, check, path = _prepare(state, finer or state, origin, search)
        width = max(float(np.ptp(state.mesh.edges)), 1 / state.device.strength)
        # Two imaginary roots in one cell count as one inside the contour, and cannot be located.
        for density in (1, 5):
            contour = _count(function, check, path, width, density * 2**search.refinement)
            found = _locate(function, check, contour, path.floor, width, depth)
            if found.verdict != "unresolved":
                break
        return found
    except ConvergenceError as error:
        return FiniteSpectrum("unresolved", str(error))


def _prepare(
    state: Stationary, finer: Stationary, origin: Origin | None, search: Search
) -> tuple[Function, Function, RaisedPath]:
    """The function whose roots count, a second discretization of it, and a path around them all."""
    problem, kappa = FiniteProblem(state), state.device.strength
    frequency = abs(complex(state.frequency).real)
    inner = max(abs(problem.mean_kappa - frequency), 0.01 * kappa)
    edges = inner, max(problem.mean_kappa + frequency, 1.01 * inner)
    right = max(problem.reflection_limit, 1.25 * edges[1], search.re_max or 0)
    top = 1.05 * max(problem.growth_bound, 0) + 0.2 * kappa
    path = RaisedPath(edges, min(search.floor or FLOOR * kappa, top / 100), right, top)
    for _ in range(_MAX_WIDENINGS):
        reach = 1.001 * math.hypot(path.right, path.top)
        evans = FiniteEvans(problem, reach, search.refinement)
        if _has_settled(evans, path):
            break
        path = replace(path, right=1.6 * path.right)
    else:
        raise ConvergenceError(f"D has not settled by Re beta = {path.right:.3g}")
    # Unless the finer mesh has halved the panels already, halve the blocks.
    halvings = search.refinement + (len(finer.mesh) < 2 * len(state.mesh))
    check = FiniteEvans(FiniteProblem(finer), 1.15 * reach, halvings)
    if origin is None:
        return evans, partial(_scaled_like, check, problem), path
    return (
        _Deflated(evans, problem, origin, path, 1),
        _Deflated(check, problem, origin, path, 0.9),
        path,
    )


def _scaled_like(evans: FiniteEvans, problem: FiniteProblem, beta: Complexes) -> Complexes:
    return evans.scaled(beta, problem.far_rates(beta))


def _has_settled(evans: FiniteEvans, path: RaisedPath) -> bool:
    # Uneven steps, so that they cannot keep time with the echo between the ends.
    base = path.right * (2 + np.linspace(0, 1, 24) ** 1.3) / 3
    beta = np.concatenate([base, path.right + 1j * np.linspace(0, path.top, 9)[1:]])
    problem = evans.problem
    ratio = evans(beta) * np.exp(-1j * problem.length * min(problem.asymptote[1], 0) / beta)
    return bool(np.abs(ratio - 1).max() < _SETTLED)


class _Deflated:
    """D without the two roots of ``Origin``, and still real on the imaginary axis.

    Near 0, where the division would lose digits, it comes from a Taylor series in the growth
    -i beta that is fitted on a circle. If no root lies where the second is expected, only the
    first is divided out, which errs on the side of instability.
    """

    def __init__(
        self,
        evans: FiniteEvans,
        scale: FiniteProblem,
        origin: Origin,
        path: RaisedPath,
        circle: float,
    ) -> None:
        self._evans, self._scale = evans, scale
        kappa, length = scale.state.device.strength, scale.length
        self._radius = circle * min(0.25 * kappa, 1 / length)
        self._central = scale.far_rates(np.zeros(1, complex))
        beta = 1j * self._radius * np.exp(1j * _ANGLES)
        values = evans.scaled(beta, self._central.repeat(_SAMPLES, axis=1))
        series = (_FOURIER @ values).real
        if not abs(series[0]) < _LARGEST_RESIDUE * np.abs(values).max():
            raise ConvergenceError("D is not accurate enough to show its known root at beta = 0")
        self._series, self._near, self._far = series[1:] / self._radius, None, None
        # Far below the axis it does no harm, and may have met other roots.
        if origin.drift + origin.margin > -0.1 * self._radius:
            self._divide_drift(origin, path, max(length, 1 / kappa))

    def _divide_drift(self, origin: Origin, path: RaisedPath, width: float) -> None:
        if abs(origin.drift) < _SERIES_RANGE * self._radius / 2:
            roots = 1j * self._radius * polynomial.polyroots(self._series[:16])
        else:
            roots = polish(self, np.array([1j * origin.drift]), np.empty(0), width, path, path.top)
        growths = roots.imag[np.abs(roots.real) < 1e-9 * np.abs(roots)]
        growths = np.append(growths, np.zeros(np.count_nonzero(roots == 0)))
        misses = np.abs(growths - origin.drift)
        if not np.any(misses <= origin.margin):
            return
        growth = float(growths[np.argmin(misses)])
        if abs(growth) < _SERIES_RANGE * self._radius / 2:
            quotient = polynomial.polydiv(self._series, [-growth / self._radius, 1])[0]
            self._series, self._near = quotient / self._radius, growth
        else:
            self._far = growth

    def __call__(self, beta: Complexes) -> Complexes:
        growth, rates = -1j * beta, self._scale.far_rates(beta)
        values = self._evans.scaled(beta, rates)
        near = np.abs(beta) < _SERIES_RANGE * self._radius
        values /= np.where(
            near, 1, growth if self._near is None else growth * (growth - self._near)
        )
        if near.any():
            powers = np.vander(growth[near] / self._radius, len(self._series), True)
            rescale = np.exp(self._scale.length * (self._central - rates[:, near]).sum(axis=0))
            values[near] = (powers * self._series).sum(axis=1) * rescale
        return values if self._far is None else values / (growth - self._far)


def _count(
    function: Function, check: Function, path: RaisedPath, width: float, density: int
) -> Contour:
    for factor in _FLOOR_FACTORS:
        raised = replace(path, floor=min(factor * path.floor, path.top / 10))
        try:
            contour = counted(function, raised, width, density)
            contour.confirm(check(contour.beta))
            return contour
        except NearRootError as error:
            failure = error
            if RIGHT <= error.piece < RIGHT + 2:
                break
    raise failure


def _locate(
    function: Function, check: Function, contour: Contour, floor: float, width: float, depth: float
) -> FiniteSpectrum:
    """``floor`` is the one that was wanted. Roots under a raised one are judged by their errors."""
    path = contour.path
    raised = path.floor > floor
    on_axis = imaginary_roots(function, contour)
    others = other_roots(function, contour, on_axis, width, max(depth, raised * path.floor))
    beta = np.sort_complex(np.concatenate([on_axis, others]))
    errors = (
        root_errors(function, check, beta, width) + 1e-13 * path.right if len(beta) else beta.real
    )
    inside = beta.imag > path.floor
    growing = inside | (beta.imag > np.maximum(errors, floor))
    doubtful = raised & ~growing & (beta.imag + errors > path.floor / 100 + floor)
    located = int(np.count_nonzero(inside & (beta.real > 0)))
    imaginary = int(np.count_nonzero(inside & (beta.real == 0)))
    kept, margins = beta[growing], errors[growing]
    reason = ""
    if (located, imaginary) != (contour.winding, len(on_axis)):
        reason = f"the winding number is {contour.winding}, but {located} roots were located"
    elif np.any(np.triu(np.abs(kept[:, None] - kept) < margins[:, None] + margins, 1)):
        reason = "two eigenvalues are closer than their errors"
    elif doubtful.any() and not growing.any():
        reason = (
            f"the root at beta = {beta[doubtful][0].real:.6g} lies on the real axis within its "
            f"error: it may grow, at a rate below {2 * errors[doubtful][0]:.0e}"
        )
    return FiniteSpectrum(
        "unresolved" if reason else "unstable" if growing.any() else "stable",
        reason,
        unstable_count=len(kept) + int(np.count_nonzero(kept.real)),
        winding_number=len(on_axis) + 2 * contour.winding,
        eigenvalues=kept,
        errors=margins,
        krein=np.zeros(len(kept), int),
        predicted=np.zeros(len(kept), bool),
        floor=path.floor,
        contour=contour.beta,
        contour_values=contour.values,
        damped=beta[~growing & (beta.imag > -depth)],
    )
