import numpy as np
import pytest

import parnlcme as pn
from parnlcme.model.gratings.families import PhaseShift
from parnlcme.steady import continuation
from parnlcme.steady.continuation import Branch
from parnlcme.steady.lookup import problem_of
from parnlcme.steady.pitchforks import asymmetric_branches


def forks_of(defect, index):
    return asymmetric_branches(Branch(problem_of(pn.linear_modes(defect)[index])))


@pytest.mark.parametrize(("index", "first"), [(5, 0), (6, 2)])
def test_an_asymmetric_branch_ends_at_the_pitchfork_where_it_rejoins(index, first):
    one, other = list(forks_of(pn.OddDefect(1.72, 0.5, 3.05), index))[first : first + 2]
    for branch, partner in ((one, other), (other, one)):
        branch.trace()
        assert "rejoins a symmetric branch" in branch.ending and not branch.stalled
        assert branch.norms[-1] == pytest.approx(partner.norms[0], abs=1e-9)
    norm = (one.norms[0] + 3 * other.norms[0]) / 4
    there, back = (b.mode_at(b.first_position(norm), norm) for b in (one, other))
    assert there.frequency == pytest.approx(back.frequency, abs=1e-10)


def test_a_constant_phase_does_not_move_a_pitchfork():
    edges, kappa = [-2.0, -1.0, 1.0, 2.0], np.array([1.0, 0.0, 1.0, 0.0, 1.0])
    plain, turned = (
        next(forks_of(pn.PiecewiseDefect(edges, kappa * factor), 0)) for factor in (1, np.exp(0.7j))
    )
    norm = plain.norms[0] + 0.01
    assert turned.norms[0] == pytest.approx(plain.norms[0], abs=1e-10)
    modes = [b.mode_at(b.first_position(norm), norm) for b in (plain, turned)]
    assert modes[0].frequency == pytest.approx(modes[1].frequency, abs=1e-10)


def test_a_phase_shift_keeps_its_closed_form_to_the_band_edge():
    branch = Branch(problem_of(pn.linear_modes(PhaseShift(2.0))[0]))
    branch.trace()
    assert branch.ending == "it reaches the band edge"
    frequencies = [node.profile.frequency for node in branch.nodes]
    assert frequencies == pytest.approx(-np.cos(1 - 3 * branch.norms**2 / 4), abs=1e-10)


def test_a_mode_of_given_norm_knows_its_exact_position():
    branch = Branch(problem_of(pn.linear_modes(pn.EvenDefect(3, 3))[0]))
    near = branch.first_position(0.9)
    position = branch.position_of(branch.mode_at(near, 0.9), near)
    assert branch.mode_at(position).norm == pytest.approx(0.9, abs=1e-12)


def test_a_branch_that_stalls_says_why(monkeypatch):
    monkeypatch.setattr(continuation, "_MAX_STEPS", 3)
    with pytest.raises(pn.ConvergenceError, match=r"at norm 0\.\d+ .*continuation stalls"):
        pn.nonlinear_mode(pn.linear_modes(pn.EvenDefect(3, 3))[0], 1.2)
