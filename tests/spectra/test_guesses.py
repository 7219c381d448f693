"""Guesses from a contour's own values, on functions whose roots are known."""

import numpy as np
import pytest

from parnlcme.spectra.contour import sample
from parnlcme.spectra.guesses import from_moments, from_peaks
from parnlcme.spectra.paths import RaisedPath
from parnlcme.spectra.root_function import Missing

PATH = RaisedPath((0.5, 1.5), 1e-6, 20.0, 6.0)


def missing(roots, known=()):
    """Resonances under the axis, and a turning phase, must not mislead."""
    zeros = np.concatenate([roots, np.arange(0.7, 20, 1.3) - 0.05j])

    def function(beta):
        beta = beta[:, None]
        pairs = (beta - zeros) * (beta + zeros.conj()) / (beta + 9j) ** 2  # real at Re beta = 0
        return np.exp(0.5j * beta) * pairs.prod(axis=1, keepdims=True)

    (contour,) = sample(function, PATH, PATH.first_cells(10.0, 1))
    assert contour.winding == len(roots)
    return Missing(contour, 0, np.array(known, complex), len(roots) - len(known))


def distances(guesses, roots):
    return np.abs(guesses[:, None] - roots).min(axis=0)


@pytest.mark.parametrize("seed", range(4))
def test_the_peaks_show_a_row_of_roots_that_is_too_long_for_the_moments(seed):
    random = np.random.default_rng(seed)
    roots = np.arange(2.0, 18) + random.uniform(-0.1, 0.1, 16) + 1j * random.uniform(0.1, 0.3, 16)
    found = np.zeros(len(roots), bool)
    for _ in range(3):  # rounds, as in the search
        if not found.all():
            found |= distances(from_peaks(missing(roots, known=roots[found])), roots) < 0.1
    assert found.all()


def test_a_root_behind_others_shows_once_they_are_known():
    front, behind = np.array([4 + 0.1j, 4.5 + 0.1j, 5 + 0.1j]), np.array([4.6 + 1j])
    guesses = from_moments(missing(np.concatenate([front, behind]), known=front))
    assert len(guesses) == 1 and distances(guesses, behind) < 0.1
