"""The solver on elements: it lays the scheme out for the kernel, and measures."""

from collections.abc import Sequence

import numpy as np

from parnlcme.arrays import Complexes, Reals
from parnlcme.dynamics.elements import kernel
from parnlcme.dynamics.elements.grid import DERIVATIVE, NODES, WEIGHTS
from parnlcme.dynamics.elements.twin import ElementScheme, inflow
from parnlcme.dynamics.solver import AT_ENDS, LOSSES, MEASURED
from parnlcme.numerics.lanes import aligned_zeros

_STEPS_AT_ONCE = 20_000  # bounds the memory of the drive's values
_NO_DRIVE = np.empty(0)


def _aligned(values: Reals) -> Reals:
    flat = aligned_zeros(values.size)
    flat[:] = values.ravel()
    return flat


def _operator() -> Reals:
    lift = np.eye(NODES)[0] / WEIGHTS[0]
    own = -DERIVATIVE - np.diag(lift)
    return _aligned(np.vstack([own.T, lift, own[::-1, ::-1].T, lift[::-1]]))


class ElementSolver:
    """``fields`` and each of ``modes`` are (E+, E-) at the nodes."""

    def __init__(
        self,
        scheme: ElementScheme,
        step: float,
        fields: Complexes,
        modes: Sequence[Complexes],
        trap: tuple[float, float],
    ) -> None:
        self.grid = grid = scheme.grid
        self.carrier = scheme.carrier
        self._scheme, self._step = scheme, step
        self.measured: tuple[str, ...] = MEASURED
        if not grid.layer:  # a device with ends
            self.measured += LOSSES + AT_ENDS
        elif scheme.loss or scheme.material.two_photon:
            self.measured += LOSSES
        s, c = scheme.material.coefficients
        rates = [s.real, c.real, s.imag, c.imag, scheme.loss, scheme.alpha, scheme.carrier]
        self._rates = np.array(rates, float)
        kappa = scheme.kappa
        media = [kappa.real, kappa.imag, scheme.potential + scheme.carrier, scheme.sigma]
        media += [grid.weights, np.repeat(1 / grid.widths[:, None], NODES, axis=1)]
        self._media, self._operator = _aligned(np.stack(media, axis=1)), _operator()
        self._work = aligned_zeros(4 * (len(grid) + 2) * kernel.ELEMENT)
        self._parts = self._work.reshape(4, -1, 8, NODES)[0, 1:-1].transpose(1, 0, 2)
        self._parts[:4:2], self._parts[1:4:2] = fields.real + kernel.FLOOR, fields.imag
        self._steps = 0
        self._books = np.zeros(5)  # as ``kernel.advance`` keeps them
        self.outflow = self._books[:2]
        probes = grid.weights, grid.weights * grid.nodes, grid.weights_between(*trap)
        self._probes = np.reshape(probes, (3, -1))
        shapes = np.reshape([mode * grid.weights for mode in modes], (-1, 2 * grid.size))
        self._modes = shapes.astype(complex).conj()

    @property
    def state(self) -> Reals:
        """The steps taken, the books but for the outflow, and the parts of F and psi."""
        return np.concatenate([[self._steps], self._books[2:], self._parts.ravel()])

    @state.setter
    def state(self, state: Reals) -> None:
        self._steps, self._books[2:] = int(state[0]), state[1:4]
        self._parts[:] = state[4:].reshape(self._parts.shape)

    @property
    def z(self) -> Reals:
        return self.grid.snapshot_z

    @property
    def spent(self) -> float:
        """The intensity that has left or was absorbed, less what has entered."""
        return float(self._books @ [1, 1, -1, 1, 1])

    def advance(self, steps: int) -> None:
        drive = self._scheme.drive
        last = self._steps + steps
        while self._steps < last:
            count = min(last - self._steps, _STEPS_AT_ONCE)
            entering = inflow(drive, self._step, self._steps, count).ravel() if drive else _NO_DRIVE
            kernel.advance(
                self._work,
                self._media,
                self._operator,
                self._rates,
                self.grid.layer,
                self._step,
                count,
                entering,
                self._books,
            )
            self._steps += count

    def measure(self, out: Reals) -> None:
        fields, drive = self._at_nodes(), self._scheme.drive
        powers = fields.real**2 + fields.imag**2
        forward, backward = powers
        intensity, moment, trapped = self._probes @ (forward + backward).ravel()
        left, right, entered, linear, quadratic = self._books
        energy = self._hamiltonian(fields, powers)
        entering = drive.envelope(np.array(self._steps * self._step)) ** 2 if drive else 0.0
        values = left, right, intensity, energy, moment / intensity, trapped
        at_ends = entered, entering, forward[-1, -1], backward[0, 0]
        count = len(self.measured)
        out[:count] = (*values, linear + quadratic, quadratic, *at_ends)[:count]
        out[count:] = (self._modes @ fields.ravel()).view(float)

    def fields(self) -> Complexes:
        return self.grid.snapshot(self._at_nodes())

    def intensity_between(self, low: float, high: float) -> float:
        return float(np.sum(self.grid.weights_between(low, high) * self._parts[:4] ** 2))

    def _at_nodes(self) -> Complexes:
        return self._parts[:4:2] + 1j * self._parts[1:4:2]

    def _hamiltonian(self, fields: Complexes, powers: Reals) -> float:
        scheme = self._scheme
        turning = (fields.conj() * (fields @ DERIVATIVE.T)).imag
        density = (turning[1] - turning[0]) / self.grid.widths[:, None]
        density += 2 * (scheme.kappa * fields[0].conj() * fields[1]).real
        density += scheme.potential * (powers[0] + powers[1]) + scheme.material.energy(powers)
        return float(np.vdot(self.grid.weights, density))
