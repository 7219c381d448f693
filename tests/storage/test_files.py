import os
import shutil
import time
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray
from compare import differences
from hypothesis import given
from hypothesis import strategies as st
from support import ATLAS, ENSEMBLE, ONE_POINT

import parnlcme as pn
from parnlcme.storage import lock, records
from parnlcme.storage.lock import Lock


def test_a_file_describes_itself(run):
    with h5py.File(run(ONE_POINT).path) as file:
        assert (file.attrs["format_version"], file.attrs["job"], file.attrs["complete"]) == (
            4,
            ONE_POINT,
            1,
        )
        assert "numba" in file.attrs["versions"] and '"count": 60' in file.attrs["settings"]
        assert file["points/verdict"].asstr()[0] == "unstable"
        assert min(len(file["profiles/z"]), len(file["contours/evans"])) > 100


def test_xarray_sees_the_dimensions(run):
    path = run(ENSEMBLE).path
    with xarray.open_dataset(path, group="series/1", engine="h5netcdf") as series:
        assert series.field.dims == ("snapshot_time", "component", "z")
        assert series.snapshot_time.values.tolist() == pytest.approx([0, 2, 4, 6])
        assert abs(series.projection.sel(time=0).sel(mode=-0.2, method="nearest")) > 0.8
    with xarray.open_dataset(path, group="members", engine="h5netcdf") as members:
        assert members.end.dims == ("row",) and members.end.values.tolist() == [20, 6, 40, 10, 14]


@pytest.mark.parametrize(
    "job",
    [ATLAS, ENSEMBLE + '[sweep]\n"member.mode.norm" = [0.5, 0.6, 0.7]'],
    ids=["atlas", "ensemble"],
)
def test_merged_shards_are_the_whole_run(run, cli, job):
    whole = run(job)
    for index in range(3):
        assert cli("run", "job-0.toml", "--shard", f"{index}/3", "-o", f"{index}.h5").status == 0
    assert "shard 1/3 is missing" in cli("merge", "0.h5", "2.h5", "-o", "all.h5").err
    assert (
        "shard 0/3 is given twice"
        in cli("merge", "0.h5", shutil.copy("0.h5", "c.h5"), "-o", "all.h5").err
    )
    assert cli("merge", "2.h5", "0.h5", "1.h5", "-o", "all.h5").status == 0
    assert differences(whole, pn.load("all.h5")) == []


def test_an_existing_file_is_replaced_only_on_request(run, cli):
    path = run(ONE_POINT).path
    before = path.read_bytes()
    Path("job-0.toml").write_text(ONE_POINT.replace("k = 3.0", "k = 2.5"))
    assert "exists" in cli("run", "job-0.toml").err
    refusal = cli("run", "job-0.toml", "--resume")
    assert refusal.status == 2 and "defect.k is 2.5 here, but 3.0 there" in refusal.err
    Path("job-0.toml").write_text("# only a comment is new\n" + ONE_POINT)
    assert cli("run", "job-0.toml", "--resume").status == 0
    assert path.read_bytes() == before
    assert cli("run", "job-0.toml", "--overwrite").status == 0
    assert pn.load(path).job.startswith("# only")


@pytest.mark.parametrize(
    "output", ["no/such/out.h5", ".", "job.toml", "job.toml/out.h5", "x" * 300]
)
def test_an_unwritable_output_is_refused(cli, output):
    Path("job.toml").write_text(ONE_POINT)
    outcome = cli("run", "job.toml", "-o", output, "--overwrite")
    assert (outcome.status, outcome.err.count("\n"), os.listdir()) == (2, 1, ["job.toml"])


def test_what_is_not_a_result_is_named(run, cli):
    path = run(ONE_POINT).path
    Path("cut.h5").write_bytes(path.read_bytes()[:5000])
    h5py.File("other.h5", "w").close()
    with h5py.File(shutil.copy(path, "newer.h5"), "r+") as file:
        file.attrs["format_version"] = 99
    for name, cause in (
        ("none", "cannot read"),
        ("cut", "cut short"),
        ("other", "not a parnlcme"),
        ("newer", "upgrade"),
    ):
        outcome = cli("show", f"{name}.h5")
        assert outcome.status == 2 and cause in outcome.err


def test_a_lock_has_one_holder_until_it_lapses(tmp_path, monkeypatch):
    monkeypatch.setattr(lock, "_WATCH", 0.2)
    first = Lock(tmp_path, "out.h5")
    with pytest.raises(pn.InputError, match="another run is writing"):
        Lock(tmp_path, "out.h5")
    first.release()
    Lock(tmp_path, "out.h5").release()
    (tmp_path / "lock.7").write_text("another-node 123 456")
    with pytest.raises(pn.InputError, match="another-node"):
        Lock(tmp_path, "out.h5")
    os.utime(tmp_path / "lock.7", (0, 0))
    Lock(tmp_path, "out.h5").release()


@pytest.mark.parametrize("skew", [-3600, 0, 90, 3600])
def test_a_live_run_out_of_sight_keeps_its_lock_whatever_the_clocks(tmp_path, monkeypatch, skew):
    """It has this host's name, and a number that is no process here."""
    monkeypatch.setattr(lock, "_BEAT", 0.05)
    with monkeypatch.context() as elsewhere:
        elsewhere.setattr(lock, "_process_table", lambda: "a-container")
        elsewhere.setattr(lock, "_birth", lambda _: "0")
        first = Lock(tmp_path, "out.h5")
    monkeypatch.setattr(time, "time", lambda now=time.time: now() + skew)
    with pytest.raises(pn.InputError, match="another run is writing"):
        Lock(tmp_path, "out.h5")
    assert first.claim.holds()
    first.release()


def test_the_lock_of_a_dead_run_lapses_even_if_its_clock_was_ahead(tmp_path, monkeypatch):
    monkeypatch.setattr(lock, "_WATCH", 0.2)
    (tmp_path / "lock.0").write_text("another-node 123 456")
    os.utime(tmp_path / "lock.0", (time.time() + 3600,) * 2)
    taken = Lock(tmp_path, "out.h5")
    assert taken.claim.holds()
    taken.release()


@given(st.data())
def test_a_damaged_journal_gives_its_whole_records_and_no_others(tmp_path_factory, data):
    pieces = [records.encode((n, 0, 0, 0), {"a": np.arange(3.0 * n)})[1] for n in range(4)]
    content, path = bytearray(b"".join(pieces)), tmp_path_factory.getbasetemp() / "journal"
    place = data.draw(st.integers(0, len(content) - 1))
    content[place] ^= 0x55
    cut = data.draw(st.booleans())
    path.write_bytes(content[:place] if cut else content)
    hit = np.searchsorted(np.cumsum([len(piece) for piece in pieces]), place, "right")
    found = {record.name[0]: record.piece["a"].tolist() for _, record in records.scan(path)}
    whole = [n for n in range(4) if n < hit or (n > hit and not cut)]
    assert found == {n: list(range(3 * n)) for n in whole}
