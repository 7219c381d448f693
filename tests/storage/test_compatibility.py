"""The archives were written by the releases, and are never written again."""

import json
import shutil
import struct
import zlib
from pathlib import Path

import h5py
import pytest
from compare import differences
from small_jobs import MEMBERS
from support import ONE_POINT, ROOT

import parnlcme as pn
from parnlcme.storage import bookmark, records
from parnlcme.storage.output import signature

TABLES = {"stability": "points", "simulation": "members", "transmission": "states"}
RELEASED = [(v, study) for v in (1, 2, 3) for study in TABLES if v > 2 or study != "transmission"]
OUTDATED = "may hide an unstable window"


def unpack(version):
    shutil.unpack_archive(ROOT / f"tests/data/format-{version}.tar.xz", filter="data")


def unpack_stamped():
    """A release made these five members by copying the bytes of one group, without HDF5.

    The partial run was stopped with four of them in its half-assembled file.
    """
    shutil.unpack_archive(ROOT / "tests/data/stamped.tar.xz", filter="data")


def resume(cli, study, *flags, edit=("", "")):
    Path("job.toml").write_text(pn.load(f"{study}.h5").job.replace(*edit))
    return cli("run", "job.toml", "-o", f"{study}-partial.h5", "--resume", *flags)


@pytest.mark.parametrize(("version", "study"), RELEASED)
def test_released_files_open_and_merge(cli, version, study):
    unpack(version)
    whole, partial = pn.load(f"{study}.h5"), pn.load(f"{study}-partial.h5")
    assert whole.complete and not partial.complete and len(partial.table(TABLES[study]))
    assert (whole.summary()["study"], whole.summary()["format_version"]) == (study, version)
    assert cli("show", f"{study}.h5").status == cli("show", f"{study}-partial.h5").status == 0
    assert cli("merge", f"{study}.h5", "-o", "merged.h5").status in (0, 3)
    merged = pn.load("merged.h5")
    assert merged.summary() | {"format_version": version, "writer": "serial"} == whole.summary()
    for member in whole.recorded_members:
        assert (merged.series(member)["field"] == whole.series(member)["field"]).all()


@pytest.mark.parametrize(
    ("version", "study"), [(1, "stability"), (2, "stability"), (1, "simulation")]
)
def test_released_runs_resume_even_if_they_are_stopped_again(cli, version, study):
    unpack(version)
    assert resume(cli, study, "--max-time", "0").status == 75
    assert resume(cli, study).status in (0, 3)
    whole, resumed = pn.load(f"{study}.h5"), pn.load(f"{study}-partial.h5")
    assert resumed.complete
    columns = ("norm",) if study == "stability" else ("trapped_fraction", "spacing")
    for column in ("growth_rate", *columns):
        expected = whole.table(TABLES[study])[column]
        assert resumed.table(TABLES[study])[column] == pytest.approx(expected, 1e-6, nan_ok=True)
    if study == "stability":  # the default that it began with
        assert resumed.settings["events"]["tolerance"] == 2e-5
    else:
        assert resumed.table("members")["order"].tolist() == [6]


@pytest.mark.parametrize(
    ("study", "columns"),
    [
        ("stability", ["growth_rate", "storage_time", "holding_time", "outlasted"]),
        ("transmission", ["output_power", "growth_rate"]),
        ("simulation", ["remaining_fraction"]),
    ],
)
def test_runs_of_format_3_resume(cli, study, columns):
    unpack(3)
    assert resume(cli, study, "--max-time", "0").status == 75
    assert resume(cli, study).status == 0
    whole, resumed = (pn.load(f"{study}{end}.h5").table(TABLES[study]) for end in ("", "-partial"))
    for column in columns:
        assert resumed[column] == pytest.approx(whole[column], 1e-6, nan_ok=True)


def test_the_devices_of_format_3_keep_their_warning_through_a_resume_and_a_merge(cli):
    unpack(3)
    old = pn.load("stability.h5")
    assert old.table("points")["outlasted"].tolist() == [False, False, False, True, False, True]
    assert OUTDATED in pn.figures(old)["map-mode+0"].get_supxlabel()
    assert resume(cli, "stability").status == 0
    assert pn.load("stability-partial.h5").table("cases")["outdated"].tolist() == [
        True,
        True,
        False,
    ]
    assert cli("merge", "stability.h5", "-o", "merged.h5").status == 0
    for name in ("stability", "stability-partial", "merged"):
        assert OUTDATED in cli("show", f"{name}.h5").out
    assert OUTDATED not in cli("run", "job.toml").out


def test_stamped_members_open_and_merge(cli):
    unpack_stamped()
    stamped = pn.load("simulation.h5")
    assert cli("merge", "simulation.h5", "-o", "merged.h5").status == 0
    assert stamped.recorded_members == [0, 1, 2, 3, 4]
    assert differences(stamped, pn.load("merged.h5")) == []
    with h5py.File("simulation.h5") as file:
        for group in file["series"].values():
            assert group["intensity"].dims[0][0] == group["time"]


def test_a_run_that_was_stopped_while_it_stamped_members_resumes(cli):
    unpack_stamped()
    assert resume(cli, "simulation").status == 0
    resumed = pn.load("simulation-partial.h5")
    assert resumed.complete and differences(pn.load("simulation.h5"), resumed) == []


def test_a_half_stamped_file_is_not_taken_up_even_if_it_is_unchanged(cli):
    unpack_stamped()
    paused = Path("simulation-partial.h5.parts/paused.h5")
    work, _, *marks = json.loads(paused.with_suffix(".json").read_text())
    paused.with_suffix(".json").write_text(json.dumps([work, signature(paused), *marks]))
    assert bookmark.take_up(paused.with_name("assembly.h5"), work) == 0 and not paused.exists()


@pytest.mark.parametrize("lost", [None, (1, 0, 0, 0)])
def test_members_that_a_release_has_finished_stay_if_they_are_whole(run, cli, monkeypatch, lost):
    monkeypatch.setattr("parnlcme.dynamics.schedule._CHUNK_BYTES", 20_000)
    unbroken = run(MEMBERS)
    with monkeypatch.context() as patch:
        patch.setattr("parnlcme.studies.completion.Completion._publish", lambda *_: 1 / 0)
        assert cli("run", "job-0.toml", "-o", "out.h5").status == 1
    for path in Path("out.h5.parts").glob("*.kept"):  # into the journal's first format
        found = [(r.name[:4], bytes(r.body)) for _, r in records.scan(path) if r.name[:4] != lost]
        with path.open("wb") as file:
            for key, body in found:
                head = struct.pack("<4s4qq", b"PNJ1", *key, len(body))
                file.write(head + struct.pack("<I", zlib.crc32(head + body)) + body)
    outcome = cli("run", "job-0.toml", "-o", "out.h5", "--resume", "--timing", "timing.json")
    assert ("1 part(s) that an earlier release" in outcome.err) == bool(lost)
    assert json.loads(Path("timing.json").read_text())["ranks"][0]["task_seconds"] == []
    assert differences(unbroken, pn.load("out.h5")) == []


@pytest.mark.parametrize(
    ("version", "edit", "refusal"),
    [
        (1, ("output =", "events.tolerance = 2e-5\noutput ="), None),  # the default of its day
        (1, ("output =", "events.tolerance = 1e-3\noutput ="), "0.001 here, but 2e-05 there"),
        (2, ("events.tolerance = 2e-5", ""), "here, but 2e-05 there"),
        (2, ("events.tolerance", "device.loss = 0.01\nevents.tolerance"), "device.loss is 0.01"),
        (2, ("3.0, 3.1]", "3.0]"), "is not given here, but 3.1 there"),
    ],
)
def test_a_job_is_compared_by_the_values_in_force(cli, version, edit, refusal):
    unpack(version)
    outcome = resume(cli, "stability", "--max-time", "0", edit=edit)
    assert outcome.status == (2 if refusal else 75) and (refusal or "") in outcome.err


@pytest.mark.parametrize("given", ["events.density = 5", ""])
def test_a_default_may_change_either_way(cli, given):
    """An identity leaves out a key that is given at its default: then, or now."""
    Path("job.toml").write_text(ONE_POINT + given)
    assert cli("run", "job.toml", "--max-time", "0").status == 75
    with h5py.File("job.h5", "r+") as file:
        identity, settings = (json.loads(file.attrs[name]) for name in ("identity", "settings"))
        identity.pop("events.density", None)
        if not given:  # it was given at today's default, which was not the default then
            identity["events.density"] = settings["events"]["density"]
        del settings["output"]["contours"]  # a key that is newer than the file
        file.attrs.update(identity=json.dumps(identity), settings=json.dumps(settings))
    assert cli("run", "job.toml", "--resume").status == 0


def test_the_presentation_may_change_on_a_resume(cli):
    Path("job.toml").write_text(ONE_POINT + "ranking.max_growth = 1e-3")
    assert cli("run", "job.toml", "--max-time", "0").status == 75
    Path("job.toml").write_text(ONE_POINT + "ranking.max_growth = 0.5")
    assert pn.run("job.toml", resume=True).settings["ranking"]["max_growth"] == 0.5
