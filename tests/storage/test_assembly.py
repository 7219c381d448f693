"""The writer and the journal, on made-up pieces."""

import os
import shutil
import signal
import subprocess
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated

import h5py
import numpy as np
import pytest
import xarray

from parnlcme.errors import StoppedError
from parnlcme.parallel.stopping import stopping_on_signals
from parnlcme.parallel.team import Team
from parnlcme.storage import journal, mpio, writer
from parnlcme.storage.header import Header
from parnlcme.storage.layout import Layout, Series, Table
from parnlcme.storage.output import Output, scratch_file
from parnlcme.storage.plan import GROUP_BYTES
from parnlcme.studies import assembly
from parnlcme.studies.simulation.rows import LAYOUT as SIMULATION


@dataclass(frozen=True)
class Row:
    noise: Annotated[float, "does not shrink"]
    level: Annotated[float, "does"]


ROWS, NO_ROWS = Table("rows", Row), Table("no_rows", Row)
LAYOUT = Layout(
    ROWS,
    NO_ROWS,
    series={
        "time": Series(("time",), "T"),
        "mode": Series(("mode",), "frequency"),
        "projection": Series(("time", "mode"), "on each mode"),
    },
)
HEADER = Header("made up", "", {}, {}, {}, {}, {}, [0, 1], "token")


class Work:
    """An output with a journal."""

    def __init__(self, path, layout=LAYOUT, ranks=1):
        self.path, self.layout = path, layout
        self.output = Output(path, HEADER, resume=True, overwrite=False)
        checkpointed = journal.checkpointed_parts(self.output.claim.folder, "token")
        self.warnings = []
        self.journal = journal.Journal(
            self.output.claim, "token", self.saved(), checkpointed, ranks, self.warnings.append
        )

    def saved(self):
        return assembly.saved_work(Team(), self.output.claim.folder, "token", self.layout, True)

    def add_members(self, count):
        chance, members = np.random.default_rng(count), []
        for number in range(count):
            times, modes = chance.integers(1, 3), chance.integers(0, 2) * 3
            series = {"time": chance.random(times), "mode": chance.random(modes)}
            series["projection"] = chance.random((times, 2 * modes)).view(complex)
            piece = {f"series/{number}/{name}": values for name, values in series.items()}
            self.journal.keep((number, 0, 0, 0), piece)
            self.journal.finish(number, ROWS.piece_of_arrays(Row(chance.random(90), 1.5), number))
            members.append(series)
        return members

    def publish(self):
        self.journal.close()
        try:
            done = assembly.Assembly(Team(), self.output.claim, replace(HEADER, complete=True))
            done.publish(self.saved().results())
        finally:
            self.output.close(keep_parts=True)


def assert_holds(path, members):
    with h5py.File(path) as file:
        assert len(file["series"]) == len(members) == file["rows/case"][-1] + 1
        for number, series in enumerate(members):
            group = file[f"series/{number}"]
            assert all(np.array_equal(group[name][()], series[name]) for name in series)
            for axis, name in enumerate(("time", "mode")):
                assert h5py.h5ds.is_attached(group["projection"].id, group[name].id, axis)
            assert group["projection"].attrs["long_name"] == "on each mode"


def test_members_have_their_scales_and_can_be_edited(tmp_path):
    work = Work(tmp_path / "out.h5")
    members = work.add_members(40)
    work.publish()
    assert_holds(work.path, members)
    with xarray.open_dataset(work.path, group="series/39", engine="h5netcdf") as series:
        assert series.projection.dims == ("time", "mode")
        assert series.time.values.tolist() == members[39]["time"].tolist()
    with h5py.File(work.path, "r+") as file:  # a user's own changes
        assert h5py.h5o.get_info(file["series/39"].id).rc == 1
        file["series/39/mine"] = file["more"] = np.arange(10_000)
        del file["series/39"]
        file["series/39"] = file["series/38"]
    assert_holds(work.path, [*members[:39], members[38]])


def test_the_room_for_a_member_is_as_estimated(tmp_path):
    work = Work(tmp_path / "out.h5", SIMULATION)
    names = list(SIMULATION.series)[:14]
    for number in range(200):
        shapes = {name: [1] * len(SIMULATION.series[name].dimensions) for name in names}
        work.journal.finish(
            number, {f"series/{number}/{n}": np.zeros(s) for n, s in shapes.items()}
        )
    work.publish()
    assert work.path.stat().st_size / 200 == pytest.approx(GROUP_BYTES, rel=0.2)


def test_only_the_columns_that_shrink_are_compressed(tmp_path):
    work = Work(tmp_path / "out.h5")
    work.add_members(40)
    work.publish()
    with h5py.File(work.path) as file:
        packed = {name for name, column in file["rows"].items() if column.compression}
        assert packed == {"row", "case", "level"}
        assert file["rows/level"].id.get_storage_size() < file["rows/level"].nbytes / 20
        assert file["rows/row"][()].tolist() == list(range(3600))


@pytest.mark.skipif(not shutil.which("h5repack"), reason="needs the HDF5 tools")
def test_h5repack_copes_with_empty_tables_and_series(tmp_path):
    work = Work(tmp_path / "out.h5")
    members = work.add_members(20)
    work.publish()
    subprocess.run(["h5repack", "-f", "GZIP=4", work.path, tmp_path / "packed.h5"], check=True)
    assert_holds(tmp_path / "packed.h5", members)


@pytest.mark.parametrize("tampered", [False, True])
def test_an_assembly_that_is_stopped_goes_on_where_it_was(tmp_path, monkeypatch, tampered):
    for name, value in {"BATCH_RECORDS": 16, "_ROUND": 1, "_GRACE": 0}.items():
        monkeypatch.setattr(assembly, name, value)
    written, write = [], writer.Writer.write
    monkeypatch.setattr(writer.Writer, "write", lambda *a: [written.extend(a[1]), write(*a)])
    work, stops = Work(tmp_path / "out.h5"), 0
    members = work.add_members(40)
    while True:
        try:
            with stopping_on_signals():
                signal.raise_signal(signal.SIGUSR1)
                work.publish()
            break
        except StoppedError:
            stops += 1
        with h5py.File(work.path) as file:
            assert not file.attrs["complete"]
        if tampered and stops == 2:
            os.truncate(tmp_path / "out.h5.parts/paused.h5", 5000)
        work = Work(work.path)
    assert written == [0, 1] * tampered + [0, 1, 2, 3, 4] and stops == 10 + 2 * tampered
    assert_holds(work.path, members)


def test_the_folder_is_synced_before_the_journals_go(tmp_path, monkeypatch):
    work, events = Work(tmp_path / "out.h5"), []
    work.add_members(1)
    rename, unlink = os.replace, os.unlink
    monkeypatch.setattr(os, "fsync", lambda descriptor: events.append(os.fstat(descriptor).st_ino))
    monkeypatch.setattr(os, "replace", lambda *a: [events.append("rename"), rename(*a)])
    monkeypatch.setattr(os, "unlink", lambda path: [events.append(Path(path).suffix), unlink(path)])
    monkeypatch.setattr(work.output, "close", lambda keep_parts: Output.close(work.output, False))
    work.publish()
    order = [work.path.stat().st_ino, "rename", tmp_path.stat().st_ino, ".kept"]
    assert [events.index(event) for event in order] == sorted(map(events.index, order))


@pytest.mark.parametrize(("ranks", "most"), [(1, 100), (1024, 40)])
def test_checkpoints_follow_the_work_at_risk(tmp_path, monkeypatch, ranks, most):
    now = [0.0]
    monkeypatch.setattr("parnlcme.storage.journal.time.monotonic", lambda: now[0])
    work, times = Work(tmp_path / "out.h5", ranks=ranks), [0.0]
    for now[0] in np.arange(0.5, 3600, 0.5):
        if work.journal.checkpoint_is_due:
            work.journal.checkpoint(0, {})
            times.append(now[0])
    gaps = np.diff(times)
    assert len(times) < most and gaps.max() < 301 and ranks / gaps.min() <= 10
    assert gaps[0] < max(2, ranks / 9)


@pytest.mark.parametrize("lost", [False, True])
def test_a_draft_or_checkpoint_counts_only_with_what_it_rests_on(tmp_path, lost):
    work, piece = Work(tmp_path / "out.h5"), {"_a": np.arange(3)}
    work.journal.keep((0, 0, 0, 0), piece)
    work.journal.draft((0, 1, 0, 0), piece)
    work.journal.checkpoint(0, piece)
    work.journal.close()
    work.output.close(keep_parts=True)
    for path in tmp_path.glob("*/*.kept") if lost else ():
        path.unlink()
    later = Work(work.path).journal
    assert (later.recall((0, 1, 0, 0)) is None) == (later.restore(0) is None) == lost
    assert len(later.hand_over(0)) == (not lost)


@pytest.mark.parametrize("kind", ["kept", "checkpoint", None])
def test_a_rejected_checkpoint_is_named(tmp_path, kind):
    work = Work(tmp_path / "out.h5")
    work.journal.keep((7, 0, 0, 0), {"_a": np.arange(3)})
    work.journal.checkpoint(7, {"_a": np.arange(3)})
    work.output.close(keep_parts=True)
    for path in tmp_path.glob(f"*/*.{kind}"):
        os.truncate(path, path.stat().st_size - 1)
    later = Work(work.path)
    assert (later.journal.restore(7) is None) == bool(kind) and later.journal.restore(8) is None
    assert ["checkpoint of member 7" in text for text in later.warnings] == [True] * bool(kind)


@pytest.mark.parametrize("finished", [False, True])
def test_a_crash_of_the_node_takes_no_work_that_a_checkpoint_had(tmp_path, monkeypatch, finished):
    """Each file keeps only what it held when it was last synced."""
    work, synced, piece = Work(tmp_path / "out.h5"), {}, {"_a": np.arange(3)}
    monkeypatch.setattr(os, "fsync", lambda d: synced.update({os.fstat(d).st_ino: os.fstat(d)}))
    for chunk in range(3):
        work.journal.keep((0, 0, chunk, 0), piece)
        work.journal.checkpoint(0, {"_chunk": np.array([chunk])})
    work.journal.keep((0, 0, 3, 0), piece)
    if finished:
        work.journal.finish(0, piece)
    work.output.close(keep_parts=True)
    for path in tmp_path.glob("*/token-*"):
        status = synced.get(path.stat().st_ino)
        os.truncate(path, status.st_size if status else 0)
    later = Work(work.path)
    if finished:
        assert later.saved().finished.tolist() == [0]
    else:
        assert later.journal.restore(0)["_chunk"].tolist() == [2]


def test_what_would_abort_mpi_io_is_found_beforehand(tmp_path, monkeypatch):
    claim = Work(tmp_path / "out.h5").output.claim
    scratch = scratch_file(claim)
    assert mpio.obstacle(scratch, claim.path, 0) is None
    assert "colon" in mpio.obstacle(tmp_path / "12:30/a.h5", claim.path, 0)
    assert "too long" in mpio.obstacle(tmp_path / ("x" * 200) / "a.h5", claim.path, 0)

    def no_locks(*_):
        raise OSError(38, "Function not implemented")

    monkeypatch.setattr("fcntl.lockf", no_locks)
    assert "no locks" in mpio.obstacle(scratch, claim.path, 0)
    mpio.distrust(scratch, True)
    assert "earlier attempt" in mpio.obstacle(scratch, claim.path, 0)
