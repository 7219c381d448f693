"""The stacked layout, against the same members in groups."""

from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray
from compare import differences
from support import ENSEMBLE, EVEN_3, SIMULATION

import parnlcme as pn
from parnlcme.studies import assembly, merge

STACKED = 'output.layout = "stacked"\n'
SWEEP = """
time = { end = 1.0 }
grid = { spacing = 0.25, domain = [-8.0, 8.0] }
member = [{ soliton = { delta = 1.5 } }]
sweep."member.soliton.velocity" = { start = 0.1, stop = 0.2, count = 6 }
"""
# Its members differ in length, in their grids and in the series that they have.
MIXED = (
    EVEN_3
    + """
time = { end = 6.0, snapshot_interval = 2.0 }
member = [
    { modes = { near_frequency = -0.2, norm = 0.1 } },
    { modes = { near_frequency = -0.2, norm = 0.1 }, model = "amplitudes" },
    { soliton = { delta = 1.0, velocity = 0.5, position = -12.0 }, end = 3.0 },
    { modes = { near_frequency = 0.2, norm = 0.2 }, end = 9.0 },
]
"""
)
# Its first case fails.
DRIVEN = """
defect = { family = "phase_shift", angle = 3.0 }
device = { length = 4.0 }
time = { end = 8.0 }
member = [{ drive = { frequency = 0.0, power = 0.01 } }]
sweep."time.step" = [5.0, 0.005, 0.004]
"""


def drawn(results):
    """The numbers in each figure."""
    return {
        name: [
            *(line.get_xydata() for axes in figure.axes for line in axes.lines),
            *(
                np.asarray(item.get_array(), float)
                for axes in figure.axes
                for item in [*axes.images, *axes.collections]
            ),
        ]
        for name, figure in pn.figures(results).items()
    }


@pytest.mark.parametrize("job", [SWEEP, MIXED, DRIVEN], ids=["equal", "mixed", "driven"])
@pytest.mark.parametrize("batch_bytes", [300, 3_000_000])
def test_both_layouts_read_alike(cli, monkeypatch, job, batch_bytes):
    monkeypatch.setattr(assembly, "BATCH_BYTES", batch_bytes)
    for name, layout in (("groups", ""), ("stacked", STACKED)):
        Path(f"{name}.toml").write_text(SIMULATION + layout + job)
        assert cli("run", f"{name}.toml").status == (3 if job is DRIVEN else 0)
    groups, stacked = pn.load("groups.h5"), pn.load("stacked.h5")
    assert len(stacked.recorded_members) > 1 and differences(groups, stacked, 0) == []
    with pytest.raises(pn.InputError, match="no series for member 77"):
        stacked.series(77)
    if batch_bytes > 300:
        np.testing.assert_equal(drawn(stacked), drawn(groups))
        tables = []
        for name in ("groups", "stacked"):
            assert cli("export", f"{name}.h5", "-o", name).status == 0
            tables.append({path.name: path.read_text() for path in Path(name).iterdir()})
        assert len(tables[0]) > 2 and tables[0] == tables[1]


def test_xarray_sees_the_members_and_the_padding(run):
    results = run(SIMULATION + STACKED + MIXED)
    with xarray.open_dataset(results.path, group="series", engine="h5netcdf") as series:
        assert series.member.values.tolist() == [0, 1, 2, 3]
        assert series.projection.dims == ("member", "time_index", "mode_index")
        assert series.intensity.time.max("time_index").values == pytest.approx([6, 6, 3, 9])
        known = series.z.count("z_index").values
        assert known.tolist() == series.z_count.values.tolist() and len(set(known)) > 1
        assert series.field.notnull().sum().item() == sum(
            results.series(member).get("field", np.empty(0)).size for member in range(4)
        )
        assert series.final_intensity.notnull().any("mode_index").values.tolist() == [0, 1, 0, 0]


def test_shards_merge_into_one_stack(cli, run, monkeypatch):
    whole = run(SIMULATION + STACKED + SWEEP)
    monkeypatch.setattr(merge, "BATCH_BYTES", 2000)  # so that each member comes in several pieces
    monkeypatch.setattr(assembly, "BATCH_BYTES", 5000)
    for shard in range(2):
        assert cli("run", "job-0.toml", "--shard", f"{shard}/2", "-o", f"{shard}.h5").status == 0
    assert cli("merge", "0.h5", "1.h5", "-o", "merged.h5").status == 0
    assert differences(whole, pn.load("merged.h5"), 0) == []
    with h5py.File("merged.h5") as file:
        assert file["series/intensity"].shape == (6, len(whole.series(0)["time"]))


def test_a_partial_result_reads_as_far_as_it_goes_and_resumes(cli, run, monkeypatch):
    job = ENSEMBLE.replace(SIMULATION, SIMULATION + STACKED)
    whole = run(job)

    def stop(*_):
        raise pn.StoppedError("stopped")

    with monkeypatch.context() as patch:
        patch.setattr(assembly.Assembly, "publish", stop)
        assert cli("run", "job-0.toml", "-o", "stopped.h5").status == 75
    with pytest.warns(UserWarning, match="partial"), pn.load("stopped.h5") as partial:
        np.testing.assert_equal(partial.series(2), whole.series(2))
    assert cli("run", "job-0.toml", "-o", "stopped.h5", "--resume").status == 0
    assert differences(whole, pn.load("stopped.h5"), 0) == []


def test_check_suggests_it_for_a_large_ensemble_only(cli):
    large = SWEEP.replace("count = 6", "count = 2000")
    for text, is_suggested in ((SWEEP, False), (large, True), (STACKED + large, False)):
        Path("job.toml").write_text(SIMULATION + text)
        assert ('output.layout = "stacked"' in cli("check", "job.toml").out) == is_suggested
