"""The spectrum of a mode or a gap soliton on a grating without ends.

Nothing decays, so roots lie on the real axis in the gap, or come in quartets. One on the continuous
spectrum may grow more slowly than its error: the golden rule may then tell, or it is in doubt.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from parnlcme.arrays import Complexes, Integers, Reals
from parnlcme.asymptotics.golden_rule import golden_rule
from parnlcme.errors import ConvergenceError
from parnlcme.spectra.contour import Contour
from parnlcme.spectra.eigenproblem import FINER_REACH, Eigenproblem, Share, miscount, solve
from parnlcme.spectra.ideal.deflation import Deflated
from parnlcme.spectra.ideal.evans import Evans
from parnlcme.spectra.ideal.krein import krein_signatures
from parnlcme.spectra.ideal.sheets import principal
from parnlcme.spectra.ideal.transfer import block_counts
from parnlcme.spectra.ideal.wkb import log_asymptote
from parnlcme.spectra.paths import GapPath, Path
from parnlcme.spectra.records import Spectrum
from parnlcme.spectra.roots import Roots
from parnlcme.spectra.settings import FLOOR, Search
from parnlcme.spectra.transfer import KEPT_BLOCKS
from parnlcme.steady.bound.linearization import Linearization, Wave, linearize
from parnlcme.steady.bound.mode import NonlinearMode

# D has settled where it is this close to its asymptote, on the last third of the contour's base
# and on its right side. It then cannot turn about zero there.
_SETTLED = 0.3
_BASE, _SIDE = np.linspace(2 / 3, 1, 16), np.linspace(0, 1, 9)[1:]


def ideal_spectrum(wave: Wave, search: Search, share: Share) -> Spectrum:
    try:
        problem = IdealEigenproblem(wave, search)
        found = solve(problem, search.refinement, share)
        found = _in_laboratory_time(found, problem.linearization.time_scale)
    except ConvergenceError as error:
        found = Spectrum("unresolved", str(error))
    if found.reason and isinstance(wave, NonlinearMode) and (cause := wave.linear.degeneracy()):
        return replace(found, reason=f"{cause}; {found.reason}")
    return found


class IdealEigenproblem(Eigenproblem[Deflated]):
    """In the wave's own frame."""

    def __init__(self, wave: Wave, search: Search) -> None:
        self.wave, self.search = wave, search
        self.linearization = linearize(wave, search.refinement)
        self._finer = linearize(wave, search.refinement + 1)
        self.width = self.linearization.width

    def first_path(self) -> Path:
        problem, search = self.linearization, self.search
        kappa, edges = problem.kappa_inf, problem.band_edges
        floor = search.floor / problem.time_scale if search.floor else FLOOR * kappa
        right = max(problem.reflection_limit, (search.re_max or 0) / problem.time_scale)
        top = 1.05 * problem.growth_bound + 0.2 * kappa
        return GapPath(edges, min(floor, edges[0] / 100), right, top)

    def functions(self, path: Path) -> tuple[Deflated, Deflated] | None:
        method = self.search.method
        _require_affordable(self._finer, FINER_REACH * path.reach)
        evans = Evans(self.linearization, path.reach, method)
        if not _has_settled(evans, path):
            return None
        doubled = replace(method, steps=2 * method.steps) if method.steps else method
        finer = Evans(self._finer, FINER_REACH * path.reach, doubled)
        return Deflated(evans), Deflated(finer, circle=0.45)

    def judge(
        self, function: Deflated, check: Deflated, contours: list[Contour], roots: Roots
    ) -> Spectrum:
        edges, floor = self.linearization.band_edges, contours[0].path.floor
        beta, factor, on_axis = roots
        errors, growth_errors = function.errors(check, *function.to_local(beta), factor)
        # Off the axes, drop resonances, roots on a band edge itself, and real roots found again.
        at_edge = np.abs(beta[:, None] - edges).min(axis=1) < floor
        # Far below the axis D is not accurate, but the contour has shown that it is at the floor.
        least = np.where(beta.real < edges[0], errors, -np.minimum(growth_errors, 10 * floor))
        kept = on_axis | ((beta.imag > least) & ~at_edge)
        beta, factor, on_axis = beta[kept], factor[kept], on_axis[kept]
        errors, growth_errors = errors[kept], growth_errors[kept]

        inside = ~on_axis & ((beta.imag > floor) | (beta.real < edges[0]))
        doubtful = ~on_axis & ~inside & (beta.imag < growth_errors)
        predicted = _predict(self.wave, beta, errors, doubtful, floor)
        growing = (beta.imag > 0) & (~doubtful | predicted)
        real, krein = on_axis & (beta.imag == 0), np.zeros(len(beta), int)
        if real.any():
            krein[real] = krein_signatures(function.evans, beta[real].real, errors[real])

        reason = miscount(contours, factor[inside])
        if not reason and _are_confused(beta, errors, krein, factor):
            reason = "two eigenvalues, or one and the origin, are closer than their errors"
        if not reason and doubtful.any() and not growing.any():
            reason = (
                f"the root at beta = {beta[doubtful][0].real:.6g} lies on the continuous spectrum: "
                f"it may grow, at a rate below {2 * growth_errors[doubtful][0]:.0e}"
            )
        beta[doubtful & ~predicted] = beta[doubtful & ~predicted].real
        imaginary = int(np.count_nonzero(on_axis & growing))
        values = np.prod([contour.values for contour in contours], axis=0)
        found = Spectrum(
            "unstable" if growing.any() else "stable",
            unstable_count=imaginary + 2 * int(np.count_nonzero(~on_axis & growing)),
            winding_number=imaginary + 2 * sum(contour.winding for contour in contours),
            eigenvalues=beta,
            errors=errors,
            krein=krein,
            predicted=predicted,
            floor=floor,
            band_edges=edges,
            contour=contours[0].beta,
            contour_values=function.restore(contours[0].beta, values),
            parity=np.array(function.evans.parities)[factor],
        )
        return found._doubted(reason)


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


def _are_confused(beta: Complexes, errors: Reals, krein: Integers, factor: Integers) -> bool:
    """Whether roots of one factor overlap. Two real ones of one signature may: they stay real."""
    close = np.abs(beta[:, None] - beta) + np.diag(np.abs(beta)) < errors[:, None] + errors
    if not close.any():
        return False
    close &= factor[:, None] == factor
    alike = (krein[:, None] * krein > 0) & ~np.eye(len(beta), dtype=bool)
    return bool((close & ~alike).any() or close.sum(axis=1).max() > 1)


def _predict(
    wave: Wave, beta: Complexes, errors: Reals, doubtful: NDArray[np.bool_], floor: float
) -> NDArray[np.bool_]:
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
