"""Project an atlas onto many ranks, from the timing file of a small one."""

import heapq
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import parnlcme as pn
from parnlcme.parallel.tickets import DEDICATED, POLL_SECONDS
from parnlcme.report import report
from parnlcme.storage import writer
from parnlcme.storage.catalog import Catalog, write_pieces
from parnlcme.studies.stability import failures

_COPIES = 300
_BANDWIDTH = 1e8  # bytes a second into rank 0: an assumption, and a slow network


def projection_lines(timing: dict[str, Any], wall_seconds: float, result: Path) -> Iterator[str]:
    tasks = np.concatenate([rank["task_seconds"] for rank in timing["ranks"]])
    seconds, sent = timing["seconds"], sum(rank["bytes_sent"] for rank in timing["ranks"])
    alone = _serial_seconds_a_case(result)
    fixed = wall_seconds - seconds["compute"]
    yield (
        f"Measured on {len(tasks)} cases: tasks of {tasks.min():.2f} to {tasks.max():.2f} s, mean "
        f"{tasks.mean():.2f} s; {fixed:.1f} s outside the parallel loop, a serial share of "
        f"{fixed / (fixed + tasks.sum()):.1%}; {sent / len(tasks):.0f} bytes sent a case."
    )
    yield f"Rank 0 needs {alone * 1e3:.3f} ms a case to assemble and report with the serial h5py."
    yield "\n| Cases (projection) | 64 ranks | 1024 ranks |\n| --- | --- | --- |"
    for count in (10_000, 40_000, 250_000):
        draws = np.random.default_rng(0).choice(tasks, count)
        serial = fixed + count * (alone + sent / len(tasks) / _BANDWIDTH)
        efficiencies = [
            draws.sum() / ranks / (serial + _makespan(draws, ranks)) for ranks in (64, 1024)
        ]
        yield f"| {count} | " + " | ".join(f"{value:.0%}" for value in efficiencies) + " |"


def _serial_seconds_a_case(result: Path) -> float:
    """What rank 0 does alone at the end, timed on many copies of this atlas."""
    with pn.load(result) as results:
        header, tables = results._header, results.tables
        piece = {
            f"{t}/{name}": data[()]
            for t in tables
            for name, data in results._file[t].items()
            if name != "row"
        }
    cases = len(piece["cases/case"])
    copies = [
        piece | {f"{table}/case": piece[f"{table}/case"] + copy * cases for table in tables}
        for copy in range(_COPIES)
    ]
    joined, large = result.with_name("joined"), result.with_name("large.h5")
    catalog = Catalog([joined], write_pieces(joined, 0, writer.batches(copies)))
    shares, start = [writer.measure(copies)], time.perf_counter()
    writer.lay_out(joined.with_suffix(".h5"), header, shares)
    writer.fill(joined.with_suffix(".h5"), catalog, {})
    writer.publish(joined.with_suffix(".h5"), large)
    with pn.load(large) as results:
        report(results, max_growth=1e-6)
        failures(results)
    return (time.perf_counter() - start) / (cases * _COPIES)


def _makespan(tasks: Any, ranks: int) -> float:
    """Each task goes to the rank that is free first, after a wait for its ticket."""
    free = [0.0] * (ranks - (ranks >= DEDICATED))
    for task in tasks.tolist():
        heapq.heapreplace(free, free[0] + task + POLL_SECONDS)
    return max(free)
