import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from parnlcme.numerics.brackets import bracketed_roots
from parnlcme.numerics.panels import ORDER, Mesh, fit_mesh, propagate


def test_panels_interpolate_and_integrate_to_rounding():
    mesh = Mesh(np.array([0.0, 0.3, 1.0, 2.5]))
    z = np.append(np.linspace(0, 2.5, 101), mesh.nodes[1])
    assert mesh.interpolate(np.exp(1j * mesh.nodes), z) == pytest.approx(np.exp(1j * z), abs=1e-13)
    assert np.sum(mesh.weights * np.cos(mesh.nodes)) == pytest.approx(np.sin(2.5), abs=1e-14)


def test_propagate_gives_a_rotation():
    matrix = np.broadcast_to([[0.0, -1], [1, 0]], (1, ORDER, 2, 2))
    across = propagate(np.array([2.0]), matrix)[1][0]
    assert across[:, 0] == pytest.approx([np.cos(2), np.sin(2)], abs=1e-14)


@given(st.integers(0, 1000), st.integers(0, 6), st.sampled_from([0.1, 3.0, 60.0]))
def test_the_planar_kernel_agrees_with_lapack(seed, forcings, width):
    random = np.random.default_rng(seed)
    matrix, forcing = (random.normal(size=(3, ORDER, 2, columns)) for columns in (2, forcings))
    widths = width * np.array([1, -0.5, 0.2])  # the widest need pivots
    kernel, lapack = (propagate(widths, m, forcing) for m in (matrix, matrix.astype(complex)))
    for ours, theirs in zip(kernel, lapack, strict=True):
        assert abs(ours - theirs).max() < 1e-9 * abs(theirs).max()


def test_a_landmark_reveals_a_narrow_feature():
    def spike(z):
        return np.exp(-(((z - 0.3) / 1e-4) ** 2))

    mesh = fit_mesh(np.array([-5.0, 5.0]), [spike], 0.3 + 1e-4 * np.arange(-6, 7), 1e-11)
    assert np.sum(mesh.weights * spike(mesh.nodes)) == pytest.approx(1e-4 * np.sqrt(np.pi))


@given(st.lists(st.floats(-0.9, 0.9), min_size=1, max_size=5))
def test_brackets_close_on_their_own_roots(roots):
    roots = np.array(roots)

    def function(x, which):
        return np.sinh(3 * (x - roots[which]))

    ends, everyone = (-np.ones(len(roots)), np.ones(len(roots))), np.arange(len(roots))
    found = bracketed_roots(function, ends, [function(end, everyone) for end in ends], 1e-14)
    assert found == pytest.approx(roots, abs=1e-13)
