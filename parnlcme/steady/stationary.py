"""A stationary state of a device, driven or decaying, and its equations linearized.

With fields that go as exp(-i frequency T), and p = frequency + V + i loss,

    E+' =  i [p E+  +       kappa  E-  +  N+],
    E-' = -i [p E-  +  conj(kappa) E+  +  N-],        where N is the material's force.

A perturbation w exp(growth T), in the real basis w = (Re dE+, Im dE+, Re dE-, Im dE-), obeys
w' = (A + growth diag(-1, -1, 1, 1)) w, where A is the Jacobian of the right-hand side.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from parnlcme.arrays import Complexes, Reals
from parnlcme.model.device import Device
from parnlcme.model.equations import Nonlinearity
from parnlcme.model.material import Material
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

    @cached_property
    def material(self) -> Material:
        return self.device.material(self.nonlinearity)

    def at(self, z: Reals) -> Complexes:
        """(E+, E-) at points of the mesh's span."""
        return np.stack([self.mesh.interpolate(part, z) for part in self.fields])

    def matrices(self, z: Reals) -> Reals:
        """A, with shape (*z.shape, 4, 4)."""
        device = self.device
        detuning = self.frequency + 1j * device.loss + device.potential(z)
        return jacobian(self.at(z), detuning, device.kappa(z), self.material)


def jacobian(fields: Complexes, detuning: Complexes, kappa: Complexes, material: Material) -> Reals:
    """A, where p is ``detuning``."""
    of_grating = (detuning, kappa), (np.conj(kappa), detuning)
    of_material = material.jacobian(fields)
    images = np.empty((*fields.shape[1:], 2, 2, 2), complex)  # [column, of 1 or of i, row]
    for row, sign in enumerate((1, -1)):
        for column in range(2):
            plain = of_grating[row][column] + of_material.plain[row][column]
            conjugate = of_material.conjugate[row][column]
            images[..., column, 0, row] = sign * 1j * (plain + conjugate)
            images[..., column, 1, row] = sign * (conjugate - plain)
    return images.view(float).reshape(*fields.shape[1:], 4, 4).swapaxes(-1, -2)
