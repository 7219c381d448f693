"""A case that meets an internal error is recorded, and the others go on."""

import json
from pathlib import Path

import pytest
from compare import differences
from small_jobs import DRIVEN, MEMBERS, POINTS
from support import RUN, launch

import parnlcme as pn
from parnlcme.storage.journal import Journal

ROUGH = """
study = "stability"
defect = { family = "phase_shift", angle = 3.14 }
device = { length = 8.0, roughness = { kappa = 0.02, correlation = 1.0 } }
branch.norms = [0.1]
events.locate = false
ranking.storage_time = 1.0
sweep."device.roughness.seed" = [1, 2]
"""
JOBS = {"stability": POINTS, "simulation": MEMBERS, "transmission": DRIVEN}


def fail_in(monkeypatch, parts, error=ZeroDivisionError):
    """At the last moment, when all the other pieces of those parts are saved."""
    finish = Journal.finish

    def faulty(journal, part, piece, *others):
        if part in parts and "internal_errors/case" not in piece:
            raise error("made up")
        finish(journal, part, piece, *others)

    monkeypatch.setattr(Journal, "finish", faulty)


def assert_only_case_1_is_lost(whole, found):
    for name in set(whole.tables) - {"internal_errors"}:
        ours, theirs = whole.table(name), found.table(name)
        kept = [repr(table[table["case"] != 1].tolist()) for table in (ours, theirs)]
        assert kept[0] == kept[1]
        assert sum(theirs["case"] == 1) == (name in ("cases", "members"))
    assert found.recorded_members == [member for member in whole.recorded_members if member != 1]


@pytest.mark.parametrize("study", JOBS)
def test_the_case_is_named_and_the_others_have_their_values(run, cli, monkeypatch, study):
    whole = run(JOBS[study])
    assert whole.summary()["internal_errors"] == [] and "internal" not in str(whole)
    fail_in(monkeypatch, [1])
    found = run(JOBS[study], status=4)
    assert_only_case_1_is_lost(whole, found)
    (record,) = json.loads(cli("show", found.path, "--json").out)["internal_errors"]
    assert (record["case"], record["member"]) == (1, 1 if study == "simulation" else None)
    assert "ZeroDivisionError: made up" in record["error"] and "in faulty" in record["traceback"]
    assert "case 1 (" in str(found) and record["error"] in str(found)
    assert record["traceback"] in cli("show", found.path, "--all").out
    assert cli("export", found.path).status == 0
    assert cli("merge", found.path, "-o", "merged.h5").status == 4
    assert differences(found, pn.load("merged.h5")) == []
    assert cli("run", "job-1.toml", "--resume").status == 4


@pytest.mark.slow
@pytest.mark.parametrize("job", [*JOBS.values(), ROUGH], ids=[*JOBS, "yield"])
@pytest.mark.parametrize("parts", [[0], range(6)], ids=["first", "all"])
def test_every_reader_copes(run, cli, monkeypatch, job, parts):
    fail_in(monkeypatch, parts)
    path = run(job, status=4).path
    for command, *flags in (["show", "--all"], ["show", "--json"], ["plot"], ["export"]):
        assert cli(command, path, *flags).status == 0
    assert cli("show", path, "--max-growth", "1").status == 0


@pytest.mark.parametrize("parts", [[0], [0, 1]])
def test_such_a_case_neither_passes_nor_ranks(run, monkeypatch, parts):
    fail_in(monkeypatch, parts, pn.ConvergenceError)
    summary = run(ROUGH, status=4).summary()
    (batch,) = summary["yield"]
    assert (batch["devices"], batch["missing"]) == (2, len(parts))
    assert (batch["passing"] or 0) == 2 - len(parts)
    assert [row["case"] for row in summary["ranking"]] == [1][: 2 - len(parts)]


@pytest.mark.parametrize("error", [ImportError, OSError])
def test_a_broken_node_ends_the_run_and_spoils_no_case(run, cli, monkeypatch, error):
    whole, arguments = run(MEMBERS), ("run", "job-0.toml", "-o", "out.h5", "--resume")
    with monkeypatch.context() as patch:
        fail_in(patch, range(2, 6), error)
        assert cli(*arguments).status == 1
    assert cli(*arguments).status == 0
    assert differences(whole, pn.load("out.h5")) == []


def test_the_record_outlasts_a_stop(run, cli, monkeypatch):
    whole, arguments = run(MEMBERS), ("run", "job-0.toml", "-o", "out.h5", "--resume")
    with monkeypatch.context() as patch:
        fail_in(patch, [1])
        fail_in(patch, [3], pn.StoppedError)
        assert cli(*arguments).status == 75
    assert "ZeroDivisionError: made up" in cli("show", "out.h5").out
    assert cli(*arguments).status == 4
    assert_only_case_1_is_lost(whole, pn.load("out.h5"))


def test_shards_merge_with_their_records(run, cli, monkeypatch):
    whole = run(POINTS)
    fail_in(monkeypatch, [1])
    statuses = [cli("run", "job-0.toml", "--shard", f"{n}/2", "-o", f"{n}.h5") for n in (0, 1)]
    assert [outcome.status for outcome in statuses] == [0, 4]
    assert cli("merge", "0.h5", "1.h5", "-o", "out.h5").status == 4
    assert_only_case_1_is_lost(whole, found := pn.load("out.h5"))
    assert found.table("internal_errors")["case"].tolist() == [1]


def test_python_warns_of_it(cli, monkeypatch):
    Path("job.toml").write_text(MEMBERS)
    fail_in(monkeypatch, [2, 3])
    with pytest.warns(UserWarning, match="2 internal error"):
        assert pn.run("job.toml").table("internal_errors")["member"].tolist() == [2, 3]


def test_one_that_the_check_meets_first_keeps_no_other_case_back(run, monkeypatch):
    from parnlcme.job.reader import Job

    device = Job.device
    monkeypatch.setattr(Job, "device", lambda job, s: device(job, s) if s.device.loss else 1 / 0)
    found = run(DRIVEN, status=4)
    assert found.table("internal_errors")["case"].tolist() == [0]
    assert set(found.table("states")["case"]) == {1} and "cut short" in found.warnings[0]


@pytest.mark.parametrize(
    ("study", "ranks", "fault"),
    [
        ("stability", 2, "stability.examiner Examiner._examine self.case == 1"),
        *(
            pytest.param(*row, marks=pytest.mark.slow)
            for row in [
                ("stability", 5, "stability.examiner Examiner._examine self.case == 1"),
                ("stability", 4, "stability.compute _Case._follow self.number == 1 and rank == 3"),
                ("transmission", 4, "transmission.compute _Ranks.map self.case.number == 1"),
                ("transmission", 4, "transmission.compute _Case.saved self.number == 1 and rank"),
                ("simulation", 3, "simulation.member Task.member self.number == 1 and first()"),
            ]
        ),
    ],
)
def test_no_rank_is_left_waiting(run, study, ranks, fault):
    whole, (module, method, condition) = run(JOBS[study]), fault.split(maxsplit=2)
    script = f"""
from parnlcme.studies.{module} import {method.partition(".")[0]}
def faulty(self, *arguments, method={method}, first=iter([True, False]).__next__):
    return 1 / 0 if {condition} else method(self, *arguments)
{method} = faulty
"""
    done = launch(script + RUN.format(["run", "job-0.toml", "-o", "out.h5"]), ranks=ranks)
    assert done.returncode == 4 and "ZeroDivisionError" in done.stdout, done.stderr
    found = pn.load("out.h5")
    assert_only_case_1_is_lost(whole, found)
    assert "in faulty" in found.table("internal_errors")["traceback"][0]
