import cmath
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import mode_of

import parnlcme as pn
from parnlcme.model.gratings.families import PhaseShift

Z = np.linspace(-6, 6, 49) + 0.01
DIP = pn.EvenDefect(3, 3)
EDGES, KAPPA, POTENTIAL = [-1, 0, 0.6], np.array([1, 0.2, -1.3, 1]), [0, 0.6, -1, 0]


def assert_same(one, other, tolerance=1e-9):
    assert one.frequency == pytest.approx(other.frequency, abs=tolerance)
    assert one.hamiltonian == pytest.approx(other.hamiltonian, abs=tolerance)
    first, second = pn.spectrum(one), pn.spectrum(other)
    assert first.verdict == second.verdict != "unresolved"
    assert len(first.eigenvalues)
    assert first.eigenvalues == pytest.approx(second.eigenvalues, abs=tolerance)
    assert first.krein.tolist() == second.krein.tolist()


# From an independent solver: shooting, and Chebyshev collocation at two resolutions.
@pytest.mark.parametrize(
    ("quarters", "norm", "frequency", "unstable"),
    [
        (1, 0.6, -0.8700965439688613, []),
        (2, 1.2, -0.8819578068849475, [1.830812215 + 0.0001237765j]),
        (3, 0.8, 0.3006729383391542, []),
        (3, 1.4, -0.6323646160555748, [1.4017115 + 0.0003732262j, 1.635212123 + 0.0028472174j]),
    ],
)
def test_reference_phase_shift(quarters, norm, frequency, unstable):
    mode = mode_of(PhaseShift(quarters * math.pi / 2), 0, norm)
    found = pn.spectrum(mode)
    assert mode.frequency == pytest.approx(frequency, abs=1e-12)
    assert found.verdict == ("unstable" if unstable else "stable")
    assert found.unstable_count == 2 * len(unstable)
    assert found.eigenvalues[found.eigenvalues.imag > 0] == pytest.approx(unstable, abs=1e-7)


@settings(max_examples=15)
@given(st.floats(0.4, 6.2), st.floats(0.05, 0.7), st.integers(-2, 2), st.floats(-3, 3))
def test_one_phase_shift_has_its_closed_form(angle, share, turns, offset):
    intensity = share * 2 * angle / 3
    for defect in (
        PhaseShift(angle + 2 * math.pi * turns),
        pn.PiecewiseDefect([offset], [1, 1], phase=[offset, offset + angle]),
        # An edge at which nothing changes does not matter.
        pn.PiecewiseDefect([-1, 0.5], [1, 1, cmath.rect(1, angle)]),
    ):
        (linear,) = pn.linear_modes(defect)
        assert linear.frequency == pytest.approx(-math.cos(angle / 2), abs=1e-13)
        assert pn.nonlinear_mode(linear, intensity**0.5).frequency == pytest.approx(
            -math.cos(angle / 2 - 0.75 * intensity), abs=1e-11
        )


@pytest.mark.parametrize("angle", [0.7, -2.0, math.pi])
def test_a_constant_phase_changes_nothing(angle):
    turn = cmath.rect(1, angle)
    plain, turned = (pn.PiecewiseDefect(EDGES, KAPPA * t, POTENTIAL) for t in (1, turn))
    assert plain.kappa(Z).dtype == float
    assert_same(mode_of(turned, -1, 0.5), mode_of(plain, -1, 0.5))
    smooth = pn.FunctionDefect(lambda z: turn * DIP.kappa(z - 1))
    assert smooth.mirror == pytest.approx((1, turn**2))
    for asymmetric in (False, True):
        assert_same(*(mode_of(d, -0.2, 0.9, asymmetric=asymmetric) for d in (smooth, DIP)))


@pytest.mark.parametrize(("centre", "symmetric"), [(0.0, True), (0.7, False)])
def test_a_smooth_phase_is_a_potential(centre, symmetric):
    def phase(z):
        return 1.3 * np.tanh(z - centre)

    turned = pn.FunctionDefect(lambda z: DIP.kappa(z) * np.exp(1j * phase(z)))
    gauged = pn.FunctionDefect(DIP.kappa, lambda z: -0.65 / np.cosh(z - centre) ** 2)
    assert (turned.mirror is not None) == symmetric
    modes = [mode_of(defect, 0.3, 0.8) for defect in (turned, gauged)]
    assert_same(*modes)
    betas = np.array([0.3 + 0.2j, 2.5 + 0.01j, 40j, 1e5])
    one, other = (pn.EvansFunction(mode)(betas) for mode in modes)
    assert one == pytest.approx(other, abs=1e-8)
    assert pn.EvansFunction(modes[0], "gauss-legendre")(betas[:2]) == pytest.approx(
        one[:2], abs=1e-7
    )
    beta = pn.spectrum(modes[0]).eigenvalues[-1]
    one, other = (pn.Eigenfunction(mode, beta)(3 * Z) for mode in modes)
    other = other * np.exp(0.5j * np.outer([1, -1, -1, 1], phase(3 * Z)))
    assert one == pytest.approx(other * np.vdot(other, one) / np.vdot(other, other), abs=1e-7)


def test_in_a_sum_profiles_and_phases_add():
    shifts = pn.SumDefect([(PhaseShift(1), -1), (PhaseShift(2), 1)])
    assert shifts.kappa(Z) == pytest.approx(np.exp(1j * ((Z > -1) + 2 * (Z > 1))))
    assert shifts.kappa_ends == pytest.approx((1, cmath.rect(1, 3)))
    for dip in (DIP, pn.OddDefect(1, 1, 2), pn.OddDefect(0, 1, 1)):
        both = pn.SumDefect([(shifts, 0), (dip, 0.5)])
        assert both.kappa(Z) == pytest.approx(dip.kappa(Z - 0.5) * shifts.kappa(Z))
        assert both.kappa_inf == pytest.approx(dip.kappa_inf)
    assert pn.linear_modes(pn.SumDefect([(PhaseShift(1), 2), (PhaseShift(-1), 2)])) == []


def test_a_complex_function_keeps_the_sign_of_its_profile_in_a_sum():
    turned = pn.FunctionDefect(lambda z: DIP.kappa(z) * np.exp(1j * np.tanh(z)))
    total = pn.SumDefect([(turned, 0), (DIP, 1)]).kappa(Z)
    assert total == pytest.approx((DIP.kappa(Z) + DIP.kappa(Z - 1) - 1) * np.exp(1j * np.tanh(Z)))


@pytest.mark.parametrize("velocity", [0.0, 0.5])
def test_a_soliton_on_a_complex_background(velocity):
    kappa, h = 1.5 * cmath.exp(2j), 1e-5
    soliton = pn.GapSoliton(velocity, 2.2, kappa)
    fields = soliton.fields(Z)
    change = soliton.fields(Z, h) - soliton.fields(Z, -h)
    change += [[1], [-1]] * (soliton.fields(Z + h) - soliton.fields(Z - h))
    force = [[kappa], [kappa.conjugate()]] * fields[::-1]
    force += (abs(fields) ** 2 + 2 * abs(fields[::-1]) ** 2) * fields
    assert abs(1j * change / (2 * h) + force).max() < 1e-6
    expected = pn.spectrum(pn.GapSoliton(velocity, 2.2, 1.5)).eigenvalues
    assert len(expected)
    assert pn.spectrum(soliton).eigenvalues == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: PhaseShift(math.inf), "angle must be a finite"),
        (lambda: pn.PiecewiseDefect([0], [1, 1], phase=[0]), "phase needs 2 values"),
        (lambda: pn.PiecewiseDefect([0, 1], [1, 0, 1], [0, 1j, 0]), "must be real"),
        (lambda: pn.FunctionDefect(lambda z: np.exp(0.1j * z)), "does not settle"),
        (lambda: pn.FunctionDefect(DIP.kappa, lambda z: 1j * np.exp(-z * z)), "must be real"),
        (lambda: pn.SumDefect([(DIP, 0), (pn.OddDefect(0, 1, 1), 1)]), "as a phase shift"),
    ],
)
def test_an_impossible_complex_grating_is_refused(build, cause):
    with pytest.raises(pn.InputError, match=cause):
        build()
