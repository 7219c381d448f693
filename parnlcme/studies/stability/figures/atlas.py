"""The cells of a map: what is known of each case at each norm. The worst verdict wins."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from parnlcme.arrays import Integers, Reals
from parnlcme.bifurcation.records import SCENARIOS
from parnlcme.storage.tables import Tables
from parnlcme.studies.stability.figures.stretches import Known, known_at, stretches

# In ascending order of badness. Among instabilities, the fastest names the cell.
KINDS = (
    "no such mode, or not examined",
    "stable",
    "stable; a high harmonic drains it",
    "stable; the second harmonic drains it",
    "outlasted; nothing grows",
    "unresolved",
    "other instability",
    *SCENARIOS.values(),
)
BLANK, STABLE, FAINTLY_DRAINED, DRAINED, OUTLASTED, UNRESOLVED, UNSTABLE = range(7)
_KIND_OF = np.array([BLANK, STABLE, OUTLASTED, UNRESOLVED, UNSTABLE])  # by Known
_COLUMNS = "case", "branch", "norm", "verdict", "outlasted", "growth_rate", "mechanism"
_OF_DEVICES = "holding_time", "limited_by"


class Family(NamedTuple):
    """Modes enter at the band edges, so counting from the middle keeps their names across a map."""

    order: int
    fork: int


@dataclass(frozen=True)
class Trace:
    """The rows of one branch. For solitons, delta stands in place of every norm."""

    case: int
    points: NDArray[Any]
    samples: NDArray[Any]
    intervals: NDArray[Any]


def families(tables: Tables, cases: Integers) -> dict[Family, list[Trace]]:
    """The branches of these cases that have points."""
    branches = tables.read("branches", "case", "branch", "mode", "fork")
    branches = branches[np.isin(branches["case"], cases)]
    counts = np.bincount(tables.read("linear_modes", "case")["case"], minlength=cases.max() + 1)
    offset = np.maximum(branches["mode"], 0) - (np.maximum(counts[branches["case"]], 1) - 1) / 2
    orders = (np.sign(offset) * np.ceil(np.abs(offset))).astype(int)
    parts = zip(
        _by_branch(
            tables, branches, "points", *_COLUMNS, "delta", "drain", "doubling_time", *_OF_DEVICES
        ),
        _by_branch(tables, branches, "samples", *_COLUMNS),
        _by_branch(tables, branches, "stable_intervals", "case", "branch", "start", "stop"),
        strict=True,
    )
    found: dict[Family, list[Trace]] = {}
    for branch, order, rows in zip(branches, orders.tolist(), parts, strict=True):
        if np.isfinite(rows[0]["norm"]).any():
            family = Family(order, int(branch["fork"]))
            found.setdefault(family, []).append(_trace(int(branch["case"]), *rows))
    return found


def _trace(
    case: int, points: NDArray[Any], samples: NDArray[Any], intervals: NDArray[Any]
) -> Trace:
    ratios = points["delta"] / points["norm"] ** 2  # one constant for solitons, and else NaN
    if np.isfinite(ratios).any():
        for norms in (points["norm"], samples["norm"], intervals["start"], intervals["stop"]):
            norms[:] = norms**2 * np.nanmax(ratios)
    return Trace(case, points, samples, intervals)


def _by_branch(
    tables: Tables, branches: NDArray[Any], name: str, *columns: str
) -> Iterator[NDArray[Any]]:
    rows = tables.read(name, *columns)
    keys, wanted = (table["case"] << 20 | table["branch"] for table in (rows, branches))
    order = np.argsort(keys, kind="stable")
    first, last = (np.searchsorted(keys[order], wanted, side) for side in ("left", "right"))
    return (rows[order[start:stop]] for start, stop in zip(first, last, strict=True))


def cells(trace: Trace, levels: Reals, reach: float) -> tuple[Integers, Reals]:
    """The kind and the growth rate within ``reach`` of each norm."""
    points, samples = trace.points, trace.samples
    parts = stretches(samples, trace.intervals)
    rates = np.nan_to_num(samples["growth_rate"])
    left, right = parts.after, parts.after + 1
    faster = np.where(rates[right] > rates[left], right, left)
    drained = _nearest_drains(points, (parts.start + parts.stop) / 2)
    kinds = np.concatenate(
        [
            _kinds(known_at(points), points["mechanism"], _drains(points)),
            _kinds(parts.known, samples["mechanism"][faster], drained),
        ]
    )
    growth = np.concatenate([np.nan_to_num(points["growth_rate"]), rates[faster]])
    growth[kinds < UNSTABLE] = 0
    # A stretch is open at its ends, so that a slice at a stable point's own norm shows that point.
    rounding = 1e-11 * levels.max()
    level = levels[:, None]
    low, high = np.sort([parts.start, parts.stop], axis=0)
    covers = np.hstack(
        [
            np.abs(points["norm"] - level) <= reach + rounding,
            (low + rounding < level + reach) & (level - reach < high - rounding),
        ]
    )
    rank = np.empty(len(kinds), int)
    rank[np.lexsort((kinds, growth))] = np.arange(len(kinds))
    worst = np.where(covers, rank, -1).argmax(axis=1)
    covered = covers.any(axis=1)
    return np.where(covered, kinds[worst], BLANK), np.where(covered, growth[worst], 0.0)


def _drains(points: NDArray[Any]) -> Integers:
    """The steps from STABLE to each point's kind."""
    drained = np.where(np.isfinite(points["doubling_time"]), DRAINED, FAINTLY_DRAINED)
    return np.where(points["drain"] == "fed", drained - STABLE, 0)


def _nearest_drains(points: NDArray[Any], norms: Reals) -> Integers:
    stable = points[points["verdict"] == "stable"]
    if not len(stable):
        return np.zeros(len(norms), int)
    return _drains(stable)[np.abs(stable["norm"] - norms[:, None]).argmin(axis=1)]


def _kinds(known: Integers, mechanisms: Integers, drained: NDArray[Any]) -> Integers:
    extra = np.select([known == Known.UNSTABLE, known == Known.STABLE], [mechanisms, drained])
    return _KIND_OF[known] + extra
