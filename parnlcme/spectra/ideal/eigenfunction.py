"""The eigenfunction that belongs to a root of the Evans function.

Orthonormal frames of the two decaying planes are marched to the meeting point. The vector that
they share there is then carried back out, in the direction in which that is stable.
"""

import numpy as np

from parnlcme.arrays import Complexes, Reals
from parnlcme.errors import InputError
from parnlcme.model.soliton import GapSoliton
from parnlcme.numerics.panels import Mesh
from parnlcme.spectra.ideal.sheets import principal, reflection_ratios
from parnlcme.spectra.ideal.transfer import block_edges, whole_line
from parnlcme.spectra.ideal.transfer_twin import block_solutions
from parnlcme.steady.bound.linearization import TO_COMPLEX, Linearization, Wave, linearize

# Sines of the angle between the two planes.
_LARGEST_MISMATCH = 1e-5  # beyond this, beta is no eigenvalue
_GOOD_MISMATCH = 1e-9  # beyond this, a better meeting point is sought


class Eigenfunction:
    """y(Z) = (dE+, dE-, conj dE+, conj dE-) for an eigenvalue. Its largest entry has size 1.

    Args:
        wave: a ``NonlinearMode`` or a ``GapSoliton``.
        beta: one of the eigenvalues of its spectrum.

    Attributes:
        mismatch: the jump of y where its halves meet, an estimate of its error.

    Raises:
        InputError: if beta is not an eigenvalue.

    Example:
        >>> import parnlcme as pn
        >>> wave = pn.GapSoliton(0, 2.0)
        >>> pn.Eigenfunction(wave, pn.spectrum(wave).eigenvalues[0]).perturbation([0.0, 1.0]).shape
        (2, 2)
    """

    def __init__(self, wave: Wave, beta: complex) -> None:
        self.beta, self._wave = complex(beta), wave
        problem = linearize(wave)
        self._own_beta = self.beta / problem.time_scale
        left, right = _halves(problem, self._own_beta)
        _, singular, vectors = np.linalg.svd(np.hstack([left.frames[-1], -right.frames[-1]]))
        self.mismatch = float(singular[-1])
        if not self.mismatch < _LARGEST_MISMATCH:
            raise InputError(f"beta = {self.beta:.8g} is not an eigenvalue of this wave")
        shared = vectors[-1].conj()
        on_left, far_left = left.fill(shared[:2])
        on_right, far_right = right.fill(shared[2:])
        values = np.concatenate([on_left, on_right[::-1, ::-1]]) @ TO_COMPLEX.T
        largest = values.flat[np.argmax(np.abs(values))]
        if self.beta.real == 0:  # y is its own mirror image, and must not cancel it
            real = values @ TO_COMPLEX.conj()
            largest = abs(largest) * np.exp(1j * np.angle(real.flat[np.argmax(np.abs(real))]))
        self._mesh = Mesh(np.concatenate([left.edges, right.edges[-2::-1]]))
        self._values = values / largest
        self._far = far_left / largest, far_right / largest
        self._rates = principal(problem, np.array([self._own_beta])).rates

    def __repr__(self) -> str:
        return f"Eigenfunction({self._wave}, beta={self.beta:.8g})"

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
    """The plane that decays to the left (0) or the right (1), as a frame at each of ``edges``."""

    def __init__(self, problem: Linearization, side: int, beta: complex, edges: Reals) -> None:
        self.edges = edges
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

    def stop_after(self, blocks: int) -> "_Half":
        self.edges, self.frames = self.edges[: blocks + 1], self.frames[: blocks + 1]
        self.factors = self.factors[:blocks]
        return self

    def fill(self, weights: Complexes) -> tuple[Complexes, Complexes]:
        """The solution with these weights in the last frame: at the nodes, and far away."""
        values = []
        for block in reversed(range(len(self.factors))):
            weights = np.linalg.solve(self.factors[block], weights)
            values.append(self.inside[block] @ (self.frames[block] @ weights))
        return np.array(values[::-1]), self.far * weights


def _halves(problem: Linearization, beta: complex) -> tuple[_Half, _Half]:
    """They meet at the wave; or, if the eigenfunction lives far from it, where they agree best."""
    reach = max(abs(beta), problem.kappa_inf)
    left, right = (_Half(problem, side, beta, block_edges(problem, side, reach)) for side in (0, 1))
    if _mismatches(left.frames[-1:], right.frames[-1:])[0] < _GOOD_MISMATCH:
        return left, right
    edges = whole_line(problem, reach)
    left, right = _Half(problem, 0, beta, edges), _Half(problem, 1, beta, edges[::-1])
    best = 1 + int(np.argmin(_mismatches(left.frames[1:-1], right.frames[-2:0:-1])))
    return left.stop_after(best), right.stop_after(len(edges) - 1 - best)


def _mismatches(left: list[Complexes], right: list[Complexes]) -> Reals:
    return np.linalg.svd(np.concatenate([left, right], axis=2), compute_uv=False)[:, -1]
