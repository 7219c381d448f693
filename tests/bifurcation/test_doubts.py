"""An iteration that does not converge, or a condition that is not solved, is no finding."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm

import parnlcme as pn
from parnlcme.bifurcation.conservative import crossings, curves
from parnlcme.bifurcation.criterion import Criterion
from parnlcme.spectra.transfer import Table
from parnlcme.steady.continuation import Branch
from parnlcme.steady.driven.shooting import Shooter
from parnlcme.steady.lookup import problem_of

KERR = pn.Nonlinearity()


def failing(*_):
    raise pn.ConvergenceError("no solution")


def test_an_unsolved_crossing_of_the_origin_is_not_called_a_pitchfork(monkeypatch):
    monkeypatch.setattr(curves, "pitchfork_test", failing)
    found = pn.branch(pn.linear_modes(pn.EvenDefect(3, 3))[0], [0.7, 0.9], tolerance=1e-3)
    (event,), (interval,) = found.events, found.stable_intervals
    assert (event.scenario, event.change, found.points[1].mechanism) == (None, 1, None)
    assert "unresolved" in event.description and interval.ended_by == event.description
    assert interval.stop <= event.norm_low < 0.805051 < event.norm_high


def test_no_interval_spans_a_change_that_was_left_unsolved_for_want_of_spectra(monkeypatch):
    linear, norms = pn.linear_modes(pn.OddDefect(1, 1, 1))[0], [0.3, 1.2]
    whole = pn.branch(linear, norms)
    passage = next(event for event in whole.events if "the gap" in event.description)

    def is_spanned(found):
        return any(i.start < passage.norm < i.stop for i in found.stable_intervals)

    assert is_spanned(whole)
    monkeypatch.setattr(crossings.EdgeCrossing, "solved", failing)
    monkeypatch.setattr(Criterion, "most_samples", 3)
    assert not is_spanned(pn.branch(linear, norms))


def test_a_mode_that_is_not_on_a_branch_has_no_position_there():
    lower, upper = (Branch(problem_of(linear)) for linear in pn.linear_modes(pn.EvenDefect(3, 3)))
    position = lower.first_position(0.3)
    assert lower.position_of(lower.mode_at(position), 0.9 * position) == pytest.approx(position)
    with pytest.raises(pn.ConvergenceError):
        lower.position_of(upper.mode_at(upper.first_position(1.0)), position)


def test_a_block_that_is_too_wide_for_its_series_is_refused():
    turning = np.kron(np.eye(2), [[0.0, 1], [-1, 0]])

    def table(width):
        def matrices(z):
            return np.broadcast_to(turning, (*z.shape, 4, 4))

        return Table.of(matrices, np.array([0.0, width]), reach=0.01, halves=2)

    assert table(1).coefficients[0, 0, 0] == pytest.approx(expm(turning)[:, :2].ravel())
    with pytest.raises(pn.ConvergenceError, match="does not converge"):
        table(40)


def test_a_driven_state_that_is_too_strong_for_its_mesh_is_not_a_number():
    def slopes(z, fields):
        turns = np.abs(fields) ** 2 + 2 * np.abs(fields[::-1]) ** 2
        return [1j, -1j] * (turns * fields + fields[::-1])

    shooter = Shooter(pn.Device(pn.UniformGrating(), length=1), 0.0, KERR)
    outputs = np.linspace(0.5, 4, 36)
    found = shooter.at_edges(outputs, level=0)[:, -1]
    known = np.isfinite(found).all(axis=1)
    assert known[0] and not known[-1]
    for output, fields in zip(outputs[known], found[known], strict=True):
        exact = solve_ivp(slopes, (1, 0), [output, 0j], "DOP853", rtol=1e-12, atol=1e-14).y[:, -1]
        assert fields == pytest.approx(exact, abs=1e-8)
    with pytest.raises(pn.ConvergenceError, match="does not converge"):
        shooter.shot(outputs[~known][0], level=0)
