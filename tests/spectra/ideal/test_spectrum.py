import math

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from support import REFERENCE, mode_of, reference_defect

import parnlcme as pn
from parnlcme.spectra import roots

POINTS = [(branch, point) for branch in REFERENCE["branch"] for point in branch["points"]]


def assert_matches(found, point):
    assert found.verdict == ("unstable" if point["unstable_count"] else "stable")
    assert found.unstable_count == found.winding_number == point["unstable_count"]
    for expected in [complex(*pair) for pair in point["unstable"]] + point["real_in_gap"]:
        nearest = found.eigenvalues[np.argmin(abs(found.eigenvalues - expected))]
        assert abs(nearest - expected) < 1e-7
        assert nearest.imag == pytest.approx(expected.imag, rel=0.01, abs=0)


@pytest.mark.parametrize(
    ("branch", "point"), POINTS, ids=[f"{b['name']} at {p['norm']}" for b, p in POINTS]
)
def test_reference_point(branch, point):
    mode = mode_of(reference_defect(branch), branch["linear_frequency"], point["norm"])
    assert mode.frequency == pytest.approx(point["frequency"], abs=1e-8)
    assert_matches(pn.spectrum(mode), point)


@pytest.mark.parametrize("point", REFERENCE["solitons_at_rest"], ids=lambda p: p["frequency"])
def test_reference_soliton(point):
    assert_matches(pn.spectrum(pn.GapSoliton(0, math.acos(point["frequency"]))), point)


@pytest.mark.parametrize("velocity", [0, 0.6])
@pytest.mark.parametrize("frequency", [0.98, 0.8, 0.3, 0, -0.5, -0.9])
def test_the_massive_thirring_soliton_is_stable(frequency, velocity):
    soliton = pn.GapSoliton(velocity, math.acos(frequency), nonlinearity=pn.Nonlinearity(0, 1))
    assert pn.spectrum(soliton).verdict == "stable"


@pytest.mark.parametrize("delta", [0.05, 0.1, 0.2])
def test_a_weak_soliton_is_stable(delta):
    assert pn.spectrum(pn.GapSoliton(0, delta)).verdict == "stable"


def test_a_refinement_is_any_whole_number_in_its_range():
    soliton = pn.GapSoliton(0, 0.2)
    assert pn.spectrum(soliton, refinement=1.0).verdict == "stable"
    for refinement in (-1, 1.5, 9, "1"):
        with pytest.raises(pn.InputError, match="whole number from 0 to 8"):
            pn.spectrum(soliton, refinement=refinement)


def test_the_hard_soliton_keeps_its_count_under_refinement():
    soliton = pn.GapSoliton(0.9, 0.9 * math.pi, nonlinearity=pn.Nonlinearity(0.1, 1))
    first, *finer = (pn.spectrum(soliton, refinement=level) for level in range(3))
    assert first.unstable_count == 4 and abs(first.eigenvalues).min() > 0.5
    for other in finer:
        assert other.unstable_count == 4
        assert np.all(abs(other.eigenvalues - first.eigenvalues) <= first.errors)


@pytest.mark.parametrize(
    ("defect", "index", "limits"),
    [(pn.EvenDefect(1, 3), 0, [7.6891e-3]), (pn.OddDefect(1, 1, 2), 2, [4.2336e-2, 3.674e-4])],
)
def test_the_golden_rule_has_the_reference_limits_and_predicts_the_roots(defect, index, limits):
    linear = pn.linear_modes(defect)[index]
    rules = pn.golden_rule(linear)
    assert [rule.coefficient for rule in rules] == pytest.approx(limits, rel=1e-3)
    beta = pn.spectrum(pn.nonlinear_mode(linear, 0.05)).eigenvalues
    for rule, root in zip(rules, beta[beta.imag > 0], strict=True):
        assert root.imag == pytest.approx(rule.coefficient * 0.05**4, rel=0.01)
        assert root.real - rule.beta == pytest.approx(rule.shift * 0.05**2, rel=0.02)


@pytest.mark.parametrize("kerr", [(1, 2), (0.3, -1)])
def test_the_golden_rule_holds_across_jumps(kerr):
    linear = pn.linear_modes(pn.PiecewiseDefect([-1, 0, 0.6], [1, 0.2, -1.3, 1], [0, 0.6, -1, 0]))[
        0
    ]
    nonlinearity = pn.Nonlinearity(*kerr)
    (rule,) = pn.golden_rule(linear, nonlinearity)
    growth = pn.spectrum(pn.nonlinear_mode(linear, 0.03, nonlinearity=nonlinearity)).growth_rate
    assert rule.coefficient == pytest.approx(growth / 0.03**4, rel=0.01)
    assert rule.coefficient_error < 1e-8 * rule.coefficient


def test_growth_below_the_floor_is_unstable_by_prediction():
    found = pn.spectrum(mode_of(pn.EvenDefect(1, 3), -1, 1e-4))
    assert (found.verdict, found.winding_number, found.predicted.tolist()) == (
        "unstable",
        0,
        [True],
    )
    assert found.growth_rate == pytest.approx(7.6891e-19, rel=1e-3, abs=0)


def test_krein_signatures_follow_the_order_of_the_linear_modes():
    signs = [
        pn.spectrum(mode_of(pn.EvenDefect(3, 3), side, 0.1)).krein.tolist() for side in (-1, 1)
    ]
    assert signs == [[1], [-1]]


def test_a_cluster_of_real_roots_is_separated():
    found = pn.spectrum(mode_of(pn.EvenDefect(2, 0.4), -0.01, 0.08))
    assert (found.verdict, len(found.eigenvalues)) == ("stable", 9)


def test_a_root_that_cannot_be_located_leaves_the_point_unresolved(monkeypatch):
    monkeypatch.setattr(roots, "complex_roots", lambda *_: [np.empty(0, complex)] * 2)
    found = pn.spectrum(mode_of(pn.EvenDefect(1, 3), -1, 0.4))
    assert found.verdict == "unresolved" and "winding number is 1" in found.reason


DEFECTS = st.one_of(
    st.builds(pn.EvenDefect, st.floats(0.5, 3.5), st.floats(1.5, 5)),
    st.builds(
        pn.OddDefect, st.floats(0.1, 2), st.floats(0.6, 1.6), st.sampled_from([0.6, 1, 1.5, 2, 2.7])
    ),
)


@settings(max_examples=40)
@given(DEFECTS, st.integers(0, 10), st.floats(0.2, 1.5))
def test_random_spectra_add_up_are_symmetric_and_keep_their_errors(defect, index, norm):
    modes = pn.linear_modes(defect)
    try:
        mode = pn.nonlinear_mode(modes[index % len(modes)], norm)
    except pn.BranchEndError:
        assume(False)
    found, finer = pn.spectrum(mode), pn.spectrum(mode, refinement=1)
    assert found.verdict != "unresolved", found.reason
    beta = found.eigenvalues
    assert found.winding_number == sum(
        1 if b.real == 0 else 2 for b in beta if b.imag > found.floor
    )
    assert finer.unstable_count == found.unstable_count
    assert np.all(abs(finer.eigenvalues - beta) <= found.errors)
    evans, probes = pn.EvansFunction(mode), np.append(beta, [0.3 + 0.2j, 2.5 + 0.01j])
    assert evans(-probes.conj()) == pytest.approx(evans(probes).conj(), abs=1e-9)
    assert np.all(abs(evans(beta)) < 1e-3 * abs(evans(beta + 1e-3j)))
