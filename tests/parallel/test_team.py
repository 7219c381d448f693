"""Run under mpiexec, with pytest-mpi: every rank runs every test."""

import signal
import time
from functools import partial

import numpy as np
import pytest

from parnlcme.errors import InputError, InternalError, StoppedError
from parnlcme.numerics.stops import heed_stop
from parnlcme.parallel.stopping import stopping_on_signals

pytestmark = pytest.mark.mpi


@pytest.fixture
def team():
    from mpi4py import MPI

    from parnlcme.parallel.mpi_team import MpiTeam

    return MpiTeam(MPI.COMM_WORLD.Dup())


def test_once_and_each(team):
    assert team.once(lambda: team.rank) == 0
    assert team.each(lambda: team.rank) == list(range(team.size))


@pytest.mark.parametrize("width", [1, 2])
@pytest.mark.parametrize("count", [0, 1, 2, 3, 7, 50])
def test_map_does_each_item_once_and_keeps_their_order(team, count, width):
    done = []

    def work(item, group):
        group.once(lambda: done.append(item))
        return sum(group.map(range(item), lambda inner, _: inner))

    assert team.map(range(count), work, width) == [sum(range(item)) for item in range(count)]
    assert sorted(item for items in team.each(lambda: done) for item in items) == list(range(count))


def test_short_tasks_go_out_in_runs_and_each_is_done_once(team):
    done = []

    def work(item, _):
        done.append(item)
        if item == 0 and team.size > 1:  # so that the other ranks need tickets for all the rest
            team.communicator.recv(tag=99)
        if item == 1499 and team.size > 1:
            team.communicator.send(None, 0, tag=99)

    team.map(range(1500), work)
    sent = team.meter.bytes_sent if team.rank else 0
    assert sum(team.each(lambda: sent)) < 24 * 1500 / 4  # a ticket costs 24 bytes
    shares = team.each(lambda: done)
    assert sorted(item for share in shares for item in share) == list(range(1500))
    assert any(b == a + 1 for a, b in zip(shares[-1], shares[-1][1:], strict=False))


def test_every_rank_works_and_a_long_task_holds_up_no_other(team):
    def work(item, _):
        if item == 0 and team.size > 1:  # until the last task, which only another rank can reach
            team.communicator.recv(tag=99)
        if item == 11 and team.size > 1:
            team.communicator.send(None, 0, tag=99)
        return team.rank

    ranks = team.map(range(12), work)
    assert set(ranks) == set(range(team.size))
    assert ranks.count(0) == (1 if team.size > 1 else 12)


def test_among_many_ranks_the_first_only_dispatches(team, monkeypatch):
    monkeypatch.setattr("parnlcme.parallel.tickets.DEDICATED", 2)
    ranks = team.map(range(12), lambda *_: team.rank)
    assert len(ranks) == 12 and (0 in ranks) == (team.size == 1)


def test_a_batch_is_really_shared(team):
    beta = np.arange(10) + 1j
    assert team.lead(lambda share: share(np.square, beta).tolist()) == (beta**2).tolist()
    counts = team.each(lambda: team.meter.contour_points)
    assert sum(counts) == 10 and max(counts) - min(counts) <= 1


@pytest.mark.parametrize("error", [InputError, StoppedError])
def test_a_refusal_on_one_rank_reaches_all_and_ends_the_loop(team, error):
    done = []

    def work(item, _):
        if item == 4:
            raise error("item 4")
        time.sleep(0.01)
        done.append(item)

    with pytest.raises(error, match="item 4"):
        team.map(range(1000), work)
    assert sum(team.each(lambda: len(done))) < 500


def heeding(beta):
    heed_stop()
    return beta


@pytest.mark.parametrize("rank", [0, -1])
@pytest.mark.parametrize("items", [1, 2, 5])
def test_a_stop_that_only_one_rank_is_asked_for_reaches_all(team, rank, items):
    def work(item, group):
        if team.rank == rank % team.size:
            signal.raise_signal(signal.SIGTERM)
        if group.size > 1:
            heed_stop()  # side by side, where the others would be left waiting
        group.lead(lambda share: share(heeding, np.arange(10) + 1j))

    with stopping_on_signals(), pytest.raises(StoppedError, match="SIGTERM"):
        team.map(range(items), work, width=2)
    assert team.each(lambda: team.rank) == list(range(team.size))


def fail_at(point, beta):
    if point in beta.tolist():
        raise KeyError(point)
    return beta


@pytest.mark.parametrize("place", ["first", "each", "share", "task", "group", "inner", "last"])
@pytest.mark.parametrize("culprit", [0, -1])
def test_a_failure_of_one_rank_reaches_all_and_leaves_the_team_whole(team, place, culprit):
    def fault(here):
        if here == place and team.rank == culprit % team.size:
            raise KeyError(place)

    def work():
        point = culprit % 9 if place == "share" else None  # in that rank's share
        fault("first")
        team.together(lambda: team.once(lambda: None) or fault("inner"))
        team.each(lambda: fault("each"))
        team.lead(lambda share: share(partial(fail_at, point), np.arange(9)))
        team.map(range(20), lambda *_: fault("task"))
        team.map(range(2), lambda _, group: fault("group") or group.each(lambda: None), 2)
        fault("last")

    with pytest.raises(InternalError, match="KeyError") as caught:
        team.together(work)
    assert "raise KeyError" in caught.value.trace
    assert team.together(lambda: team.map(range(9), lambda item, _: item)) == list(range(9))
