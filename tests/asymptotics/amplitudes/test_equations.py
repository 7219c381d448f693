"""The amplitude equations, against the golden rule, the Evans function, conservation laws, known
answers and the field."""

import math

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq

import parnlcme as pn
from parnlcme.api.amplitudes import amplitude_coefficients
from parnlcme.asymptotics.amplitudes import equations as equations_module
from parnlcme.asymptotics.amplitudes.basis import GratingBasis
from parnlcme.asymptotics.amplitudes.equations import equations_for
from parnlcme.model.material import Material

TWO, THREE, FIVE = pn.EvenDefect(1, 3), pn.OddDefect(1, 1, 2), pn.OddDefect(-1, 0.9, 3)
COMPLEX = pn.PiecewiseDefect([-1, 0, 0.6], [1, 0.2, -1.3, 1], [0, 0.6, -1, 0], [0, 0.3, 1, 2])
TWINS = pn.SumDefect([(pn.OddDefect(0.5, 1, 1), -3), (pn.OddDefect(0.5, 1, 1), 3)])


def simulate(medium, norms, end, model="amplitudes", **options):
    modes = pn.linear_modes(medium)

    def start(z):
        return sum(norm * mode.fields(z) for mode, norm in zip(modes, norms, strict=True))

    return pn.simulate(medium, start, end, model=model, progress=False, **options)


def changes(run):
    """Of each mode's intensity, averaged over the last tenth of the run."""
    power = np.abs(run.series["projection"]) ** 2
    late = power[-len(power) // 10 :]
    return np.average(late, axis=0, weights=np.hanning(len(late))) - power[0]


@pytest.mark.parametrize("defect", [TWO, THREE, COMPLEX])
def test_one_mode_with_a_small_second_one_gives_the_golden_rule(defect):
    kerr, norm = pn.Nonlinearity(0.7, 1.6), 1e-5
    modes, checked = pn.linear_modes(defect), 0
    for main, linear in enumerate(modes):
        norms = np.where(np.arange(len(modes)) == main, norm, 1e-4 * norm)
        end = 1 / norm**4
        projections = simulate(defect, norms, end, nonlinearity=kerr).series["projection"]
        distances = np.abs([mode.frequency - linear.frequency for mode in modes])
        for rule in pn.golden_rule(linear, kerr):
            other = np.argmin(np.abs(distances - rule.beta))
            growth = math.log(abs(projections[-1, other] / projections[0, other]))
            assert growth == pytest.approx(rule.coefficient, rel=1e-3)
            checked += 1
    assert checked


@pytest.mark.parametrize(("defect", "main"), [(TWO, 0), (THREE, 2), (COMPLEX, 1)])
def test_shifts_and_slopes_give_the_next_order_of_the_evans_function(defect, main):
    found, norm = amplitude_coefficients(defect, 0.02), 0.04
    wave = pn.nonlinear_mode(pn.linear_modes(defect)[main], norm)
    roots, shifted = (
        pn.spectrum(wave).eigenvalues,
        found.frequencies - found.kerr[:, main] * norm**2,
    )
    channels = [channel for channel in found.channels if channel.modes[:2] == (main, main)]
    assert wave.frequency == pytest.approx(shifted[main], abs=norm**4)
    assert channels
    for channel in channels:
        beta = abs(shifted[channel.modes[2]] - shifted[main])
        root = roots[np.argmin(np.abs(roots - beta))]
        assert root.real == pytest.approx(beta, abs=norm**4)
        slope = (root.imag / norm**4 / channel.damping - 1) / norm**2
        assert channel.slopes[main] == pytest.approx(slope, abs=0.02)
        assert channel.damping_error < 1e-6 * channel.damping


def test_a_symmetric_spectrum_has_exactly_resonant_four_wave_terms():
    terms = amplitude_coefficients(FIVE, 0.05).four_wave
    assert {term.modes for term in terms} == {
        (0, 4, 1, 3),
        (0, 4, 3, 1),
        (1, 3, 0, 4),
        (1, 3, 4, 0),
    }
    assert [term.detuning for term in terms] == pytest.approx([0] * 4, abs=1e-12)
    assert [term.strength for term in terms] == pytest.approx([terms[0].strength] * 4, rel=1e-10)


@pytest.mark.parametrize(
    ("medium", "norms", "end", "tolerance"),
    [
        (TWO, [0.2, 0.1], 1500, 0.02),
        (THREE, [0.1, 0.1, 0.2], 1000, 0.02),
        (TWINS, [0.15, 0.1], 600, 0.02),
        (COMPLEX, [0.2, 0.15], 800, 0.05),
        (pn.Device(TWO, loss=1e-4, two_photon=0.003), [0.25, 0.15], 500, 0.02),
        (pn.Device(TWO, length=12.0, chirp=0.01), [0.25, 0.15], 500, 0.01),
        pytest.param(FIVE, [0.1, 0.1, 0.1, 0.1, 0.2], 4000, 0.1, marks=pytest.mark.slow),
        pytest.param(TWO, [0.2, 0.1], 30_000, 0.01, marks=pytest.mark.slow),
    ],
)
def test_the_intensities_change_as_in_the_field(medium, norms, end, tolerance):
    ours, field = (simulate(medium, norms, end, model) for model in ("amplitudes", "field"))
    assert (ours.status, ours.model, field.model) == ("done", "amplitudes", "field")
    assert changes(ours) == pytest.approx(changes(field), rel=tolerance)
    assert np.abs(changes(ours) - changes(field)).sum() < ours.model_error * ours.initial_intensity
    # Early on even the phases agree, and so does every other series.
    assert ours.time == pytest.approx(field.time)
    assert ours.series["projection"][:20] == pytest.approx(
        field.series["projection"][:20], abs=2e-3
    )
    for name in ("intensity", "trapped", "hamiltonian", "flux_left", "flux_right"):
        assert ours.series[name][-1] == pytest.approx(field.series[name][-1], abs=6e-4)


@pytest.mark.slow
def test_on_a_long_device_with_abrupt_ends_the_model_warns_of_its_own_error():
    """The Kerr shifts cross a fringe of the ends, which takes it out of its 10% range."""
    long = pn.Device(TWO, length=22.0)
    ours, field = (simulate(long, [0.25, 0.15], 2000, model) for model in ("amplitudes", "field"))
    assert ours.warning
    assert np.abs(changes(ours) - changes(field)).sum() < ours.model_error * ours.initial_intensity


def test_the_difference_from_the_field_shrinks_with_the_norms():
    misses = []
    for scale in (2.0, 1.0):
        ours, field = (
            changes(simulate(TWO, [0.2 * scale, 0.1 * scale], 600, model))
            for model in ("amplitudes", "field")
        )
        misses.append(np.abs(ours - field).sum() / scale**2)
    assert misses[1] < misses[0] / 4


def test_without_radiation_intensity_and_energy_are_conserved():
    run = simulate(TWINS, [0.2, 0.12], 1e5)
    assert np.ptp(np.abs(run.series["projection"][:, 0]) ** 2) > 1e-3
    assert run.balance_error < 1e-5
    assert np.ptp(run.series["hamiltonian"]) < 1e-5 * abs(run.series["hamiltonian"][0])
    assert run.fate == "no loss at this order: the light stays in several modes"


@settings(max_examples=10)
@given(
    st.lists(st.floats(-1.5, 1.5), min_size=4, max_size=4),
    st.lists(st.floats(0.01, 0.1), min_size=5, max_size=5),
)
def test_quanta_are_counted_on_random_gratings(values, norms):
    """The kernel moves the intensities as its NumPy twin does, and never gains light."""
    defect = pn.PiecewiseDefect([-1, 0, 0.7], [1, values[0] - 1, values[1], 1], [0, *values[2:], 0])
    modes = pn.linear_modes(defect)
    assume(1 < len(modes) <= 5 and max(abs(mode.frequency) for mode in modes) < 0.99)
    intensities = np.square(norms[: len(modes)])
    equations = equations_for(GratingBasis(modes=modes, material=Material()), intensities)
    state = equations.start(np.sqrt(intensities))
    before = equations.intensities(state)
    equations.advance(state, equations.first_span(1.0), np.empty(0), equations.averaged)
    rates = np.log(equations.intensities(state) / before) / 2
    assert rates == pytest.approx(equations.growth_rates(before), rel=1e-3, abs=1e-15)
    assert before @ rates < 1e-15


@pytest.mark.parametrize("defect", [THREE, COMPLEX])
def test_the_fifth_order_shift_is_that_of_the_nonlinear_mode(defect):
    misses = []
    for norm in (0.05, 0.025):
        wave = pn.nonlinear_mode(pn.linear_modes(defect)[1], norm)
        run = pn.simulate(defect, wave, 100.0, model="amplitudes")
        turn = run.series["projection"][-1, 1] * np.exp(100j * wave.frequency)
        misses.append(abs(np.angle(turn)) / 100)
    assert misses[0] / misses[1] == pytest.approx(2**6, rel=0.1)


@pytest.mark.parametrize(("b", "evans", "miss"), [(3, 0.805051, 0.011), (4, 0.494896, 0.0015)])
def test_the_conservative_part_has_the_pitchfork_of_experiment_2_2(b, evans, miss):
    basis = GratingBasis(modes=pn.linear_modes(pn.EvenDefect(b, 3)), material=Material())
    equations = equations_for(basis, np.array([evans**2, 0.0]))

    def bound_and_energy(intensity, odd):
        amplitudes = np.array([math.sqrt(intensity - abs(odd) ** 2), odd])
        state = np.concatenate([amplitudes.real, amplitudes.imag, np.zeros(2)])
        return np.ravel(equations.invariants(np.zeros(1), state[None]))

    def curvature(intensity):
        lowest = min(bound_and_energy(intensity, odd)[1] for odd in (1e-4, 1e-4j))
        return lowest - bound_and_energy(intensity, 0.0)[1]

    intensity = brentq(curvature, 0.1, 1.0)
    norm = math.sqrt(intensity + bound_and_energy(intensity, 0.0)[0])
    assert norm == pytest.approx(evans, rel=miss)


def test_a_mode_that_radiates_alone_is_the_one_to_lose():
    defect = pn.PiecewiseDefect([-0.6, 0.6], [1, -1, 1], [0, -0.6, 0])
    lower, upper = pn.linear_modes(defect)
    (rule,), (i0, i1) = pn.golden_rule(upper), (0.02**2, 0.03**2)
    run = simulate(defect, [0.02, 0.03], 10.0)
    assert run.winning_frequency == lower.frequency
    assert run.series["final_intensity"] == pytest.approx([i0 + i1 / 2, 0], rel=1e-3, abs=1e-12)
    assert run.radiated_share == pytest.approx(i1 / 2 / (i0 + i1), rel=1e-3)
    # dI1/dT = -4 C I1^2 (kept - I1 / 2), from I1 to half of it
    kept = i0 + i1 / 2
    half = (1 / i1 + math.log((2 * kept - i1 / 2) / (kept - i1 / 2)) / (2 * kept)) / kept
    assert run.loss_time == pytest.approx(half / (4 * rule.coefficient), rel=0.02)


def test_a_pure_mode_with_an_embedded_eigenvalue_does_not_keep_its_light():
    for norm in (0.1, 1e-9):
        run = simulate(TWO, [norm, 0.0], 10.0)
        assert (run.kept_share, run.radiated_share) == (0, pytest.approx(1))
        assert run.fate.startswith("all is lost")


def test_on_a_device_the_mode_that_leaks_least_is_the_last():
    device = pn.Device(THREE, length=6.0, loss=1e-4)
    modes, run = pn.linear_modes(device), simulate(device, [1e-3] * 3, 100.0)
    rates = np.array([mode.decay_rate for mode in modes])
    assert amplitude_coefficients(device).decay_rates == pytest.approx(rates)
    assert run.winning_frequency == modes[np.argmin(rates)].frequency
    assert run.radiated_share == pytest.approx(np.mean(1 - 1e-4 / rates), abs=0.01)


@pytest.mark.parametrize(
    ("defect", "norms", "status", "words"),
    [
        (TWO, [0.2, 0.1], "done", ""),
        (TWO, [0.9, 0.6], "unresolved", "the norm is large"),
        (TWO, [30.0, 20.0], "unresolved", "the norm is large"),
        (pn.EvenDefect(2, 2.15), [0.1, 0.2], None, "from a band edge"),
    ],
)
def test_it_knows_its_range(defect, norms, status, words):
    run = simulate(defect, norms, 1000.0)
    assert run.status == (status or run.status)
    assert words in run.reason + run.warning
    assert bool(words) == bool(run.reason + run.warning)
    assert run.status == "done" or math.isnan(run.kept_share)


def test_a_mode_whose_channel_the_kerr_shift_opens_is_not_said_to_keep_its_light():
    weak, strong = (simulate(pn.EvenDefect(2.5, 3), [0.02, norm], 1.0) for norm in (0.1, 0.4))
    assert (weak.fate.startswith("no loss"), strong.fate) == (True, "")
    assert "from a band edge" in strong.warning


def test_of_too_many_modes_the_filled_ones_are_followed_and_no_winner_is_named(monkeypatch):
    whole = simulate(THREE, [0, 0.1, 0.2], 3000.0)
    monkeypatch.setattr(equations_module, "_FOR_ALL", 0)
    part = simulate(THREE, [0, 0.1, 0.2], 3000.0)
    assert "only 2 of the 3 modes" in part.warning
    assert (part.fate, bool(whole.fate)) == ("", True)
    assert changes(part)[1:] == pytest.approx(changes(whole)[1:], rel=1e-3)


def test_what_it_cannot_describe_is_refused_by_name():
    for medium, start, words in [
        (TWO, pn.GapSoliton(0.2, 1.0), "soliton"),
        (pn.Device(TWO, length=10.0), pn.Drive(0.0, 0.1), "drive"),
        (None, lambda z: (np.exp(-(z**2)), 0), "no linear modes"),
    ]:
        with pytest.raises(pn.InputError, match=words):
            pn.simulate(medium, start, 10.0, model="amplitudes")
    with pytest.raises(pn.InputError, match="model must be"):
        simulate(TWO, [0.1, 0.1], 10.0, model="modes")
    bump = pn.simulate(TWO, lambda z: (0.1 * np.exp(-(z**2)), 0), 10.0, model="amplitudes")
    assert bump.status == "unresolved"
    assert "outside the modes" in bump.reason
