"""The whole discrete spectrum of a wave, and the verdict on its stability."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from numbers import Integral
from typing import Literal

import numpy as np

from parnlcme.arrays import Complexes, Integers, Reals
from parnlcme.asymptotics.golden_rule import golden_rule
from parnlcme.errors import ConvergenceError, InputError
from parnlcme.spectra.contour import Contour
from parnlcme.spectra.counting import FLOOR as FLOOR
from parnlcme.spectra.counting import Search as Search
from parnlcme.spectra.counting import Share as Share
from parnlcme.spectra.counting import count
from parnlcme.spectra.ideal.deflation import Deflated
from parnlcme.spectra.ideal.evans import Integrator, Method
from parnlcme.spectra.ideal.krein import krein_signatures
from parnlcme.spectra.ideal.sheets import to_local
from parnlcme.spectra.roots import axis_roots, complex_roots, joined, local_errors
from parnlcme.spectra.table_error import MIRRORED, with_data_error
from parnlcme.steady.bound.linearization import Wave, linearize
from parnlcme.steady.bound.mode import NonlinearMode
from parnlcme.steady.lopsided import on_lopsided

Verdict = Literal["stable", "unstable", "unresolved"]
_SHOWN = 6  # eigenvalues, when a spectrum is printed


@dataclass(frozen=True, eq=False, repr=False)
class Spectrum:
    """The discrete spectrum in the closed first quadrant, without the origin.

    A perturbation goes as exp(-i beta T), so it grows where Im beta > 0.

    Attributes:
        verdict: "stable", "unstable" or "unresolved".
        reason: why it is unresolved; otherwise empty.
        unstable_count: the eigenvalues in the whole upper half-plane; None if unresolved.
        winding_number: those of them that lie above ``floor``; None if unresolved.
        eigenvalues: beta, ascending in the real part.
        errors: an estimate for each eigenvalue.
        krein: for each, the signature if it is real and that is clear, else 0.
        predicted: for each, whether its growth is too small to measure and is the golden rule's.
        parity: for each, 1 if its perturbation keeps the wave's mirror symmetry, -1 if it breaks
            it, and 0 where that is not known.
        floor: the height of the contour above the continuous spectrum.
        band_edges: where the continuous spectrum begins, and where it becomes double.
        contour: the points at which D was evaluated for the count.
        contour_values: D there, without the growth across any thick, strong part of the grating.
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

    def __repr__(self) -> str:
        if self.verdict == "unresolved":
            return f"Spectrum(unresolved: {self.reason})"
        fastest = self.eigenvalues[np.argsort(-self.eigenvalues.imag, kind="stable")].tolist()
        listed = [f"{beta if beta.imag else beta.real:.6g}" for beta in fastest[:_SHOWN]]
        listed += [f"and {len(fastest) - _SHOWN} more"] * (len(fastest) > _SHOWN)
        return f"Spectrum({self.verdict}, eigenvalues=[{', '.join(listed)}])"

    @property
    def growth_rate(self) -> float:
        """The largest Im beta; NaN if the spectrum is unresolved."""
        if self.verdict == "unresolved":
            return math.nan
        return float(self.eigenvalues.imag.max(initial=0.0))


def spectrum(wave: Wave, integrator: Integrator = "transfer", *, refinement: int = 0) -> Spectrum:
    """Find every unstable eigenvalue, and the real ones in the gap, of a mode or a gap soliton.

    Args:
        wave: a ``NonlinearMode`` or a ``GapSoliton``.
        integrator: "transfer", or the paper's far slower "gauss-legendre".
        refinement: how often to double the grid and the contour, as a check.

    Returns:
        A ``Spectrum``. One that cannot be decided is "unresolved", with the reason.

    Raises:
        InputError: for another kind of wave, integrator or refinement.

    Example:
        >>> import parnlcme as pn
        >>> pn.spectrum(pn.nonlinear_mode(pn.linear_modes(pn.EvenDefect(b=1, k=3))[0], 0.4)).verdict
        'unstable'
    """
    if not (isinstance(refinement, Integral) and 0 <= refinement <= 8):
        raise InputError(f"refinement must be a whole number from 0 to 8, not {refinement!r}")
    return find_spectrum(wave, Search(Method(integrator), refinement=refinement))


def _alone(function: Callable[[Complexes], Complexes], beta: Complexes) -> Complexes:
    return function(beta)


def find_spectrum(wave: Wave, search: Search, share: Share = _alone) -> Spectrum:
    """With the error of the grating's own data, which ``spectrum_as_read`` leaves out."""
    found = spectrum_as_read(wave, search, share)
    if not isinstance(wave, NonlinearMode):
        return found
    as_read, defect = partial(spectrum_as_read, search=search, share=share), wave.defect
    found = with_data_error(found, defect.variants, lambda other: as_read(wave._on(other)))
    lopsided = [defect.lopsided] if defect.lopsided else []
    return with_data_error(found, lopsided, lambda rows: as_read(on_lopsided(wave, rows)), MIRRORED)


def spectrum_as_read(wave: Wave, search: Search, share: Share = _alone) -> Spectrum:
    try:
        problem = linearize(wave, search.refinement)
        finer = linearize(wave, search.refinement + 1)
        # Two real roots in one cell count as one inside the contour, and cannot be located there.
        for density in (1, 5):
            found = _locate(wave, *count(problem, finer, search, share, density))
            if found.verdict != "unresolved":
                break
        found = _in_laboratory_time(found, problem.time_scale)
    except ConvergenceError as error:
        found = Spectrum("unresolved", str(error))
    if found.reason and isinstance(wave, NonlinearMode) and (cause := wave.linear.degeneracy()):
        return replace(found, reason=f"{cause}; {found.reason}")
    return found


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
    quartets = int(np.count_nonzero(off_axis & growing))
    return Spectrum(
        "unresolved" if reason else "unstable" if growing.any() else "stable",
        reason,
        unstable_count=None if reason else imaginary + 2 * quartets,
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
