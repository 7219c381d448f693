"""Steady states of a device that is lit from the left, found from the far end.

Nothing comes in from the right, so the amplitude that leaves there fixes the whole state: integrate
back from E+ = output, E- = 0, and read off the input. Every state is met once as ``output`` grows.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from parnlcme.arrays import Complexes, Reals
from parnlcme.errors import ConvergenceError
from parnlcme.model.device import Device
from parnlcme.model.equations import Nonlinearity
from parnlcme.numerics.panels import ORDER, TO_NODES_AND_EDGE, Mesh
from parnlcme.numerics.stops import heed_stop
from parnlcme.steady.driven import kernel
from parnlcme.steady.stationary import Stationary

_WIDEST = 2.5  # a panel's width times the local rate


class Shot(NamedTuple):
    """A state, and (E+, E-) at its left end."""

    state: Stationary
    incoming: complex
    returning: complex


class _Grid(NamedTuple):
    mesh: Mesh
    widths: Reals  # this and the rest from right to left
    detuning: Complexes
    kappa: Complexes


class Shooter:
    """At one frequency. Each ``level`` of the mesh allows twice the power of the one before, and
    ``finer`` halves its panels."""

    def __init__(self, device: Device, frequency: float, nonlinearity: Nonlinearity) -> None:
        self.device, self.frequency, self.nonlinearity = device, frequency, nonlinearity
        self.material = device.material(nonlinearity)
        self.crossed = 0  # panels, by all calls of at_edges
        self._grids: dict[tuple[int, bool], _Grid] = {}

    def allowed_power(self, level: int) -> float:
        """Of |E+|^2 + |E-|^2."""
        strength = self.material.strength
        return self.device.strength * 2**level / strength if strength else math.inf

    def most_flux(self, power: float, z: Any) -> Any:
        """At Z, of a state with this input. The flux F obeys -F' >= 2 loss F + 2 a F^2, where a is
        the material's absorption of one wave of unit power."""
        distance = z - self.device.ends[0]
        # Beyond this, a weaker bound will do.
        exponent = np.clip(2 * self.device.loss * distance, 1e-100, 200)
        of_one_wave = self.material.absorption(np.array([1.0, 0.0]))
        absorbed = 2 * of_one_wave * distance * np.expm1(exponent) / exponent
        return power / (np.exp(exponent) + power * absorbed)

    def mesh(self, level: int) -> Mesh:
        return self._grid(level, False).mesh

    def at_edges(self, outputs: Reals, level: int, finer: bool = False) -> Complexes:
        """(E+, E-) as [n, edge, 2], at the edges of ``mesh(level)`` from right to left.

        A state is NaN from where it is too strong for that mesh.
        """
        fields = self._shoot(outputs, level, finer, 1)[:, :, 0]
        if finer:
            fields = fields[:, 1::2]
        self.crossed += fields.shape[1]
        return np.concatenate([outputs[:, None, None] * np.array([1, 0]), fields], axis=1)

    def shot(self, output: float, level: int, finer: bool = False) -> Shot:
        (fields,) = self._shoot(np.array([output]), level, finer, ORDER + 1)
        if not np.isfinite(fields).all():
            raise ConvergenceError(f"the state with output power {output**2:.6g} does not converge")
        nodes = np.ascontiguousarray(fields[::-1, -2::-1].transpose(2, 0, 1))
        mesh = self._grid(level, finer).mesh
        state = Stationary(self.device, self.frequency, self.nonlinearity, mesh, nodes)
        return Shot(state, *fields[-1, -1].tolist())

    def _shoot(self, outputs: Reals, level: int, finer: bool, kept: int) -> Complexes:
        heed_stop()
        mesh, *grating = self._grid(level, finer)
        fields = np.empty((len(outputs), len(mesh), kept, 2), complex)
        kernel.shoot(
            *grating,
            *self.material.coefficients,
            TO_NODES_AND_EDGE,
            np.array(outputs, float),
            fields,
        )
        return fields

    def _grid(self, level: int, finer: bool) -> _Grid:
        if (level, finer) not in self._grids:
            device = self.device
            if finer:
                mesh = self.mesh(level).split(np.array(2))
            else:
                mesh = device.mesh()
                rates = np.abs(self._detuning(mesh.nodes)) + np.abs(device.kappa(mesh.nodes))
                rates = rates.max(axis=1) + device.strength * 2**level
                mesh = mesh.split(mesh.widths * rates / _WIDEST)
            z = mesh.nodes[::-1, ::-1]
            samples = (np.array(f(z), complex, order="C") for f in (self._detuning, device.kappa))
            self._grids[level, finer] = _Grid(mesh, mesh.widths[::-1].copy(), *samples)
        return self._grids[level, finer]

    def _detuning(self, z: Reals) -> Complexes:
        return self.frequency + 1j * self.device.loss + self.device.potential(z)
