"""A piecewise grating that begins and ends with kappa = 0 is a device."""

import math

import pytest

import parnlcme as pn


def test_two_unequal_mirrors_transmit_what_their_difference_does():
    cavity = pn.PiecewiseDefect([-3, 0, 2], [0, 1, -0.7, 0])
    response = pn.linear_response(cavity, [0.0])
    assert response.transmittance[0] == pytest.approx(math.cosh(3 - 1.4) ** -2, rel=1e-12)


def test_it_stores_light_as_the_same_grating_cut_to_length(run):
    job = """study = "stability"
        defect = { family = "piecewise", edges = [-3, 0, 3], kappa = [0, 1, -1, 0] }
        branch = { norms = [0.5] }"""
    (point,) = run(job).summary()["branches"][0]["points"]
    assert point["storage_time"] == pytest.approx(98.6, abs=0.05)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: pn.PiecewiseDefect([0], [0, 0]), "no grating"),
        (lambda: pn.PiecewiseDefect([0], [0, 1]), "begin and end with"),
        (lambda: pn.linear_modes(pn.PiecewiseDefect([0, 1], [0, 1, 0])), "needs a Device"),
    ],
)
def test_what_cannot_be_is_refused(make, cause):
    with pytest.raises(pn.InputError, match=cause):
        make()
