"""Whatever happens to saved work, a file that says complete has the values of an unbroken run."""

import os
import random
import signal
from collections import Counter
from pathlib import Path

import h5py
import pytest
from compare import differences
from small_jobs import DRIVEN, MEMBERS, POINTS

import parnlcme as pn
from parnlcme.storage import journal, lock, writer
from parnlcme.studies import assembly
from parnlcme.studies.registry import study_of

RESUME = "run", "job-0.toml", "-o", "out.h5", "--resume"


@pytest.fixture
def small_steps(monkeypatch):
    """Several chunks and checkpoints for each member, and several rounds of assembly."""
    monkeypatch.setattr("parnlcme.dynamics.schedule._CHUNK_BYTES", 20_000)
    monkeypatch.setattr(journal.Journal, "checkpoint_is_due", True)
    for name, value in {"BATCH_RECORDS": 9, "_ROUND": 1, "_GRACE": 0}.items():
        monkeypatch.setattr(assembly, name, value)


@pytest.fixture
def at_each_step(monkeypatch):
    """Calls the functions in this list before each write to a journal, and throughout assembly."""
    actions = []

    def watched(function):
        def call(*arguments, **options):
            for action in list(actions):
                action()
            return function(*arguments, **options)

        return call

    monkeypatch.setattr(lock.Claim, "require", watched(lock.Claim.require))
    monkeypatch.setattr(writer, "batch_of", watched(writer.batch_of))
    return actions


def damage(path, chance, how):
    content = bytearray(path.read_bytes())
    if how == "remove" or not content:
        path.unlink()
    elif how == "cut":
        os.truncate(path, chance.randrange(len(content)))
    else:
        with path.open("r+b") as file:
            file.seek(place := chance.randrange(len(content)))
            file.write(bytes([content[place] ^ chance.randrange(1, 256)]))


def saved(*kinds):
    return sorted(
        (path for kind in kinds for path in Path("out.h5.parts").glob(f"*.{kind}")),
        key=lambda path: (path.suffix, path.stat().st_size),
    )


@pytest.mark.parametrize(
    ("job", "rounds"),
    [
        (MEMBERS, 5),
        (POINTS, 5),
        pytest.param(MEMBERS, 30, marks=pytest.mark.slow),
        pytest.param(POINTS, 30, marks=pytest.mark.slow),
        pytest.param(DRIVEN, 10, marks=pytest.mark.slow),
    ],
    ids=["members", "points", "members-long", "points-long", "driven"],
)
def test_damage_at_random_moments_changes_no_value(
    run, cli, small_steps, at_each_step, job, rounds
):
    steps, chance, seen = Counter(), random.Random(rounds), Counter()
    at_each_step.append(lambda: steps.update(["taken"]))
    unbroken = run(job)
    length = steps["taken"]

    def harm():
        if files := saved("kept", "draft", "checkpoint", "json", "h5"):
            path = chance.choice(files + saved("kept"))
            # One wrong byte in its own structures may crash HDF5, and this test with it.
            ways = ["remove", "cut"] if path.suffix == ".h5" else ["remove", "cut", "byte"]
            damage(path, chance, chance.choice(ways))

    def act():
        if steps["taken"] in harms:
            harm()
        if steps["taken"] == stop:
            signal.raise_signal(signal.SIGUSR1)

    at_each_step.append(act)
    for number in range(rounds):
        steps.clear()
        harms, stop = chance.sample(range(3, length), 2), number % 2 * chance.randrange(length)
        while (outcome := cli(*RESUME)).status == 75:
            seen["stops"] += 1
            harm()
            assert not pn.load("out.h5").complete
        seen["repairs"] += "making it again" in outcome.err
        assert outcome.status == 0 and differences(unbroken, pn.load("out.h5")) == [], outcome
        assert not Path("out.h5.parts").exists()
        Path("out.h5").unlink()
    assert seen["stops"] and seen["repairs"]


@pytest.mark.parametrize("how", ["remove", "cut", "byte"])
def test_a_journal_damaged_during_a_run_is_made_again(run, cli, at_each_step, how):
    unbroken = run(MEMBERS)

    def once_it_holds_members():
        if (files := saved("kept")) and files[0].stat().st_size > 60_000:
            damage(files[0], random.Random(1), how)
            at_each_step.clear()

    at_each_step.append(once_it_holds_members)
    outcome = cli(*RESUME)
    assert outcome.status == 0 and "lost or damaged" in outcome.err
    assert differences(unbroken, pn.load("out.h5")) == []


@pytest.mark.parametrize("dataset", ["series/3/field", "members/end"])
def test_a_value_damaged_in_the_unfinished_file_is_written_again(run, cli, monkeypatch, dataset):
    unbroken, write, hits = run(MEMBERS), writer.Writer.write, []

    def write_and_damage(self, *arguments):
        write(self, *arguments)
        if not hits:
            with h5py.File(self.path, "r+") as file:
                file[dataset][0] += 1
            hits.append(1)

    monkeypatch.setattr(writer.Writer, "write", write_and_damage)
    assert "does not read as it was written" in cli(*RESUME).err
    assert differences(unbroken, pn.load("out.h5")) == []


def test_work_that_is_lost_again_and_again_is_named(cli, at_each_step):
    Path("job-0.toml").write_text(MEMBERS.replace("0.10, 0.11, 0.12, 0.13, 0.14, ", ""))
    at_each_step.append(lambda: [path.unlink() for path in saved("kept")])
    outcome = cli(*RESUME)
    assert outcome.status == 75 and "1 part(s) of the job, first 0, in each of 5" in outcome.err
    assert not pn.load("out.h5").complete


@pytest.mark.parametrize(
    ("job", "name", "lacks"),
    [(POINTS, "stability", "lack case 1"), (MEMBERS, "simulation", "entry 0 of case 5")],
)
def test_a_study_that_skips_work_publishes_nothing(cli, monkeypatch, job, name, lacks):
    Path("job-0.toml").write_text(job)
    compute = study_of(name).compute
    monkeypatch.setattr(
        type(study_of(name)), "compute", lambda _, run, team, cases: compute(run, team, cases[:-1])
    )
    outcome = cli(*RESUME)
    assert outcome.status == 1 and lacks in outcome.err
    assert not pn.load("out.h5").complete and saved("kept")


def test_a_file_that_lacks_a_member_neither_merges_nor_passes_for_finished(run, cli):
    with run(MEMBERS) as results:
        path = results.path
    with h5py.File(path, "r+") as file:
        del file["series/4"]
    for arguments in (("merge", path, "-o", "all.h5"), ("run", "job-0.toml", "--resume")):
        outcome = cli(*arguments)
        assert outcome.status == 2 and "lacks the series of member 4" in outcome.err
    assert not Path("all.h5").exists()


@pytest.mark.parametrize("step", [2, 8, 14, 17, -1])
@pytest.mark.parametrize("finishes", [False, True])
def test_a_run_that_has_lost_its_claim_touches_nothing(
    cli, monkeypatch, at_each_step, step, finishes
):
    """It sleeps at that step, for longer than a claim lasts, and another host takes over."""
    Path("job-0.toml").write_text(MEMBERS)
    Path("other.toml").write_text(MEMBERS.replace("0.10, 0.11, 0.12, 0.13, 0.14, ", ""))
    steps, left = [], {}
    monkeypatch.setattr(lock, "_WATCH", 0)
    monkeypatch.setattr(lock.Lock, "_beat", lambda _: None)

    def files():
        return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}

    def sleep():
        steps.append(1)
        if len(steps) == step or (step == -1 and steps[0] == "checked"):
            at_each_step.clear()
            os.utime(*Path("out.h5.parts").glob("lock.*"), (0, 0))
            monkeypatch.setattr("socket.gethostname", lambda: "another-node")
            limit = () if finishes else ("--max-time", "0")
            other = cli("run", "other.toml", "-o", "out.h5", "--overwrite", *limit)
            assert other.status == (0 if finishes else 75)
            left.update(files())

    def check(*arguments, original=writer.Writer.check):
        original(*arguments)
        steps[0] = "checked"

    monkeypatch.setattr(writer.Writer, "check", check)
    at_each_step.append(sleep)
    outcome = cli(*RESUME)
    assert outcome.status == 1 and "has lost its claim" in outcome.err
    assert left and files() == left
