"""The NLS/GP solver: Strang splitting on a Fourier grid, with absorbing potentials at the ends.

    i dPhi/dT = -d^2 Phi/dx^2 + (V + g |Phi|^2) Phi

A step turns Phi by V + g |Phi|^2 for half of its length, disperses and damps it, and turns it
again. The halves of neighbouring steps are taken together.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy import fft

from parnlcme.arrays import Complexes, Reals
from parnlcme.dynamics.even_grid import Grid
from parnlcme.dynamics.initial import Term, total
from parnlcme.dynamics.overrides import Overrides
from parnlcme.dynamics.solver import MEASURED
from parnlcme.errors import ConvergenceError, InputError
from parnlcme.model.double_well import DoubleWell

_SPACING = 0.2  # while g |Phi|^2 is below 1
_LAYER_WIDTH = 50.0
_MARGIN = 25.0  # of the domain, beyond each well
_ABSORPTION = 2.0  # at the outer end; wavenumbers from 0.4 to 3 then come back below 1e-3
_STRONGEST = 1e3  # of g |Phi|^2; the number of points and of steps grows with it


def choose_grid(well: DoubleWell, terms: Sequence[Term], given: Overrides) -> tuple[Grid, float]:
    """The grid and the longest step."""
    reach = max(well.separation + _MARGIN, *(abs(edge) for term in terms for edge in term.extent))
    peak = float(np.abs(total(terms, np.linspace(-reach, reach, 4001))).max())
    shift = abs(well.g) * peak**2
    if not shift < _STRONGEST:
        raise ConvergenceError(
            f"the initial data is too strong to follow: g |Phi|^2 is {shift:.3g}"
        )
    spacing = given.spacing or 2.0**-given.refinement * _SPACING / math.sqrt(max(shift, 1))
    grid = Grid.covering(
        given.domain or (-reach, reach), 0.0, spacing, given.layer_width or _LAYER_WIDTH
    )
    while given.layer_width is None and fft.next_fast_len(grid.size) != grid.size:
        grid = Grid(grid.first, spacing, grid.count, grid.layer + 4)
    # Splitting resonates where the shortest wave turns by a multiple of pi in a step.
    limit = spacing**2 / math.pi
    if given.step is not None and given.step > limit:
        raise InputError(
            f"time.step = {given.step:g} is unstable with the spacing {spacing:.4g}: "
            f"take at most {limit:.4g}"
        )
    return grid, given.step or 0.9 * limit


class SplitStepSolver:
    """The layers count as part of the domain here, and outflow is what they have absorbed."""

    carrier = 0.0
    measured: tuple[str, ...] = MEASURED

    def __init__(
        self,
        well: DoubleWell,
        grid: Grid,
        step: float,
        fields: Complexes,
        modes: Sequence[Complexes],
        trap: tuple[float, float],
    ) -> None:
        self.grid, self._g, self._step = grid, well.g, step
        self.z = grid.z[grid.inside]
        self._potential = well.potential(grid.z)
        self._trap = grid.weights_between(*trap)
        self._wavenumbers = 2 * np.pi * fft.fftfreq(grid.size, grid.spacing)
        self._dispersion = np.exp(-1j * step * self._wavenumbers**2)
        self._damping = np.exp(-step * _ABSORPTION * grid.depth**3)
        self._losses = grid.spacing * (1 - self._damping**2) * np.array([grid.z < 0, grid.z > 0])
        self._modes = np.reshape(modes, (-1, grid.size)).conj() * grid.spacing
        self._field = np.array(fields[0], complex)
        self.outflow = np.zeros(2)

    @property
    def state(self) -> Reals:
        return self._field.view(float)

    @state.setter
    def state(self, state: Reals) -> None:
        self.state[:] = state

    def advance(self, steps: int) -> None:
        field = self._field
        for index in range(steps):
            field = self._turned(field, self._step if index else self._step / 2)
            field = fft.ifft(self._dispersion * fft.fft(field), overwrite_x=True)
            self.outflow += self._losses @ (field.real**2 + field.imag**2)
            field *= self._damping
        if steps:
            self._field[:] = self._turned(field, self._step / 2)

    def measure(self, out: Reals) -> None:
        field, h = self._field, self.grid.spacing
        power = np.abs(field) ** 2
        kinetic = np.mean(np.abs(self._wavenumbers * fft.fft(field)) ** 2)
        energy = h * (kinetic + power @ (self._potential + self._g / 2 * power))
        out[:6] = (
            *self.outflow,
            h * power.sum(),
            energy,
            power @ self.grid.z / power.sum(),
            power @ self._trap,
        )
        out[6:] = (self._modes @ field).view(float)

    def fields(self) -> Complexes:
        return self._field[None, self.grid.inside].copy()

    def intensity_between(self, low: float, high: float) -> float:
        return self.grid.intensity_between(self.fields(), low, high)

    def _turned(self, field: Complexes, time: float) -> Complexes:
        return field * np.exp(
            -1j * time * (self._potential + self._g * (field.real**2 + field.imag**2))
        )
