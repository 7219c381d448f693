"""Members on devices: ring-down against independent values and against the quasi-modes' theory."""

import numpy as np
import pytest
from support import EVEN_3, ROOT, SIMULATION

import parnlcme as pn
from parnlcme.dynamics import schedule
from parnlcme.dynamics.diagnostics.findings import judge
from parnlcme.dynamics.grating_medium import medium_of
from parnlcme.dynamics.medium import Start
from parnlcme.dynamics.overrides import Overrides
from parnlcme.dynamics.setup import Recording, set_up
from parnlcme.model.gratings.families import UniformGrating

PI = 'defect = { family = "phase_shift", angle = 3.141592653589793 }\n'
PULSE = "drive = { frequency = 0.5, power = 0.6, duration = 8.0 }"
LOSSY = "device = { length = 3.0, loss = 0.005, two_photon = 0.05 }\n"


def job(head, end, *members):
    return f"{SIMULATION}{head}time.end = {end}\n" + "".join(f"[[member]]\n{m}\n" for m in members)


def mode(frequency, norm, more=""):
    return f"mode = {{ near_frequency = {frequency}, norm = {norm} }}\n{more}"


@pytest.mark.parametrize(
    ("device", "norm", "expected"),
    [("length = 6.0", 0.5, 98.6), ("length = 8.0, loss = 0.001, two_photon = 0.01", 0.7, 127.1)],
)
def test_a_quasi_mode_rings_down_in_the_reference_time(run, device, norm, expected):
    (member,) = run(job(f"{PI}device = {{ {device} }}\n", 150, mode(0, norm))).summary()["members"]
    assert member["storage_time"] == pytest.approx(expected, abs=0.06)
    assert member["predicted_storage_time"] == pytest.approx(member["storage_time"], rel=3e-3)
    assert member["balance_error"] < 1e-8 and member["storage_time_error"] < 0.01
    assert member["device"]["length"] in (6, 8) and member["layer_width"] == 0


def test_a_linear_quasi_mode_decays_exactly_at_its_rate():
    roughness = pn.Roughness(kappa=0.05, potential=0.05, correlation=0.3, seed=3)
    device = pn.Device(
        pn.PhaseShift(2.2), 5.0, pn.GaussianApodization(6.0), 0.05, 0.002, 0, roughness
    )
    (linear,) = pn.linear_modes(device)
    run = pn.simulate(device, linear, 20, nonlinearity=pn.Nonlinearity(0, 0), progress=False)
    expected = np.exp(-(1j * linear.frequency + linear.decay_rate) * run.time)
    assert run.series["projection"][:, 0] == pytest.approx(expected, abs=1e-7)
    share = linear.absorption / linear.decay_rate
    assert run.absorbed_fraction == pytest.approx(share * (1 - run.remaining_fraction), rel=1e-6)


def test_loss_without_ends_is_in_the_balance(run):
    head = f"{EVEN_3}device = {{ loss = 0.01, two_photon = 0.02 }}\n"
    (member,) = run(job(head, 60, mode(-1, 0.5))).summary()["members"]
    assert member["balance_error"] < 1e-7 and 0 < member["two_photon_fraction"] < 0.2
    assert member["storage_time"] == pytest.approx(member["predicted_storage_time"], rel=2e-3)


def test_an_eigenfunction_of_a_quasi_mode_grows_at_the_reference_rate(run):
    head = f"{EVEN_3}device = {{ length = 10.0, loss = 0.0005 }}\n"
    kick = 'perturbation = { kind = "eigenfunction", size = 1e-5 }'
    results = run(job(head, 40, mode(-0.2, 0.9, kick)))
    (member,), series = results.summary()["members"], results.series(0)
    relative = abs(series["projection"][:, 1]) / np.sqrt(series["intensity"])
    assert np.log(relative[1] / relative[0]) / series["time"][1] == pytest.approx(0.22463, rel=0.02)
    assert member["predicted_growth_rate"] == pytest.approx(0.2246329259, abs=1e-6)
    assert 0.19 < member["growth_rate"] < 0.2246  # the mode has weakened meanwhile


def test_an_asymmetric_mode_gets_the_prediction_of_its_own_branch():
    device = pn.Device(pn.EvenDefect(3, 3), 8.0, loss=0.002)
    start = pn.nonlinear_mode(pn.linear_modes(device)[0], 0.95, asymmetric=True)
    run = pn.simulate(device, start, 150, progress=False)
    assert run.storage_time == pytest.approx(run.predicted_storage_time, rel=0.01)


def test_a_pulse_in_a_job_is_reported_and_drawn(run, cli):
    results = run(job(LOSSY, 100, PULSE))
    (member,) = results.summary()["members"]
    found = [member[f"{name}_fraction"] for name in ("transmitted", "reflected", "absorbed")]
    assert found == pytest.approx([0.2147, 0.5441, 0.2412], abs=1e-4)
    assert member["drive"] == {"frequency": 0.5, "power": 0.6, "duration": 8.0}
    assert "0.2147" in cli("show", results.path).out
    powers = pn.figures(results)["member-0-pulses"].axes[0]
    assert powers.lines[1].get_ydata() == pytest.approx(results.series(0)["output_power"])


def test_a_driven_member_resumes_to_the_same_values(monkeypatch):

    monkeypatch.setattr(schedule, "_CHUNK_WORK", 1e5)
    medium = medium_of(
        pn.Device(pn.PhaseShift(3.0), 4.0, loss=0.01, two_photon=0.1), pn.Nonlinearity()
    )
    start = Start([], drive=pn.Drive(0.0, 0.05, 5.0))
    whole, second = (set_up(medium, start, Recording(60), (-5, 5), Overrides()) for _ in "12")
    next(whole.chunks())
    second.evolution.restore({name: a.copy() for name, a in whole.evolution.state().items()})
    ends = [list(setup.chunks())[-1] for setup in (whole, second)]
    assert np.array_equal(ends[0]["field"], ends[1]["field"])
    assert repr(judge(whole)) == repr(judge(second)) and judge(second).storage_time > 0


@pytest.mark.slow
def test_strong_light_gets_a_finer_grid_by_itself():
    device, drive = pn.Device(UniformGrating(), 9.7), pn.Drive(1.08, 1.73, 2.2)
    chosen, coarser = (
        pn.simulate(device, drive, 40, refinement=r, progress=False) for r in (0, -1)
    )
    assert chosen.balance_error < 2e-5 < coarser.balance_error


@pytest.mark.slow
def test_the_shipped_pulse_loads_its_defect_in_si_units(run, cli):
    text = (ROOT / "jobs/load-pulse.toml").read_text().replace('"1 kW", "2 kW", ', "")
    results = run(text.replace(', "10 kW", "20 kW"', ""))
    weak, strong = results.table("members")
    shares = [m["stored_intensity"] / m["input_intensity"] for m in (weak, strong)]
    assert shares[1] > 50 * shares[0]
    assert strong["storage_time"] == pytest.approx(strong["predicted_storage_time"], rel=0.01)
    report = cli("show", results.path).out
    assert all(word in report for word in ("power = 5 kW", "length = 1 cm", " nJ", " ps"))


@pytest.mark.parametrize(
    ("head", "member", "cause"),
    [
        (EVEN_3, PULSE, "give device.length"),
        ("device.loss = 0.1\n", PULSE, "give device.length"),
        ("nls.separation = 1\n", PULSE, "no drive"),
        (f"nls.separation = 1\n{LOSSY}", "modes = { near_frequency = 0, norm = 1 }", "not both"),
        (LOSSY, "drive = { frequency = 0, power = 1, duration = 2, rise = 3 }", "not both"),
        (f"{LOSSY}grid.order = 6\n", PULSE, "grid.order"),
        (f"{LOSSY}grid.domain = [-9, 9]\n", PULSE, "grid.domain"),
        (f"{LOSSY}time.step = 0.5\n", PULSE, "unstable"),
        (LOSSY, "soliton = { delta = 1, position = 300 }", "none of the initial data"),
    ],
)
def test_what_a_device_cannot_do_is_refused_by_name(cli, tmp_path, head, member, cause):
    (tmp_path / "job.toml").write_text(job(head, 10, member))
    outcome = cli("check", tmp_path / "job.toml")
    assert outcome.status == 2 and cause in outcome.err


def test_initial_data_beyond_the_ends_is_named(run):
    (member,) = run(job(LOSSY, 1, "soliton = { delta = 1, position = 1.5 }")).table("members")
    assert "50% of the initial data lies outside" in member["warning"]


def test_names_stay_text(run, cli):
    names = ["=1+1", r"$\\kapa_1$", "光栅", r"two\nlines\u001b[2J"]
    results = run(
        job(LOSSY, 1, *(f'name = "{n}"\ndrive = {{ frequency = 0, power = 0.1 }}' for n in names))
    )
    report = cli("show", results.path).out
    assert all(name in report for name in ("=1+1", r"$\kapa_1$", "光栅", r"two\nlines\x1b[2J"))
    with np.testing.assert_no_warnings():
        figures = pn.figures(results)
        for number in (1, 2):
            figures[f"member-{number}-pulses"].savefig("figure.png")
