"""Storage times where the leakage changes fast on the way down, against simulations."""

import pytest

import parnlcme as pn


def stored(device, norm, nonlinearity):
    (linear,) = pn.linear_modes(device)
    (point,) = pn.branch(linear, [norm], nonlinearity=nonlinearity, progress=False).points
    mode = pn.nonlinear_mode(linear, norm, nonlinearity=nonlinearity)
    run = pn.simulate(device, mode, end=1.2 * point.storage_time, nonlinearity=nonlinearity)
    return point, run.storage_time


@pytest.mark.parametrize(
    ("apodization", "norm", "sign"),
    [(pn.GaussianApodization(7.0), 0.7, 1), (pn.GaussianApodization(6.5), 0.6, -1), (None, 1.0, 1)],
)
def test_light_that_leaves_set_out_earlier(apodization, norm, sign):
    device = pn.Device(pn.PhaseShift(2.0), 9.0, apodization, loss=0.002)
    point, simulated = stored(device, norm, pn.Nonlinearity(sign, 2 * sign))
    assert abs(point.storage_time - simulated) < point.storage_time_error < 0.05 * simulated
    assert point.storage_time == pytest.approx(simulated, rel=0.003)
    assert not point.warning


def test_a_mode_that_cannot_keep_to_its_branch_says_so():
    device = pn.Device(pn.PhaseShift(2.0), 12.0, pn.GaussianApodization(7.0))
    (point,) = pn.branch(pn.linear_modes(device)[0], [0.9], progress=False).points
    assert "changes too fast" in point.warning


def test_the_weakest_mode_stores_as_the_linear_one():
    (linear,) = pn.linear_modes(pn.Device(pn.PhaseShift(2.4), 5.0))
    (point,) = pn.branch(linear, [1e-9], progress=False).points
    assert point.storage_time == pytest.approx(0.5 / linear.decay_rate)


def test_the_step_follows_a_loss_that_is_faster_than_the_grating():
    device = pn.Device(pn.PhaseShift(2.4), 5.0, loss=300.0)
    (linear,) = pn.linear_modes(device)
    run = pn.simulate(device, pn.nonlinear_mode(linear, 0.3), end=0.02)
    assert run.storage_time == pytest.approx(0.5 / linear.decay_rate, rel=1e-3)


def test_a_device_in_place_of_its_mode_is_refused():
    with pytest.raises(pn.InputError, match="one of linear_modes"):
        pn.nonlinear_mode(pn.Device(pn.PhaseShift(2.4), 5.0), 0.3)
