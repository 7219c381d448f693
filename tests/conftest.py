import os
import signal
from dataclasses import dataclass
from itertools import count

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import settings

import parnlcme as pn
from parnlcme.cli.entry import main

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@dataclass
class Outcome:
    status: int
    out: str
    err: str


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """The command line, in this process and in an empty folder."""
    monkeypatch.chdir(tmp_path)
    handlers = {s: signal.getsignal(s) for s in (signal.SIGINT, signal.SIGTERM, signal.SIGUSR1)}

    def call(*arguments):
        return Outcome(main([str(argument) for argument in arguments]), *capsys.readouterr())

    yield call
    for number, handler in handlers.items():
        signal.signal(number, handler)


@pytest.fixture
def run(cli, tmp_path):
    """From a job's text to its results."""
    numbers = count()

    def call(text, status=0):
        job = tmp_path / f"job-{next(numbers)}.toml"
        job.write_text(text)
        outcome = cli("run", job)
        assert outcome.status == status, outcome
        return pn.load(job.with_suffix(".h5"))

    return call


def pytest_runtest_logreport(report):
    """A rank that fails alone would leave the others waiting."""
    if report.failed and "mpi" in report.keywords:
        from mpi4py import MPI

        os.write(2, report.longreprtext.encode())
        if MPI.COMM_WORLD.size > 1:
            MPI.COMM_WORLD.Abort(1)
