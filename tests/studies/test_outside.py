"""A study from another package needs no edit in this one."""

import json
import sys
from pathlib import Path

import pytest
from support import execute

import parnlcme as pn

STUDY = """
import os
from dataclasses import dataclass
from typing import Annotated

import parnlcme as pn
from parnlcme.job.schema import Keys
from parnlcme.storage.layout import Layout, Table
from parnlcme.studies.study import Estimate, Study


class Census(Keys, tag="census"):
    above: Annotated[float, "Count the modes above this frequency."] = -1.0


@dataclass(frozen=True)
class Count:
    modes: Annotated[int, "how many"]
    attempt: Annotated[str, "which start of the job computed it"]


COUNTS = Table("counts", Count, swept=True)


class CensusStudy(Study):
    keys, layout = Census, Layout(COUNTS)

    def check(self, job):
        return Estimate(f"{len(job.sweep)} defects", 1, 0, 0)

    def compute(self, run, team, cases):
        def count(case):
            if (attempt := os.environ["ATTEMPT"]) == "first" and case == 2:
                raise pn.StoppedError("enough")
            settings = run.job.settings(case)
            modes = pn.linear_modes(run.job.defect(settings))
            row = Count(sum(mode.frequency > settings.above for mode in modes), attempt)
            run.journal.finish(case, COUNTS.piece([row], case, sweep=run.job.sweep.values(case)))

        todo = [case for case in cases if case not in run.finished]
        team.map(todo, lambda case, team: team.once(lambda: count(case)))

    def failures(self, file):
        return 0

    def lines(self, file, view):
        for (case,), (row,) in file.tables.records(COUNTS).items():
            yield f"case {case} has {row.modes} modes"

    def figures(self, file):
        from parnlcme.studies.drawing import panels

        figure, (axes,) = panels()
        axes.plot(file.tables.read("counts")["modes"])
        yield "counts", figure


STUDY = CensusStudy()
"""
JOB = """
study = "census"
above = -9.0
defect = { family = "odd", omega = 1.0, k = 1.0 }
sweep."defect.n" = [0.5, 1.5, 2.5, 3.5]
"""


@pytest.fixture
def installed(tmp_path, monkeypatch):
    (tmp_path / "census.py").write_text(STUDY)
    (info := tmp_path / "census-1.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: census\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[parnlcme.studies]\ncensus = census:STUDY\n")
    monkeypatch.syspath_prepend(tmp_path)
    yield
    sys.modules.pop("census", None)


def test_it_runs_resumes_shows_plots_and_exports(cli, installed, monkeypatch):
    Path("job.toml").write_text(JOB)
    assert "valid census job: 4 defects" in cli("check", "job.toml").out
    monkeypatch.setenv("ATTEMPT", "first")
    assert cli("run", "job.toml").status == 75
    assert "PARTIAL" in cli("show", "job.h5").out
    second = execute("run", "job.toml", "--resume", ranks=2, env={"ATTEMPT": "second"})
    assert second.returncode == 0 and "case 3 has 7 modes" in second.stdout, second.stderr
    rows = json.loads(cli("show", "job.h5", "--json").out)["counts"]
    assert [(row["sweep"]["defect.n"], row["modes"], row["attempt"]) for row in rows] == [
        (0.5, 1, "first"),
        (1.5, 3, "first"),
        (2.5, 5, "second"),
        (3.5, 7, "second"),
    ]
    assert cli("plot", "job.h5").out.split() == ["job-plots/counts.png"]
    assert cli("export", "job.h5").out.split() == ["job-csv/counts.csv"]
    assert pn.load("job.h5").table("counts")["modes"].tolist() == [1, 3, 5, 7]
