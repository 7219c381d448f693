"""Numbers and tables as text."""

import math
from collections.abc import Iterator, Mapping, Sequence
from decimal import ROUND_DOWN, ROUND_HALF_EVEN, ROUND_UP, Decimal

_PREFIXES = dict(zip(range(-15, 13, 3), [*"fpnum", "", *"kMGT"], strict=True))


def number(value: float | None, digits: int = 6) -> str:
    return "-" if value is None or math.isnan(value) else f"{value:.{digits}g}"


def denoised(value: float) -> float:
    """A scaled value without the rounding error that stands for 0."""
    return round(value, 13) + 0.0


def true_digits(value: float, error: float, toward: float | None = None, most: int = 6) -> str:
    """With the digits that the error leaves, up to ``most``; rounded ``toward`` a safe side.

    A value without error, as the user typed it, keeps up to 12.
    """
    if not value or not math.isfinite(value):
        return number(value)
    if error == 0 and float(f"{value:.12g}") == value:
        return f"{value:.12g}"
    # These are places of digits, as powers of ten.
    first = math.floor(math.log10(abs(value)))
    known = math.floor(math.log10(2 * error)) if error > 0 else -999
    place = min(max(known, first + 1 - most), first)
    rounding = ROUND_HALF_EVEN
    if toward is not None:
        rounding = ROUND_UP if toward > value else ROUND_DOWN
    while True:  # a narrow interval needs more digits, or its ends would pass each other
        rounded = Decimal(repr(float(value))).quantize(Decimal(1).scaleb(place), rounding)
        if toward is None or abs(float(rounded) - value) <= abs(toward - value) / 2:
            return f"{rounded.normalize():f}"
        place -= 1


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
    if not rows:
        return
    names = list(dict.fromkeys(name for row in rows for name in row))
    rows = [dict.fromkeys(names, "") | dict(row) for row in rows]
    names = [name for name in names if any(row[name] not in ("", "-") for row in rows)]
    widths = {name: max(len(name), *(len(row[name]) for row in rows)) for name in names}
    heading = {name: name for name in names}
    for row in [heading, *rows]:
        yield "  " + "  ".join(row[name].ljust(widths[name]) for name in names).rstrip()
