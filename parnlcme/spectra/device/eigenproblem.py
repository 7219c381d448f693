"""The growing eigenvalues of a stationary state on a device with ends, with a checked count."""

import math
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from parnlcme.arrays import Complexes
from parnlcme.errors import ConvergenceError
from parnlcme.spectra.contour import RIGHT, Contour, NearRootError
from parnlcme.spectra.device.deflation import Origin, deflated
from parnlcme.spectra.device.evans import FiniteEvans, FiniteProblem
from parnlcme.spectra.device.roots import (
    Function,
    RaisedPath,
    counted,
    imaginary_roots,
    other_roots,
    root_errors,
)
from parnlcme.spectra.spectrum import FLOOR, Search, Spectrum
from parnlcme.steady.stationary import Stationary

_FLOOR_FACTORS = (1, 4, 100, 1e4)  # when the floor passes too near a root, it is raised by these
_SETTLED = 0.5  # D is this close to its asymptote around the far end of the contour
_MAX_WIDENINGS = 8
_MOST_RINGING = 2000  # the contour's width times the length; about three times its roots
_DEFAULT = Search()


@dataclass(frozen=True, eq=False, repr=False)
class FiniteSpectrum(Spectrum):
    """``eigenvalues`` holds only those that grow. ``damped`` holds roots just below the real axis,
    or on it within ``floor``, with Re beta >= 0. No count stands behind them, so they serve only
    as guesses; ``damped_roots`` counts them.
    """

    damped: Complexes = field(default_factory=lambda: np.empty(0, complex), repr=False)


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
        evans, second, path = _prepare(state, finer or state, search)
        width = max(evans.problem.length, 1 / state.device.strength)
        function: Function = evans
        check: Function = partial(_scaled_like, second, evans.problem)
        if origin is not None:
            function, check = deflated(evans, second, origin, path)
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
    state: Stationary, finer: Stationary, search: Search
) -> tuple[FiniteEvans, FiniteEvans, RaisedPath]:
    """D, a second discretization of it, and a path around all of its growing roots."""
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
        if -problem.damping * problem.length > 1 and path.right * problem.length > _MOST_RINGING:
            raise ConvergenceError(
                "the mode decays so fast that hundreds of resonances between the ends outlast it"
            )
    else:
        raise ConvergenceError(f"D has not settled by Re beta = {path.right:.3g}")
    # Unless the finer mesh has halved the panels already, halve the blocks.
    halvings = search.refinement + (len(finer.mesh) < 2 * len(state.mesh))
    return evans, FiniteEvans(FiniteProblem(finer), 1.15 * reach, halvings), path


def _scaled_like(evans: FiniteEvans, problem: FiniteProblem, beta: Complexes) -> Complexes:
    return evans.scaled(beta, problem.far_rates(beta))


def _has_settled(evans: FiniteEvans, path: RaisedPath) -> bool:
    # Uneven steps, so that they cannot keep time with the echo between the ends.
    base = path.right * (2 + np.linspace(0, 1, 24) ** 1.3) / 3
    beta = np.concatenate([base, path.right + 1j * np.linspace(0, path.top, 9)[1:]])
    problem = evans.problem
    ratio = evans(beta) * np.exp(-1j * problem.length * min(problem.asymptote[1], 0) / beta)
    return bool(np.abs(ratio - 1).max() < _SETTLED)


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
        unstable_count=None if reason else len(kept) + int(np.count_nonzero(kept.real)),
        winding_number=None if reason else len(on_axis) + 2 * contour.winding,
        eigenvalues=kept,
        errors=margins,
        krein=np.zeros(len(kept), int),
        predicted=np.zeros(len(kept), bool),
        parity=np.zeros(len(kept), int),
        floor=path.floor,
        contour=contour.beta,
        contour_values=contour.values,
        damped=beta[~growing & (beta.imag > -depth)],
    )
