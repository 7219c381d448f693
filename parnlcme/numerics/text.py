"""Numbers and tables as text."""

import math
from collections.abc import Iterator, Mapping, Sequence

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
