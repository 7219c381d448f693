import math

import numpy as np
import pytest
from scipy.optimize import brentq
from support import mode_of

import parnlcme as pn
from parnlcme.model.units import Scales

EVEN, ODD = pn.EvenDefect(3, 3), pn.OddDefect(1, 1, 2)


def eigenvalues(defect, frequency, norm):
    return pn.spectrum(mode_of(defect, frequency, norm)).eigenvalues


@pytest.mark.parametrize("shift", [0.0, 13.37])
@pytest.mark.parametrize(("defect", "frequency", "norm"), [(EVEN, -0.2, 1.0), (ODD, 2, 0.8)])
def test_a_sampled_defect_has_the_eigenvalues_of_the_original(defect, frequency, norm, shift):
    z = np.sinh(np.linspace(-2.9, 3.1, 601))  # neither even, nor evenly spaced
    table = pn.TableDefect(z + shift, defect.kappa(z), defect.potential(z))
    expected = eigenvalues(defect, frequency, norm)
    assert eigenvalues(table, frequency, norm) == pytest.approx(expected, abs=1e-6)


def test_the_solvers_for_lopsided_defects_agree_with_those_for_symmetric_ones():
    z = np.linspace(-12, 12, 1201)
    table = pn.TableDefect(z, ODD.kappa(z), ODD.potential(z), symmetrize=False)
    assert table.mirror is None
    assert eigenvalues(table, 2, 0.8) == pytest.approx(eigenvalues(ODD, 2, 0.8), abs=1e-8)


def test_a_mirror_image_has_the_same_spectrum():
    one = pn.PiecewiseDefect([-0.5, 0.5, 1], [1, 0, 0.4, -1], [0, 0.3, 0, 0])
    image = pn.PiecewiseDefect([-1, -0.5, 0.5], [-1, 0.4, 0, 1], [0, 0, 0.3, 0])
    assert eigenvalues(one, 1, 1.0) == pytest.approx(eigenvalues(image, 1, 1.0), abs=1e-10)


def test_a_step_in_a_table_does_not_ring():
    z = np.linspace(-5, 5, 101)
    values = pn.TableDefect(z, 1.0 * (abs(z) > 0.55)).kappa(np.linspace(-5, 5, 2001))
    assert values.min() > -1e-12 and values.max() < 1 + 1e-12


@pytest.mark.parametrize("norm", [0.3, 1.0])
def test_a_pi_shift_has_its_exact_modes(norm):
    (linear,) = pn.linear_modes(pn.PiecewiseDefect([0.3], [-1, 1]))
    z = np.linspace(-4, 4, 9)
    assert linear.frequency == pytest.approx(0, abs=1e-14)
    assert abs(linear.fields(z)[0]) == pytest.approx(np.exp(-abs(z - 0.3)) / np.sqrt(2))
    # Each half is a gap soliton's tail, whose intensity is known.
    assert pn.nonlinear_mode(linear, norm).frequency == pytest.approx(
        -np.sin(0.75 * norm**2), abs=1e-12
    )


@pytest.mark.parametrize(
    "gap",
    [
        pn.PiecewiseDefect([-0.5, 0.5], [1, 0, 1]),
        pn.FunctionDefect(lambda z: 1.0 * (abs(z - 2) > 0.5)),
        pn.FunctionDefect(lambda z: 0 if 0 < z < 1 else 1, support=(-3, 3)),
    ],
)
def test_a_gap_has_its_exact_frequencies(gap):
    exact = brentq(lambda omega: math.cos(omega) - omega, 0, 1, xtol=1e-15)
    assert [mode.frequency for mode in pn.linear_modes(gap)] == pytest.approx(
        [-exact, exact], abs=1e-12
    )


@pytest.mark.parametrize(
    "copy",
    [
        pn.FunctionDefect(lambda z: 1 - 3 / np.cosh(3 * (z - 2))),
        pn.FunctionDefect(lambda z: 1 - 3 / math.cosh(3 * z)),
        pn.SumDefect([(pn.EvenDefect(1, 3), 1.7), (pn.EvenDefect(2, 3), 1.7)]),
    ],
)
def test_other_ways_to_write_a_defect_give_its_spectrum(copy):
    assert eigenvalues(copy, -0.2, 1.0) == pytest.approx(eigenvalues(EVEN, -0.2, 1.0), abs=1e-10)


def test_distant_wells_split_each_frequency_in_two():
    well = pn.EvenDefect(1, 3)
    single = np.array([mode.frequency for mode in pn.linear_modes(well)])
    double = [mode.frequency for mode in pn.linear_modes(pn.SumDefect([(well, -6), (well, 6)]))]
    assert double == pytest.approx(single.repeat(2), abs=1e-3)
    assert min(np.diff(double)) > 1e-5


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: pn.EvenDefect(math.nan, 1), "b must be a finite"),
        (lambda: pn.OddDefect(1, 1, 0), "n must be positive"),
        (lambda: pn.PiecewiseDefect([0], [1, 2]), "same size"),
        (lambda: pn.SumDefect([(EVEN, 0), (ODD, 1)]), "one background"),
        (lambda: pn.FunctionDefect(lambda z: 1 + 1 / (1 + z**2)), "does not settle"),
        (lambda: pn.GapSoliton(1.0, 1.0), "velocity"),
    ],
)
def test_an_impossible_grating_is_refused(build, cause):
    with pytest.raises(pn.InputError, match=cause):
        build()


def test_the_double_well_has_the_reference_states():
    for separation, expected in ((1, [-1.55871268, -0.66359664]), (2, [-1.07913923, -0.93433896])):
        found = [state.frequency for state in pn.DoubleWell(separation).bound_states]
        assert found == pytest.approx(expected, abs=1e-8)
    assert pn.DoubleWell(1.13510).resonance > 0 > pn.DoubleWell(1.13512).resonance


def test_the_energy_unit_is_power_times_time():
    scales = Scales.of(1550e-9, 1.45, 3e-4, 2.6e-20, 50e-12)
    assert scales.joules == pytest.approx(scales.watts * scales.seconds)
    assert 1 / scales.metres == pytest.approx(608.05, rel=1e-4)  # pi dn / wavelength, in 1/m
    assert 1 / (scales.metres * scales.watts) == pytest.approx(2.1079e-3, rel=1e-4)  # gamma
