"""``model = "amplitudes"`` in jobs."""

import signal
from pathlib import Path

import numpy as np
import pytest
from support import EVEN_1, ODD_2, SIMULATION, execute

import parnlcme as pn
from parnlcme.dynamics.amplitudes import evolution as reduced
from parnlcme.dynamics.schedule import Schedule

AMPLITUDES = SIMULATION + 'model = "amplitudes"\n'
MIXTURE = "modes = [{ near_frequency = -2.0, norm = 0.2 }, { near_frequency = 0.8, norm = 0.1 }]\n"
MEMBER = "[[member]]\n" + MIXTURE


def test_half_of_the_excited_state_of_the_double_well_goes_to_the_ground_state(run, cli):
    job = AMPLITUDES + 'time.end = 1e6\nsweep."nls.separation" = [1.0, 2.0]\n' + MEMBER
    results = run(job)
    resonant, closed = results.table("members")
    ground, excited = np.abs(results.series(0)["projection"]).T ** 2
    assert excited[0] - excited[-1] > 0.007
    assert ground[-500:].mean() - ground[0] == pytest.approx(
        (excited[0] - excited[-500:].mean()) / 2, rel=0.03
    )
    assert results.series(0)["final_intensity"] == pytest.approx([0.045, 0], abs=2e-4)
    assert resonant["winning_frequency"] == pytest.approx(-1.55871268)
    assert resonant["radiated_share"] == pytest.approx(0.1, abs=2e-3)
    assert np.isnan(closed["loss_time"])
    assert "ends in the mode at -1.55871" in cli("show", "job-0.h5").out


@pytest.mark.slow
def test_the_double_well_changes_as_its_field_does(run):
    member = MEMBER.replace("0.2 }", "0.3 }").replace("0.1 }", "0.3 }")
    results = run(
        AMPLITUDES + "nls.separation = 1.0\ntime.end = 600.0\n" + member * 2 + 'model = "field"'
    )
    ours, field = (np.abs(results.series(n)["projection"]) ** 2 for n in (0, 1))
    assert ours[-200:].mean(0) - ours[0] == pytest.approx(field[-200:].mean(0) - field[0], rel=0.03)


def test_both_models_write_the_same_series_and_share_a_plot(run, cli):
    results = run(AMPLITUDES + EVEN_1 + "time.end = 50.0\n" + MEMBER * 2 + 'model = "field"')
    ours, field = results.series(0), results.series(1)
    assert [member["model"] for member in results.summary()["members"]] == ["amplitudes", "field"]
    assert set(ours) - set(field) == {"final_intensity"}
    assert set(field) <= set(ours)
    for name in ("time", "snapshot_time", "mode", "projection"):
        assert ours[name] == pytest.approx(field[name], abs=5e-4)
    last = [np.interp(ours["z"], field["z"], part) for part in field["field"][-1]]
    assert ours["field"][-1] == pytest.approx(np.array(last), abs=3e-3)
    assert "member-0-models.png" in cli("plot", "job-0.h5").out


def test_a_small_perturbation_of_a_mode_grows_as_the_evans_function_says(run):
    start = "mode = { near_frequency = 2.0, norm = 0.2 }\n"
    start += "perturbation = { near_frequency = 1.0, size = 1e-3 }"
    (member,) = run(AMPLITUDES + ODD_2 + "time.end = 1e5\n[[member]]\n" + start).table("members")
    assert member["growth_rate"] == pytest.approx(member["predicted_growth_rate"], rel=0.01)


@pytest.mark.parametrize(
    ("start", "name"),
    [("soliton.delta = 1.0", "soliton"), ("drive = { frequency = 0.0, power = 0.1 }", "drive")],
)
def test_a_start_that_is_no_mixture_is_refused_by_name(cli, start, name):
    job = AMPLITUDES + EVEN_1 + "device.length = 10.0\ntime.end = 9.0\n" + MEMBER * 20
    Path("job.toml").write_text(f"{job}[[member]]\n{start}")
    outcome = cli("check", "job.toml")
    assert outcome.status == 2
    assert "member 20" in outcome.err
    assert f"cannot describe a {name}" in outcome.err


def test_keys_of_the_grid_are_not_dropped_in_silence(run):
    job = AMPLITUDES + EVEN_1 + "time = { end = 9.0, step = 0.01 }\ngrid.spacing = 0.1\n" + MEMBER
    assert "do not use the given spacing, step" in run(job).table("members")["warning"][0]


def test_a_run_that_is_stopped_after_every_chunk_ends_as_an_unbroken_one(run, cli, monkeypatch):
    monkeypatch.setattr(Schedule, "chunk_steps", lambda self, *_: self.steps // 4)
    twins = 'defect = { family = "even", b = 4.0, k = 3.0 }\n'
    whole = run(AMPLITUDES + twins + "time.end = 2000.0\n" + MEMBER)
    chunk = reduced.AmplitudeEvolution.next_chunk

    def then_stop(evolution):
        signal.raise_signal(signal.SIGUSR1)
        return chunk(evolution)

    monkeypatch.setattr(reduced.AmplitudeEvolution, "next_chunk", then_stop)
    statuses = [cli("run", "job-0.toml", "-o", "out.h5", "--resume").status for _ in range(7)]
    assert (statuses[:3], statuses[-1]) == ([75] * 3, 0)
    resumed = pn.load("out.h5")
    for name, values in whole.series(0).items():
        np.testing.assert_array_equal(resumed.series(0)[name], values)
    assert resumed.summary()["members"] == whole.summary()["members"]


@pytest.mark.slow
def test_the_number_of_ranks_changes_nothing(run):
    sweep = 'time.end = 3e4\nsweep."defect.k" = [2.6, 3.0, 3.4, 3.8]\n'
    alone = run(AMPLITUDES + 'defect = { family = "even", b = 1.0 }\n' + sweep + MEMBER)
    assert execute("run", "job-0.toml", "-o", "out.h5", ranks=2).returncode == 0
    shared = pn.load("out.h5")
    for member in range(4):
        np.testing.assert_array_equal(
            shared.series(member)["projection"], alone.series(member)["projection"]
        )
