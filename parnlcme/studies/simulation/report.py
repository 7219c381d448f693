"""The text of a simulation result."""

import json
from collections import Counter
from collections.abc import Iterator, Mapping
from math import isnan

from parnlcme.model.units import Scales
from parnlcme.numerics.text import aligned, number, with_prefix
from parnlcme.storage.reader import ResultFile
from parnlcme.studies.simulation.amplitudes import fate_lines
from parnlcme.studies.simulation.rows import CRITICAL_VELOCITIES, MEMBERS, MemberRow
from parnlcme.studies.study import View
from parnlcme.studies.text import assignments, name_defect, scales_of, swept_values, unit_line

_MEMBERS = 24  # listed without --all


def lines(file: ResultFile, view: View) -> Iterator[str]:
    scales, cases = scales_of(file.header), file.tables.records(MEMBERS)
    members = [member for rows in cases.values() for member in rows]
    if scales:
        yield unit_line(scales)
    defects = list(dict.fromkeys(member.defect for member in members if member.defect))
    yield from (name_defect(json.loads(defect)) for defect in defects if len(defects) <= 4)
    if view.everything or len(members) <= _MEMBERS:
        yield from aligned(
            [
                _member(member, swept_values(file.header, case), scales)
                for (case,), rows in cases.items()
                for member in rows
            ]
        )
    counts = Counter(m.status for m in members) + Counter(m.outcome for m in members if m.outcome)
    yield f"{len(members)} members" + "".join(f", {count} {word}" for word, count in counts.items())
    yield from fate_lines(members if view.everything else members[:_MEMBERS], scales)
    remarks = [
        f"member {m.member} {m.status}: {m.reason}"
        if m.reason
        else f"warning: member {m.member}: {m.warning}"
        for m in sorted(members, key=lambda m: not m.reason)
        if m.reason or m.warning
    ]
    yield from remarks if view.everything else remarks[:_MEMBERS]
    for (case,), searches in file.tables.records(CRITICAL_VELOCITIES).items():
        for search in searches:
            where = assignments(swept_values(file.header, case)) or f"delta = {search.delta:g}"
            yield (
                f"critical velocity for {where}: between {number(search.low, 5)} and "
                f"{number(search.high, 5)}" + f"; {search.reason}" * bool(search.reason)
            )


def _member(member: MemberRow, swept: Mapping[str, float], scales: Scales | None) -> dict[str, str]:
    growth, intensity = member.growth_rate, member.initial_intensity
    row = {
        "member": str(member.member),
        "name": member.name or assignments({k.rpartition(".")[2]: v for k, v in swept.items()}),
        "status": member.status,
        "velocity": number(member.velocity, 5),
        "intensity": number(intensity, 5),
        "reflected": number(member.reflected_fraction, 4),
        "trapped": number(member.trapped_fraction, 4),
        "transmitted": number(member.transmitted_fraction, 4),
        "outcome": member.outcome,
        "growth": "-" if isnan(growth) else f"{growth:.5g} +- {member.growth_rate_error:.0e}",
        "Evans": number(member.predicted_growth_rate, 5),
        "balance": number(member.balance_error, 1),
    }
    if scales:
        row["energy"] = with_prefix(intensity * scales.joules, "J")
        row["growth time"] = with_prefix(scales.seconds / growth, "s")
    return row
