"""The command line under a real launcher."""

import json
import os
import subprocess
import sys

import h5py
import pytest
from compare import differences
from support import ATLAS, BRANCHES, ENSEMBLE, MPIEXEC, ONE_POINT, execute

import parnlcme as pn

ONE_MEMBER = "[[member]]".join(ENSEMBLE.split("[[member]]")[:2])
JOBS = {
    "point": ONE_POINT,
    "branches": BRANCHES,
    "atlas": ATLAS,
    "ensemble": ENSEMBLE,
    "stacked": 'output.layout = "stacked"\n' + ENSEMBLE,
    "member": ONE_MEMBER,
    # The way down of an asymmetric mode leads onto the symmetric branch.
    "device": BRANCHES + "device = { length = 10.0, loss = 0.001 }",
    "endless": BRANCHES + "device.loss = 0.001",
}
RUNS = [
    ("point", 3),
    ("branches", 2),
    ("atlas", 3),
    ("ensemble", 2),
    ("stacked", 3),
    ("member", 3),
]
SLOW_RUNS = [("point", 8), ("branches", 8), ("atlas", 32), ("ensemble", 8)]
SLOW_RUNS += [("device", 3), ("endless", 2)]


@pytest.mark.parametrize(
    ("name", "ranks"), RUNS + [pytest.param(*run, marks=pytest.mark.slow) for run in SLOW_RUNS]
)
def test_the_number_of_ranks_changes_no_result(run, name, ranks):
    alone = run(JOBS[name])
    done = execute("run", "job-0.toml", "-o", "many.h5", "--timing", "timing.json", ranks=ranks)
    assert done.returncode == 0, done.stderr
    many = pn.load("many.h5")
    assert differences(alone, many) == []
    assert many.summary()["writer"] == ("mpio" if h5py.get_config().mpi else "serial")
    assert f"{ranks} rank(s), {many.summary()['writer']} writer" in done.stdout
    if name == "point":
        with open("timing.json") as file:
            shares = [rank["contour_points"] for rank in json.load(file)["ranks"]]
        assert len(shares) == ranks and min(shares) > 0.7 * max(shares)


def test_bad_input_is_reported_once(tmp_path):
    (tmp_path / "job.toml").write_text(ONE_POINT.replace("norms", "nroms"))
    done = execute("run", "job.toml", ranks=3, cwd=tmp_path)
    assert done.returncode == 2 and done.stderr.count("nroms") == 1


@pytest.mark.parametrize("condition", ["True", "launched_rank() == 1"])
def test_an_error_outside_any_case_ends_all_ranks_with_one_message(tmp_path, condition):
    (tmp_path / "job.toml").write_text(BRANCHES)
    script = f"""
from parnlcme.cli.entry import main
from parnlcme.parallel.launch import launched_rank
from parnlcme.studies import assembly
if {condition}:
    assembly.scan_files = lambda *_: 1 / 0
raise SystemExit(main(["run", "job.toml"]))
"""
    done = subprocess.run(
        [MPIEXEC, "-n", "2", sys.executable, "-c", script],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        timeout=120,
        env=dict(os.environ),
    )
    assert done.returncode != 0 and done.stderr.count("ZeroDivisionError") == 1
    assert "Traceback" not in done.stderr


def test_a_launcher_that_does_not_match_is_named(tmp_path):
    (tmp_path / "job.toml").write_text(ONE_POINT)
    done = execute("run", "job.toml", cwd=tmp_path, env={"OMPI_COMM_WORLD_SIZE": "4"})
    assert done.returncode == 2 and "cannot reach each other" in done.stderr
    assert not (tmp_path / "job.h5").exists()


def test_a_plain_run_needs_no_mpi_and_starts_no_threads(tmp_path):
    (tmp_path / "job.toml").write_text(ONE_POINT)
    script = """
import os, sys
from parnlcme.cli.entry import main
assert "numpy" not in sys.modules
assert main(["run", "job.toml"]) == 0
import h5py
assert h5py.get_config().mpi or "mpi4py" not in sys.modules
assert os.environ["OPENBLAS_NUM_THREADS"] == "1"
"""
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, env=os.environ | {"OPENBLAS_NUM_THREADS": "8"}
    )
    assert done.returncode == 0
