"""Light sent into devices, against independent values and closed forms."""

import numpy as np
import pytest

import parnlcme as pn
from parnlcme.dynamics.diagnostics.losses import fall_time
from parnlcme.dynamics.drive import Drive
from parnlcme.model.device import Device
from parnlcme.model.gratings.families import PhaseShift, UniformGrating

SHORT = Device(UniformGrating(), 2.0)


def simulate(*arguments, **options):
    return pn.simulate(*arguments, progress=False, **options)


def test_the_fractions_of_a_pulse_are_the_references():
    device = Device(UniformGrating(), 3.0, loss=0.005, two_photon=0.05)
    run = simulate(device, Drive(0.5, 0.6, 8.0), 100)
    fractions = run.transmitted_fraction, run.reflected_fraction, run.absorbed_fraction
    assert fractions == pytest.approx((0.2147, 0.5441, 0.2412), abs=1e-4)
    assert sum(fractions) == pytest.approx(1, abs=1e-8) and run.balance_error < 1e-7
    assert (run.status, run.warning) == ("done", "")
    assert run.series["input_power"] == pytest.approx(0.6 * 0.5 ** ((run.time - 24) / 4) ** 2)
    for power, flux in (("output_power", "flux_right"), ("reflected_power", "flux_left")):
        assert run.series[power].sum() * run.time[1] == pytest.approx(run.series[flux][-1], 1e-6)


def test_continuous_light_settles_on_the_lowest_steady_state():
    run = simulate(SHORT, Drive(0.0, 0.535), 300)
    assert run.output_power == pytest.approx(0.04565908954624181, abs=1e-9)
    assert run.reflected_power == pytest.approx(0.48934091045374967, abs=1e-9)
    assert run.output_swing < 1e-9 and np.isnan(run.storage_time)


def test_light_beyond_the_upper_fold_pulses():
    run = simulate(SHORT, Drive(0.0, 0.9), 300)
    assert run.status == "done" and run.output_swing > 0.3


def test_two_photon_absorption_absorbs_with_a_defocusing_kerr_term():
    device = Device(PhaseShift(np.pi), 3.0, two_photon=0.1)
    runs = [
        simulate(
            device, Drive(0.2 * sign, 0.3, 4.0), 40, nonlinearity=pn.Nonlinearity(sign, 2 * sign)
        )
        for sign in (1, -1)
    ]
    assert runs[0].absorbed_fraction == runs[0].two_photon_fraction > 0.01
    assert runs[1].absorbed_fraction == pytest.approx(runs[0].absorbed_fraction, rel=1e-8)


def test_a_pulse_that_is_cut_short_warns():
    assert "before the whole pulse" in simulate(SHORT, Drive(0.0, 0.1, 5.0), 15).warning


@pytest.mark.parametrize("grating", [None, pn.EvenDefect(1, 3), Device(UniformGrating(), loss=0.1)])
def test_a_drive_needs_ends(grating):
    with pytest.raises(pn.InputError, match=r"give device\.length"):
        simulate(grating, Drive(0.0, 0.1), 10)


@pytest.mark.parametrize(
    "values", [(np.nan, 1), (0, 0), (0, -1), (0, 1, 0), (0, 1, None, -2), (0, 1, 2, 3)]
)
def test_a_bad_drive_is_refused(values):
    with pytest.raises(pn.InputError):
        Drive(*values)


def test_the_time_of_a_fall_to_1_over_e_is_within_its_error():
    time = np.linspace(0, 10, 21)
    found, error = fall_time(time + 3, 2 / (1 + time / 3.1), 0.0)
    assert abs(found - 3.1 * (np.e - 1)) < error < 0.02
    assert np.isnan(fall_time(time, np.exp(-time / 11), 0.0)).all()


def along_characteristics(device, drive, end, cells):
    """A second method, of order two: shift both fields by a cell, and then take a local step."""
    step, (low, _) = device.length / cells, device.ends
    z = low + step * (np.arange(cells) + 0.5)
    kappa, (s, c) = device.kappa(z), device.kerr(pn.Nonlinearity())
    coupling, detuning = np.array([kappa, kappa.conj()]), device.potential(z) + 1j * device.loss

    def slope(f):
        power = abs(f) ** 2
        return 1j * (coupling * f[::-1] + (detuning + s * power + c * power[::-1]) * f)

    fields, left = np.zeros((2, cells), complex), np.zeros(2)
    times = step * (np.arange(round(end / step)) + 0.5)
    for entering in drive.envelope(times) * np.exp(-1j * drive.frequency * times):
        left += step * abs(fields[[0, 1], [-1, 0]]) ** 2
        fields = np.array([np.append(entering, fields[0, :-1]), np.append(fields[1, 1:], 0)])
        first = slope(fields)
        second = slope(fields + step / 2 * first)
        fields += step / 6 * (first + 4 * second + slope(fields + step * (2 * second - first)))
    return left / drive.energy(end)


@pytest.mark.parametrize("seed", range(3))
def test_a_random_device_agrees_with_a_second_method(seed):
    random = np.random.default_rng(seed)
    shift = pn.SumDefect([(PhaseShift(random.uniform(1, 5)), 0.25 * random.integers(-3, 4))])
    roughness = pn.Roughness(kappa=0.1, potential=0.1, correlation=0.5, seed=seed)
    device = Device(shift, 3.0, None, random.uniform(-1, 1), 0.02, 0.05, roughness)
    drive = Drive(random.uniform(-1, 1), random.uniform(0.3, 0.8), 2.0)
    run = simulate(device, drive, 24)
    coarse, fine = (along_characteristics(device, drive, 24, cells) for cells in (120, 240))
    found = run.transmitted_fraction, run.reflected_fraction
    assert found == pytest.approx((4 * fine - coarse) / 3, abs=1e-5)
