import json
import math
import os
import re
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
from compare import differences
from support import ROOT, command, execute

import parnlcme as pn
from parnlcme.errors import ConvergenceError
from parnlcme.studies.transmission import compute

STUDY = 'study = "transmission"\n'
PI = STUDY + 'defect = { family = "phase_shift", angle = 3.141592653589793 }\n'
LABORATORY = {
    "wavelength": "1550 nm",
    "index": 1.5,
    "index_modulation": 3e-4,
    "n2": 2.6e-20,
    "effective_area": "50 um^2",
}
MAP = STUDY + (
    "drive = { frequencies = [0.0, 0.3, 0.5], powers = [0.1, 0.2, 0.3, 0.4, 0.535] }\n"
    'sweep."device.length" = [2.0, 2.2]\n'
)


def test_the_summary_has_the_promised_keys(run):
    summary = run(
        STUDY + "device.length = 2.0\ndrive = { frequencies = [0.0], powers = [0.6] }"
    ).summary()
    (sample,), states = summary["spectrum"], summary["states"]
    assert summary["study"] == "transmission"
    assert [sample[key] for key in ("frequency", "transmittance", "reflectance", "delay")] == (
        pytest.approx([0, 1 / math.cosh(2) ** 2, math.tanh(2) ** 2, math.tanh(2)])
    )
    assert {"frequency", "decay_rate"} <= summary["resonances"][0].keys()
    assert [(s["verdict"], s["unstable_count"], s["input_power"]) for s in states] == [
        ("stable", 0, 0.6),
        ("unstable", 1, 0.6),
        ("unstable", 2, 0.6),
    ]
    (root,) = states[2]["eigenvalues"]
    assert [root["re"], root["im"]] == pytest.approx([0.70047901, 0.1365996798], abs=1e-8)
    assert states[2]["output_power"] + states[2]["reflected_power"] == pytest.approx(0.6)
    assert [(e["kind"], e["frequency"], round(e["input_power"], 8)) for e in summary["events"]] == [
        ("fold", 0, 0.52987449),
        ("self_pulsing", 0, 0.54158384),
    ]
    json.dumps(summary, allow_nan=False)


def test_a_resonance_of_width_2e_13_is_found_reported_and_drawn(run):
    results = run(PI + "device.length = 30.0")
    assert results.table("resonances")["decay_rate"].min() == pytest.approx(
        2 * math.exp(-30), rel=1e-9, abs=0
    )
    assert results.table("spectrum")["delay"].max() == pytest.approx(math.sinh(30), rel=1e-4)
    assert "1.871525e-13" in str(results)
    assert set(pn.figures(results)) == {"spectrum", "resonance"}


def test_a_long_strong_grating_keeps_its_decibels(run):
    job = "device.length = 1000.0\ndrive.frequencies = [0.0]\noutput.resonances = false"
    summary = run(STUDY + job).summary()
    (sample,) = summary["spectrum"]
    assert sample["transmittance_db"] == pytest.approx(20 * (math.log(2) - 1000) / math.log(10))
    assert (sample["transmittance"], summary["resonances"]) == (0, None)
    assert [sample["reflectance"], sample["delay"]] == pytest.approx([1, 1])


def test_a_measured_profile_is_a_device_and_its_error_reaches_the_spectrum(run):
    z = np.linspace(-2, 2, 41)
    np.savetxt(
        "profile.csv",
        np.c_[z, np.cos(np.pi * z / 4) ** 2],
        delimiter=",",
        header="z,kappa",
        comments="",
    )
    job = 'defect = { family = "table", file = "profile.csv" }\n'
    summary = run(STUDY + job + "drive = { frequencies = [0.0], powers = [0.49] }").summary()
    (sample,) = summary["spectrum"]
    assert (
        abs(sample["transmittance"] - 1 / math.cosh(2) ** 2) < sample["transmittance_error"] < 1e-4
    )
    assert [state["verdict"] for state in summary["states"]] == ["stable", "unstable", "unstable"]


def test_resonances_that_cannot_be_counted_do_not_look_like_none(run, monkeypatch):
    def fail(device):
        raise ConvergenceError("a root lies on the contour")

    monkeypatch.setattr(compute, "poles", fail)
    results = run(PI + "device.length = 4.0", status=3)
    assert results.summary()["resonances"] is None
    assert "the resonances are unresolved: a root lies" in str(results)


@pytest.mark.parametrize("spacer", [1 / 4, 1 / 8])
def test_maxwells_equations_are_approached_in_proportion_to_the_contrast(spacer):
    """Quarter-wave layers of index n +- dn, whose first harmonic is 4 dn / pi, around a spacer."""
    tmm = pytest.importorskip("tmm")
    bragg, index, misses = 1550.0, 1.5, []
    for periods in (50, 100, 200):
        contrast = index / periods
        layers = [index + contrast, index - contrast] * periods
        indices = np.array([index, *layers, index, *layers, index], complex)
        depths = bragg / 4 / indices.real
        depths[[0, len(indices) // 2, -1]] = np.inf, spacer * bragg / index, np.inf
        length = depths[1:-1].sum()
        indices[1:-1] += 1j * (0.2 / 10 * math.log(10) / length) * bragg / (4 * math.pi)
        wavelengths = bragg * (
            1 + np.array([-1.3, -0.7, -0.3, 0, 0.4, 0.7]) * 2 / math.pi / periods
        )
        job = {
            "study": "transmission",
            "laboratory": LABORATORY | {"index_modulation": 4 * contrast / math.pi},
            "defect": {"family": "phase_shift", "angle": f"{-720 * spacer} deg"},
            "device": {"length": f"{length} nm", "loss": f"{0.2 / length} dB/nm"},
            "drive": {"wavelengths": [f"{wavelength} nm" for wavelength in wavelengths]},
        }
        with pn.run(job, progress=False) as results:
            ours = results.table("spectrum")
        theirs = [tmm.coh_tmm("s", indices, depths, 0, wavelength) for wavelength in wavelengths]
        assert ours["wavelength"] * 1e9 == pytest.approx(wavelengths, rel=1e-13)
        shares = np.array([ours["transmittance"], ours["reflectance"]]).T
        misses.append(abs(shares - [(layer["T"], layer["R"]) for layer in theirs]).max())
    assert misses[-1] < 0.03
    assert np.divide(misses[:-1], misses[1:]) == pytest.approx(2, rel=0.15)


@pytest.mark.parametrize(
    ("laboratory", "loss"), [(LABORATORY, 0.0), (None, 0.0), (LABORATORY, 0.01)]
)
def test_circuit_tools_read_the_touchstone_file(cli, laboratory, loss):
    skrf = pytest.importorskip("skrf")
    job = {
        "study": "transmission",
        "laboratory": laboratory,
        "defect": {"family": "phase_shift", "angle": 2.0, "shift": 0.5},
        "device": {"length": 5.0, "chirp": 0.1, "loss": loss},
    }
    with pn.run(job, "out.h5", progress=False) as results:
        samples = results.table("spectrum")
    assert "response.s2p" in cli("export", "out.h5").out
    network = skrf.Network("out-csv/response.s2p")
    assert network.is_reciprocal() and network.is_passive() and not network.is_symmetric()
    assert network.is_lossless(tol=1e-12) == (loss == 0)
    assert abs(network.s[:, 1, 0]) ** 2 == pytest.approx(samples["transmittance"])
    assert abs(network.s[:, 0, 0]) ** 2 == pytest.approx(samples["reflectance"])
    if laboratory:
        assert 299_792_458 / network.f == pytest.approx(samples["wavelength"], rel=1e-13, abs=0)
        delays = network.s21.group_delay.real.ravel()[1:-1]
        assert delays == pytest.approx(samples["delay_seconds"][1:-1], rel=0.03, abs=0)


def test_watts_and_q_come_back_in_si_units():
    strength = math.pi * 3e-4 / 1550e-9
    watts = strength * 1550e-9 * 50e-12 / (2 * math.pi * 2.6e-20)
    job = {
        "study": "transmission",
        "laboratory": LABORATORY,
        "device": {"length": f"{2 / strength} m"},
        "drive": {"wavelengths": ["1550 nm"]},
        "sweep": {"drive.power": [f"{0.6 * watts / 1000} kW"]},
    }
    with pn.run(job, progress=False) as results:
        events, pole = results.table("events"), results.table("resonances")[0]
        assert "switches down at the input 0.529874488 (152.8 kW)" in str(results)
        assert pn.figures(results)["s-curve"].axes[0].get_xlabel() == "input (kW)"
    assert events["input_watts"] / watts == pytest.approx([0.529874488, 0.5415838438])
    speed = strength * 299_792_458 / 1.5
    assert events["pulsing_hertz"][1] == pytest.approx(0.5769072 * speed / (2 * math.pi))
    width = 2 * pole["decay_rate"] * speed / (2 * math.pi)
    assert pole["quality_factor"] == pytest.approx(299_792_458 / pole["wavelength"] / width)


@pytest.mark.parametrize(
    ("job", "message"),
    [
        (PI, "give device.length"),
        (PI + "device.loss = 0.01", "give device.length"),
        (PI + 'sweep."defect.angle" = [1.0, 2.0]', "give device.length"),
        (PI + "device.length = 4.0\ndrive.powers = [-1.0]", "drive.powers"),
        (PI + "device.length = 4.0\ndrive.frequencies = []", "drive.frequencies"),
        (PI + "device.length = 4.0\ndrive.frequencies = [1e5]", "detuning"),
        (PI + 'device.length = 4.0\ndrive.powers = ["1 W"]', "[laboratory]"),
        (PI + "device.length = 4.0\ndrive.count = 4", "drive.count"),
        (PI + "device.length = 4.0\noutput.resonances = false", "drive.frequencies"),
    ],
)
def test_bad_jobs_are_named(cli, job, message):
    Path("job.toml").write_text(job)
    outcome = cli("run", "job.toml")
    assert outcome.status == 2 and message in outcome.err and not Path("job.h5").exists()


@pytest.mark.slow
def test_a_sweep_with_a_failed_case_is_drawn_and_its_shards_merge(run, cli):
    job = PI + "drive = { powers = [0.01], count = 2 }\ndevice.length = 3.0\n"
    job += 'sweep."defect.shift" = [0.0, 9.0, 0.5]'
    whole = run(job, status=3)
    assert "1 case(s) not computed" in str(whole) and "Z = 9 lies outside" in str(whole)
    assert {"sweep", "case-0-spectrum", "case-2-s-curve", "case-2-regimes"} <= set(
        pn.figures(whole)
    )
    for shard in range(2):
        cli("run", "job-0.toml", "--shard", f"{shard}/2", "-o", f"{shard}.h5")
    assert cli("merge", "0.h5", "1.h5", "-o", "merged.h5").status == 3
    assert differences(pn.load("job-0.h5"), pn.load("merged.h5"), 0) == []


def test_a_resumed_run_repeats_no_finished_frequency(run, cli, monkeypatch):
    job = STUDY + "device.length = 2.0\ndrive = { frequencies = [0.0, 0.1, 0.2], powers = [0.2] }"
    run(job)
    examine, seen = compute.examine, []

    def stop_at_the_third(device, frequency, *rest):
        seen.append(frequency)
        if len(seen) == 3:
            raise pn.StoppedError("stopped")
        return examine(device, frequency, *rest)

    monkeypatch.setattr(compute, "examine", stop_at_the_third)
    assert cli("run", "job-0.toml", "-o", "out.h5").status not in (0, 3)
    assert "PARTIAL" in (shown := cli("show", "out.h5").out) and "2 driven states" in shown
    assert cli("run", "job-0.toml", "-o", "out.h5", "--resume").status == 0
    assert seen == [0.0, 0.1, 0.2, 0.2]
    assert differences(pn.load("job-0.h5"), pn.load("out.h5"), 0) == []


@pytest.mark.slow
@pytest.mark.parametrize("job", [MAP, MAP.replace("[0.0, 0.3, 0.5]", "[0.0]").replace(", 2.2", "")])
def test_the_ranks_change_nothing(run, job):
    run(job)
    assert execute("run", "job-0.toml", "-o", "out.h5", ranks=3).returncode == 0
    assert differences(pn.load("job-0.h5"), pn.load("out.h5"), 1e-12) == []


@pytest.mark.slow
def test_a_killed_run_resumes_on_other_ranks(run):
    run(MAP)
    process = subprocess.Popen(command("run", "job-0.toml", "-o", "out.h5"), env=dict(os.environ))
    while sum(path.stat().st_size for path in Path().glob("out.h5.parts/*.draft")) < 15_000:
        assert process.poll() is None
        time.sleep(0.01)
    process.send_signal(signal.SIGKILL)
    process.wait()
    assert execute("run", "job-0.toml", "-o", "out.h5", "--resume", ranks=2).returncode == 0
    assert differences(pn.load("job-0.h5"), pn.load("out.h5"), 1e-12) == []


@pytest.mark.slow
def test_the_shipped_switch_has_a_loop_of_hysteresis(run):
    results = run((ROOT / "jobs/optical-switch.toml").read_text())
    events = results.table("events")
    down, up = np.sort(events[abs(events["wavelength"] - 1550.05e-9) < 1e-15], order="input_watts")
    assert (down["description"], up["description"]) == ("switches down", "switches up")
    assert up["input_watts"] > 3 * down["input_watts"]


@pytest.mark.parametrize("count", [1, 5000])
def test_check_knows_the_size_of_the_file(cli, tmp_path, count):
    frequencies = f"{{ start = -2.0, stop = 2.0, count = {count} }}"
    job = tmp_path / "listed.toml"
    job.write_text(f'study = "transmission"\ndevice.length = 5\ndrive.frequencies = {frequencies}')
    size, prefix = re.search(r"disk: +about (\S+) ([kM])B", cli("check", job).out).groups()
    assert cli("run", job).status == 0
    promised = float(size) * {"k": 1e3, "M": 1e6}[prefix]
    assert 1 / 1.4 < promised / job.with_suffix(".h5").stat().st_size < 1.4
