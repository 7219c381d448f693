"""The shipped scripts, with stand-ins for Slurm's commands. .ci/slurm.sh uses a real Slurm."""

import os
import shutil
import signal
import subprocess
from pathlib import Path

import pytest
from compare import differences
from small_jobs import MEMBERS
from support import ROOT

import parnlcme as pn
from parnlcme.studies import merge

COMMANDS = {
    "srun": 'echo "srun $*" >>calls; while [ $1 != parnlcme ]; do shift; done; exec "$@"',
    "scontrol": 'echo "scontrol $*" >>calls',
    "parnlcme": """
case $1 in
doctor) echo "under Slurm:  srun --mpi=pmi2" ;;
run) echo "$*" >>calls; [ $RUN = 2 ] || touch out-shard-$SLURM_ARRAY_TASK_ID.h5; exit $RUN ;;
merge) echo "$*" >>calls; exit $MERGE ;;
esac""",
}


@pytest.fixture
def submit(tmp_path):
    for name, text in COMMANDS.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{text}\n")
        (tmp_path / name).chmod(0o755)

    def call(script, array=(0,), task=0, run=0, merge=0):
        (tmp_path / "calls").write_text("")
        numbers = {"RUN": run, "MERGE": merge, "SLURM_JOB_ID": 7, "SLURM_ARRAY_JOB_ID": 7}
        for name, value in {"ID": task, "COUNT": len(array), "MAX": max(array)}.items():
            numbers[f"SLURM_ARRAY_TASK_{name}"] = value
        done = subprocess.run(
            ["bash", ROOT / f"jobs/{script}.slurm", "job.toml", "out.h5", "--writer", "serial"],
            cwd=tmp_path,
            env={"PATH": f"{tmp_path}:{os.defpath}"} | {k: str(v) for k, v in numbers.items()},
            capture_output=True,
            text=True,
        )
        return done.returncode, (tmp_path / "calls").read_text() + done.stderr

    return call


@pytest.mark.parametrize("script", ["branch", "ensemble", "atlas"])
def test_a_script_passes_on_the_status_and_requeues_only_a_stop(submit, script):
    for status in (0, 1, 2, 3, 4, 75, 137):
        found, calls = submit(script, run=status)
        assert found == status and ("requeue" in calls) == (status == 75)
        assert "--resume --writer serial" in calls
        assert (f"{script}.slurm job.toml out.h5" in calls) == (status in (1, 137))
        assert ("merge" in calls) == (script == "atlas" and status in (0, 3, 4))


def test_a_merge_that_fails_fails_its_task(submit):
    assert [submit("atlas", merge=status)[0] for status in (2, 3)] == [2, 3]


def test_a_merge_can_be_signalled_and_is_then_requeued(submit):
    status, calls = submit("atlas", merge=75)
    assert status == 75 and "--ntasks=1 parnlcme merge" in calls and "requeue 7_0" in calls


def test_a_merge_heeds_a_signal(run, cli, monkeypatch):
    whole, pieces = run(MEMBERS), merge._pieces
    with monkeypatch.context() as patch:
        patch.setattr(merge, "_pieces", lambda s: signal.raise_signal(signal.SIGUSR1) or pieces(s))
        outcome = cli("merge", whole.path, "-o", "out.h5")
    assert outcome.status == 75 and "merge them again" in outcome.err
    assert not list(Path().glob("out.h5*"))
    assert cli("merge", whole.path, "-o", "out.h5").status == 0


@pytest.mark.parametrize("began", [True, False])
def test_tasks_of_an_array_can_be_submitted_again(submit, began):
    assert "--shard 2/3" in submit("atlas", range(3), 2, run=0 if began else 2)[1]
    for array in ([1], [1, 2], *([[0], [0, 1]] * began)):
        assert f"--shard {array[0]}/3" in submit("atlas", array, array[0])[1]


def test_each_task_may_ask_for_the_merge(run, cli):
    whole = run(MEMBERS)

    def task(index, *flags):
        cli("run", "job-0.toml", "--shard", f"{index}/2", "-o", f"s-{index}.h5", "--resume", *flags)
        return cli("merge", "--if-ready", *Path().glob("s-*.h5"), "-o", "out.h5")

    for outcome in (task(0), task(1, "--max-time", "0")):
        assert outcome.status == 0 and "not merged yet" in outcome.out
    older = Path(shutil.copy(whole.path, "out.h5"))
    assert task(1).status == 2 and older.read_bytes() == whole.path.read_bytes()
    older.unlink()
    assert task(1).status == task(0).status == 0
    assert differences(whole, pn.load("out.h5")) == []
