"""The NLCME solver: it lays the scheme out for the kernel."""

from collections.abc import Sequence

import numpy as np

from parnlcme.arrays import Complexes, Reals
from parnlcme.dynamics.differences import kernel
from parnlcme.dynamics.differences.kernel import COLUMN, FLUX_FORM
from parnlcme.dynamics.differences.strips import Strips
from parnlcme.dynamics.differences.twin import Scheme
from parnlcme.dynamics.solver import MEASURED
from parnlcme.numerics.lanes import WIDTH, aligned_zeros

# Arithmetic on subnormal numbers is a hundred times slower, and exact zeros breed them.
_FLOOR = 1e-40
_PAGE = 512  # doubles


class UpwindSolver:
    """``fields`` and each of ``modes`` are (E+, E-) on the whole grid."""

    measured: tuple[str, ...] = MEASURED

    def __init__(
        self,
        scheme: Scheme,
        step: float,
        fields: Complexes,
        modes: Sequence[Complexes],
        trap: tuple[float, float],
    ) -> None:
        self.grid = grid = scheme.grid
        self.z = grid.z[grid.inside]
        stencil = scheme.stencil
        self.carrier = scheme.carrier
        self._step = step
        self._scale = stencil.divisor * grid.spacing
        self._taps = tuple((stencil.face_taps if FLUX_FORM else -stencil.taps).tolist())
        self._central = tuple(stencil.central_taps.tolist())
        strips = Strips(grid, stencil.behind)
        s, c = scheme.material.coefficients
        rates = s.real, c.real, scheme.alpha, scheme.carrier
        self._rates = self._scale * np.array(rates, float)
        self._places = strips.places(4)
        self._layers = np.flatnonzero(grid.depth)
        self._memory = self._places[:, self._layers] + strips.to_memory * COLUMN
        inside = self._places[:, grid.inside]
        self._interleaved = inside.reshape(2, 2, -1).transpose(0, 2, 1).reshape(2, -1)
        self._marks = np.array(
            [*strips.domain, *strips.layers, strips.to_memory, *inside[0, [0, -1]]]
        )

        media = np.array([scheme.kappa, scheme.potential + scheme.carrier])
        self._media = strips.spread(self._scale * media)
        sigma = strips.places(2)[0, self._layers] + strips.to_memory * 2 * WIDTH
        self._media[sigma] = self._scale * scheme.sigma[self._layers]
        probes = [grid.weights, grid.weights * grid.z, grid.weights_between(*trap)]
        probes += [part for mode in modes for part in _parts(mode * grid.weights)]
        self._probes = strips.spread(np.array(probes)).reshape(strips.columns, -1)

        # The stages start a quarter of a page apart, so that they use different cache sets.
        length = strips.columns * COLUMN
        length += (_PAGE // 4 - length) % _PAGE
        self._work = aligned_zeros(4 * length).reshape(4, length)
        self.outflow = np.zeros(2)
        self.state = np.vstack([_parts(fields) + _FLOOR, np.zeros((4, grid.size))])

    @property
    def state(self) -> Reals:
        """The real and imaginary parts of F+, F-, psi+ and psi-; psi is scaled like the rates."""
        state = np.zeros((8, self.grid.size))
        state[:4] = self._work[0][self._places]
        state[4:, self._layers] = self._work[0][self._memory]
        return state

    @state.setter
    def state(self, state: Reals) -> None:
        flat = self._work[0]
        flat[self._places], flat[self._memory] = state[:4], state[4:, self._layers]

    def advance(self, steps: int) -> None:
        kernel.advance(
            self._work,
            self._media,
            self._rates,
            self._marks,
            self._taps,
            self._step,
            self._scale,
            steps,
            self.outflow,
        )

    def measure(self, out: Reals) -> None:
        kernel.measure(
            self._work,
            self._media,
            self._rates,
            self._marks,
            self._central,
            self._probes,
            self._scale,
            self.outflow,
            out,
        )

    def fields(self) -> Complexes:
        return self._work[0].take(self._interleaved).view(complex)

    def intensity_between(self, low: float, high: float) -> float:
        return self.grid.intensity_between(self.fields(), low, high)


def _parts(fields: Complexes) -> Reals:
    return np.array([fields[0].real, fields[0].imag, fields[1].real, fields[1].imag])
