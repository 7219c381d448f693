"""The text of a stability result: each branch, or for a map its totals."""

import json
from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import islice

import numpy as np

from parnlcme.model.units import Scales
from parnlcme.numerics.text import aligned, number, with_prefix
from parnlcme.stability.story import survey_lines
from parnlcme.storage.layout import Json
from parnlcme.storage.reader import ResultFile
from parnlcme.studies.stability import rows
from parnlcme.studies.stability.ranking import plain_ranking
from parnlcme.studies.study import View
from parnlcme.studies.text import assignments, name_defect, scales_of, swept_values, unit_line

_CASES, _RANKED, _REASONS = 4, 10, 5  # listed without --all


def lines(file: ResultFile, view: View) -> Iterator[str]:
    scales = scales_of(file.header)
    if scales:
        yield unit_line(scales)
    if view.everything or file.tables.length("cases") <= _CASES:
        modes, stories = file.tables.records(rows.LINEAR_MODES), defaultdict[int, list[str]](list)
        for case, branch, survey in rows.surveys(file.tables):
            stories[case] += [
                "",
                *survey_lines(survey, f"branch {branch}", scales, view.everything),
            ]
        for (case,), (row,) in file.tables.records(rows.CASES).items():
            yield from _case(row, swept_values(file.header, case), modes[case,])
            yield from stories[case]
    yield from _totals(file)
    ranking = plain_ranking(file, view, None if view.everything else _RANKED)
    if ranking is not None:
        yield from _ranking(ranking, scales)


def _case(case: rows.Case, swept: Mapping[str, float], modes: list[rows.Mode]) -> Iterator[str]:
    name = name_defect(json.loads(case.defect or "null"))
    yield f"\n{name}" + f"; {assignments(swept)}" * bool(swept)
    if modes:
        names = [f"{mode.frequency:.8g}" + "*" * bool(mode.embedded) for mode in modes]
        note = " (* has embedded eigenvalues)" * any(mode.embedded for mode in modes)
        yield f"linear modes: {', '.join(names)}{note}"
    if case.failure:
        yield f"not computed: {case.failure}"


def _totals(file: ResultFile) -> Iterator[str]:
    tables, floor = file.tables, 0.0
    counts = tables.counts("points", "verdict")
    for points in tables.blocks("points", "floor"):
        floor = np.nanmax(points["floor"], initial=floor)
    unresolved = (
        point
        for points in tables.blocks("points", "verdict", "reason", "case", "branch", "norm")
        for point in points[points["verdict"] == "unresolved"]
    )
    verdicts = [f"{counts[verdict]} {verdict}" for verdict in ("stable", "unstable", "unresolved")]
    yield f"\n{counts.total()} points: {', '.join(verdicts)}"
    if floor:
        yield f"growth below the floor, Im beta = {floor:.1g}, is not resolved"
    for point in islice(unresolved, min(counts["unresolved"], _REASONS)):
        where = f"case {point['case']}, branch {point['branch']}, norm {point['norm']:.6g}"
        yield f"unresolved: {where}: {point['reason']}"
    if file.header.sweep:
        beyond = tables.length("beyond_end")
        yield (
            f"{tables.length('cases')} cases"
            + f"; {beyond} norms lie beyond their branches" * bool(beyond)
        )
        failures = tables.counts("cases", "failure")
        del failures[""]
        for why, count in failures.most_common(_REASONS):
            yield f"{count} case(s) not computed: {why}"


def _ranking(ranking: list[Json], scales: Scales | None) -> Iterator[str]:
    if not ranking:
        yield "\nno mode grows slowly enough to be ranked"
        return
    yield f"\nlargest intensity held with growth of at most {ranking[0]['max_growth']:g}:"
    yield from aligned(
        [
            {
                "intensity": number(row["intensity"], 5),
                "fails by": number(row["next_intensity"], 5),
                "energy": with_prefix(row["intensity"] * scales.joules, "J") if scales else "",
                "branch": str(row["branch"]),
                "defect": assignments(row["sweep"]) or name_defect(row["defect"]),
            }
            for row in ranking
        ]
    )
