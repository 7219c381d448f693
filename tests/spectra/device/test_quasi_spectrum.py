"""The spectra of quasi-modes on random devices, against the eigenvalues of a dense matrix."""

import numpy as np
import pytest
from numpy.polynomial import legendre

import parnlcme as pn
from parnlcme.spectra.spectrum import spectrum
from parnlcme.steady.lookup import linear_modes, nonlinear_mode


def random_mode(seed, longest=9.0):
    random = np.random.default_rng(seed)
    uniform = random.uniform

    def either(value, other=0.0):
        return value if random.random() < 0.5 else other

    parts = [
        pn.PhaseShift(uniform(1.5, 5.0)),
        pn.EvenDefect(uniform(0.8, 2.5), uniform(1.0, 2.0)),
        pn.OddDefect(uniform(-1, 1), uniform(0.7, 1.0), uniform(1.0, 2.0)),
        pn.PiecewiseDefect([-0.5, 0.7], [1, uniform(-1, 0), 1], [0, uniform(-1, 1), 0]),
    ]
    length = uniform(5.0, longest)
    device = pn.Device(
        pn.SumDefect([(parts[seed % 4], either(uniform(-1, 1)))]),
        length,
        either(pn.GaussianApodization(uniform(0.8, 2) * length), None),
        *(either(uniform(0, most)) for most in (0.1, 0.01, 0.05)),
        either(pn.Roughness(kappa=0.05, potential=0.05, correlation=1.5, seed=seed), None),
    )
    modes, norm = linear_modes(device), uniform(0.5, 1.5)
    linear = modes[random.integers(len(modes))]
    while True:
        try:
            return nonlinear_mode(linear, norm)
        except pn.BranchEndError:
            norm *= 0.8


def dense_eigenvalues(mode, order=14):
    """Upwind discontinuous Galerkin for perturbations that go as exp(-i beta T)."""
    device, edges = mode.device, mode._profile.mesh.edges
    x, w = legendre.leggauss(order)
    half = np.diff(edges)[:, None] / 2
    z, mass = (edges[:-1, None] + half * (1 + x)).ravel(), (half * w).ravel()
    to_series = np.linalg.inv(legendre.legvander(x, order - 1))
    slope = w[:, None] * legendre.legvander(x, order - 2) @ legendre.legder(to_series)
    left, right = legendre.legvander(np.array([-1, 1]), order - 1) @ to_series
    own, before = np.eye(len(half)), np.eye(len(half), k=-1)
    forward = np.kron(own, slope + np.outer(left, left)) - np.kron(before, np.outer(left, right))
    backward = np.kron(own, np.outer(right, right) - slope) - np.kron(
        before.T, np.outer(right, left)
    )
    (a, b), kappa = mode.fields(z), device.kappa(z)
    s, c = np.array([1, 2]) * (1 + 1j * device.two_photon)
    p = mode.frequency - 1j * mode.decay_rate + device.potential(z) + 1j * device.loss
    plain = np.block(
        [
            [
                1j * forward / mass[:, None] + np.diag(p + 2 * s * abs(a) ** 2 + c * abs(b) ** 2),
                np.diag(kappa + c * a * b.conj()),
            ],
            [
                np.diag(np.conj(kappa) + c * b * a.conj()),
                1j * backward / mass[:, None] + np.diag(p + 2 * s * abs(b) ** 2 + c * abs(a) ** 2),
            ],
        ]
    )
    mixed = np.block(
        [[np.diag(s * a * a), np.diag(c * a * b)], [np.diag(c * a * b), np.diag(s * b * b)]]
    )
    # d/dT dE = i (plain dE + mixed conj(dE)), in its real and imaginary parts
    plus, minus = plain + mixed, plain - mixed
    return 1j * np.linalg.eigvals(np.block([[-plus.imag, -minus.real], [plus.real, -minus.imag]]))


def compare(mode):
    found, beta = spectrum(mode), dense_eigenvalues(mode)
    # The phase, and the root that a change of the norm shows.
    step = 1e-4 * mode.norm
    lower = nonlinear_mode(mode.linear, mode.norm - step)
    for root in (0, -1j * mode.norm * (mode.decay_rate - lower.decay_rate) / step):
        beta = np.delete(beta, np.argmin(np.abs(beta - root)))
    growing = beta[(beta.imag > 1e-7) & (beta.real > -1e-9) & (np.abs(beta) < 8)]
    assert found.verdict == ("unstable" if len(growing) else "stable"), found.reason
    assert found.eigenvalues == pytest.approx(np.sort_complex(growing.round(9)), abs=1e-6)
    return found


@pytest.mark.parametrize("seed", range(6))
def test_a_dense_matrix_has_the_same_growing_eigenvalues(seed):
    compare(random_mode(seed))


def test_every_resonance_that_outlasts_a_fast_decay_is_located():
    (linear,) = linear_modes(pn.Device(pn.PhaseShift(np.pi), 8.0, two_photon=0.6))
    assert compare(nonlinear_mode(linear, 0.7)).unstable_count > 12


def test_too_many_of_them_are_not_counted():
    (linear,) = linear_modes(pn.Device(pn.PhaseShift(np.pi), 40.0, two_photon=0.6))
    found = spectrum(nonlinear_mode(linear, 0.8))
    assert (found.verdict, found.unstable_count) == ("unresolved", None)
    assert "outlast" in found.reason
