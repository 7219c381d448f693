"""The eigenfunction that belongs to an eigenvalue of a device's stationary state.

Its values at all panel edges are the null vector of one sparse system: each panel carries one to
the next, and nothing comes in at the ends. So no digits are lost across a long device.
"""

import numpy as np

from parnlcme.arrays import Complexes, Reals
from parnlcme.errors import InputError
from parnlcme.numerics.panels import propagate
from parnlcme.steady.stationary import Stationary

_LARGEST_MISMATCH = 1e-5  # relative to the eigenfunction


class FiniteEigenfunction:
    """w(Z) of stationary.py, for growth = -i beta."""

    def __init__(self, state: Stationary, beta: complex) -> None:
        from scipy import sparse
        from scipy.sparse.linalg import splu

        self._mesh = mesh = state.mesh.split(state.mesh.widths * abs(beta) / 2)
        matrices = state.matrices(mesh.nodes) - 1j * beta * np.diag([-1, -1, 1, 1])
        inside, across = propagate(mesh.widths, matrices)
        size = 4 * len(mesh)
        joints = sparse.block_diag([*across, np.empty((0, 4))]) - sparse.eye(size, size + 4, 4)
        system = sparse.vstack([sparse.eye(2, size + 4), joints, sparse.eye(2, size + 4, size + 2)])
        factors = splu((system + 1e-14 * sparse.eye(size + 4)).tocsc())
        at_edges = factors.solve(factors.solve(np.cos(np.arange(size + 4.0) ** 2) + 0j, "H"))
        at_edges /= at_edges[np.argmax(np.abs(at_edges))]
        if not np.abs(system @ at_edges).max() < _LARGEST_MISMATCH:
            raise InputError(f"beta = {beta:.8g} is not an eigenvalue of this state")
        self._values = np.einsum("pnab,pb->apn", inside, at_edges.reshape(-1, 4)[:-1])

    def perturbation(self, z: Reals, phase: float = 0.0) -> Complexes:
        """The change of (E+, E-) that then evolves as this eigenvalue and its mirror image."""
        values = (np.exp(1j * phase) * self._values).real
        return np.stack(
            [self._mesh.interpolate(part, z) for part in values[::2] + 1j * values[1::2]]
        )
