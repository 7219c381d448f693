"""The shape of a quasi-mode, and the mesh that holds it.

A quasi-mode is a stationary state with a complex frequency and no light coming in. With the fields
norm * shape and int |shape|^2 = 1 over the device, its equations are regular at zero intensity.
Their flux gives the decay rate as a sum of positive terms, so that even 1e-26 keeps its digits:

    decay rate = (|shape-(left)|^2 + |shape+(right)|^2) / 2  +  loss
                 +  intensity int (the material's absorption of the shape).
"""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from parnlcme.arrays import Complexes, Reals
from parnlcme.linear.profile import RESOLVED
from parnlcme.model.device import Device
from parnlcme.model.equations import Nonlinearity
from parnlcme.model.material import Material
from parnlcme.numerics.panels import Mesh, roughness
from parnlcme.steady.decay import Decay
from parnlcme.steady.stationary import Stationary

_SYMMETRIC = 1e-12  # relative to the strength of the grating


@dataclass(frozen=True, eq=False)
class QuasiProfile:
    """``shape`` is (2, panels, ORDER), and the complex frequency is frequency - i decay_rate.

    With a ``parity``, the mesh is symmetric and shape+(middle + Z) = parity shape-(middle - Z).
    """

    device: Device
    nonlinearity: Nonlinearity
    mesh: Mesh
    shape: Complexes
    frequency: float
    decay_rate: float
    intensity: float
    parity: complex | None = None

    def __call__(self, z: Reals) -> Complexes:
        return np.stack([self.mesh.interpolate(part, z) for part in self.shape])

    def on(self, mesh: Mesh) -> "QuasiProfile":
        return self if mesh is self.mesh else replace(self, mesh=mesh, shape=self(mesh.nodes))

    @property
    def weights(self) -> Reals:
        return self.mesh.weights

    @property
    def whole_mesh(self) -> Mesh:
        return self.mesh

    @property
    def material(self) -> Material:
        return self.device.material(self.nonlinearity)

    @property
    def state(self) -> Stationary:
        fields = math.sqrt(max(self.intensity, 0.0)) * self.shape
        frequency = complex(self.frequency, -self.decay_rate)
        return Stationary(self.device, frequency, self.nonlinearity, self.mesh, fields, self.parity)

    @property
    def decay(self) -> Decay:
        leaving = self(self.mesh.edges[[-1, 0]]).diagonal()
        rate = float(np.vdot(self.weights, self.material.absorption(np.abs(self.shape) ** 2)))
        leakage = float(np.sum(np.abs(leaving) ** 2) / 2)
        return Decay(leakage, self.device.loss, max(self.intensity, 0.0) * rate)

    def better_mesh(self) -> Mesh | None:
        """A mesh that resolves this shape, or None if its own does."""
        shape = self.shape / np.abs(self.shape).max()
        rough = np.maximum(roughness(shape), roughness(np.abs(shape) ** 2)).max(axis=0) > RESOLVED
        if self.parity is not None:
            rough = rough | rough[::-1]
        return self.mesh.split(1 + rough) if rough.any() else None


def mirrored(shape: Complexes, parity: complex) -> Complexes:
    """The mirror image of a shape, which equals it if it has this parity."""
    return np.stack([parity * shape[1, ::-1, ::-1], np.conj(parity) * shape[0, ::-1, ::-1]])


@lru_cache(maxsize=4)
def first_mesh(device: Device) -> tuple[Mesh, complex | None]:
    """A mesh for linear modes; and if the device has a mirror symmetry, one of its two parities.

    The symmetry is kappa(middle - Z) = parity^2 conj(kappa(middle + Z)), with an even V.
    """
    mesh, middle = device.mesh(), sum(device.ends) / 2
    z = mesh.nodes
    image, kappa = device.kappa(2 * middle - z), device.kappa(z)
    square = np.exp(1j * np.angle(np.sum(mesh.weights * image * kappa)))
    uneven = device.potential(2 * middle - z) - device.potential(z)
    asymmetry = np.abs(image - square * kappa.conj()) + np.abs(uneven)
    if asymmetry.max() > _SYMMETRIC * device.strength:
        return mesh, None
    right = mesh.edges[mesh.edges > middle + 1e-12 * np.ptp(mesh.edges)]
    return Mesh(np.concatenate([2 * middle - right[::-1], [middle], right])), complex(square) ** 0.5
