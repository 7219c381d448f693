"""Choose the domain, the spacing, the layers and the step from the defect and the initial data.

Both halves of the scheme damp what they do not resolve: a wave exp(i k Z - i omega T) loses
intensity at the rate of stencil.py, plus (omega dt)^6 / (72 dt). Each part is held below a budget.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from parnlcme.arrays import Complexes, Reals
from parnlcme.dynamics.differences import twin
from parnlcme.dynamics.differences.solver import UpwindSolver
from parnlcme.dynamics.differences.spacing import cell_means, choose_spacing
from parnlcme.dynamics.differences.stencil import TENTH
from parnlcme.dynamics.differences.twin import Scheme
from parnlcme.dynamics.domain import (
    ALPHA,
    LAYER_WIDTH,
    core_of,
    domain_for,
    layer_damping,
    layer_fade,
)
from parnlcme.dynamics.even_grid import Grid
from parnlcme.dynamics.initial import Term, total
from parnlcme.dynamics.kerr_shift import kerr_shift, require_followable
from parnlcme.dynamics.overrides import Overrides
from parnlcme.errors import InputError
from parnlcme.model.equations import Nonlinearity
from parnlcme.model.gratings.defect import Defect
from parnlcme.model.material import Material

# The budget for the rate of that loss is the smaller of these: one in kappa_inf, and one absolute.
_RELATIVE_LOSS, _LOSS = 1e-10, 2e-10
_TURN = 0.1  # radians in a step, of the fastest beat between modes
# A collision makes waves shorter than the initial data, which the coarse grid of order 10 would
# resolve less well than that of order 6. So its spacing and step shrink by this factor. Without it,
# some collisions were up to four times less accurate than at order 6.
_IN_COLLISIONS = 0.84
_LAYER_POINTS = 80  # at least; chosen together with the constants of domain.py
_TOO_SHARP = (
    "the defect is sharper than the grid, so errors fall only as spacing^2: try grid.refinement"
)


@dataclass(frozen=True)
class Choice:
    scheme: Scheme
    step: float  # the longest that will do
    fields: Complexes  # the initial data on the whole grid
    resolves_defect: bool

    seconds_a_sample = 1e-5

    @property
    def order(self) -> int:
        return self.scheme.stencil.order

    @property
    def warning(self) -> str:
        return "" if self.resolves_defect else _TOO_SHARP

    @property
    def points(self) -> Reals:
        return self.scheme.grid.z

    @property
    def weights(self) -> Reals:
        return self.scheme.grid.weights

    def solver(
        self, step: float, modes: Sequence[Complexes], trap: tuple[float, float]
    ) -> UpwindSolver:
        return UpwindSolver(self.scheme, step, self.fields, modes, trap)


def choose(
    defect: Defect,
    nonlinearity: Nonlinearity,
    terms: Sequence[Term],
    end: float,
    trap: tuple[float, float],
    given: Overrides,
) -> Choice:
    material = Material(nonlinearity)
    kappa = defect.kappa_inf
    finer = 2.0**-given.refinement
    budget = min(_RELATIVE_LOSS * kappa, _LOSS)
    core = core_of(defect)
    if given.spacing:
        stencil, _, resolved = choose_spacing(defect, core, (), budget, given.order or 6)
        spacing = given.spacing
    else:
        stencil, spacing, resolved = choose_spacing(defect, core, terms, budget, given.order)
        if stencil == TENTH and core is not None and any(term.velocity for term in terms):
            finer *= _IN_COLLISIONS
        spacing *= finer
    domain = given.domain or domain_for(core, terms, end, trap, kappa)
    anchor = defect.mirror.centre if defect.mirror else 0.0
    width = given.layer_width or max(LAYER_WIDTH / kappa, _LAYER_POINTS * spacing)
    for _ in range(6):  # a wider layer is gentler, and so bears a longer step
        grid = Grid.covering(domain, anchor, spacing, width)
        sigma = layer_damping(grid.depth, grid.layer_width)
        media = (
            (defect.kappa(grid.z), defect.potential(grid.z))
            if resolved
            else cell_means(defect, grid)
        )
        scheme = Scheme(grid, stencil, *media, material, sigma, ALPHA * kappa, 0.0)
        fields = total(terms, grid.z) * layer_fade(grid.depth)
        shift = kerr_shift(material, fields)
        if given.step is None:
            require_followable(shift / kappa)
        scheme = replace(scheme, carrier=_mean_frequency(scheme, fields, kappa))
        accurate = _accurate_step(scheme, fields, kappa, budget if resolved else math.inf)
        step = given.step or min(finer * accurate, _stable_step(scheme, shift))
        if _is_stable(scheme, step):
            return Choice(scheme, step, fields, resolved)
        width = given.layer_width or 1.6 * width
    raise InputError(
        f"time.step = {step:g} is unstable with the spacing {spacing:.4g}: "
        f"take at most {_stable_step(scheme, 0.0):.4g}"
    )


def _frequency_operator(scheme: Scheme, fields: Complexes, power: Reals) -> Complexes:
    """i d/dT, with the Kerr shift of ``power``."""
    return 1j * (twin.local_terms(scheme, fields, power) - twin.upwind(scheme, fields))


def _mean_frequency(scheme: Scheme, fields: Complexes, kappa: float) -> float:
    """Kept in the gap, where whatever stays trapped must be."""
    shape = fields / np.abs(fields).max()
    applied = _frequency_operator(scheme, shape, np.abs(fields) ** 2)
    mean = np.vdot(shape, applied) / np.vdot(shape, shape)
    return float(np.clip(mean.real, -kappa, kappa))


def _accurate_step(scheme: Scheme, fields: Complexes, kappa: float, budget: float) -> float:
    """At which RK4's loss, mean(omega^6) dt^5 / 72, is the budget, and the beats are resolved."""
    shift = kerr_shift(scheme.material, fields)
    power = np.abs(fields) ** 2
    third = fields
    for _ in range(3):
        third = _frequency_operator(scheme, third, power)
    weights = scheme.grid.weights
    sixth_moment = np.sum(weights * np.abs(third) ** 2) / np.sum(weights * power)
    accurate = (72 * budget / max(sixth_moment, 1e-30)) ** (1 / 5)
    return float(min(accurate, _TURN / max(2 * kappa, shift)))


def _stable_step(scheme: Scheme, shift: float) -> float:
    """Both stencils reach about 2.14 / h, and RK4's region holds a half disc of radius 2.6."""
    local = (
        np.abs(scheme.kappa)
        + np.abs(scheme.potential + scheme.carrier)
        + scheme.sigma
        + scheme.alpha
    )
    return float(2.5 / (2.14 / scheme.grid.spacing + local.max() + 3 * shift))


def _is_stable(scheme: Scheme, step: float) -> bool:
    if step <= _stable_step(scheme, 0.0):
        return True
    kappa = float(np.abs(scheme.kappa).max())
    return all(twin.is_stable(scheme, step, kappa, sigma) for sigma in (0.0, scheme.sigma.max()))
