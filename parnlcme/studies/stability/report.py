"""The text of a stability result: each branch, or for a map its totals."""

import json
from collections import defaultdict
from collections.abc import Iterator
from itertools import islice
from math import isnan, nan

import numpy as np

from parnlcme.api.survey import OUTLASTED, doubling, survey_lines
from parnlcme.api.text import aligned, denoised, number, true_digits, with_prefix
from parnlcme.model.units import Scales
from parnlcme.storage.header import Header
from parnlcme.storage.reader import ResultFile
from parnlcme.studies.stability import rows
from parnlcme.studies.stability.growth_ranking import Ranked, growth_limit, ranking
from parnlcme.studies.stability.storage_ranking import asked_time, cause_lines, holder_lines
from parnlcme.studies.stability.yields import SEED, yield_lines
from parnlcme.studies.study import View
from parnlcme.studies.text import (
    assignments,
    name_grating,
    name_sweep,
    scales_of,
    unit_line,
    units_of,
)

_RANKED, _REASONS, _MODES = 10, 5, 12  # listed without --all
_OF_A_TABLE = "rows", "interpolation", "profile_error", "symmetrized"


def caveat(file: ResultFile) -> str:
    """Why the stable intervals of an earlier release may be wrong; empty if they hold."""
    if file.header.format_version < 3 and file.tables.length("stable_intervals"):
        return "in a file this old, stable intervals were not checked between samples"
    if any(cases["outdated"].any() for cases in file.tables.blocks("cases", "outdated")):
        return (
            "an earlier release computed these devices, and their stable intervals and holding "
            "times may hide an unstable window: run the job again"
        )
    return ""


def lines(file: ResultFile, view: View) -> Iterator[str]:
    if warning := caveat(file):
        yield f"warning: {warning}"
    if units := units_of(file.header):
        yield unit_line(Scales(**units))
    if view.everything or file.tables.length("cases") <= rows.FEW_CASES:
        modes = file.tables.records(rows.LINEAR_MODES)
        branch_lines = defaultdict[int, list[str]](list)
        for case, branch, survey in rows.surveys(file.tables):
            scales = scales_of(file.header, case)
            branch_lines[case].append("")
            branch_lines[case] += survey_lines(survey, f"branch {branch}", scales, view.everything)
        for (case,), (row,) in file.tables.records(rows.CASES).items():
            yield from _case(file.header, case, row, modes[case,], view)
            yield from branch_lines[case]
    yield from _totals(file)
    yield from yield_lines(file, view)
    if SEED in file.header.sweep and not view.everything:
        return  # a ranking would only pick out the lucky seeds
    if (time := asked_time(file, view)) is not None:
        yield from holder_lines(file, time, None if view.everything else _RANKED)
    elif (limit := growth_limit(file, view)) is not None:
        yield from _ranking(file, ranking(file.tables, limit, None if view.everything else _RANKED))


def _case(
    header: Header, index: int, case: rows.Case, modes: list[rows.Mode], view: View
) -> Iterator[str]:
    title = name_grating(header, index)
    if header.sweep:
        title += f"; {name_sweep(header, index)}"
    yield f"\n{title}"
    read = json.loads(case.defect or "{}")
    for part in read.get("parts", [read]):
        if "profile_error" in part:
            facts = {key: part[key] for key in _OF_A_TABLE if key in part}
            yield f"read as a table with {assignments(facts)}"
    if modes:
        names = [_mode(mode, scales_of(header, index)) for mode in modes]
        note = " (* has embedded eigenvalues)" if any(mode.embedded for mode in modes) else ""
        if len(names) > _MODES and not view.everything:
            names[_MODES // 2 : -_MODES // 2] = [f"{len(names) - _MODES} more"]
        yield f"linear modes: {', '.join(names)}{note}"
    if case.failure:
        yield f"not computed: {case.failure}"


def _mode(mode: rows.Mode, scales: Scales | None) -> str:
    name = f"{denoised(mode.frequency):.8g}"
    if mode.embedded:
        name += "*"
    if isnan(mode.decay_rate):
        return name
    facts = [f"decay rate {mode.decay_rate:.4g}"]
    if scales:
        quality = scales.quality(mode.frequency, mode.decay_rate)
        facts += [f"{scales.wavelength_at(mode.frequency) * 1e9:.5f} nm", f"Q {quality:.3g}"]
    return f"{name} ({', '.join(facts)})"


def _totals(file: ResultFile) -> Iterator[str]:
    tables = file.tables
    floor = 0.0
    counts = tables.counts("points", "verdict")
    for points in tables.blocks("points", "floor", "outlasted"):
        floor = np.nanmax(points["floor"], initial=floor)
        outlasted = int(points["outlasted"].sum())
        counts.update(outlasted=outlasted, unstable=-outlasted)
    unresolved = (
        point
        for points in tables.blocks("points", "verdict", "reason", "case", "branch", "norm")
        for point in points[points["verdict"] == "unresolved"]
    )
    verdicts = [f"{counts[verdict]} {verdict}" for verdict in ("stable", "unstable", "unresolved")]
    if counts["outlasted"]:
        verdicts.insert(1, f"{counts['outlasted']} outlasted")
    yield f"\n{counts.total()} points: {', '.join(verdicts)}"
    if counts["outlasted"]:
        yield f"outlasted: {OUTLASTED}"
    if floor:
        yield f"growth below the floor, Im beta = {floor:.1g}, is not resolved"
    for point in islice(unresolved, min(counts["unresolved"], _REASONS)):
        where = f"case {point['case']}, branch {point['branch']}, norm {point['norm']:.6g}"
        yield f"unresolved: {where}: {point['reason']}"
    yield from cause_lines(tables)
    if fed := tables.counts("points", "drain")["fed"]:
        yield f"{fed} of the stable points are slowly drained through a harmonic"
    warnings = tables.counts("cases", "warning")
    del warnings[""]
    for warning, count in warnings.most_common(_REASONS):
        where = f"in {count} case(s): " if file.header.sweep else ""
        yield f"warning: {where}{warning}"
    if len(warnings) > _REASONS:
        yield f"warning: {len(warnings) - _REASONS} more warnings are in the table `cases`"
    if file.header.sweep:
        total = f"{tables.length('cases')} cases"
        if beyond := tables.length("beyond_end"):
            total += f"; {beyond} norms lie beyond their branches"
        yield total
        failures = tables.counts("cases", "failure")
        del failures[""]
        for why, count in failures.most_common(_REASONS):
            yield f"{count} case(s) not computed: {why}"


def _ranking(file: ResultFile, ranked: list[Ranked]) -> Iterator[str]:
    if not ranked:
        yield "\nno mode grows slowly enough to be ranked"
        return
    yield f"\nlargest intensity held with growth of at most {ranked[0].max_growth:g}:"
    yield from aligned([_ranked(file.header, row) for row in ranked])


def _ranked(header: Header, row: Ranked) -> dict[str, str]:
    scales = scales_of(header, row.case)
    return {
        "intensity": true_digits(row.intensity, 1e-4 * row.intensity, 0.0),
        "not held at": number(row.next_intensity, 5),
        "energy": with_prefix(row.intensity * scales.joules, "J") if scales else "",
        "held from": number(row.held_from, 3),
        "branch": str(row.branch),
        "defect": name_sweep(header, row.case) or name_grating(header, row.case),
        "unresolved points": number(row.unresolved or None),
        "slow drain": doubling(row.doubling_time or nan, scales) if row.drained else "",
    }
