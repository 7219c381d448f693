import math

import numpy as np
import pytest

import parnlcme as pn

PI, EVEN = pn.PhaseShift(math.pi), pn.EvenDefect(3, 3)
ROUGH = pn.Roughness(kappa=0.02, potential=0.05, correlation=0.2, seed=3)


def test_the_keys_act_as_their_formulas_say():
    device = pn.Device(pn.OddDefect(1, 1, 1), 10.0, pn.GaussianApodization(7.0), chirp=0.02)
    z = np.array([-5.01, -3.5, 1.0, 5.0, 6.0])
    inside = np.abs(z) <= 5
    expected = np.hypot(1, np.tanh(z)) * 0.5 ** (z / 3.5) ** 2 * np.exp(0.01j * z**2)
    assert device.kappa(z) == pytest.approx(inside * expected)
    assert device.potential(z) == pytest.approx(inside * device.defect.potential(z))
    assert device.ends == (-5, 5) and device.jumps.tolist() == [-5, 5]
    assert len({device, pn.Device(pn.OddDefect(1, 1, 1), 10.0, device.apodization, 0.02)}) == 1


@pytest.mark.parametrize(
    ("apodization", "area"),
    [
        (pn.GaussianApodization(0.01), 0.01 * math.sqrt(math.pi / math.log(16))),
        (pn.RaisedCosineApodization(), 5.0),
        (pn.RaisedCosineApodization(0.3), 8.5),
        (pn.TanhApodization(200.0), 10 - math.log(2) / 20),
        (pn.SampledApodization(np.arange(-5, 6), 1 - np.arange(-5, 6) ** 2 / 25), 20 / 3),
    ],
)
def test_the_mesh_resolves_each_apodization(apodization, area):
    device = pn.Device(PI, 10.0, apodization)
    mesh = device.mesh()
    assert np.vdot(mesh.weights, np.abs(device.kappa(mesh.nodes))) == pytest.approx(area, rel=1e-6)


def test_roughness_has_its_size_and_its_correlation():
    z = np.arange(-20_000, 20_000) * 0.05
    kappa, potential = ROUGH.of_kappa(z) / 0.02, ROUGH.of_potential(z) / 0.05
    for noise in kappa, potential:
        covariances = [np.mean(noise * np.roll(noise, lag)) for lag in (0, 2, 4, 8)]
        assert covariances == pytest.approx(np.exp(-(np.array([0, 0.5, 1, 2]) ** 2)), abs=0.05)
    assert abs(np.mean(kappa * potential)) < 0.05


def test_a_seed_is_one_grating_on_any_grid_and_at_any_length():
    z = np.array([-4.9, 0.37, 3.0])
    short, long = (pn.Device(PI, length, roughness=ROUGH) for length in (10.0, 600.0))
    among_others = long.potential(np.append(z, np.linspace(-300, 300, 7)))[:3]
    assert short.potential(z).tolist() == among_others.tolist()
    other = pn.Roughness(potential=0.05, correlation=0.2, seed=4)
    assert np.all(other.of_potential(z) != short.potential(z))


def test_two_photon_absorption_absorbs_whatever_the_sign_of_the_kerr_term():
    assert pn.Device(PI, two_photon=0.1).kerr(pn.Nonlinearity(-1, -2)) == (-1 + 0.1j, -2 + 0.2j)


@pytest.mark.parametrize(
    ("defect", "keys", "message"),
    [
        (PI, {"loss": -0.01}, "loss = -0.01 is gain"),
        (PI, {"two_photon": -1.0}, "two_photon = -1 is gain"),
        (PI, {"length": 0.0}, "length must be positive"),
        (PI, {"length": 1e9}, "more than a grid can resolve"),
        (PI, {"length": 10.0, "chirp": 1e6}, "chirp = 1e"),
        (
            PI,
            {"length": 10.0, "roughness": pn.Roughness(correlation=1e-9)},
            "roughness.correlation",
        ),
        (PI, {"chirp": 0.1}, "chirp needs .* give device.length"),
        (PI, {"roughness": ROUGH}, "roughness needs .* give device.length"),
        (PI, {"apodization": pn.TanhApodization()}, "apodization needs .* give device.length"),
        (PI, {"length": 9.0, "apodization": pn.SampledApodization([-1, 1], [1, 1])}, "reach from"),
        (PI, {"length": 9.0, "apodization": "gaussian"}, "apodization must be"),
        (PI, {"length": 9.0, "roughness": 0.1}, "roughness must be"),
        ("even", {"length": 9.0}, "defect must be"),
        (pn.SumDefect([(PI, 5.0)]), {"length": 10.0}, "Z = 5 lies outside"),
        (pn.SumDefect([(EVEN, -5.1)]), {"length": 10.0}, "Z = -5.1 lies outside"),
        (pn.SumDefect([(EVEN, 0.0), (PI, 40.0)]), {"length": 10.0}, "Z = 40 lies outside"),
    ],
)
def test_bad_input_is_refused_by_name(defect, keys, message):
    with pytest.raises(pn.InputError, match=message):
        pn.Device(defect, **keys)


def test_a_grating_that_is_apodized_away_is_answered_at_once():
    shift = pn.PhaseShift(2.4)
    assert pn.linear_modes(pn.Device(shift, 5.0, pn.GaussianApodization(0.01))) == []
    with pytest.raises(pn.InputError, match="apodization is 0 everywhere"):
        pn.Device(shift, 5.0, pn.SampledApodization([-3, 3], [0, 0]))


def test_the_ends_may_cut_the_tails_of_a_defect():
    for defect in pn.EvenDefect(0.5, 0.2), pn.OddDefect(0, 1, 1), pn.SumDefect([(EVEN, 0.9)]):
        assert pn.Device(defect, 2.0).has_ends
