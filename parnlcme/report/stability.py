"""The text of a stability result: each branch, or for a map its totals."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np

from parnlcme.model.units import Scales
from parnlcme.report.text import aligned, assignments, name_defect, number, unit_line, with_prefix
from parnlcme.storage.reader import Results
from parnlcme.storage.summary import Row, rank_defects

_POINTS, _CASES, _RANKED, _REASONS = 12, 4, 10, 5  # listed without --all


def stability_lines(results: Results, everything: bool, max_growth: float | None) -> Iterator[str]:
    scales = Scales(**results.units) if results.units else None
    if scales:
        yield unit_line(scales)
    if everything or results._tables.length("cases") <= _CASES:
        summary = results.summary()
        for case in summary["cases"]:
            yield from _case(case)
            for branch in summary["branches"]:
                if branch["case"] == case["case"]:
                    yield from _branch(branch, scales, everything)
    yield from _totals(results)
    ranking = rank_defects(
        results._header, results._tables, max_growth, None if everything else _RANKED
    )
    if ranking is not None:
        yield from _ranking(ranking, scales)


def _case(case: Row) -> Iterator[str]:
    yield f"\n{name_defect(case['defect'])}" + f"; {assignments(case['sweep'])}" * bool(
        case["sweep"]
    )
    if modes := case["linear_modes"]:
        names = [f"{mode['frequency']:.8g}" + "*" * bool(mode["embedded"]) for mode in modes]
        note = " (* has embedded eigenvalues)" * any(mode["embedded"] for mode in modes)
        yield f"linear modes: {', '.join(names)}{note}"
    if case["failure"]:
        yield f"not computed: {case['failure']}"


def _branch(branch: Row, scales: Scales | None, everything: bool) -> Iterator[str]:
    if branch["mode"] < 0:
        yield f"\ngap solitons with velocity {branch['velocity']:g}"
    else:
        fork = f", asymmetric from pitchfork {branch['fork']}" * bool(branch["fork"])
        yield f"\nbranch {branch['branch']}, from frequency {branch['linear_frequency']:.8g}{fork}"
    for interval in branch["stable_intervals"]:
        energy = f" ({with_prefix(interval['stop'] ** 2 * scales.joules, 'J')})" if scales else ""
        yield (
            f"  stable for norms {interval['start']:.6g} to {interval['stop']:.6g}{energy}, "
            f"ended by {interval['ended_by']}"
        )
    points = branch["points"]
    unstable = [point for point in points if point["verdict"] == "unstable"]
    if unstable and len(points) > 1:
        worst = max(unstable, key=lambda point: point["growth_rate"])
        yield (
            f"  unstable at {len(unstable)} of {len(points)} points, "
            f"from norm {unstable[0]['norm']:.6g} to "
            f"{unstable[-1]['norm']:.6g}; fastest growth {worst['growth_rate']:.4g}, "
            f"at norm {worst['norm']:.4g}"
        )
    for rule in branch["golden_rule"]:
        yield (
            f"  golden rule: the eigenvalue at {rule['beta']:.6g} grows as "
            f"{rule['coefficient']:.6g} norm^4"
        )
    if branch["end_norm"] is not None and not branch["beyond_end"]:
        yield f"  the branch ends at norm {branch['end_norm']:.6g}: {branch['ending']}"
    yield from (f"  {miss['reason']}" for miss in branch["beyond_end"][:_REASONS])
    yield from aligned([_event(event) for event in branch["events"]])
    if everything or len(points) <= _POINTS or scales:
        shown = points if everything else points[:: -(-len(points) // _POINTS) or 1]
        yield from aligned([_point(point, scales) for point in shown])


def _event(event: Row) -> dict[str, str]:
    return {
        "event at norm": number(event["norm"]),
        "+-": number((event["norm_high"] - event["norm_low"]) / 2, 1),
        "delta": number(event["delta"]),
        "Re beta": number(event["re"]),
        "scenario": number(event["scenario"]),
        "what happens": event["description"],
    }


def _point(point: Row, scales: Scales | None) -> dict[str, str]:
    row = {
        "delta": number(point["delta"]),
        "norm": number(point["norm"]),
        "frequency": number(point["frequency"], 9),
        "verdict": point["verdict"],
    }
    if scales and point["frequency"] is not None:
        growth = point["growth_rate"]
        row |= {
            "energy": with_prefix(point["norm"] ** 2 * scales.joules, "J"),
            "peak power": with_prefix(point["peak_power"] * scales.watts, "W"),
            "detuning": with_prefix(point["frequency"] * scales.hertz, "Hz"),
            "lifetime": with_prefix(scales.seconds / growth, "s")
            if growth
            else "unlimited"
            if growth == 0
            else "-",
        }
    elif scales:
        row |= dict.fromkeys(("energy", "peak power", "detuning", "lifetime"), "-")
    return row | {
        "eigenvalues": point["reason"] or ", ".join(map(_eigenvalue, point["eigenvalues"]))
    }


def _eigenvalue(beta: dict[str, Any]) -> str:
    parts = [f"{beta['re']:.7g}"] * bool(beta["re"]) + [f"{beta['im']:.5g}i"] * bool(beta["im"])
    krein = {1: " (+)", -1: " (-)", 0: ""}[beta["krein"]]
    return "+".join(parts) + krein + " (predicted)" * beta["predicted"]


def _totals(results: Results) -> Iterator[str]:
    tables, floor = results._tables, 0.0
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
    if results.sweep:
        beyond = tables.length("beyond_end")
        yield (
            f"{tables.length('cases')} cases"
            + f"; {beyond} norms lie beyond their branches" * bool(beyond)
        )
        failures = tables.counts("cases", "failure")
        del failures[""]
        for why, count in failures.most_common(_REASONS):
            yield f"{count} case(s) not computed: {why}"


def _ranking(ranking: list[Row], scales: Scales | None) -> Iterator[str]:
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
