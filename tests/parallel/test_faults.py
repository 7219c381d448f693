"""Ranks that fail, launchers that differ, and the Python interface under MPI."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import h5py
import pytest
from compare import differences
from small_jobs import MEMBERS, POINTS
from support import MPIEXEC, ONE_POINT, RUN, execute, launch

import parnlcme as pn
from parnlcme.parallel.launch import is_launched, launched_rank

BUILD = subprocess.run([MPIEXEC, "--version"], capture_output=True, text=True).stdout
HYDRA = "HYDRA" in BUILD
needs_mpio = pytest.mark.skipif(not h5py.get_config().mpi, reason="needs parallel HDF5")


@pytest.mark.parametrize(
    ("module", "ranks"),
    [("h5py", [1]), ("numpy", [0]), ("numpy", [0, 1]), ("mpi4py", [1]), ("mpi4py", [0, 1])],
)
def test_a_rank_that_cannot_import_ends_the_job_with_its_message(cli, module, ranks):
    Path("job.toml").write_text(ONE_POINT)
    broken = f"if rank in {ranks}: sys.modules['{module}'] = None\n"
    done = launch(broken + RUN.format(["run", "job.toml"]))
    assert done.returncode == (2 if module == "mpi4py" else 1)
    assert done.stderr.count(f"import of {module} halted") == 1 and "Traceback" not in done.stderr
    assert any(f"rank {rank} on " in done.stderr for rank in ranks)


def test_the_traceback_can_be_had(cli, monkeypatch):
    monkeypatch.setattr("parnlcme.studies.runner.check_job", lambda _: 1 / 0)
    plain = cli("check", "job.toml")
    assert plain.status == 1 and plain.err.count("\n") == 1 and "--traceback" in plain.err
    for arguments in (
        ("--traceback", "check", "job.toml"),
        ("check", "job.toml", "--traceback"),
        ("run", "job.toml", "--traceback"),
    ):
        assert "Traceback (most recent call last)" in cli(*arguments).err


def test_a_launcher_that_gives_only_a_port_is_noticed(monkeypatch):
    assert not is_launched()
    monkeypatch.setenv("PMI_ID", "1")
    assert is_launched() and launched_rank() == 1


def test_doctor_trusts_the_launcher_that_has_started_it(tmp_path):
    other = tmp_path / "mpiexec"
    other.write_text(f"#!/bin/sh\necho '{'Open MPI' if HYDRA else 'HYDRA'}'\n")
    other.chmod(0o755)
    path = {"PATH": f"{tmp_path}:{os.environ['PATH']}"}
    text = launch(RUN.format(["doctor"]), *["-pmi-port"] * HYDRA, env=path).stdout
    assert text.count("2 on 1 node(s)") == 1 and "to fix:       nothing" in text
    assert all(word in text for word in ("MPI library", "HDF5", "vector width", "cache"))
    assert f"{other} is from" in execute("doctor", env=path).stdout


def test_python_runs_on_all_ranks_and_on_communicators_of_its_own(run):
    alone = run(POINTS)
    done = launch(
        """
import glob, tomllib
import parnlcme as pn
from mpi4py import MPI

world, job = MPI.COMM_WORLD, tomllib.load(open("job-0.toml", "rb"))
with pn.run(job, progress=False) as results:
    assert results.summary()["ranks"] == 3 and len(results.table("points")) == 4
half = world.Split(rank // 2)
assert pn.run(job, f"part-{rank // 2}.h5", comm=half).summary()["ranks"] == half.size
try:
    pn.run(job, f"part-{rank // 2}.h5", comm=half)
except pn.InputError as error:
    assert world.allreduce("exists" in str(error)) == 3 and not glob.glob("parnlcme-*")
else:
    world.Abort(5)
world.isend("a message of the program's own", (rank + 1) % 3, tag=3)
if rank == 1:
    sys.modules["parnlcme.studies.runner"] = None
pn.run(job, "never.h5")
""",
        ranks=3,
    )
    assert done.returncode == 1 and done.stderr.count("Traceback") == 1, done.stderr
    assert "import of parnlcme.studies.runner halted" in done.stderr
    assert all(differences(alone, pn.load(f"part-{half}.h5")) == [] for half in (0, 1))


def test_a_program_may_finalize_mpi_itself(cli):
    Path("job.toml").write_text(ONE_POINT)
    done = launch(
        """
import parnlcme as pn
results = pn.run("job.toml")
import h5py
from mpi4py import MPI
MPI.Finalize()
try:
    pn.run("job.toml", "late.h5")
except pn.InputError as error:
    print(error)
if not h5py.get_config().mpi:  # a parallel HDF5 shuts down with MPI
    assert results.summary()["ranks"] == 2
"""
    )
    assert done.returncode == 0 and done.stdout.count("has finalized MPI") == 2, done.stderr


@pytest.mark.skipif("ch4:ucx" not in BUILD, reason="needs MPICH over UCX")
def test_tasks_reach_ranks_that_take_each_other_for_remote():
    """The code for other hosts runs here over shared memory, so nothing goes to a network."""
    script = """
from parnlcme.parallel.launch import start_team
team = start_team()
for _ in range(5):
    assert team.map(range(200), lambda item, _: item) == list(range(200))
"""
    remote = {"MPIR_CVAR_NOLOCAL": "1", "MPIR_CVAR_CH4_NETMOD": "ucx", "UCX_TLS": "self,sm"}
    done = launch(script, ranks=4, env=remote | {"MPIEXEC_TIMEOUT": "60"})
    assert done.returncode == 0, done.stderr


STUCK = {
    "in a wait": "team.once(lambda: None) if team.rank else team.communicator.recv(source=1)",
    "with the interpreter's lock": "list(iter(ctypes.PyDLL(None).pause, None))",
}


@pytest.mark.parametrize(
    "how", [pytest.param(how, marks=[pytest.mark.slow] * (n > 0)) for n, how in enumerate(STUCK)]
)
def test_a_run_that_is_stuck_ends_on_sigterm_and_gives_up_its_claim(cli, how):
    Path("job.toml").write_text(ONE_POINT)
    script = f"""
import ctypes
from parnlcme.parallel import stopping
from parnlcme.studies import completion
def stuck(self):
    team = self.team
    team.once(lambda: print("stuck", flush=True))
    {STUCK[how]}
stopping._PATIENCE, completion.Completion.run = 1, stuck
"""
    script += RUN.format(["run", "job.toml"])
    arguments = [MPIEXEC, "-n", "2", sys.executable, "-c", script]
    with subprocess.Popen(
        arguments, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, env=dict(os.environ)
    ) as process:
        try:
            assert process.stdout.readline() == "stuck\n"
            process.terminate()
            error = process.communicate(timeout=60)[1]
        finally:
            process.kill()
    assert process.returncode != 0
    assert "after SIGTERM, and is killed" in error or not HYDRA  # Open MPI kills them sooner
    assert cli("run", "job.toml", "--resume").status == 0


def test_the_pieces_of_a_case_are_listed_whichever_rank_kept_them(run):
    alone = run(POINTS.replace("[2.9, 3.0]", "[3.0]"))
    arguments = ["run", "job-0.toml", "-o", "out.h5", "--resume"]
    script = """
from parnlcme.parallel.launch import start_team
start_team()
from parnlcme.storage.journal import Journal
close = Journal.close
def close_and_lose(journal):
    close(journal)
    for path in journal._folder.glob(f"{journal._name}.kept") if rank else ():
        path.unlink()
        Journal.close = close
Journal.close = close_and_lose
"""
    done = launch(script + RUN.format(arguments))
    assert done.returncode == 0 and done.stderr.count("lost or damaged") == 1
    assert differences(alone, pn.load("out.h5")) == []


def test_an_earlier_stop_or_deadline_does_not_reach_a_later_run(cli, monkeypatch):
    Path("job.toml").write_text(ONE_POINT)
    handler = signal.getsignal(signal.SIGINT)
    assert cli("run", "job.toml", "--max-time", "0").status == 75
    signal.raise_signal(signal.SIGUSR1)
    assert signal.getsignal(signal.SIGINT) is handler
    assert pn.run("job.toml", resume=True).complete
    assert cli("run", "job.toml", "--overwrite").status == 0


@pytest.mark.parametrize(
    "wrong", [{"comm": 3}, {"writer": "fast"}, {"resume": True, "overwrite": True}]
)
def test_python_names_a_wrong_argument(cli, wrong):
    with pytest.raises(pn.InputError, match=next(iter(wrong))):
        pn.run("job.toml", **wrong)


@needs_mpio
@pytest.mark.parametrize(
    ("folder", "flags", "fault", "cause"),
    [
        (".", ["--writer", "serial"], "", ""),
        ("12:30", [], "", "colon"),
        ("x" * 240, [], "", "too long"),
        (".", [], "Writer.fill = lambda *_: None", "earlier attempt"),
        (".", [], "Writer.fill = lambda *_: open('/no/such/file')", "earlier attempt"),
        (".", [], "Writer.fill = lambda *_: os._exit(9)", "earlier attempt"),
    ],
    ids=["switch", "colon", "long", "silent", "error", "abort"],
)
def test_the_serial_writer_stands_in_for_mpio(run, folder, flags, fault, cause):
    alone, output = run(MEMBERS), Path(folder, "out.h5")
    output.parent.mkdir(exist_ok=True)
    arguments = ["run", "job-0.toml", "-o", str(output), "--resume", *flags]
    faulty = f"from parnlcme.storage.writer import Writer\n{fault}\n" * bool(fault)
    done = launch(faulty + RUN.format(arguments))
    if "_exit" in fault:
        assert done.returncode != 0
        done = execute(*arguments, ranks=2)
    assert done.returncode == 0 and cause in done.stderr and "serial writer" in done.stdout
    assert differences(alone, pn.load(output)) == []
