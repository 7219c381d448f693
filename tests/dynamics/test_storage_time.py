"""Our own simulations confirm a storage time that is limited by each of the four causes."""

import math

import numpy as np
import pytest

import parnlcme as pn
from parnlcme.spectra.device.eigenfunction import FiniteEigenfunction
from parnlcme.spectra.spectrum import spectrum
from parnlcme.steady.lookup import linear_modes, nonlinear_mode

SHIFT = pn.PhaseShift(2.8)


def predicted(device, norm):
    linear = linear_modes(device)[0]
    return nonlinear_mode(linear, norm), pn.branch(linear, [norm], progress=False).points[0]


def simulated_time(device, mode, point):
    run = pn.simulate(device, mode, 1.2 * point.storage_time, progress=False)
    e_folds = np.maximum.accumulate(np.log(run.intensity[0] / run.intensity))
    return np.interp(1, e_folds, run.time)


@pytest.mark.parametrize(
    ("cause", "device"),
    [
        ("leakage", pn.Device(SHIFT, 7.0, pn.GaussianApodization(12.0), 0.02, 0.001, 0.002)),
        ("absorption", pn.Device(SHIFT, 10.0, loss=0.006, two_photon=0.005)),
        ("two_photon", pn.Device(SHIFT, 10.0, loss=0.001, two_photon=0.03)),
        ("two_photon", pn.Device(SHIFT, loss=0.001, two_photon=0.03)),
    ],
)
def test_the_light_decays_in_the_predicted_time(cause, device):
    mode, point = predicted(device, 0.7)
    assert point.limited_by == cause
    assert simulated_time(device, mode, point) == pytest.approx(point.storage_time, rel=0.005)


def test_a_mode_at_the_band_edge_cannot_keep_to_its_branch_and_says_so():
    shift = pn.SumDefect([(pn.PhaseShift(1.075), -2.84)])
    device = pn.Device(shift, 11.36, loss=0.00328)
    mode, point = predicted(device, 0.91)
    simulated = simulated_time(device, mode, point)
    assert simulated == pytest.approx(37.214, abs=2e-3)
    assert abs(point.storage_time - simulated) < point.storage_time_error
    assert "shape changes too fast" in point.warning


@pytest.mark.parametrize("seed", range(8))
def test_the_error_of_the_storage_time_covers_a_simulation(seed):
    random = np.random.default_rng(seed)
    length = random.uniform(8, 13)
    shift = pn.PhaseShift(random.uniform(1.5, 4)), random.uniform(-0.2, 0.2) * length
    device = pn.Device(pn.SumDefect([shift]), length, loss=random.uniform(0.008, 0.02))
    mode, point = predicted(device, random.uniform(0.4, 0.9))
    miss = abs(point.storage_time - simulated_time(device, mode, point))
    assert miss < point.storage_time_error
    assert point.warning or point.storage_time_error < 0.02 * point.storage_time


def test_a_perturbation_gains_on_the_mode_as_predicted():
    device = pn.Device(pn.EvenDefect(3, 3), 10.0, loss=0.002)
    mode, point = predicted(device, 0.9)
    (beta,) = spectrum(mode).eigenvalues
    seed = FiniteEigenfunction(mode._profile.state, beta)
    run = pn.simulate(
        device,
        lambda z: mode.fields(z) + 1e-7 * seed.perturbation(z, 0.0),
        80.0,
        snapshot_interval=0.5,
        progress=False,
    )
    # The mode is symmetric, and the perturbation is what breaks that.
    power = (np.abs(run.fields) ** 2).sum(axis=1)
    moved = np.abs(power @ (np.gradient(run.z) * run.z)) / (power @ np.gradient(run.z))
    gains, times = np.log(moved / moved[0]), run.snapshot_time
    assert point.limited_by == "instability" and point.holding_time < point.storage_time / 10
    assert times[np.argmax(gains > math.log(10))] == pytest.approx(point.holding_time, rel=0.05)
    # Back through the pitchfork it is an Airy function, whose peak of 0.5357 adds about an e-fold.
    overshoot = math.log(0.5357 * 2 * math.sqrt(math.pi) * (1.5 * point.gain) ** (1 / 6))
    assert gains.max() == pytest.approx(point.gain + overshoot, rel=0.02)
