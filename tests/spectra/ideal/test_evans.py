import numpy as np
import pytest
from support import mode_of

import parnlcme as pn
from parnlcme.spectra.exterior import volume
from parnlcme.spectra.ideal import transfer_twin
from parnlcme.spectra.ideal.gauss_legendre import GaussLegendre
from parnlcme.spectra.ideal.sheets import far_plane, principal
from parnlcme.spectra.ideal.transfer import Transfer
from parnlcme.steady.bound.linearization import linearize

BETA = np.linspace(-5, 5, 13) + 0.005j


@pytest.fixture(scope="module")
def mode():
    return mode_of(pn.OddDefect(1, 1, 1), 1, 1.6)


def test_the_papers_scheme_converges_to_the_kernel_at_order_six(mode):
    exact = pn.EvansFunction(mode)(BETA)
    errors = [
        abs(pn.EvansFunction(mode, "gauss-legendre", steps=n)(BETA) - exact).max()
        for n in (256, 512, 1024)
    ]
    assert np.log2(np.divide(errors[:-1], errors[1:])) == pytest.approx(6, abs=0.3)
    assert errors[-1] < 1e-10 * abs(exact).max()


def test_the_papers_scheme_keeps_planes_on_the_grassmannian(mode):
    problem = linearize(mode)
    points = principal(problem, BETA)

    def invariant(steps, points_for_the_shift):
        scheme = GaussLegendre(problem, 0, 6.0, steps, False)
        forms = scheme(points_for_the_shift, far_plane(problem, points, 0))
        return np.max(abs(volume(forms, forms)) / np.sum(abs(forms) ** 2, axis=0))

    assert invariant(64, points._replace(rates=0 * points.rates)) < 1e-12
    assert np.log2(invariant(256, points) / invariant(512, points)) == pytest.approx(6, abs=0.4)


@pytest.mark.parametrize("soliton", [None, pn.GapSoliton(0.6, 1.2)], ids=["one half", "two halves"])
def test_the_kernel_agrees_with_its_twin(mode, soliton):
    problem = linearize(soliton or mode)
    points, transfer = (
        principal(problem, np.array([0.3 + 0.1j, 2 - 0.01j, 4j])),
        Transfer(problem, 1, 5.0),
    )
    forms = far_plane(problem, points, 1)
    for beta, rate, form, end in zip(
        points.beta, points.rates.sum(0), forms.T, transfer(points, forms).T, strict=True
    ):
        assert end == pytest.approx(
            transfer_twin.carry(problem, transfer.edges, beta, rate, form), abs=1e-11
        )


def test_a_value_does_not_depend_on_its_batch(mode):
    evans = pn.EvansFunction(mode)
    assert evans(BETA) == pytest.approx([complex(evans(beta)) for beta in BETA], abs=1e-14)
    assert evans(BETA[:12].reshape(3, 4)).shape == (3, 4)


def test_it_tends_to_one(mode):
    misses = abs(pn.EvansFunction(mode)(np.outer([30, 300, 3e6], [1, 1j, -1 + 1j])) - 1).max(axis=1)
    assert misses[1] < misses[0] / 8 and misses[2] < 1e-5


@pytest.mark.parametrize("centre", [0.2j + 1, 1.4, 3.0])
def test_it_is_analytic_above_and_across_the_continuous_spectrum(mode, centre):
    evans = pn.EvansFunction(mode)
    circle = evans(centre + 0.05 * np.exp(2j * np.pi * np.arange(32) / 32))
    assert circle.mean() == pytest.approx(evans(centre), abs=1e-11)


def test_an_eigenfunction_solves_the_linearized_equations(mode):
    beta = pn.spectrum(mode).eigenvalues[-1]
    y, z, h, size = pn.Eigenfunction(mode, beta), np.linspace(-4, 4, 41), 1e-5, 1e-6

    def equations(fields_at):
        fields, slope = fields_at(z), (fields_at(z + h) - fields_at(z - h)) / (2 * h)
        shift = (
            mode.frequency
            + mode.defect.potential(z)
            + abs(fields) ** 2
            + 2 * abs(fields[::-1]) ** 2
        )
        return 1j * (shift * fields + mode.defect.kappa(z) * fields[::-1]) - slope * [[1], [-1]]

    up, down = (
        equations(lambda z, s=s: mode.fields(z) + s * y.perturbation(z)) for s in (size, -size)
    )
    growth = -1j * beta * y(z)
    assert (up - down) / (2 * size) == pytest.approx(growth[:2] + growth[2:].conj(), abs=1e-4)
    with pytest.raises(pn.InputError, match="not an eigenvalue"):
        pn.Eigenfunction(mode, beta + 0.1)
