"""The eigenfunction that belongs to a root of the Evans function.

Orthonormal frames of the two decaying planes are marched to the meeting point. The vector that
they share there is then carried back out, in the direction in which that is stable.
"""

import numpy as np

from parnlcme.arrays import Complexes, Reals
from parnlcme.errors import InputError
from parnlcme.model.soliton import GapSoliton
from parnlcme.numerics.panels import Mesh
from parnlcme.stability.linearization import TO_COMPLEX, Linearization, Wave, linearize
from parnlcme.stability.sheets import principal, reflection_ratios
from parnlcme.stability.transfer import block_edges
from parnlcme.stability.transfer_twin import block_solutions

_LARGEST_MISMATCH = 1e-5  # sine of the angle between the two planes


class Eigenfunction:
    """y(Z) = (dE+, dE-, conj dE+, conj dE-) for the eigenvalue ``beta`` of a wave.

    Its largest entry has size 1. ``mismatch`` is its jump where the halves meet.
    """

    def __init__(self, wave: Wave, beta: complex) -> None:
        self.beta, self._wave = complex(beta), wave
        problem = linearize(wave)
        self._own_beta = self.beta / problem.time_scale
        left, right = (_Half(problem, side, self._own_beta) for side in (0, 1))
        _, singular, vectors = np.linalg.svd(np.hstack([left.frames[-1], -right.frames[-1]]))
        self.mismatch = float(singular[-1])
        if not self.mismatch < _LARGEST_MISMATCH:
            raise InputError(f"beta = {self.beta:.8g} is not an eigenvalue of this wave")
        shared = vectors[-1].conj()
        (on_left, far_left), (on_right, far_right) = left.fill(shared[:2]), right.fill(shared[2:])
        values = np.concatenate([on_left, on_right[::-1, ::-1]]) @ TO_COMPLEX.T
        largest = values.flat[np.argmax(np.abs(values))]
        if self.beta.real == 0:  # y is its own mirror image, and must not cancel it
            real = values @ TO_COMPLEX.conj()
            largest = abs(largest) * np.exp(1j * np.angle(real.flat[np.argmax(np.abs(real))]))
        self._mesh = Mesh(np.concatenate([left.edges, right.edges[-2::-1]]))
        self._values, self._far = values / largest, (far_left / largest, far_right / largest)
        self._rates = principal(problem, np.array([self._own_beta])).rates

    def __call__(self, z: Reals) -> Complexes:
        """The four components at the points z, at T = 0."""
        z = np.asarray(z, dtype=float)
        if not isinstance(self._wave, GapSoliton):
            return self._in_own_frame(z, np.zeros_like(z))
        own_z, own_time, factors = self._wave._own_frame(z, 0.0)
        return np.concatenate([factors, factors.conj()]) * self._in_own_frame(own_z, own_time)

    def perturbation(self, z: Reals, phase: float = 0.0) -> Complexes:
        """The change of (E+, E-) that then evolves as this eigenvalue and its mirror image."""
        y = self(z) * np.exp(1j * phase)
        return y[:2] + y[2:].conj()

    def _in_own_frame(self, z: Reals, time: Reals) -> Complexes:
        inside = np.clip(z, *self._mesh.edges[[0, -1]])
        y = np.array([self._mesh.interpolate(self._values[..., i], inside) for i in range(4)])
        phase, beyond = -1j * self._own_beta * time, np.abs(z - inside)
        y[:, beyond == 0] *= np.exp(phase[beyond == 0])
        for far, outside in zip(self._far, (z < inside, z > inside), strict=True):
            y[:, outside] = far @ np.exp(phase[outside] - self._rates * beyond[outside])
        return y


class _Half:
    def __init__(self, problem: Linearization, side: int, beta: complex) -> None:
        self.edges = block_edges(problem, side, max(abs(beta), problem.kappa_inf))
        self.inside, across = block_solutions(problem, self.edges, beta)
        first, second = reflection_ratios(problem, principal(problem, np.array([beta])), side)[:, 0]
        self.far = np.array([[first, 0], [1, 0], [0, second], [0, 1]])
        if side:
            self.far = self.far[[1, 0, 3, 2]]
        self.frames, self.factors = [TO_COMPLEX.conj().T @ self.far], []
        for matrix in across:
            frame, factor = np.linalg.qr(matrix @ self.frames[-1])
            self.frames.append(frame)
            self.factors.append(factor)

    def fill(self, weights: Complexes) -> tuple[Complexes, Complexes]:
        """The solution with these weights in the last frame: at the nodes, and far away."""
        values = []
        for block in reversed(range(len(self.factors))):
            weights = np.linalg.solve(self.factors[block], weights)
            values.append(self.inside[block] @ (self.frames[block] @ weights))
        return np.array(values[::-1]), self.far * weights
