"""The record of the cases and members that met an error which nothing expected."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated

from parnlcme.arrays import NullAt
from parnlcme.storage.layout import Json, Table
from parnlcme.storage.reader import ResultFile
from parnlcme.studies.text import name_sweep

_LISTED = 5  # without --all


@dataclass(frozen=True)
class InternalErrorRow:
    member: Annotated[int | None, "in a simulation, the one that met it; else -1", NullAt(-1)]
    error: Annotated[str, "its place, type and message"]
    traceback: Annotated[str, "as Python prints it"]


INTERNAL_ERRORS = Table("internal_errors", InternalErrorRow)


def count(file: ResultFile) -> int:
    """A study from another package may have no such table."""
    name = INTERNAL_ERRORS.name
    return file.tables.length(name) if name in file.layout.tables else 0


def summary(file: ResultFile) -> list[Json]:
    return file.tables.plain(INTERNAL_ERRORS.name) if count(file) else []


def lines(file: ResultFile, everything: bool) -> Iterator[str]:
    if not (rows := summary(file)):
        return
    hint = "" if everything else "; `show --all` gives the tracebacks"
    yield f"\n{len(rows)} internal error(s), which are faults of parnlcme and not of the job{hint}"
    for row in rows if everything else rows[:_LISTED]:
        name = f"case {row['case']}"
        if file.header.sweep:
            name += f" ({name_sweep(file.header, row['case'])})"
        if row["member"] is not None:
            name = f"member {row['member']} of {name}"
        yield f"{name}: {row['error']}"
        if everything:
            yield row["traceback"]
