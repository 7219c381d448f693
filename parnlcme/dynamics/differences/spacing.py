"""Choose the stencil and the spacing from the spectra of the grating and of the initial data.

Where k h is small, waves with the shares p_k of the intensity lose it at the rate

    sum p_k |k|^(order + 2) h^(order + 1) / divisor.

The spacing h is the largest that holds this within a budget, for the grating and for each term.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from parnlcme.arrays import Reals
from parnlcme.dynamics.differences.stencil import SIXTH, STENCILS, TENTH, Stencil
from parnlcme.dynamics.even_grid import MAX_POINTS, Grid
from parnlcme.dynamics.initial import Term
from parnlcme.errors import InputError
from parnlcme.linear.profile import defect_mesh
from parnlcme.model.gratings.defect import Defect
from parnlcme.numerics.panels import Mesh

# These three spacings are in 1 / kappa_inf.
_COARSEST = 0.15  # resolves radiation up to 3 kappa_inf
_FINEST = 0.002  # bounds the cost of a narrow core
_AT_JUMPS = 0.008  # bounds the cost of a jump, which no spacing resolves
_SLACK = 1e3  # a small term may lose up to this many budgets
# Order 10 gets this part of the budget: its coarser grid has less to spare for what a run creates.
_RESERVE = 1 / 3
# A grating is smooth on a grid if sampling it changes its integral by less than this.
_ALIASED = 1e-8


class Spacing(NamedTuple):
    stencil: Stencil
    length: float
    resolves_defect: bool


def choose_spacing(
    defect: Defect,
    core: tuple[float, float] | None,
    terms: Sequence[Term],
    budget: float,
    order: int | None,
) -> Spacing:
    """At which the waves lose intensity at the rate ``budget``. ``core`` holds the defect."""
    stencil = TENTH if order is None else STENCILS[order]
    if_rough = SIXTH if order is None else stencil
    needed = _COARSEST / defect.kappa_inf
    if core is not None:
        grating = _grating(defect, core)
        needed = grating.spacing(SIXTH, 100 * budget)
        finest = (_AT_JUMPS if has_jumps(defect) else _FINEST) / defect.kappa_inf
        if not needed > finest:
            return Spacing(if_rough, finest, False)
        if stencil == TENTH and grating.is_smooth(coarser := grating.spacing(TENTH, 100 * budget)):
            needed = coarser
        else:  # a kink or noise decides the error, whatever the order
            stencil = if_rough
    largest = max((term.norm for term in terms), default=0.0)
    spacings = [needed]
    for term in terms:
        slack = min(largest / term.norm, _SLACK**0.5) ** 2
        spacings.append(_spacing_for(term, stencil, needed, slack * budget))
    return Spacing(stencil, min(spacings), True)


class _Grating:
    """The spectrum of a defect, from its means over very fine cells."""

    def __init__(self, defect: Defect, core: tuple[float, float]) -> None:
        kappa = defect.kappa_inf
        grid = Grid.covering(core, 0.0, max(_FINEST / kappa / 2, np.ptp(core) / 1e5), 1 / kappa)
        slopes = np.diff(cell_means(defect, grid)) / grid.spacing
        self._wavenumbers = 2 * np.pi * np.fft.rfftfreq(grid.size - 1, grid.spacing)[1:]
        power = np.sum(np.abs(np.fft.rfft(slopes)[:, 1:]) ** 2, axis=0)
        self._transform = np.sqrt(power) * grid.spacing / self._wavenumbers
        # The grating imprints the integral of its profile on a wave that is 2 / kappa_inf long.
        self._shares = kappa * power / self._wavenumbers**4 * grid.spacing / grid.size
        self._coarsest = _COARSEST / max(kappa, np.abs(defect.kappa(grid.z)).max())

    def spacing(self, stencil: Stencil, budget: float) -> float:
        return min(_spacing_from(stencil, self._wavenumbers, self._shares, budget), self._coarsest)

    def is_smooth(self, spacing: float) -> bool:
        aliased = self._transform[self._wavenumbers * spacing > 1.5 * np.pi]
        return bool(len(aliased) and aliased.max() < _ALIASED)


_grating = lru_cache(maxsize=2)(_Grating)  # the members of an ensemble share their defect


def has_jumps(defect: Defect) -> bool:
    """The small steps at the ends of a table do not count."""
    sides = defect.jumps + np.array([[-1e-9], [1e-9]])
    steps = np.ptp([defect.kappa(sides), defect.potential(sides)], axis=1)
    return bool(steps.max(initial=0) > 1e-3 * defect.kappa_inf)


def _spacing_from(stencil: Stencil, wavenumbers: Reals, shares: Reals, budget: float) -> float:
    """At which waves with these shares of the intensity lose it at the rate ``budget``."""
    power, sizes = stencil.order + 2, np.abs(wavenumbers)
    allowed = stencil.divisor * budget * (1 if stencil == SIXTH else _RESERVE)
    spacing = (allowed / max(np.sum(shares * sizes**power), 1e-300)) ** (1 / (power - 1))
    if stencil == SIXTH:
        return float(spacing)
    # The rate levels off at k h = 2. At order 10, the faintest tails would decide without that.
    for _ in range(40):
        loss = np.sum(shares * np.minimum(sizes * spacing, 2) ** power) / spacing
        if not 1e-300 < loss < 0.99 * allowed:
            break
        spacing *= (allowed / loss) ** (1 / (power - 1))
    return float(spacing)


def _spacing_for(term: Term, stencil: Stencil, coarsest: float, budget: float) -> float:
    length = float(np.ptp(term.extent))
    count = max(64, math.ceil(length / coarsest))
    while count < MAX_POINTS:
        x = np.linspace(-1, 1, count)
        values = term.fields(sum(term.extent) / 2 + x * length / 2) * np.exp(-36 * x**16)
        power = np.sum(np.abs(np.fft.fft(values / np.abs(values).max())) ** 2, axis=0)
        probe = length / (count - 1)
        spacing = _spacing_from(
            stencil, 2 * np.pi * np.fft.fftfreq(count, probe), power / power.sum(), budget
        )
        if spacing > probe:  # else the samples themselves were too far apart
            return spacing
        count = math.ceil(count * max(2.5, 1.2 * probe / spacing))
    raise InputError(f"the initial data needs a grid of more than {MAX_POINTS} points")


def cell_means(defect: Defect, grid: Grid) -> tuple[Reals, Reals]:
    """Of kappa and V. Unlike values at points, they miss no feature, however narrow."""
    cells = np.append(grid.z, grid.z[-1] + grid.spacing) - grid.spacing / 2
    edges = defect_mesh(defect).edges
    if defect.mirror is not None:
        edges = np.append(edges, 2 * defect.mirror.centre - edges)
    means = []
    for first in range(0, grid.size, 5000):
        some = cells[first : first + 5001]
        mesh = Mesh(np.union1d(some, edges[(edges > some[0]) & (edges < some[-1])]))
        integrals = [
            np.sum(mesh.weights * f(mesh.nodes), axis=1) for f in (defect.kappa, defect.potential)
        ]
        means.append(
            np.add.reduceat(integrals, np.searchsorted(mesh.edges, some[:-1]), axis=1)
            / np.diff(some)
        )
    kappa, potential = np.concatenate(means, axis=1)
    return kappa, potential
