import numpy as np
import pytest
from scipy.optimize import minimize_scalar

import parnlcme as pn
from parnlcme.dynamics.diagnostics.deviation import WINDOW, deviation_from


def by_search(soliton, z, fields):
    """The kernel's twin, which evaluates the soliton itself and searches for its place."""
    centre = np.average(z, weights=np.sum(abs(fields) ** 2, axis=0) ** 4)
    x = (z - centre) * soliton.decay_rate * soliton.lorentz_factor / WINDOW
    window = np.exp(-8 * x**8) * (abs(x) < 1)

    def squared(shift):
        shape, seen = window * soliton.fields(z - centre - shift), window * fields
        return np.linalg.norm(seen - shape * np.vdot(shape, seen) / np.vdot(shape, shape)) ** 2

    return np.sqrt(minimize_scalar(squared, (-0.1, 0.1), tol=1e-12).fun * (z[1] - z[0]))


@pytest.mark.parametrize("seed", range(8))
def test_the_deviation_is_the_least_distance_from_a_copy(seed):
    random = np.random.default_rng(seed)
    soliton = pn.GapSoliton(random.uniform(-0.7, 0.7), random.uniform(0.2, 2.4))
    z = np.arange(-9, 14, 0.06)
    exact = soliton.fields(z - random.uniform(-2, 2), 1.0)
    fields = exact + 10 ** random.uniform(-5, -3) * np.exp(1j * z - z**2)
    assert deviation_from(soliton, z)(exact) < 1e-4 * deviation_from(soliton, z)(fields) + 1e-9
    assert deviation_from(soliton, z)(fields) == pytest.approx(by_search(soliton, z, fields), 1e-3)


@pytest.mark.parametrize("value", [0, np.nan, np.inf, 1e200])
def test_a_field_that_is_zero_or_has_blown_up_has_no_deviation(value):
    fields = np.full((2, 50), value, complex)
    assert np.isnan(deviation_from(pn.GapSoliton(0, 1), np.linspace(-5, 5, 50))(fields))
