import math
import tomllib

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.special import ellipj
from support import ROOT

import parnlcme as pn
from parnlcme.api.driven_states import driven_states
from parnlcme.bifurcation.driven_records import regime
from parnlcme.dynamics import schemes
from parnlcme.dynamics.drive import Drive
from parnlcme.dynamics.overrides import Overrides
from parnlcme.errors import InputError
from parnlcme.model.apodization import GaussianApodization
from parnlcme.model.device import Device
from parnlcme.model.equations import KERR
from parnlcme.model.gratings.families import PhaseShift, UniformGrating
from parnlcme.steady.driven import output_scan
from parnlcme.steady.driven.s_curve import SCurve

DRIVEN = tomllib.loads((ROOT / "tests/data/transmission.toml").read_text())["driven"]
PI, SHORT = PhaseShift(math.pi), Device(UniformGrating(), 2.0)


@pytest.fixture(scope="module")
def short():
    return driven_states(SHORT, 0.0, [0.3, 0.8])


def closed_form(output, length):
    x = np.sqrt(1 + (0.75 * output) ** 2)
    return output / 2 * (1 + 1 / ellipj(2 * x * length, 1 / x**2)[2])


def inputs_by_runge_kutta(device, frequency, outputs, nonlinearity=KERR):
    """The input powers, and the fields of each smooth part as functions of Z."""
    s, c = device.kerr(nonlinearity)

    def slopes(z, fields, low, high):
        z = np.array(np.clip(z, low + 1e-12, high - 1e-12))
        (a, b), k = fields.reshape(2, -1), device.kappa(z)
        p = frequency + 1j * device.loss + device.potential(z)
        forward = (p + s * abs(a) ** 2 + c * abs(b) ** 2) * a + k * b
        backward = (p + s * abs(b) ** 2 + c * abs(a) ** 2) * b + np.conj(k) * a
        return 1j * np.concatenate([forward, -backward])

    fields, parts = np.concatenate([np.sqrt(outputs), 0j * outputs]), []
    for low, high in zip(device.jumps[-2::-1], device.jumps[:0:-1], strict=True):
        found = solve_ivp(
            slopes, (high, low), fields, "DOP853", dense_output=len(outputs) == 1,
            args=(low, high), rtol=1e-11, atol=1e-14,
        )  # fmt: skip
        fields, parts = found.y[:, -1], [(low, high, found.sol), *parts]
    return abs(fields[: len(outputs)]) ** 2, parts


def growth_by_collocation(device, frequency, output, nonlinearity=KERR):
    """The growing eigenvalues beta, from Chebyshev matrices for (dE+, dE-) and their conjugates."""
    parts = inputs_by_runge_kutta(device, frequency, np.array([output]), nonlinearity)[1]
    points = 80 // len(parts)
    (s, c), count = device.kerr(nonlinearity), len(parts) * points
    x = -np.cos(np.pi * np.arange(points) / (points - 1))
    weights = (-1.0) ** np.arange(points) * np.where(abs(x) == 1, 0.5, 1)
    unit = weights / weights[:, None] / (x[:, None] - x + np.eye(points))
    unit -= np.diag(unit.sum(axis=1))
    rightward, leftward, samples = np.zeros((count, count)), np.zeros((count, count)), []
    for index, (low, high, fields) in enumerate(parts):
        rows, scale = slice(index * points, (index + 1) * points), 2 / (high - low)
        rightward[rows, rows], leftward[rows, rows] = -scale * unit, scale * unit
        # What flows into a part is imposed by a penalty.
        penalty = scale * points**2
        for matrix, row, way in ((rightward, rows.start, -1), (leftward, rows.stop - 1, 1)):
            matrix[row, row] -= penalty
            if 0 <= row + way < count:
                matrix[row, row + way] += penalty
        z = (low + high) / 2 + x * (1 - 1e-12) / scale
        samples.append([*fields(z), device.kappa(z), device.potential(z)])
    a, b, k, potential = np.hstack(samples)
    p, d = frequency + 1j * device.loss + potential, np.diag
    plain = np.block(
        [
            [
                rightward + 1j * d(p + 2 * s * abs(a) ** 2 + c * abs(b) ** 2),
                1j * d(k + c * a * b.conj()),
            ],
            [
                1j * d(k.conj() + c * a.conj() * b),
                leftward + 1j * d(p + 2 * s * abs(b) ** 2 + c * abs(a) ** 2),
            ],
        ]
    )
    mixed = 1j * np.block([[d(s * a * a), d(c * a * b)], [d(c * a * b), d(s * b * b)]])
    real = np.block(
        [[(plain + mixed).real, (mixed - plain).imag], [(plain + mixed).imag, (plain - mixed).real]]
    )
    beta = 1j * np.linalg.eigvals(real)
    return beta[(beta.imag > 1e-9) & (abs(beta) < 60 / np.ptp(device.ends))]


@pytest.mark.parametrize("case", DRIVEN)
def test_reference_states(case):
    defect = UniformGrating() if case["defect"]["family"] == "uniform" else PI
    found = driven_states(Device(defect, **case["device"]), case["frequency"], case["input_power"])
    for state, wanted in zip(found.states, case["states"], strict=True):
        assert state.output_power == pytest.approx(wanted["output_power"], abs=1e-10)
        assert state.reflected_power == pytest.approx(wanted["reflected_power"], abs=1e-10)
        assert state.unstable_count == wanted["unstable_count"]
        assert state.eigenvalues == pytest.approx(
            [complex(*b) for b in wanted["unstable"]], abs=1e-8
        )
        left = state.output_power + state.reflected_power + state.absorbed_power
        assert left == pytest.approx(state.input_power, rel=1e-12)


def test_folds_and_threshold_of_the_uniform_grating(short):
    events = {event.description: event for event in short.events}
    assert {name: event.input_power for name, event in events.items()} == pytest.approx(
        {
            "switches up": 0.7192875752,
            "switches down": 0.529874488,
            "self-pulsing begins": 0.5415838438,
        },
        abs=1e-10,
    )
    assert events["self-pulsing begins"].pulsing_frequency == pytest.approx(0.5769072, abs=1e-7)
    lower, upper = [stretch for stretch in short.stretches if stretch.verdict == "stable"]
    assert 0 == lower.input_start < events["switches up"].input_power - lower.input_stop < 1e-8
    assert 0 < upper.input_start - events["switches down"].input_power < 1e-8
    assert 0 < events["self-pulsing begins"].input_power - upper.input_stop < 1e-8
    regimes = [regime(short.stretches, power) for power in (0.3, 0.535, 0.6, 0.8)]
    assert regimes == ["one state", "bistable", "stable or self-pulsing", "self-pulsing"]


@pytest.mark.parametrize("length", [2.0, 7.0])
def test_every_fold_of_the_closed_form_is_found(length):
    curve = SCurve(Device(UniformGrating(), length), 0.0, 1.5, KERR)
    outputs = np.geomspace(1e-3, 1.5, 40_000)
    inputs = closed_form(outputs, length)
    turns = inputs[1:-1][np.diff(np.sign(np.diff(inputs))) != 0]
    folds = [fold for fold in curve.folds if fold.output**2 > 1e-3]
    assert [fold.power for fold in folds] == pytest.approx(turns[turns < 1.5], rel=1e-5)
    for arc in curve.arcs[2:]:  # before these, the elliptic function loses its digits
        power = (arc.first.power + arc.last.power) / 2
        assert closed_form(curve.solve(arc, power)[0] ** 2, length) == pytest.approx(
            power, rel=1e-9
        )


def test_two_folds_next_to_their_cusp_are_found():
    outputs = np.linspace(0.3, 1.0, 20_001)
    low, high = 1.0, 2.0
    for _ in range(24):  # the length at which the curve first bends back
        middle = (low + high) / 2
        bends = np.diff(closed_form(outputs, middle)).min() < 0
        low, high = (low, middle) if bends else (middle, high)
    up, down = SCurve(Device(UniformGrating(), high + 1e-6), 0.0, 1.5, KERR).folds
    assert 0 < up.power - down.power < 1e-8
    assert not SCurve(Device(UniformGrating(), low - 1e-6), 0.0, 1.5, KERR).folds


def test_a_fold_far_narrower_than_any_grid():
    """The mode at this frequency has the intensity (4/3) asin(0.15), and leaks at 4e-9."""
    lower, middle, upper = driven_states(Device(PI, 20.0), -0.15, 1e-8).states
    assert [state.verdict for state in (lower, middle, upper)] == ["stable", "unstable", "stable"]
    assert 0 < upper.output_power / middle.output_power - 1 < 1e-6
    assert upper.intensity == pytest.approx(4 / 3 * math.asin(0.15), rel=1e-5)


def test_a_narrow_bubble_of_self_pulsing_is_not_called_stable():
    """A little higher in frequency, it has closed."""
    found = driven_states(SHORT, 0.649116, 1.0)
    begins, ends = (event for event in found.events if event.kind == "self_pulsing")
    assert 0 < ends.input_power - begins.input_power < 3e-3
    assert regime(found.stretches, (begins.input_power + ends.input_power) / 2) == "self-pulsing"
    width = ends.output_power - begins.output_power
    for fraction, count in ((-0.1, 0), (0.5, 2), (1.1, 0)):
        output = begins.output_power + fraction * width
        assert len(growth_by_collocation(SHORT, 0.649116, output)) == count


@pytest.mark.parametrize("loss", [0.0, 0.3])
def test_two_photon_absorption_limits_the_output_of_a_bare_guide(loss):
    """-P' = 2 loss P + 2 r P^2, and the integration blows up not far above this output."""
    device = Device(
        pn.PiecewiseDefect([-0.5 + 1e-11, 0.5 - 1e-11], [1, 0, 1]), 1.0, loss=loss, two_photon=0.5
    )
    curve = SCurve(device, 0.0, 30.0, KERR)
    (arc,), stretch = curve.arcs, math.expm1(2 * loss) / (2 * loss) if loss else 1
    assert not curve.gaps
    assert arc.last.output**2 == pytest.approx(1 / (math.exp(2 * loss) / 30 + stretch), rel=1e-9)


def test_at_the_power_of_a_fold_its_state_is_unresolved(short):
    states = driven_states(SHORT, 0.0, [short.events[0].input_power, 0.8]).states
    assert [state.verdict for state in states[:2]] == ["unresolved", "unstable"]
    assert states[0].unstable_count is None


def test_states_that_were_not_looked_for_are_said_to_be_missing(monkeypatch):
    monkeypatch.setattr(output_scan, "_MOST_SPANS", 0)
    found = driven_states(SHORT, 0.0, 0.535)
    assert found.states[-1].verdict == "unresolved"
    assert "there may be more states" in found.states[-1].reason
    assert regime(found.stretches, 0.535) == "unresolved"


def random_case(seed):
    random = np.random.default_rng(seed)
    length = random.uniform(2, 6)
    shift = pn.SumDefect([(PhaseShift(random.uniform(1, 5)), random.uniform(-0.2, 0.2) * length)])
    device = Device(
        shift if seed % 2 else UniformGrating(),
        length,
        GaussianApodization(random.uniform(0.6, 2) * length) if seed % 3 == 0 else None,
        chirp=random.choice([0, 0.2]),
        loss=random.choice([0, 0.01]),
        two_photon=random.choice([0, 0.002]),
    )
    nonlinearity = random.choice([KERR, KERR, pn.Nonlinearity(-1, -2), pn.Nonlinearity(0, 1)])
    return device, random.uniform(-1.2, 1.2), random.uniform(0.1, 0.7), nonlinearity, random


def compare_with_other_methods(seed):
    device, frequency, power, nonlinearity, random = random_case(seed)
    found = driven_states(device, frequency, power, nonlinearity)
    assert {part.verdict for part in (*found.states, *found.stretches)} <= {"stable", "unstable"}
    outputs = np.array([state.output_power for state in found.states])
    grid = np.concatenate([outputs, np.geomspace(1e-7, power, 1500)])
    inputs = inputs_by_runge_kutta(device, frequency, grid, nonlinearity)[0]
    assert inputs[: len(outputs)] == pytest.approx(power, rel=1e-6)
    # On the grid, the input is too high exactly after an odd number of states.
    above = outputs.searchsorted(grid[len(outputs) :]) % 2 == 1
    assert np.array_equal(inputs[len(outputs) :] > power, above)
    for stretch in found.stretches:
        output = random.uniform(stretch.output_start, stretch.output_stop)
        growing = growth_by_collocation(device, frequency, output, nonlinearity)
        assert stretch.verdict == ("unstable" if len(growing) else "stable")
    state = found.states[-1]
    growing = growth_by_collocation(device, frequency, state.output_power, nonlinearity)
    assert state.unstable_count == len(growing)
    assert state.growth_rate == pytest.approx(growing.imag.max(initial=0), abs=1e-6)
    return found


@pytest.mark.parametrize(
    "seed", [0, 1, *(pytest.param(n, marks=pytest.mark.slow) for n in range(2, 12))]
)
def test_random_devices_against_runge_kutta_and_collocation(seed):
    compare_with_other_methods(seed)


def test_a_coarse_table_carries_its_error_into_the_verdicts():
    def on(rows):
        z = np.linspace(-2, 2, rows)
        return driven_states(Device(pn.TableDefect(z, np.cos(np.pi * z / 4) ** 2)), 0.0, 0.7)

    coarse, fine = on(21), on(161)
    for rough, good in zip(coarse.events, fine.events, strict=True):
        assert 1e-9 < abs(rough.input_power - good.input_power) < rough.input_error
    stable = [[s for s in found.stretches if s.verdict == "stable"] for found in (coarse, fine)]
    for rough, good in zip(*stable, strict=True):
        assert good.input_start <= rough.input_start < rough.input_stop < good.input_stop
    assert regime(coarse.stretches, fine.events[0].input_power - 1e-5) == "unresolved"


def output_in_time(device, frequency, power, end):
    """Twice in each unit of time."""
    drive = Drive(frequency, power, rise=100.0)
    choice = schemes.choose(device, KERR, [], end, (-1, 1), Overrides(), drive)
    steps = math.ceil(0.5 / choice.step)
    solver = choice.solver(0.5 / steps, [], (-1, 1))
    rows = np.empty((2 * end, len(solver.measured)))
    for row in rows:
        solver.advance(steps)
        solver.measure(row)
    return rows[:, solver.measured.index("output_power")]


def test_a_simulation_settles_on_a_stable_state(short):
    assert output_in_time(SHORT, 0.0, 0.3, 200)[-1] == pytest.approx(
        short.states[0].output_power, rel=1e-6
    )


@pytest.mark.slow
def test_a_simulation_pulses_just_past_the_threshold_at_its_frequency():
    """Here no fold comes first, so light that is turned on slowly reaches the threshold."""
    (onset,) = driven_states(SHORT, 2.5, 1.5).events
    below, above = (
        output_in_time(SHORT, 2.5, f * onset.input_power, 3000)[-1000:] for f in (0.99, 1.01)
    )
    assert np.ptp(below) < 1e-6 < 1e-2 < np.ptp(above)
    spectrum = abs(np.fft.rfft((above - above.mean()) * np.hanning(1000), 2**16))
    assert 4 * np.pi * spectrum.argmax() / 2**16 == pytest.approx(onset.pulsing_frequency, rel=0.01)


@pytest.mark.parametrize(
    ("device", "frequency", "powers", "message"),
    [
        (Device(PI), 0.0, 1.0, r"give device\.length"),
        (SHORT, math.inf, 1.0, "frequency"),
        (SHORT, 0.0, [], "one or more"),
        (SHORT, 0.0, [1.0, -1.0], "positive"),
    ],
)
def test_bad_requests_are_named(device, frequency, powers, message):
    with pytest.raises(InputError, match=message):
        driven_states(device, frequency, powers)
