"""The growing eigenvalues of a stationary state on a device with ends.

There is no continuous spectrum: below the real axis lie the damped roots.
"""

from dataclasses import replace

import numpy as np

from parnlcme.arrays import Complexes
from parnlcme.errors import ConvergenceError, InputError
from parnlcme.spectra.contour import Contour
from parnlcme.spectra.device.deflation import Origin, deflated
from parnlcme.spectra.device.entire import EntireFunction
from parnlcme.spectra.device.evans import FiniteEvans, FiniteLinearization
from parnlcme.spectra.eigenproblem import FINER_REACH, WIDENING, Eigenproblem, miscount, solve
from parnlcme.spectra.paths import Path, RaisedPath
from parnlcme.spectra.records import Spectrum
from parnlcme.spectra.root_function import local_errors
from parnlcme.spectra.roots import Roots
from parnlcme.spectra.settings import FLOOR, Search
from parnlcme.steady.leaky.mode import QuasiMode
from parnlcme.steady.stationary import Stationary

_SETTLED = 0.5  # D is this close to its asymptote around the far end, so it cannot turn there
_MOST_RINGING = 2000  # the contour's width times the length; about three times its roots
_DEPTH = 0.5  # over the length: a quasi-mode's damped roots down to here help to aim at an onset
_DEFAULT = Search()


def quasi_spectrum(mode: QuasiMode, search: Search) -> Spectrum:
    """Relative to the decaying mode."""
    if search.method.integrator != "transfer":
        raise InputError(
            f'a device with ends needs integrator = "transfer", not "{search.method.integrator}"'
        )
    try:
        finer = mode._finer._profile.state
    except ConvergenceError as error:
        return Spectrum("unresolved", str(error))
    (left, right), strength = mode.device.ends, mode.device.strength
    depth, origin = _DEPTH / (right - left), Origin.of(mode)
    found = finite_spectrum(mode._profile.state, finer, origin=origin, depth=depth, search=search)
    edges = strength - abs(mode.frequency), strength + abs(mode.frequency)
    return replace(found, band_edges=edges)


def finite_spectrum(
    state: Stationary,
    finer: Stationary | None = None,
    *,
    origin: Origin | None = None,
    depth: float = 0.0,
    search: Search = _DEFAULT,
) -> Spectrum:
    """The spectrum of a driven state, or with ``origin`` of a quasi-mode.

    ``finer`` is the same state, solved again on a finer mesh, so that its error reaches the count
    and the eigenvalues' errors. Damped roots are looked for down to Im beta = -``depth``.
    """
    try:
        problem = DeviceEigenproblem(state, finer or state, origin, depth, search)
        return solve(problem, search.refinement)
    except ConvergenceError as error:
        return Spectrum("unresolved", str(error))


class DeviceEigenproblem(Eigenproblem[EntireFunction]):
    echoes = True

    def __init__(
        self,
        state: Stationary,
        finer: Stationary,
        origin: Origin | None,
        depth: float,
        search: Search,
    ) -> None:
        self.linearization, self._finer = FiniteLinearization(state), FiniteLinearization(finer)
        self.origin, self.depth, self.search = origin, depth, search
        kappa = state.device.strength
        self.width = max(self.linearization.length, 1 / kappa)
        self.top = 1.05 * max(self.linearization.growth_bound, 0) + 0.2 * kappa
        self.floor = min(search.floor or FLOOR * kappa, self.top / 100)

    def first_path(self) -> Path:
        problem, state = self.linearization, self.linearization.state
        frequency = abs(complex(state.frequency).real)
        inner = max(abs(problem.mean_kappa - frequency), 0.01 * state.device.strength)
        outer = max(problem.mean_kappa + frequency, 1.01 * inner)
        right = max(problem.reflection_limit, 1.25 * outer, self.search.re_max or 0)
        return RaisedPath((inner, outer), self.floor, right, self.top)

    def functions(self, path: Path) -> tuple[EntireFunction, EntireFunction] | None:
        problem, halvings = self.linearization, self.search.refinement
        evans = FiniteEvans(problem, path.reach, halvings)
        if not _has_settled(evans, path):
            is_outlasted = -problem.damping * problem.length > 1
            if is_outlasted and WIDENING * path.right * problem.length > _MOST_RINGING:
                raise ConvergenceError(
                    "the mode decays so fast that hundreds of resonances between the ends "
                    "outlast it"
                )
            return None
        if len(self._finer.state.mesh) < 2 * len(problem.state.mesh):
            halvings += 1  # of the blocks, since the panels have not been halved
        finer = FiniteEvans(self._finer, FINER_REACH * path.reach, halvings)

        def finer_scaled_alike(beta: Complexes) -> Complexes:
            return finer.scaled(beta, problem.far_rates(beta))

        pair = deflated(evans, finer, self.origin, path) if self.origin else None
        first, second = pair or (evans, finer_scaled_alike)
        settings = path, self.width, self.depth
        return EntireFunction(first, *settings), EntireFunction(second, *settings)

    def judge(
        self, function: EntireFunction, check: EntireFunction, contours: list[Contour], roots: Roots
    ) -> Spectrum:
        """Under a floor that had to be raised, roots are judged by their errors."""
        (contour,), beta = contours, roots.beta
        floor, errors = contour.path.floor, np.full(len(beta), 1e-13 * contour.path.right)
        if len(beta):
            errors += local_errors(function, check, *function.to_local(beta))
        above = beta.imag > floor
        growing = above | (beta.imag > np.maximum(errors, self.floor))
        doubtful = ~growing & (beta.imag + errors > floor / 100 + self.floor)
        kept, margins = beta[growing], errors[growing]
        imaginary = int(np.count_nonzero(roots.on_axis))

        reason = miscount(contours, roots.factor[above & (beta.real > 0)])
        if not reason and np.count_nonzero(above & (beta.real == 0)) != imaginary:
            reason = "a root on the imaginary axis was located that the contour has not counted"
        overlap = np.abs(kept[:, None] - kept) < margins[:, None] + margins
        if not reason and np.triu(overlap, 1).any():
            reason = "two eigenvalues are closer than their errors"
        if not reason and floor > self.floor and doubtful.any() and not growing.any():
            reason = (
                f"the root at beta = {beta[doubtful][0].real:.6g} lies on the real axis within its "
                f"error: it may grow, at a rate below {2 * errors[doubtful][0]:.0e}"
            )
        found = Spectrum(
            "unstable" if growing.any() else "stable",
            unstable_count=len(kept) + int(np.count_nonzero(kept.real)),
            winding_number=imaginary + 2 * contour.winding,
            eigenvalues=kept,
            errors=margins,
            krein=np.zeros(len(kept), int),
            predicted=np.zeros(len(kept), bool),
            parity=np.zeros(len(kept), int),
            floor=floor,
            contour=contour.beta,
            contour_values=contour.values,
            damped=beta[~growing & (beta.imag > -self.depth)],
        )
        return found._doubted(reason)


def _has_settled(evans: FiniteEvans, path: Path) -> bool:
    # Uneven steps, so that they cannot keep time with the echo between the ends.
    base = path.right * (2 + np.linspace(0, 1, 24) ** 1.3) / 3
    beta = np.concatenate([base, path.right + 1j * np.linspace(0, path.top, 9)[1:]])
    problem = evans.problem
    ratio = evans(beta) * np.exp(-1j * problem.length * min(problem.asymptote[1], 0) / beta)
    return bool(np.abs(ratio - 1).max() < _SETTLED)
