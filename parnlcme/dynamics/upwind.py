"""The NLCME solver: it lays the scheme out for the kernel."""

import numpy as np

from parnlcme.arrays import Complexes, Reals
from parnlcme.dynamics import upwind_kernel
from parnlcme.dynamics.upwind_kernel import GHOSTS
from parnlcme.dynamics.upwind_twin import Scheme

# Arithmetic on subnormal numbers is a hundred times slower, and exact zeros breed them.
_FLOOR = 1e-40


class UpwindSolver:
    """``fields`` and each of ``modes`` are (E+, E-) on the whole grid."""

    def __init__(
        self,
        scheme: Scheme,
        step: float,
        fields: Complexes,
        modes: list[Complexes],
        trap: tuple[float, float],
    ) -> None:
        self.grid = grid = scheme.grid
        self.carrier, self._step, self._scale = scheme.carrier, step, 60 * grid.spacing
        # An odd number of cache lines, so that the rows do not compete for the same few.
        self._stride = (grid.size + 2 * GHOSTS) | 8
        self._marks = tuple(GHOSTS + mark for mark in (0, grid.layer, grid.inside.stop, grid.size))
        kerr = scheme.nonlinearity
        rates = kerr.self_phase, kerr.cross_phase, scheme.alpha, scheme.carrier
        self._constants = tuple(float(self._scale * rate) for rate in rates)
        media = [scheme.kappa, scheme.potential + scheme.carrier, scheme.sigma]
        self._media = self._padded(self._scale * np.array(media))
        self._weights = self._padded(
            np.array([grid.weights, grid.weights * grid.z, grid.weights_between(*trap)])
        )
        self._modes = self._padded(
            np.reshape([_parts(mode * grid.weights) for mode in modes], (-1, 4, grid.size))
        )
        self._work = self._padded(np.zeros((4, 8, grid.size)))
        self.state, self.outflow = self._work[0, :, GHOSTS : GHOSTS + grid.size], np.zeros(2)
        self.state[:4] = _parts(fields) + _FLOOR

    def advance(self, steps: int) -> None:
        upwind_kernel.advance(
            self._work,
            self._media,
            self._constants,
            self._marks,
            self._step,
            self._scale,
            steps,
            self.outflow,
        )

    def measure(self, out: Reals) -> None:
        upwind_kernel.measure(
            self._work,
            self._media,
            self._constants,
            self._marks,
            self._weights,
            self._modes,
            out[2:],
        )
        out[:2] = self.outflow
        out[3] /= self._scale
        out[4] /= out[2]

    def fields(self) -> Complexes:
        return self.state[0:4:2, self.grid.inside] + 1j * self.state[1:4:2, self.grid.inside]

    def _padded(self, rows: Reals) -> Reals:
        """With ghost points, and starting on a cache line."""
        count = int(np.prod(rows.shape[:-1])) * self._stride
        memory = np.zeros(count + 8)
        start = -(memory.ctypes.data // 8) % 8
        padded = memory[start : start + count].reshape(*rows.shape[:-1], self._stride)
        padded[..., GHOSTS : GHOSTS + self.grid.size] = rows
        return padded


def _parts(fields: Complexes) -> Reals:
    return np.array([fields[0].real, fields[0].imag, fields[1].real, fields[1].imag])
