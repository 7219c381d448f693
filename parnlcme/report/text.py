"""Numbers, defects and tables as text."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from parnlcme.model.units import Scales

_PREFIXES = dict(zip(range(-15, 13, 3), [*"fpnum", "", *"kMGT"], strict=True))


def number(value: float | None, digits: int = 6) -> str:
    return "-" if value is None or math.isnan(value) else f"{value:.{digits}g}"


def prefix_for(value: float) -> tuple[str, float]:
    """The SI prefix that suits a value, and its size."""
    power = min(max(3 * math.floor(math.log10(abs(value)) / 3), -15), 12) if value else 0
    return _PREFIXES[power], 10.0**power


def with_prefix(value: float | None, unit: str, digits: int = 3) -> str:
    if value is None or not math.isfinite(value):
        return "-"
    value = float(f"{value:.{digits}g}")
    prefix, size = prefix_for(value)
    return f"{value / size:g} {prefix}{unit}"


def duration(seconds: float) -> str:
    for unit, length in (("days", 86400), ("hours", 3600), ("minutes", 60)):
        if seconds > 2 * length:
            return f"{seconds / length:.0f} {unit}"
    return f"{max(seconds, 1):.0f} s"


def assignments(values: Mapping[str, Any]) -> str:
    return ", ".join(
        f"{key} = {number(value) if isinstance(value, float) else value}"
        for key, value in values.items()
    )


def name_defect(defect: Mapping[str, Any] | None) -> str:
    if not defect:
        return "no defect"
    rest = {key: value for key, value in defect.items() if key != "family"}
    if defect["family"] == "sum":
        return "sum of " + " and ".join(map(name_defect, rest["parts"]))
    noun = {"uniform": "uniform grating", "nls": "NLS/GP double well"}.get(
        defect["family"], f"{defect['family']} defect"
    )
    return f"{noun} ({assignments(rest)})"


def aligned(rows: Sequence[Mapping[str, str]]) -> Iterator[str]:
    """A table whose heading is the keys, without the columns that are empty."""
    names = (
        [name for name in rows[0] if any(row[name] not in ("", "-") for row in rows)]
        if rows
        else []
    )
    widths = {name: max(len(name), *(len(row[name]) for row in rows)) for name in names}
    for row in [dict(zip(names, names, strict=True)), *rows] if rows else []:
        yield "  " + "  ".join(row[name].ljust(widths[name]) for name in names).rstrip()


def unit_line(scales: Scales) -> str:
    return (
        f"units: Z = 1 is {with_prefix(scales.metres, 'm')}, "
        f"T = 1 is {with_prefix(scales.seconds, 's')}, "
        f"intensity 1 is {with_prefix(scales.joules, 'J')}, "
        f"frequency 1 is {with_prefix(scales.hertz, 'Hz')}"
    )
