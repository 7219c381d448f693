"""Several hosts and containers, as namespaces of this machine. They need root, which CI has."""

import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import pytest
from compare import differences
from support import EVEN_1, MPIEXEC, ONE_POINT, ROOT, SIMULATION, command

import parnlcme as pn

pytestmark = [pytest.mark.slow, pytest.mark.skipif(os.geteuid() != 0, reason="needs root")]
TWO_HOSTS = ROOT / ".ci/two-hosts.sh"
CONTAINER = "unshare", "--pid", "--kill-child"
RESUME = "run", "job-0.toml", "-o", "out.h5", "--resume"


@contextmanager
def started(*arguments, **env):
    with subprocess.Popen(
        arguments,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        env=os.environ | {"MPIEXEC": MPIEXEC} | env,
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def ended(*arguments, **env):
    with started(*arguments, **env) as process:
        out, error = process.communicate(timeout=300)
    return process.returncode, out + error


def await_saved_work(process):
    end = time.monotonic() + 300
    while not any(path.suffix in (".kept", ".draft") for path in Path().glob("out.h5.parts/*")):
        assert process.poll() is None and time.monotonic() < end
        time.sleep(0.01)


def test_the_ranks_are_on_two_hosts():
    assert "4 on 2 node(s)" in ended(TWO_HOSTS, *command("doctor"))[1]


@pytest.mark.parametrize(
    ("name", "stop"),
    [
        ("experiment-1", signal.SIGTERM),
        ("capture-map", signal.SIGUSR1),
        ("optical-switch", signal.SIGTERM),
    ],
)
def test_two_hosts_stop_resume_and_give_the_values_of_one_rank(run, name, stop):
    alone = run((ROOT / f"jobs/{name}.toml").read_text())
    with started(TWO_HOSTS, *command(*RESUME)) as process:
        await_saved_work(process)
        process.send_signal(stop)
        assert f"stopped by {stop.name}" in process.communicate(timeout=300)[1]
    assert process.returncode == 75 and not pn.load("out.h5").complete
    status, text = ended(TWO_HOSTS, *command(*RESUME))
    assert status == 0 and "complete (4 rank(s)" in text, text
    assert differences(alone, pn.load("out.h5")) == []


def test_a_folder_that_one_host_cannot_see_is_named_before_any_work(cli):
    Path("job.toml").write_text(ONE_POINT)
    (folder := Path("local").resolve()).mkdir()
    (older := folder / "out.h5").write_text("an older result")
    arguments = command("run", "job.toml", "-o", older, "--overwrite")
    status, text = ended(TWO_HOSTS, *arguments, PRIVATE=str(folder))
    assert status == 2 and text.count(f"folder {folder}, but the host second") == 1, text
    assert list(folder.iterdir()) == [older] and older.read_text() == "an older result"


def test_so_is_an_earlier_result_that_members_start_from(run):
    (folder := Path("local").resolve()).mkdir()
    run(ONE_POINT).path.rename(folder / "start.h5")
    members = 'time.end = 1.0\nmember = [{ profile.file = "local/start.h5" }]'
    Path("job.toml").write_text(SIMULATION + EVEN_1 + members)
    status, text = ended(TWO_HOSTS, *command("run", "job.toml"), PRIVATE=str(folder))
    assert status == 2 and "the host second cannot" in text and "start.h5" in text, text
    assert not list(Path().glob("job.h5*"))


@pytest.mark.parametrize("proc", [["--mount-proc"], []], ids=["own /proc", "the host's /proc"])
def test_a_run_in_another_container_leaves_a_live_run_its_lock(cli, proc):
    Path("job-0.toml").write_text(ONE_POINT)
    script = """
import pathlib, time
from parnlcme.storage.lock import Lock
pathlib.Path("out.h5.parts").mkdir()
Lock(pathlib.Path("out.h5.parts"), "out.h5")
print(flush=True)
time.sleep(300)
"""
    with started(*CONTAINER, *proc, sys.executable, "-c", script) as holder:
        assert holder.stdout.readline() == "\n"
        assert "another run is writing" in cli(*RESUME).err
        status, text = ended(*CONTAINER, *proc, *command(*RESUME))
        assert status == 2 and "another run is writing" in text
