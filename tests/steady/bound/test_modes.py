import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import mode_of

import parnlcme as pn
from parnlcme.steady.continuation import Branch
from parnlcme.steady.lookup import problem_of
from parnlcme.steady.pitchforks import asymmetric_branches


@settings(max_examples=25)
@given(
    st.sampled_from([0, 0.05, -0.3, 1, -2.5]),
    st.floats(0.4, 2.5),
    st.integers(0, 4),
    st.floats(0.05, 1),
)
def test_the_odd_defect_has_its_closed_form_frequencies(omega, k, whole, fraction):
    n = whole + fraction
    upper = [math.sqrt(omega**2 + (2 * n * j - j**2) * k**2) for j in range(1, math.ceil(n))]
    expected = sorted([omega, *upper, *(-f for f in upper)])
    modes = pn.linear_modes(pn.OddDefect(omega, k, n))
    assert [mode.frequency for mode in modes] == pytest.approx(expected, abs=1e-10)


def test_modes_within_1e_4_of_an_edge_are_found():
    modes = pn.linear_modes(pn.OddDefect(1, 1, 1.004))
    assert len(modes) == 3
    assert 0 < modes[0].defect.kappa_inf - modes[-1].frequency < 1e-5
    assert len(pn.linear_modes(pn.EvenDefect(3, 1))) == 6
    assert pn.linear_modes(pn.EvenDefect(-1, 1)) == []


def test_only_the_resonant_even_defect_has_embedded_eigenvalues():
    assert pn.linear_modes(pn.EvenDefect(1, 3))[0].embedded == pytest.approx([1.520027323])
    assert pn.linear_modes(pn.EvenDefect(3, 3))[0].embedded == ()


@pytest.mark.parametrize("kerr", [(1, 2), (0, 1), (-0.5, -1)])
@pytest.mark.parametrize(
    "defect", [pn.OddDefect(0.1, 1, 1), pn.OddDefect(0, 1, 2), pn.EvenDefect(3, 3)]
)
def test_a_nonlinear_mode_solves_the_equations(defect, kerr):
    mode = mode_of(defect, 0.1, 0.9, nonlinearity=pn.Nonlinearity(*kerr))
    z, h = np.linspace(-30, 30, 12001), 1e-6
    forward, backward = mode.fields(z)
    slope = (mode.fields(z + h) - mode.fields(z - h))[0] / (2 * h)
    shift = (
        mode.frequency
        + defect.potential(z)
        + kerr[0] * abs(forward) ** 2
        + kerr[1] * abs(backward) ** 2
    )
    assert (
        abs(1j * slope + shift * forward + defect.kappa(z) * backward).max()
        < 1e-4 * abs(slope).max()
    )
    assert np.sum(abs(forward) ** 2 + abs(backward) ** 2) * (z[1] - z[0]) == pytest.approx(0.81)


def test_the_hamiltonian_falls_at_the_rate_of_the_frequency():
    below, here, above = (
        mode_of(pn.OddDefect(1, 1, 1), 1, math.sqrt(1 + d)) for d in (-1e-4, 0, 1e-4)
    )
    assert (above.hamiltonian - below.hamiltonian) / 2e-4 == pytest.approx(
        -here.frequency, abs=1e-7
    )


def test_a_branch_runs_to_the_band_edge_and_names_its_end():
    linear = pn.linear_modes(pn.EvenDefect(1, 3))[0]
    branch = Branch(problem_of(linear))
    branch.trace()
    assert -1 < branch.nodes[-1].profile.frequency < -0.998
    with pytest.raises(pn.BranchEndError, match=r"at norm 0\.9977"):
        pn.nonlinear_mode(linear, 1.5)


def test_continuation_passes_a_fold():
    branch = next(asymmetric_branches(Branch(problem_of(pn.linear_modes(pn.EvenDefect(1, 1))[3]))))
    branch.trace()
    before, after = (branch.mode_at(position, 1.225) for position in branch.positions(1.225))
    assert before.norm == pytest.approx(after.norm) and not branch.stalled
    assert abs(before.frequency - after.frequency) > 1e-3


def test_the_symmetry_broken_branch_has_the_reference_values():
    stable, unstable = (
        mode_of(pn.EvenDefect(3, 3), -0.2, norm, asymmetric=True) for norm in (0.9, 1.0)
    )
    assert [stable.frequency, unstable.frequency] == pytest.approx(
        [-0.5958176, -0.7144030], abs=1e-7
    )
    assert pn.spectrum(stable).verdict == "stable"
    assert pn.spectrum(stable).eigenvalues == pytest.approx([0.3305908], abs=1e-7)
    expected = [0.4991840 + 0.0092373j, 1.7134130 + 0.0006197j]
    assert pn.spectrum(unstable).eigenvalues == pytest.approx(expected, abs=1e-7)
