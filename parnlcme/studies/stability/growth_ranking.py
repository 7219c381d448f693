"""Rank the cases of a map by the largest intensity that they hold."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from parnlcme.storage.reader import ResultFile
from parnlcme.storage.tables import Tables
from parnlcme.studies.study import View

_COLUMNS = ("case", "branch", "norm", "frequency", "growth_rate")
_ROW = [
    *zip(_COLUMNS, (int, int, float, float, float), strict=True),
    ("intensity", float),
    ("next_intensity", float),
]


@dataclass(frozen=True)
class Ranked:
    """The strongest state of a case that is held, with what is known of its branch below it."""

    case: int
    branch: int
    norm: float
    frequency: float
    growth_rate: float
    intensity: float
    next_intensity: float | None  # of the next sample, which is not shown to be held
    held_from: float  # the intensity from which on every sample up to this one is held
    unresolved: int  # points of the whole case, any of which may hold more
    doubling_time: float | None  # the shortest of a slow drain, from ``held_from`` on
    drained: bool
    max_growth: float


def growth_limit(file: ResultFile, view: View) -> float | None:
    """The reader's, else the job's."""
    if view.max_growth is not None or view.storage_time is not None:
        return view.max_growth
    return (file.header.settings.get("ranking") or {}).get("max_growth")


def best_samples(tables: Tables, max_growth: float) -> NDArray[Any]:
    """For each case, its strongest sample among those that grow slowly enough; strongest first.

    An unresolved sample has no growth rate, and so is never held.
    """
    found = [np.empty(0, _ROW)]
    for block in tables.blocks("samples", *_COLUMNS, overlap=1):
        rows = np.empty(len(block), _ROW)
        rows[list(_COLUMNS)] = block
        rows["intensity"] = block["norm"] ** 2
        onward = (np.diff(block["case"]) == 0) & (np.diff(block["branch"]) == 0)
        onward &= np.diff(block["norm"]) > 0
        rows["next_intensity"] = np.append(np.where(onward, rows["intensity"][1:], np.nan), np.nan)
        found.append(_strongest(rows[rows["growth_rate"] <= max_growth]))
    return _strongest(np.concatenate(found))


def _strongest(rows: NDArray[Any]) -> NDArray[Any]:
    # A row in the overlap of two blocks comes twice, and knows its successor only once.
    rows = rows[np.lexsort((np.isnan(rows["next_intensity"]), rows["case"], -rows["norm"]))]
    return rows[np.sort(np.unique(rows["case"], return_index=True)[1])]


def ranking(tables: Tables, max_growth: float, count: int | None = None) -> list[Ranked]:
    best = best_samples(tables, max_growth)[:count]
    samples = _by_case(tables, best["case"], "samples", "norm", "growth_rate")
    points = _by_case(tables, best["case"], "points", "norm", "verdict", "drain", "doubling_time")
    ranked = []
    for case, branch, norm, frequency, growth, intensity, following in best.tolist():
        way = samples[case][samples[case]["branch"] == branch]
        way = way[: np.flatnonzero(way["norm"] == norm)[0] + 1]
        not_held = np.flatnonzero(~(way["growth_rate"] <= max_growth))  # NaN is not held either
        lowest = way["norm"][not_held.max(initial=-1) + 1]
        own = points[case]
        fed = own[(own["branch"] == branch) & (own["drain"] == "fed")]
        fed = fed[(fed["norm"] >= lowest) & (fed["norm"] <= norm)]
        times = fed["doubling_time"][np.isfinite(fed["doubling_time"])]
        ranked.append(
            Ranked(
                *(case, branch, norm, frequency, growth, intensity),
                next_intensity=following if np.isfinite(following) else None,
                held_from=float(lowest**2),
                unresolved=int(np.count_nonzero(own["verdict"] == "unresolved")),
                doubling_time=float(times.min()) if len(times) else None,
                drained=bool(len(fed)),
                max_growth=max_growth,
            )
        )
    return ranked


def _by_case(tables: Tables, cases: NDArray[Any], name: str, *columns: str) -> dict[int, Any]:
    columns = "case", "branch", *columns
    kept = [block[np.isin(block["case"], cases)] for block in tables.blocks(name, *columns)]
    rows = np.concatenate([tables.read(name, *columns, rows=slice(0)), *kept])
    first, last = (np.searchsorted(rows["case"], cases, side) for side in ("left", "right"))
    return {case: rows[i:j] for case, i, j in zip(cases.tolist(), first, last, strict=True)}
