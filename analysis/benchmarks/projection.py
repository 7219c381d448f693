"""Project an atlas onto many ranks, from the timing file of a small one."""

import heapq
import os
import pickle
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from timing import best_of

import parnlcme as pn
from parnlcme.parallel.tickets import DEDICATED, POLL_SECONDS
from parnlcme.storage.catalog import Shelf, write_pieces
from parnlcme.storage.plan import BATCH_BYTES, BATCH_RECORDS, batch_of, measure
from parnlcme.storage.writer import Writer
from parnlcme.studies.results import failures, report
from parnlcme.studies.study import View

_COPIES = 300
_BANDWIDTH = 1e8  # bytes a second into rank 0: an assumption, and a slow network


def projection_lines(timing: dict[str, Any], wall_seconds: float, result: Path) -> Iterator[str]:
    tasks = np.concatenate([rank["task_seconds"] for rank in timing["ranks"]])
    seconds, sent = timing["seconds"], sum(rank["bytes_sent"] for rank in timing["ranks"])
    alone, a_rank = _serial_seconds(result)
    shared = seconds["assemble"] * len(timing["ranks"]) / len(tasks)
    fixed = wall_seconds - seconds["compute"]
    yield (
        f"Measured on {len(tasks)} cases: tasks of {tasks.min():.2f} to {tasks.max():.2f} s, mean "
        f"{tasks.mean():.2f} s; {fixed:.1f} s outside the parallel loop, a serial share of "
        f"{fixed / (fixed + tasks.sum()):.1%}; {sent / len(tasks):.0f} bytes sent a case."
    )
    yield (
        f"With the serial h5py, rank 0 needs {alone * 1e3:.3f} ms a case and {a_rank * 1e3:.2f} ms "
        f"a rank to assemble and report. All ranks share another {shared * 1e3:.1f} ms a case."
    )
    yield "\n| Cases (projection) | 64 ranks | 1024 ranks |\n| --- | --- | --- |"
    for count in (10_000, 40_000, 100_000, 250_000):
        draws = np.random.default_rng(0).choice(tasks, count)
        serial = fixed + count * (alone + sent / len(tasks) / _BANDWIDTH)
        efficiencies = []
        for ranks in (64, 1024):
            wall = serial + ranks * a_rank + count * shared / ranks + _makespan(draws, ranks)
            efficiencies.append(draws.sum() / ranks / wall)
        yield f"| {count} | " + " | ".join(f"{value:.0%}" for value in efficiencies) + " |"


def _serial_seconds(result: Path) -> tuple[float, float]:
    """What rank 0 does alone at the end, for a case and for a rank; timed on many copies."""
    with pn.load(result) as results:
        header, layout, tables = results._file.header, results._file.layout, results.tables
        piece = {
            f"{t}/{name}": results._file.tables.stored(t, name)
            for t in tables
            for name in results._file.tables.columns(t)
        }
    cases, first = len(piece["cases/case"]), next(iter(header.sweep))
    header = replace(header, sweep=header.sweep | {first: header.sweep[first] * _COPIES})
    copies = [
        piece | {f"{table}/case": piece[f"{table}/case"] + copy * cases for table in tables}
        for copy in range(_COPIES)
    ]
    joined, large = result.with_name("joined"), result.with_name("large.h5")
    shelf = Shelf([joined], write_pieces(joined, 0, copies), layout)
    batches = shelf.cut(BATCH_BYTES, BATCH_RECORDS)
    sizes, start = [measure(batch_of(batch.joined())) for batch in batches], time.perf_counter()
    writer = Writer.of(large, header, layout, sizes)
    writer.lay_out(layout)
    writer.write(dict(enumerate(batches)))
    with large.open("rb+") as file:
        os.fsync(file.fileno())
    with pn.load(large) as results:
        report(results, View(max_growth=1e-6))
        failures(results)
    a_case = (time.perf_counter() - start) / (cases * _COPIES)
    message = pickle.dumps(sizes[0])  # as a team sends it
    adding = best_of(
        lambda: Writer.of(large, header, layout, [pickle.loads(message) for _ in range(_COPIES)])
    )
    return a_case, adding / _COPIES


def _makespan(tasks: Any, ranks: int) -> float:
    """Each task goes to the rank that is free first, after a wait for its ticket."""
    free = [0.0] * (ranks - (ranks >= DEDICATED))
    for task in tasks.tolist():
        heapq.heapreplace(free, free[0] + task + POLL_SECONDS)
    return max(free)
