import json
import os
import random
import resource
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
from compare import differences
from small_jobs import MEMBERS, POINTS
from support import BRANCHES, ENSEMBLE, EVEN_1, SIMULATION, command, execute

import parnlcme as pn
from parnlcme.cli.entry import main
from parnlcme.dynamics.elements.solver import ElementSolver
from parnlcme.dynamics.evolution import Evolution
from parnlcme.storage.journal import Journal
from parnlcme.studies.study import Run

LONG_MEMBERS = ENSEMBLE.replace("end = 40", "end = 400").replace("interval = 2.0", "interval = 0.5")
SEARCH = (
    SIMULATION
    + EVEN_1
    + """
time.end = 30.0
trap.half_width = 3.0
critical_velocity = { low = 0.4, high = 0.85, tolerance = 0.1, per_round = 2 }
grid.refinement = -0.5
member = [{ soliton = { delta = 0.6, position = -6.0 } }]
"""
)
NLS = SIMULATION + (
    "nls.separation = 1.0\ntime = { end = 30.0, snapshot_interval = 0.1 }\n"
    "member = [{ modes = { near_frequency = 0, norm = 1 } }]"
)


def saved_bytes():
    return sum(
        path.stat().st_size
        for kind in ("kept", "draft")
        for path in Path().glob(f"out.h5.parts/*.{kind}")
    )


def start(ranks=1):
    """A run that has saved something new."""
    before = saved_bytes()
    arguments = command("run", "job-0.toml", "-o", "out.h5", "--resume", ranks=ranks)
    process = subprocess.Popen(
        arguments,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        env=dict(os.environ),
    )
    while saved_bytes() == before:
        assert process.poll() is None, process.stderr.read()
        time.sleep(0.01)
    return process


def killed_at_call(number):
    """Run in a copy of this process, and SIGKILL it at that call of a function that writes."""
    if pid := os.fork():
        return os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
    try:
        import h5py

        from parnlcme.storage import writer

        calls, write = iter(range(number, -1, -1)), os.write

        def fatal(function):
            def call(*arguments, **options):
                if next(calls) == 0:
                    if function is write:  # tear the record
                        write(arguments[0], arguments[1][: random.randrange(len(arguments[1]))])
                    os.kill(os.getpid(), signal.SIGKILL)
                return function(*arguments, **options)

            return call

        for owner, name in (
            (os, "write"),
            (os, "replace"),
            (os, "unlink"),
            (writer, "batch_of"),
            (h5py.File, "close"),
        ):
            setattr(owner, name, fatal(getattr(owner, name)))
        if random.random() < 0.3:  # or at a moment that knows nothing of the program
            signal.signal(signal.SIGALRM, signal.SIG_DFL)
            signal.setitimer(signal.ITIMER_REAL, random.uniform(0.01, 0.3))
        os._exit(main(["run", "job-0.toml", "-o", "out.h5", "--resume"]))
    finally:
        os._exit(1)


@pytest.mark.filterwarnings("ignore:.*fork")
@pytest.mark.parametrize(
    ("job", "reach"),
    [
        (POINTS, 12),
        (MEMBERS, 30),
        pytest.param(BRANCHES, 12, marks=pytest.mark.slow),
        pytest.param(LONG_MEMBERS, 8, marks=pytest.mark.slow),
        pytest.param(SEARCH, 8, marks=pytest.mark.slow),
        pytest.param(NLS, 8, marks=pytest.mark.slow),
    ],
    ids=["points", "members", "branches", "ensemble", "search", "nls"],
)
def test_twenty_kills_change_nothing(run, monkeypatch, job, reach):
    monkeypatch.setattr(Journal, "checkpoint_is_due", True)
    if job == MEMBERS:
        monkeypatch.setattr("parnlcme.dynamics.schedule._CHUNK_BYTES", 20_000)
    unbroken, kills, chance = run(job), 0, random.Random(0)
    while kills < 20:
        Path("out.h5").unlink(missing_ok=True)
        for attempt in range(1000):
            if (status := killed_at_call(chance.randrange(reach + attempt))) == 0:
                break
            assert status in (-signal.SIGKILL, -signal.SIGALRM)
            kills += 1
            if Path("out.h5").exists():
                assert pn.load("out.h5").summary()["study"] == unbroken.study
        assert differences(unbroken, pn.load("out.h5")) == []
        assert not Path("out.h5.parts").exists()


@pytest.mark.parametrize("job", [BRANCHES, LONG_MEMBERS], ids=["stability", "simulation"])
def test_a_killed_run_is_readable_and_resumes_on_other_ranks(run, cli, job):
    unbroken, process = run(job), start()
    time.sleep(0.2)
    process.send_signal(signal.SIGSTOP)
    assert "another run is writing" in cli("run", "job-0.toml", "-o", "out.h5", "--overwrite").err
    process.kill()
    process.communicate()
    assert "PARTIAL" in cli("show", "out.h5").out and "partial" in cli("plot", "out.h5").out
    assert json.loads(cli("show", "out.h5", "--json").out)["complete"] is False
    with pytest.warns(UserWarning, match="partial"):
        pn.load("out.h5")
    assert execute("run", "job-0.toml", "-o", "out.h5", "--resume", ranks=2).returncode == 0
    assert differences(unbroken, pn.load("out.h5")) == []


def test_signals_and_the_time_limit_stop_cleanly(run, cli):
    unbroken = run(POINTS.replace("[0.3, 0.5]", "{ start = 0.1, stop = 1.0, count = 100 }"))
    assert cli("run", "job-0.toml", "-o", "out.h5", "--resume", "--max-time", "0").status == 75
    for number, ranks in ((signal.SIGUSR1, 2), (signal.SIGTERM, 1), (signal.SIGINT, 1)):
        process = start(ranks)
        process.send_signal(number)
        assert f"stopped by {number.name}" in process.communicate()[1]
        assert process.returncode == 75
    assert cli("run", "job-0.toml", "-o", "out.h5", "--resume").status == 0
    assert differences(unbroken, pn.load("out.h5")) == []


def test_a_full_disk_loses_nothing(run, cli):
    unbroken = run(ENSEMBLE)
    size = unbroken.path.stat().st_size
    for limit in (size * 3 // 5, size - 50_000):  # first the journal does not fit, then the result
        done = execute(
            "run",
            "job-0.toml",
            "-o",
            "out.h5",
            "--resume",
            preexec_fn=lambda n=limit: resource.setrlimit(resource.RLIMIT_FSIZE, (n, n)),
        )
        assert done.returncode == 75 and "cannot write" in done.stderr
        assert len(pn.load("out.h5").table("members"))
    assert cli("run", "job-0.toml", "-o", "out.h5", "--resume").status == 0
    assert differences(unbroken, pn.load("out.h5")) == []


DRIVEN_MEMBER = (
    SIMULATION
    + """
device.length = 2.0
time = { end = 60.0, sample_interval = 0.01, snapshot_interval = 30.0 }
member = [{ drive = { frequency = 0.1, power = 0.1 } }]
"""
)


def test_a_member_that_mostly_measures_can_be_saved_as_often_as_any(run, monkeypatch):
    """The clock here moves only with the measurements, at the pace of an ordinary processor."""
    now, times, measure = [0.0], [], ElementSolver.measure

    def timed(*arguments):
        now[0] += 2e-4
        measure(*arguments)

    monkeypatch.setattr(ElementSolver, "measure", timed)
    monkeypatch.setattr(Run, "pause", lambda *_: times.append(now[0]))
    run(DRIVEN_MEMBER)
    assert now[0] > 1 and np.diff([0, *times, now[0]]).max() < 0.5


def test_a_checkpoint_from_before_chunks_were_cut_keeps_its_chunks(run, cli, monkeypatch):
    monkeypatch.setattr("parnlcme.dynamics.schedule._CHUNK_BYTES", 20_000)
    unbroken, state = run(MEMBERS), Evolution.state

    def released_state(evolution):
        signal.raise_signal(signal.SIGUSR1)
        return {name: value for name, value in state(evolution).items() if name != "cuts"}

    with monkeypatch.context() as patch:
        patch.setattr(Journal, "checkpoint_is_due", True)
        patch.setattr(Evolution, "state", released_state)
        assert cli("run", "job-0.toml", "-o", "out.h5").status == 75
    assert list(Path("out.h5.parts").glob("*.checkpoint"))
    monkeypatch.setattr("parnlcme.dynamics.evolution._CHUNK_SECONDS", 1e-3)
    assert cli("run", "job-0.toml", "-o", "out.h5", "--resume").status == 0
    assert differences(unbroken, pn.load("out.h5")) == []
