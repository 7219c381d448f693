"""A stationary state of a device, driven or decaying, and its equations linearized.

With fields that go as exp(-i frequency T), and p = frequency + V + i loss,

    E+' =  i [(p + s |E+|^2 + c |E-|^2) E+  +       kappa  E-],
    E-' = -i [(p + s |E-|^2 + c |E+|^2) E-  +  conj(kappa) E+].

A perturbation w exp(growth T), in the real basis w = (Re dE+, Im dE+, Re dE-, Im dE-), obeys
w' = (A + growth diag(-1, -1, 1, 1)) w, where A is the Jacobian of the right-hand side.
"""

from dataclasses import dataclass

import numpy as np

from parnlcme.arrays import Complexes, Reals
from parnlcme.model.device import Device
from parnlcme.model.equations import Nonlinearity
from parnlcme.numerics.panels import Mesh


@dataclass(frozen=True, eq=False)
class Stationary:
    """``fields`` is (E+, E-) at the nodes of a mesh from end to end, which resolves both them and
    the grating. ``frequency`` is complex if the state decays.

    With a ``parity``, the mesh is symmetric and E+(middle + Z) = parity E-(middle - Z).
    """

    device: Device
    frequency: complex
    nonlinearity: Nonlinearity
    mesh: Mesh
    fields: Complexes
    parity: complex | None = None

    def at(self, z: Reals) -> Complexes:
        """(E+, E-) at points of the mesh's span."""
        return np.stack([self.mesh.interpolate(part, z) for part in self.fields])

    def matrices(self, z: Reals) -> Reals:
        """A, with shape (*z.shape, 4, 4)."""
        device = self.device
        detuning = self.frequency + 1j * device.loss + device.potential(z)
        return jacobian(self.at(z), detuning, device.kappa(z), device.kerr(self.nonlinearity))


def jacobian(
    fields: Complexes, detuning: Complexes, kappa: Complexes, kerr: tuple[complex, complex]
) -> Reals:
    """A, from p = ``detuning`` and (s, c) = ``kerr``."""
    (a, b), (s, c) = fields, kerr
    forward, backward = fields.real**2 + fields.imag**2
    mixed, product = a * b.conj(), c * a * b
    # Each block is the map x -> plain x + conjugate conj(x).
    blocks = {
        (0, 0): (detuning + 2 * s * forward + c * backward, s * a * a),
        (0, 1): (kappa + c * mixed, product),
        (1, 0): (np.conj(kappa) + c * mixed.conj(), product),
        (1, 1): (detuning + 2 * s * backward + c * forward, s * b * b),
    }
    columns = np.empty((*a.shape, 2, 2, 2), complex)  # the images of 1 and of i
    for (row, column), (plain, conjugate) in blocks.items():
        sign = -1 if row else 1
        columns[..., column, 0, row] = sign * 1j * (plain + conjugate)
        columns[..., column, 1, row] = sign * (conjugate - plain)
    return columns.view(float).reshape(*a.shape, 4, 4).swapaxes(-1, -2)
