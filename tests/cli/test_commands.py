import os
import subprocess
import sys
from pathlib import Path

import matplotlib.image
import pytest
from support import ATLAS, ENSEMBLE, EVEN_3, ONE_POINT, ROOT, STABILITY, execute

import parnlcme as pn
from parnlcme.numerics.progress import Reporter

SOLITONS = STABILITY + (
    "soliton.deltas = [1.0, 2.0]\nevents.locate = false\n"
    'sweep."soliton.velocity" = [0, 0.1, 0.2, 0.3, 0.4]'
)
PLANE = (
    STABILITY
    + EVEN_3
    + (
        "branch.norms = [0.9]\nevents.locate = false\nranking.max_growth = 0\n"
        'sweep = { "defect.b" = [3, 3.1, 3.2], "defect.k" = [3, 3.1] }'
    )
)


def test_every_example_is_listed_and_passes_its_check(cli, monkeypatch):
    monkeypatch.setattr("parnlcme.studies.stability.pilot.SECONDS", 0)
    names = [line.split()[0] for line in cli("example").out.splitlines()]
    for name in [f"{name}.toml" for name in names] + ["measured-profile.csv", "atlas.slurm"]:
        Path(name).write_text(cli("example", name).out)
    assert {p.name for p in Path().glob("*.toml")} == {
        p.name for p in (ROOT / "jobs").glob("*.toml")
    }
    for job in Path().glob("*.toml"):
        outcome = cli("check", job)
        assert outcome.status == 0 and "memory:" in outcome.out and "disk:" in outcome.out, outcome
    assert cli("example", "../pyproject").status == 2


@pytest.mark.parametrize(
    ("job", "expected"),
    [
        (
            ONE_POINT,
            {
                *("frequency", "bifurcation", "grating"),
                *(f"branch-0-{n}" for n in ("spectrum", "golden-rule", "profiles", "contour")),
            },
        ),
        (ATLAS, {"map-mode-1", "map-mode+1"}),
        (PLANE, {"map-mode-1", "map-mode+1", "map-held-intensity"}),
        (SOLITONS, {"map-solitons"}),
        (
            ENSEMBLE.split("[[member]]")[0]
            + (
                "[[member]]\nsoliton = { delta = 1, position = -3 }\n[sweep]\n"
                "member.soliton.velocity = [0.5, 0.6]"
            ),
            {"capture", *(f"member-{m}-{n}" for m in (0, 1) for n in ("intensity", "amplitudes"))},
        ),
    ],
    ids=["point", "atlas", "plane", "solitons", "capture"],
)
def test_plot_draws_each_kind_of_result(run, cli, job, expected):
    assert cli("plot", run(job).path, "-o", "pictures").status == 0
    assert {path.stem for path in Path("pictures").iterdir()} == expected
    assert all(matplotlib.image.imread(path).std() > 0.05 for path in Path("pictures").iterdir())


@pytest.mark.parametrize(
    "arguments",
    [
        (),
        ("run",),
        ("run", "j", "--resume", "--overwrite"),
        ("run", "j", "--max-time", "soon"),
        ("run", "j", "--shard", "3/3"),
    ],
)
def test_a_wrong_command_gets_one_line(cli, arguments):
    outcome = cli(*arguments)
    assert (outcome.status, outcome.err.count("\n")) == (2, 1)


def test_progress_in_a_log_is_a_few_whole_lines(capsys, monkeypatch):
    clock = iter(range(1001))
    monkeypatch.setattr("parnlcme.numerics.progress.time.monotonic", lambda: next(clock, 1000))
    report = Reporter()
    for done in range(1000):
        report(f"{done} of 1000")
    text = capsys.readouterr().err
    assert "\r" not in text and 10 < text.count("\n") < 40 and text.startswith("[0:00:03] 2 of")


def test_the_cache_moves_past_folders_that_cannot_be_written_and_is_per_processor(tmp_path):
    script = """
from parnlcme.numerics import jit
jit.__file__ = "/dev/null/jit.py"
print(jit.cache_folder())
"""
    closed = {
        "NUMBA_CACHE_DIR": "/dev/null/a",
        "XDG_CACHE_HOME": "/dev/null/b",
        "TMPDIR": str(tmp_path),
    }
    folders = [
        Path(
            subprocess.check_output(
                [sys.executable, "-c", script], env=os.environ | closed | cpu, text=True
            ).strip()
        )
        for cpu in ({"NUMBA_CPU_NAME": "haswell"}, {"NUMBA_CPU_NAME": "generic"})
    ]
    assert folders[0] != folders[1] and all(folder.is_relative_to(tmp_path) for folder in folders)


@pytest.mark.slow
@pytest.mark.parametrize("job", [ONE_POINT, ENSEMBLE], ids=["stability", "simulation"])
def test_a_processor_without_wide_vectors_or_fma_gives_the_same_results(run, job):
    native, plain = run(job), {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}
    assert execute("run", "job-0.toml", "-o", "plain.h5", env=plain).returncode == 0
    other = pn.load("plain.h5")
    if native.study == "stability":
        ours, theirs = (results.table("eigenvalues") for results in (native, other))
        assert len(ours) and ours["re"] == pytest.approx(theirs["re"], abs=1e-11)
        assert ours["im"] == pytest.approx(theirs["im"], abs=1e-11)
    else:
        for name, values in native.series(0, "field", "hamiltonian", "projection").items():
            assert other.series(0, name)[name] == pytest.approx(values, abs=1e-10)
