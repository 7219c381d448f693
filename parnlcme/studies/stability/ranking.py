"""Rank the cases of a map by the largest intensity that they hold."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from parnlcme.storage.layout import Json
from parnlcme.storage.reader import ResultFile
from parnlcme.storage.tables import Tables
from parnlcme.studies.study import View

_COLUMNS = ("case", "branch", "norm", "frequency", "growth_rate")
_ROW = [
    *zip(_COLUMNS, (int, int, float, float, float), strict=True),
    ("intensity", float),
    ("next_intensity", float),
]


def best_samples(tables: Tables, max_growth: float) -> NDArray[Any]:
    """For each case, its strongest sample among those that grow slowly enough; strongest first.

    ``next_intensity`` is that of the next sample, which grows too fast; NaN after the last.
    """
    found = [np.empty(0, _ROW)]
    for block in tables.blocks("samples", *_COLUMNS, overlap=1):
        rows = np.empty(len(block), _ROW)
        rows[list(_COLUMNS)], rows["intensity"] = block, block["norm"] ** 2
        onward = (np.diff(block["case"]) == 0) & (np.diff(block["branch"]) == 0)
        onward &= np.diff(block["norm"]) > 0
        rows["next_intensity"] = np.append(np.where(onward, rows["intensity"][1:], np.nan), np.nan)
        found.append(_strongest(rows[rows["growth_rate"] <= max_growth]))
    return _strongest(np.concatenate(found))


def _strongest(rows: NDArray[Any]) -> NDArray[Any]:
    # A row in the overlap of two blocks comes twice, and knows its successor only once.
    rows = rows[np.lexsort((np.isnan(rows["next_intensity"]), rows["case"], -rows["norm"]))]
    return rows[np.sort(np.unique(rows["case"], return_index=True)[1])]


def growth_limit(file: ResultFile, view: View) -> float | None:
    """The reader's, else the job's."""
    if view.max_growth is not None:
        return view.max_growth
    return (file.header.settings.get("ranking") or {}).get("max_growth")


def plain_ranking(file: ResultFile, view: View, count: int | None = None) -> list[Json] | None:
    if (limit := growth_limit(file, view)) is None:
        return None
    best, cases = best_samples(file.tables, limit)[:count], dict[int, Json]()
    for block in file.tables.blocks("cases", "case", "defect", *file.header.sweep):
        ranked = file.tables.plain("cases", block[np.isin(block["case"], best["case"])])
        cases |= {row["case"]: row for row in ranked}
    return [
        {
            name: None if value != value else value
            for name, value in zip(dict(_ROW), row, strict=True)
        }
        | cases[row[0]]
        | {"max_growth": limit}
        for row in best.tolist()
    ]
