"""Quasi-modes of devices, against an independent solver, closed forms and the ideal grating."""

import math

import numpy as np
import pytest
from scipy.optimize import brentq

import parnlcme as pn
from parnlcme.model.apodization import GaussianApodization, SampledApodization
from parnlcme.model.device import Device
from parnlcme.model.gratings.families import PhaseShift, UniformGrating
from parnlcme.model.roughness import Roughness
from parnlcme.spectra.spectrum import spectrum
from parnlcme.steady.lookup import linear_modes, nonlinear_mode

PI, EVEN = PhaseShift(math.pi), pn.EvenDefect(3, 3)


def mode_of(grating, norm, index=0, **options):
    return nonlinear_mode(linear_modes(grating)[index], norm, **options)


@pytest.mark.parametrize(
    ("device", "norm", "linear", "frequency", "decay_rate", "growing"),
    [
        (Device(PI, 6.0), 0.5, 0.0, -0.18747544967544388, 0.005186447473933601, []),
        (
            Device(PI, 8.0, loss=0.001, two_photon=0.01),
            *(0.7, 0.0, -0.3598384967805285, 0.005441181002420374, []),
        ),
        (
            Device(EVEN, 10.0, loss=0.0005),
            *(0.9, -0.22106829711880768, -0.5492681421054806, 0.0010334682394309521),
            [0.2246329259j],
        ),
    ],
)
def test_an_independent_solver_agrees(device, norm, linear, frequency, decay_rate, growing):
    mode = mode_of(device, norm)
    assert mode.linear.frequency == pytest.approx(linear, abs=1e-11)
    assert mode.frequency == pytest.approx(frequency, abs=1e-11)
    assert mode.decay_rate == pytest.approx(decay_rate, rel=1e-9)
    assert mode.frequency_error < 1e-11 and mode.decay_error < 1e-9 * decay_rate
    found = spectrum(mode)
    assert found.verdict == ("unstable" if growing else "stable")
    assert found.eigenvalues == pytest.approx(growing, abs=1e-9)
    assert found.unstable_count == found.winding_number == len(growing)


@pytest.mark.parametrize("length", [4.0, 15.0, 60.0])
def test_a_pi_shift_leaks_as_its_closed_form_says(length):
    def residue(log_rate):  # at the frequency -i g, with q^2 = 1 + g^2: (q + g) g e^(q L / 2) ...
        g = math.exp(log_rate)
        q = math.hypot(1, g)
        # ... q cosh(q L / 2) = (1 + g) sinh(q L / 2), written without cancellation
        return math.log(g - g * g / (1 + q)) + q * length - math.log(1 + g + q)

    expected = math.exp(brentq(residue, -100, -1, xtol=1e-14))
    assert linear_modes(Device(PI, length))[0].leakage == pytest.approx(expected, rel=1e-10)
    assert mode_of(Device(PI, length), 1e-5).leakage == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize(("angle", "norm"), [(1.6, 0.4), (math.pi, 1.0), (4.7, 1.3)])
def test_a_long_phase_shift_has_the_frequency_of_the_infinite_one(angle, norm):
    mode = mode_of(Device(PhaseShift(angle), 60.0), norm)
    assert mode.frequency == pytest.approx(-math.cos(angle / 2 - 0.75 * norm**2), abs=1e-11)


def test_a_long_device_has_the_discrete_instability_of_the_infinite_grating():
    ideal, mode = mode_of(EVEN, 0.9), mode_of(Device(EVEN, 60.0), 0.9)
    assert mode.frequency == pytest.approx(ideal.frequency, abs=1e-11)
    assert spectrum(mode).eigenvalues == pytest.approx(spectrum(ideal).eigenvalues[:1], abs=1e-9)
    assert spectrum(mode_of(Device(EVEN, 60.0), 0.8)).verdict == "stable"


def test_the_asymmetric_branch_of_a_long_device_is_that_of_the_infinite_grating():
    mode = mode_of(Device(EVEN, 50.0), 0.9, asymmetric=True)
    assert mode.frequency == pytest.approx(-0.5958176, abs=1e-7)


@pytest.mark.parametrize("seed", range(6))
def test_the_three_parts_add_up_to_the_imaginary_frequency(seed):
    random = np.random.default_rng(seed)
    device = Device(
        pn.SumDefect([(PhaseShift(random.uniform(2, 4)), random.uniform(-1, 1))]),
        random.uniform(7, 12),
        GaussianApodization(random.uniform(8, 20)),
        *random.uniform(0, [0.05, 0.005, 0.05]),
        Roughness(kappa=0.03, potential=0.03, correlation=0.5, seed=seed),
    )
    kerr = pn.Nonlinearity(*random.choice([-1, 1]) * np.array([1, 2]))
    mode = mode_of(device, random.uniform(0.2, 0.6), nonlinearity=kerr)
    assert min(mode.decay) > 0
    assert mode.decay_rate == pytest.approx(mode._profile.decay_rate, rel=1e-10)
    mesh = device.mesh(5.0)
    intensity = np.vdot(mesh.weights, (np.abs(mode.fields(mesh.nodes)) ** 2).sum(axis=0))
    assert intensity == pytest.approx(mode.intensity, rel=1e-11)
    assert not mode.fields(np.array(device.ends) * 1.01).any()


def test_a_constant_added_to_the_phase_changes_nothing():
    def solved(phase):
        defect = pn.PiecewiseDefect([0.3, 0.8], [1, -0.5, 1], phase=np.array([0, 1, 2]) + phase)
        mode = mode_of(Device(defect, 9.0, chirp=0.03, two_photon=0.02), 0.7)
        return [mode.frequency, *mode.decay, *spectrum(mode).eigenvalues, *spectrum(mode).damped]

    assert solved(1.234) == pytest.approx(solved(0.0), abs=1e-11)


def test_uniform_loss_cancels_between_a_mode_and_its_perturbation():
    clear, lossy = (mode_of(Device(EVEN, 10.0, loss=loss), 0.9) for loss in (0.0, 0.03))
    assert lossy.decay_rate - clear.decay_rate == pytest.approx(0.03, abs=1e-13)
    assert spectrum(lossy).eigenvalues == pytest.approx(spectrum(clear).eigenvalues, abs=1e-11)


def test_a_leakage_that_falls_with_the_intensity_is_no_instability():
    device = Device(PhaseShift(4.9), 8.0)
    mode = mode_of(device, 0.4)
    assert mode_of(device, 0.41).leakage < mode.leakage
    assert spectrum(mode).verdict == "stable"


def test_only_the_defects_own_resonances_are_modes():
    assert linear_modes(Device(UniformGrating(), 30.0)) == []
    rough = Roughness(kappa=0.05, potential=0.1, correlation=1.0)
    assert len(linear_modes(Device(PI, 60.0, roughness=rough))) == 1
    assert len(linear_modes(Device(pn.OddDefect(1, 1, 2), 20.0, chirp=0.01))) == 3


def test_a_profile_that_falls_to_zero_has_the_modes_of_the_same_device():
    z = np.linspace(-12, 12, 1201)
    same = Device(pn.OddDefect(0, 1, 1), 24.0, GaussianApodization(6.0))
    measured, exact = mode_of(Device(pn.TableDefect(z, same.kappa(z))), 0.5), mode_of(same, 0.5)
    assert len(linear_modes(measured.device)) == 1
    assert measured.frequency == pytest.approx(exact.frequency, abs=1e-7)
    assert measured.decay_rate == pytest.approx(exact.decay_rate, rel=1e-6)
    assert spectrum(measured).verdict == spectrum(exact).verdict == "stable"


def test_a_dip_in_the_apodization_is_a_defect():
    z = np.linspace(-8, 8, 81)
    dip = SampledApodization(z, 1 - 0.9 / np.cosh(z))
    found = [mode.frequency for mode in linear_modes(Device(UniformGrating(), 16.0, dip))]
    expected = [mode.frequency for mode in linear_modes(Device(pn.EvenDefect(0.9, 1), 16.0))]
    assert found[:1] == pytest.approx(expected[:1], abs=1e-5) and len(found) >= 2


def test_it_says_where_the_decay_is_too_fast():
    assert mode_of(Device(PI, 6.0), 0.3).warning == ""
    assert "too fast" in mode_of(Device(PI, 2.0), 0.3).warning
    assert "too fast" in mode_of(Device(PI, loss=0.3), 0.3).warning


@pytest.mark.parametrize(("defect", "norm"), [(PI, 0.4), (PI, 1.1), (EVEN, 0.7)])
def test_without_ends_the_errors_cover_a_long_device(defect, norm):
    endless, long = (mode_of(Device(defect, n, None, 0, 0.001, 0.03), norm) for n in (None, 80.0))
    assert endless.leakage == 0 and endless.absorption == 0.001
    assert abs(endless.frequency - long.frequency) < endless.frequency_error < 0.01
    assert abs(endless.decay_rate - long.decay_rate) < endless.decay_error < 0.1 * long.decay_rate


def test_the_first_argument_can_be_named():
    (linear,) = linear_modes(defect=Device(PI, 6.0))
    assert spectrum(wave=nonlinear_mode(linear=linear, norm=0.5)).verdict == "stable"
    with pytest.raises(pn.BranchEndError, match="stop band"):
        nonlinear_mode(linear, 3.0)
