"""The nested form of the tables, which ``show --json`` prints."""

import json
import math
from collections import defaultdict
from typing import Any

import numpy as np
from numpy.typing import NDArray

from parnlcme.storage.header import Header
from parnlcme.storage.ranking import best_samples
from parnlcme.storage.tables import Tables

Row = dict[str, Any]
_OF_A_BRANCH = ("points", "beyond_end", "events", "stable_intervals", "golden_rule", "resonances")


def summarize(header: Header, version: int, tables: Tables, max_growth: float | None) -> Row:
    summary: Row = {
        "study": header.study,
        "complete": header.complete,
        "format_version": version,
        "versions": header.versions,
        "writer": header.writer,
        "ranks": header.ranks,
        "shard": header.shard,
        "sweep": header.sweep,
        "units": header.units or None,
    }
    if header.study == "simulation":
        return summary | {
            name: plain_rows(tables.read(name), header)
            for name in ("members", "critical_velocities")
        }
    summary |= _stability(header, tables)
    return summary | {"ranking": rank_defects(header, tables, max_growth)}


def plain_rows(table: NDArray[Any], header: Header) -> list[Row]:
    """With None for what is blank, and a ``sweep`` entry for the sweep's columns."""
    rows = []
    for values in table.tolist():
        row: Row = {
            name: None
            if value == "" or (isinstance(value, float) and not math.isfinite(value))
            else value
            for name, value in zip(table.dtype.names or (), values, strict=True)
        }
        for name in row.keys() & {"scenario", "mechanism"}:
            row[name] = row[name] or None
        if row.get("defect"):
            row["defect"] = json.loads(row["defect"])
        if header.sweep.keys() <= row.keys() and ("defect" in row or "entry" in row):
            row["sweep"] = {key: row.pop(key) for key in header.sweep}
        rows.append(row)
    return rows


def rank_defects(
    header: Header, tables: Tables, max_growth: float | None, count: int | None = None
) -> list[Row] | None:
    """None if neither the caller nor the job gives a rate."""
    if max_growth is None:
        max_growth = (header.settings.get("ranking") or {}).get("max_growth")
    if max_growth is None:
        return None
    best, cases = best_samples(tables, max_growth)[:count], dict[int, Row]()
    for block in tables.blocks("cases", "case", "defect", *header.sweep):
        cases |= {
            row["case"]: row
            for row in plain_rows(block[np.isin(block["case"], best["case"])], header)
        }
    return [
        row | cases[row["case"]] | {"max_growth": max_growth} for row in plain_rows(best, header)
    ]


def _stability(header: Header, tables: Tables) -> Row:
    def grouped(name: str, *keys: str) -> dict[tuple[int, ...], list[Row]]:
        groups = defaultdict(list)
        for row in plain_rows(tables.read(name), header):
            groups[tuple(row.pop(key) for key in keys)].append(row)
        return groups

    modes, eigenvalues = (
        grouped("linear_modes", "case"),
        grouped("eigenvalues", "case", "branch", "point"),
    )
    cases = {
        row["case"]: row | {"linear_modes": modes[row["case"],]}
        for row in plain_rows(tables.read("cases"), header)
    }
    parts = {name: grouped(name, "case", "branch") for name in _OF_A_BRANCH}
    branches = plain_rows(tables.read("branches"), header)
    for branch in branches:
        key, case = (branch["case"], branch["branch"]), cases[branch["case"]]
        branch |= {"defect": case["defect"], "sweep": case["sweep"]}
        branch |= {name: part[key] for name, part in parts.items()}
        branch["points"].sort(key=lambda point: point["point"])
        for point in branch["points"]:
            point["eigenvalues"] = eigenvalues[(*key, point["point"])]
    return {"cases": list(cases.values()), "branches": branches}
