"""Events are solved from conditions of their own, and checked here by whole spectra."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import fsolve
from support import STABILITY

import parnlcme as pn


def wells(left, right, distance):
    return pn.SumDefect([(pn.EvenDefect(left, 3), -distance), (pn.EvenDefect(right, 3), distance)])


def linear_near(defect, frequency):
    return min(pn.linear_modes(defect), key=lambda mode: abs(mode.frequency - frequency))


def counts(linear, norm):
    """Of real eigenvalues, and of growing ones."""
    found = pn.spectrum(pn.nonlinear_mode(linear, norm))
    return np.count_nonzero(found.krein), found.unstable_count


@pytest.mark.parametrize(
    ("b", "norm"), [(2.5, 1.081898), (3.0, 0.805051), (3.5, 0.626764), (4.0, 0.494896)]
)
def test_a_pitchfork_is_solved_from_a_job_with_two_norms(run, b, norm):
    job = f"""defect = {{ family = "even", b = {b}, k = 3.0 }}
branch = {{ near_frequency = -1, norms = [0.3, 1.1] }}"""
    (branch,) = run(STABILITY + job).summary()["branches"]
    (event,) = [event for event in branch["events"] if event["scenario"] == 4]
    assert event["norm"] == pytest.approx(norm, abs=1e-6)
    assert 0 < event["norm_high"] - event["norm_low"] <= 1e-8


def test_a_pitchfork_agrees_with_plain_shooting():
    """From the centre outwards, until both the wave and its odd variation decay."""
    defect, end = pn.EvenDefect(2.5, 3), 11

    def slopes(z, y, frequency):
        u, v, kappa = y[0], y[1], defect.kappa(np.array(z))
        wave = (frequency + 3 * abs(u) ** 2) * u + kappa * u.conjugate()
        variation = (frequency + 6 * abs(u) ** 2) * v + (3 * u * u + kappa) * v.conjugate()
        return 1j * wave, 1j * variation, 4 * abs(u) ** 2

    def shot(unknowns, end):
        amplitude, frequency = unknowns
        start = amplitude * phase, 1j * phase, 0j
        u, v, intensity = solve_ivp(
            slopes, (0, end), start, "DOP853", args=[frequency], rtol=1e-12, atol=1e-14
        ).y[:, -1]
        decaying = 1j * np.exp(0.5j * np.arccos(frequency))
        tail = 2 * abs(u) ** 2 / np.sqrt(1 - frequency**2)
        return (u / decaying).imag, (v / decaying).imag, np.sqrt(intensity.real + tail)

    linear = pn.linear_modes(defect)[0]
    (event,) = [e for e in pn.branch(linear, [1.0, 1.1], density=0).events if e.scenario == 4]
    near = pn.nonlinear_mode(linear, 1.08)
    centre = near.fields(np.zeros(1))[0, 0]
    phase, unknowns = centre / abs(centre), (abs(centre), near.frequency)
    for length in (5, end):
        unknowns = fsolve(lambda x, length=length: shot(x, length)[:2], unknowns, xtol=1e-11)
    assert event.norm_low < shot(unknowns, end)[2] < event.norm_high


def test_whole_spectra_differ_across_each_bracket():
    """An edge, a collision and a crossing of the continuous spectrum."""
    linear = pn.linear_modes(pn.OddDefect(1, 1, 1))[0]
    events = pn.branch(linear, [0.5, 1.7]).events
    assert [event.scenario for event in events] == [None, None, 2, None, 2, 3]
    assert max(event.norm_high - event.norm_low for event in events) <= 1e-8
    collision = events[2]
    assert (counts(linear, collision.norm_low)[1], counts(linear, collision.norm_high)[1]) == (0, 2)
    # A spectrum cannot see a root within 1e-10 of an edge or of the axis, so look further off.
    for event, distance in ((events[0], 1e-4), (events[-1], 1e-5)):
        assert counts(linear, event.norm - distance) != counts(linear, event.norm + distance)


@pytest.mark.parametrize("tolerance", [0.02, 1e-4])
def test_a_coarse_bracket_holds_the_event(tolerance):
    linear = linear_near(pn.EvenDefect(1, 3), 1)
    exact, rough = (
        [e for e in pn.branch(linear, [0.5, 1.45], tolerance=t, density=0).events if e.change]
        for t in (1e-8, tolerance)
    )
    assert len(exact) == len(rough) == 4
    for event, bracket in zip(exact, rough, strict=True):
        assert bracket.norm_low <= event.norm <= bracket.norm_high <= bracket.norm_low + tolerance


@pytest.mark.slow
def test_events_at_one_norm_are_each_reported():
    """Distant equal wells have each eigenvalue twice, and each holds half of the intensity."""
    (single,) = pn.branch(linear_near(pn.EvenDefect(3, 3), 0.2), [1.1, 1.21]).events
    found = pn.branch(linear_near(wells(3, 3, 10), 0.3), [1.6, 1.7], density=0)
    pair = [event for event in found.events if "leaves the gap" in event.description]
    assert len({event.track for event in pair}) == len(pair) == 2
    assert [event.norm for event in pair] == pytest.approx([2**0.5 * single.norm] * 2, abs=0.1)


def test_a_bubble_is_found_although_one_of_its_roots_then_leaves_the_axis():
    linear = linear_near(pn.OddDefect(0.5, 1, 2.5), 0.5)
    events = pn.branch(linear, [1.153, 1.185], density=0).events
    inside = [event for event in events if event.norm > 1.153 and event.change]
    assert [event.change for event in inside] == [1, -1, 1]
    unstable = [counts(linear, norm)[1] for norm in (1.153, 1.165, 1.177, 1.185)]
    assert np.diff(unstable).tolist() == [2, -2, 2]


def test_a_bracket_holds_the_error_of_a_table():
    z = np.linspace(-8, 8, 161)
    table = pn.TableDefect(z, pn.EvenDefect(3, 3).kappa(z))
    (event,) = pn.branch(pn.linear_modes(table)[0], [0.79, 0.82], density=0).events
    assert event.norm_low < 0.80505143 < event.norm_high < event.norm_low + 1e-4
    assert abs(event.norm - 0.80505143) > 5e-9


def test_an_eigenvalue_that_is_there_from_norm_0_gives_no_event():
    found = pn.branch(pn.linear_modes(pn.OddDefect(1, 1, 1))[0], [0.001, 0.01])
    assert [len(point.roots) for point in found.points] == [0, 1]
    assert not found.events
    assert [(interval.start, interval.stop) for interval in found.stable_intervals] == [(0, 0.01)]


@pytest.mark.parametrize("count", [4, pytest.param(14, marks=pytest.mark.slow)])
def test_tracks_of_one_signature_keep_their_order_at_every_crossing(count):
    found = pn.branch(linear_near(wells(3, 3.6, 7), -0.22), np.linspace(0.05, 0.7, count))
    assert {root.krein for point in found.points for root in point.roots} == {1}
    assert {tuple(root.track for root in point.roots) for point in found.points} == {(0, 1, 2)}


@pytest.mark.slow
def test_an_asymmetric_branch_is_resolved_from_one_pitchfork_to_the_next():
    linear = pn.linear_modes(pn.OddDefect(1.72, 0.5, 3.05))[5]
    found = pn.branch(linear, count=10, asymmetric=True)
    assert "rejoins" in found.outline.ending
    assert found.outline.end_norm == pytest.approx(1.8352, abs=1e-4)
    assert "unresolved" not in {point.verdict for point in found.points}
