"""The material's methods against each other, by differences and by the energy balance."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import parnlcme as pn
from parnlcme.model.material import Material

COEFFICIENT = st.sampled_from([0.0, 1.0, 2.0, -1.0]) | st.floats(-3, 3)
MATERIALS = st.builds(
    Material,
    st.builds(pn.Nonlinearity, COEFFICIENT, COEFFICIENT),
    st.sampled_from([0.0, 0.1, 1.0]),
)
FIELDS, CHANGE = np.random.default_rng(0).normal(size=(2, 2, 40)).view(complex)


def derivative(function, step=1e-6):
    return (function(FIELDS + step * CHANGE) - function(FIELDS - step * CHANGE)) / (2 * step)


@given(MATERIALS)
def test_the_jacobian_is_the_derivative_of_the_force(material):
    plain, conjugate = map(np.array, material.jacobian(FIELDS))
    change = (plain * CHANGE + conjugate * CHANGE.conj()).sum(axis=1)
    assert change == pytest.approx(derivative(material.force), abs=1e-6)


@given(MATERIALS)
def test_no_perturbation_grows_faster_than_the_bound(material):
    def rate(change):
        plain, conjugate = map(np.array, material.jacobian(FIELDS))
        force = (plain * change + conjugate * change.conj()).sum(axis=1)
        return (change.conj() * 1j * force).real.sum(axis=0) / (np.abs(change) ** 2).sum(axis=0)

    changes = np.random.default_rng(1).normal(size=(200, *FIELDS.shape, 2)).view(complex)[..., 0]
    fastest = np.max([rate(change) for change in changes], axis=0)
    assert np.all(fastest <= material.growth_bound(FIELDS) + 1e-12)


@given(MATERIALS)
def test_the_force_is_the_gradient_of_the_energy_and_absorbs_what_it_says(material):
    elastic = Material(material.kerr).force(FIELDS)
    change = derivative(lambda fields: material.energy(np.abs(fields) ** 2))
    assert change == pytest.approx(2 * (CHANGE.conj() * elastic).real.sum(axis=0), abs=1e-6)
    absorbed = (FIELDS.conj() * material.force(FIELDS)).imag.sum(axis=0)
    assert material.absorption(np.abs(FIELDS) ** 2) == pytest.approx(absorbed, abs=1e-12)
    assert np.all(absorbed > -1e-12)


@given(MATERIALS)
def test_the_four_wave_forces_of_one_field_are_the_kerr_force(material):
    elastic, u = Material(material.kerr), FIELDS[0]
    assert material.four_wave(FIELDS, FIELDS, FIELDS) == pytest.approx(elastic.force(FIELDS))
    standing = elastic.force(np.array([u, u.conj()]))[0]
    assert material.standing_four_wave(u, u, u) == pytest.approx(standing, abs=1e-12)
