"""The outgoing resolvent and slow drain, against closed forms and the field's own simulations."""

import math

import numpy as np
import pytest
from support import mode_of

import parnlcme as pn
from parnlcme.asymptotics.radiation_damping import slow_drain
from parnlcme.linear.profile import planar_matrix
from parnlcme.linear.radiation import Driven, leaving, planar_forcing
from parnlcme.model.gratings.families import PhaseShift
from parnlcme.numerics.panels import Mesh

FED, DAMPED = (pn.EvenDefect(2, 2.05575), 0.3, 0.84), (pn.OddDefect(1, 1, 1), 1, 0.8)


def drains(wave):
    return slow_drain(wave, pn.spectrum(wave))


@pytest.mark.parametrize("frequency", [-1.7, 1.01, 3.0])
@pytest.mark.parametrize("kappa", [1.0, -1.0, 0.6 + 0.8j])
def test_a_gaussian_source_in_a_uniform_grating_radiates_as_the_closed_form(frequency, kappa):
    # The outer panels do not resolve the wave, and need not.
    mesh = Mesh(np.concatenate([[-900.0, -40], np.linspace(-7, 7, 15), [50, 700]]))
    z = mesh.nodes
    matrix = planar_matrix(np.full(z.shape, frequency), np.full(z.shape, kappa))
    wave = Driven(mesh, matrix, planar_forcing(np.exp(-(z**2))[..., None] + 0j)).solve(
        leaving(kappa, frequency, -1)[None], leaving(kappa, frequency, 1)[None]
    )
    k = math.sqrt(frequency**2 - 1)
    each_way = math.pi * math.exp(-(k**2) / 2) * abs(frequency - kappa.real) / k
    assert wave.outflow()[:, 0] == pytest.approx([each_way] * 2, rel=1e-11)


@pytest.mark.parametrize(
    "defect",
    [
        pn.PiecewiseDefect([-1, 0, 0.6], [1, 0.2, -1.3, 1], [0, 0.6, -1, 0], [0, 0.3, 1, 2]),
        pn.SumDefect([(pn.EvenDefect(1, 1), 0), (PhaseShift(1.0), 0.3)]),
    ],
)
def test_the_golden_rule_holds_for_a_complex_grating(defect):
    linear = max(pn.linear_modes(defect), key=lambda mode: len(mode.embedded))
    rules = pn.golden_rule(linear)
    beta = pn.spectrum(pn.nonlinear_mode(linear, 0.02)).eigenvalues
    assert rules
    assert [r.coefficient for r in rules] == pytest.approx(
        beta[beta.imag > 0].imag / 0.02**4, rel=0.01
    )


@pytest.mark.parametrize(
    ("case", "effect", "simulated"), [(FED, "fed", 1.418e-4), (DAMPED, "damped", -7.052e-2)]
)
def test_gamma_is_that_of_simulations_with_small_perturbations(case, effect, simulated):
    (drain,) = drains(mode_of(*case))
    assert (drain.harmonic, drain.effect, drain.reason) == (2, effect, "")
    assert drain.gamma == pytest.approx(simulated, rel=1e-3)
    assert drain.gamma_error < 1e-4 * abs(drain.gamma)
    doubling = 3 / (8 * simulated * 0.01**2) if effect == "fed" else math.inf
    assert drain.doubling_time(0.01) == pytest.approx(doubling, rel=1e-3)


def test_gamma_is_the_same_without_the_mirror_symmetry_and_with_a_constant_phase():
    edges, kappa = [-0.6, 0.6], [1, -1.5, 1]
    variants = [
        pn.PiecewiseDefect(edges, kappa),
        pn.PiecewiseDefect(edges, kappa, [0, 0, 0], [0.7] * 3),
        pn.PiecewiseDefect([-0.6, 0.1, 0.6], [1, -1.5, -1.5 + 1e-9, 1]),
    ]
    first, *others = (drains(mode_of(defect, 0.3, 0.5))[0] for defect in variants)
    assert variants[2].mirror is None
    for other in others:
        assert abs(other.gamma - first.gamma) < first.gamma_error + other.gamma_error


def test_at_small_norm_gamma_is_the_golden_rule_of_the_other_mode():
    # Two quanta of the lesser mode make one of the wave and one that leaves.
    defect = pn.PiecewiseDefect([-0.6, 0.6], [1, -1, 1], [0, -0.6, 0])
    lower, upper = pn.linear_modes(defect)
    main, lesser = sorted((lower, upper), key=lambda mode: len(mode.embedded))
    assert (len(main.embedded), len(lesser.embedded)) == (0, 1)
    (drain,) = drains(pn.nonlinear_mode(main, 0.02))
    (rule,) = pn.golden_rule(lesser)
    assert drain.effect == "damped"
    assert drain.gamma == pytest.approx(-2 * rule.coefficient * 0.02**2, rel=5e-3)


def test_a_higher_harmonic_has_a_sign_and_no_gamma():
    (drain,) = drains(mode_of(pn.EvenDefect(3, 3), -0.2, 0.75))
    edge = 1 - abs(mode_of(pn.EvenDefect(3, 3), -0.2, 0.75).frequency)
    assert (drain.harmonic - 1) * drain.beta < edge < drain.harmonic * drain.beta
    assert drain.harmonic > 2
    assert drain.effect == "fed"
    assert math.isnan(drain.gamma)
    assert math.isnan(drain.doubling_time(0.01))


def test_a_soliton_has_gamma_only_at_rest():
    (resting,), (moving,) = (drains(pn.GapSoliton(v, 1.0)) for v in (0.0, 0.3))
    assert abs(resting.gamma) > 100 * resting.gamma_error
    assert math.isnan(moving.gamma)
    assert "at rest" in moving.reason
