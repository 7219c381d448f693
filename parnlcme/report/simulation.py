"""The text of a simulation result."""

from collections import Counter
from collections.abc import Iterator

from parnlcme.model.units import Scales
from parnlcme.report.text import aligned, assignments, name_defect, number, unit_line, with_prefix
from parnlcme.storage.reader import Results
from parnlcme.storage.summary import Row

_MEMBERS = 24  # listed without --all


def simulation_lines(results: Results, everything: bool) -> Iterator[str]:
    summary, scales = results.summary(), Scales(**results.units) if results.units else None
    members = summary["members"]
    if scales:
        yield unit_line(scales)
    defects = list(
        dict.fromkeys(name_defect(member["defect"]) for member in members if member["defect"])
    )
    yield from defects if len(defects) <= 4 else []
    if everything or len(members) <= _MEMBERS:
        yield from aligned([_member(member, scales) for member in members])
    counts = Counter(member["status"] for member in members) + Counter(
        m["outcome"] for m in members if m["outcome"]
    )
    yield f"{len(members)} members" + "".join(f", {count} {word}" for word, count in counts.items())
    remarks = [
        f"member {m['member']} {m['status']}: {m['reason']}"
        if m["reason"]
        else f"warning: member {m['member']}: {m['warning']}"
        for m in sorted(members, key=lambda m: not m["reason"])
        if m["reason"] or m["warning"]
    ]
    yield from remarks if everything else remarks[:_MEMBERS]
    for search in summary["critical_velocities"]:
        where = assignments(search["sweep"]) or f"delta = {search['delta']:g}"
        doubt = f"; {search['reason']}" if search["reason"] else ""
        yield (
            f"critical velocity for {where}: between {number(search['low'], 5)} and "
            f"{number(search['high'], 5)}{doubt}"
        )


def _member(member: Row, scales: Scales | None) -> dict[str, str]:
    growth, intensity = member["growth_rate"], member["initial_intensity"]
    row = {
        "member": str(member["member"]),
        "name": member["name"]
        or assignments({key.rpartition(".")[2]: v for key, v in member["sweep"].items()}),
        "status": member["status"],
        "velocity": number(member["velocity"], 5),
        "intensity": number(intensity, 5),
        "reflected": number(member["reflected_fraction"], 4),
        "trapped": number(member["trapped_fraction"], 4),
        "transmitted": number(member["transmitted_fraction"], 4),
        "outcome": member["outcome"] or "",
        "growth": "-" if growth is None else f"{growth:.5g} +- {member['growth_rate_error']:.0e}",
        "Evans": number(member["predicted_growth_rate"], 5),
        "balance": number(member["balance_error"], 1),
    }
    if scales:
        row["energy"] = with_prefix(intensity and intensity * scales.joules, "J")
        row["lifetime"] = with_prefix(growth and scales.seconds / growth, "s")
    return row
