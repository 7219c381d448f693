import csv
import subprocess
import sys
from pathlib import Path

import pytest
from compare import differences
from export_csv import export
from support import ENSEMBLE, ONE_POINT, ROOT

import parnlcme as pn


def test_compare_sees_a_small_change(run):
    first, second = run(ONE_POINT), run(ONE_POINT.replace("0.4", "0.4000001"))
    assert any(line.startswith("points/frequency") for line in differences(first, second))
    assert not any(line.startswith("points/frequency") for line in differences(first, second, 1e-6))


def test_csv_keeps_every_digit(run):
    results = run(ENSEMBLE)
    export(results, Path("csv"))
    with open("csv/member-1.csv") as file:
        column = [float(row["projection_0_im"]) for row in csv.DictReader(file)]
    assert column == results.series(1)["projection"][:, 0].imag.tolist()


def claims_in(path):
    rows = [line.strip("| ").split(" | ") for line in path.read_text().splitlines()]
    judged = [row for row in rows if row[3:4] in (["agrees"], ["**differs**"])]
    assert len(judged) > 50
    return {row[0]: (float(row[2]), row[3]) for row in judged}


@pytest.mark.slow
def test_the_shipped_jobs_give_the_validation_table(tmp_path):
    subprocess.run(
        [sys.executable, ROOT / "analysis/reproduce.py", "--quick", "-o", tmp_path, "--ranks", "2"],
        check=True,
    )
    found, expected = claims_in(tmp_path / "validation.md"), claims_in(ROOT / "docs/validation.md")
    assert found.keys() == expected.keys()
    for claim, (value, verdict) in expected.items():
        assert found[claim] == (pytest.approx(value, rel=1e-3), verdict), claim

    def summary(job):
        return pn.load(tmp_path / f"{job}.h5").summary()

    for path in tmp_path.glob("*.log"):
        assert " 0 unresolved" in path.read_text() or "unresolved" not in path.read_text()
    assert (
        len(list(tmp_path.glob("figures/*.png"))) == len(list(tmp_path.glob("figures/*.pdf"))) > 18
    )
    assert 5 in [
        event["scenario"] for event in summary("hamiltonian-hopf")["branches"][0]["events"]
    ]
    (search,) = summary("critical-velocity")["critical_velocities"]
    assert 0.4 < search["low"] < search["high"] <= search["low"] + 0.005
    assert {member["outcome"] for member in summary("capture-map")["members"]} >= {
        "trapped",
        "transmitted",
    }
    for job, limit in (("fibre", 0.9324), ("pi-shift", 0.9328), ("double-well", 0.5083)):
        assert summary(job)["branches"][0]["stable_intervals"][0]["stop"] == pytest.approx(
            limit, abs=1e-4
        )
