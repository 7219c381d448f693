"""The text of a simulation result."""

from collections import Counter
from collections.abc import Iterator, Sequence
from math import isnan, nan

from parnlcme.api.text import aligned, number, with_prefix
from parnlcme.model.units import Scales
from parnlcme.storage.reader import ResultFile
from parnlcme.studies.simulation.amplitudes import fate_lines
from parnlcme.studies.simulation.naming import name_medium, name_member
from parnlcme.studies.simulation.rows import CRITICAL_VELOCITIES, MEMBERS, MemberRow
from parnlcme.studies.study import View
from parnlcme.studies.text import name_sweep, scales_of, unit_line

_MEMBERS = 24  # listed without --all
_GRATINGS = 4  # with more than these, none is named


def lines(file: ResultFile, view: View) -> Iterator[str]:
    header, scales = file.header, scales_of(file.header)
    cases = [(case, row) for (case,), rows in file.tables.records(MEMBERS).items() for row in rows]
    members = [member for _, member in cases]
    if scales:
        yield unit_line(scales)
    gratings = {(row.defect, row.device): (case, row) for case, row in cases if row.defect}
    if len(gratings) <= _GRATINGS:
        for case, row in gratings.values():
            yield name_medium(header, case, row)
    if view.everything or len(members) <= _MEMBERS:
        yield from aligned(
            [
                _member(row, name_member(header, case, row), scales_of(header, case))
                for case, row in cases
            ]
        )
    counts = Counter(m.status for m in members) + Counter(m.outcome for m in members if m.outcome)
    yield f"{len(members)} members" + "".join(f", {count} {word}" for word, count in counts.items())
    yield from fate_lines(members if view.everything else members[:_MEMBERS], scales)
    remarks = _remarks(members, header.warnings)
    yield from remarks if view.everything else remarks[:_MEMBERS]
    if not view.everything and len(remarks) > _MEMBERS:
        yield f"and {len(remarks) - _MEMBERS} more such remarks: see them with --all"
    for (case,), searches in file.tables.records(CRITICAL_VELOCITIES).items():
        for search in searches:
            where = name_sweep(header, case) or f"delta = {search.delta:g}"
            line = (
                f"critical velocity for {where}: between {number(search.low, 5)} and "
                f"{number(search.high, 5)}"
            )
            yield f"{line}; {search.reason}" if search.reason else line


def _remarks(members: Sequence[MemberRow], told: Sequence[str]) -> list[str]:
    """Why members are not done, and then the others' warnings that were not ``told`` before."""
    reasons, warnings = [], []
    for member in members:
        warning = f"member {member.member}: {member.warning}"
        if member.reason:
            reasons.append(f"member {member.member} {member.status}: {member.reason}")
        elif member.warning and warning not in told:
            warnings.append(f"warning: {warning}")
    return reasons + warnings


def _member(member: MemberRow, name: str, scales: Scales | None) -> dict[str, str]:
    growth = member.growth_rate
    intensity = member.initial_intensity or nan
    joules = scales.joules if scales else None
    row = {
        "member": str(member.member),
        "name": name,
        "status": member.status,
        "velocity": number(member.velocity, 5),
        "intensity": number(intensity, 5),
        "energy": with_prefix(intensity * scales.joules, "J") if scales else "",
        "sent in": _size(member.input_intensity, joules, "J"),
        "reflected": number(member.reflected_fraction, 4),
        "trapped": number(
            nan if member.device and not member.outcome else member.trapped_fraction, 4
        ),
        "transmitted": number(member.transmitted_fraction, 4),
        "absorbed": number(member.absorbed_fraction or nan, 4),
        "remaining": number(round(member.remaining_fraction, 8), 4),
        "outcome": member.outcome,
        "growth": "-" if isnan(growth) else f"{growth:.5g} +- {member.growth_rate_error:.0e}",
        "growth time": with_prefix(scales.seconds / growth, "s") if scales else "",
        "Evans": number(member.predicted_growth_rate, 5),
    }
    watts, seconds = (scales.watts, scales.seconds) if scales else (None, None)
    stored = member.stored_intensity if member.drive else nan
    storage = _size(member.storage_time, seconds, "s")
    if (
        isnan(member.storage_time)
        and member.remaining_fraction > 1e-4
        and member.stored_intensity > 0
    ):
        storage = "> " + _size(member.end - member.stored_since, seconds, "s")
    return row | {
        "output": _size(member.output_power, watts, "W"),
        "swing": _size(member.output_swing, watts, "W", 2),
        "stored": _size(stored, joules, "J"),
        "storage time": storage,
        "predicted": _size(member.predicted_storage_time, seconds, "s"),
        "balance": number(member.balance_error, 1),
    }


def _size(value: float, scale: float | None, unit: str, digits: int = 4) -> str:
    return with_prefix(value * scale, unit, digits) if scale else number(value, digits)
