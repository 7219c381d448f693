"""Read the columns of a table from CSV, TSV or whitespace text."""

import math
import re
from array import array
from dataclasses import dataclass

import numpy as np

from parnlcme.arrays import Complexes, Integers, Reals
from parnlcme.errors import InputError
from parnlcme.job.encoding import decode, without_fences
from parnlcme.job.tables.cells import (
    COMMENT_MARKS,
    THOUSANDS,
    Lines,
    cells_of,
    numbered_lines,
    read_number,
    uncommented,
    ungrouped,
)
from parnlcme.job.tables.column_names import Heading, Role
from parnlcme.job.tables.header import Header, find_header
from parnlcme.model.tables.defect import MAX_ROWS

MAX_BYTES = 200_000_000


@dataclass(frozen=True, eq=False)
class Samples:
    """The columns as they are written. One that is not there is 0."""

    z: Reals
    kappa: Complexes
    potential: Reals
    phase: Reals
    lines: Integers  # of the file, for messages
    headings: dict[Role, Heading]
    warnings: list[str]

    @property
    def columns(self) -> list[Reals]:
        columns = [self.z, self.kappa, self.potential]
        return [*columns, self.phase] if self.phase.any() else columns


def parse_table(data: bytes) -> Samples:
    lines = numbered_lines(without_fences(decode(data)))
    header = find_header(lines)
    body = lines[header.end :]
    table, numbers = _plain_rows(body, header) or _rows(body, header)
    if len(numbers) > MAX_ROWS:
        raise InputError(f"line {numbers[MAX_ROWS]}: a table may have at most {MAX_ROWS} rows")
    columns: dict[Role, Reals] = {}
    headings: dict[Role, Heading] = {}
    warnings = []
    for index, (head, column) in enumerate(zip(header.headings, table.T, strict=True), 1):
        empty = np.isnan(column)
        name = repr(head.title) if head.title else index
        if head.role is None or (empty.all() and head.role not in ("z", "kappa")):
            if head.title or not empty.all():
                cause = "is empty" if empty.all() else "is none of z, kappa, dn, V and phase"
                warnings.append(f"the column {name} {cause}, and is left out")
        elif empty.any():
            raise InputError(f"line {numbers[np.argmax(empty)]}: {head.role} is missing")
        else:
            columns[head.role], headings[head.role] = column, head
    kappa = columns["kappa"]
    if "imaginary" in columns:
        kappa = kappa + 1j * columns["imaginary"]
    zeros = np.zeros(len(numbers))
    potential, phase = columns.get("V", zeros), columns.get("phase", zeros)
    return Samples(columns["z"], kappa, potential, phase, numbers, headings, warnings)


def _plain_rows(body: Lines, header: Header) -> tuple[Reals, Integers] | None:
    """Ten times quicker than ``_rows``, for nothing but full rows of plain numbers."""
    rows = [line for _, line in body]
    if not rows or re.search(r"[^-+.\deE,;|\t ]", " ".join(rows), re.A):
        return None
    try:
        table = np.loadtxt(rows, delimiter=header.delimiter.strip(" ") or None, ndmin=2)
    except ValueError:
        return None
    if table.shape != (len(rows), len(header.headings)) or not np.isfinite(table).all():
        return None
    return table, np.array([number for number, _ in body])


def _rows(body: Lines, header: Header) -> tuple[Reals, Integers]:
    """An empty cell is NaN. One of a column that is left out is 0, whatever it holds."""
    headings, delimiter, _ = header
    width = len(headings)
    values, numbers = array("d"), array("q")
    marks: dict[str, int] = {}  # the first line with each kind of point or comma
    for number, line in body:
        cells = cells_of(uncommented(line), delimiter)
        if not any(cells) or cells[0].startswith(COMMENT_MARKS):
            continue
        # Between spaces, an empty cell leaves no trace, so only the last ones can be told.
        lost = delimiter == " " and not all(head.role for head in headings[len(cells) :])
        if len(cells) > width or lost:
            hint = "; decimal commas need semicolons" if delimiter == "," else ""
            raise InputError(f"line {number}: {len(cells)} values for {width} columns{hint}")
        for head, cell in zip(headings, cells + [""] * width, strict=False):
            if not cell or head.role is None:
                values.append(0 if cell else math.nan)
                continue
            cell = ungrouped(cell)
            values.append(read_number(cell, number, head.role))
            if "." in cell:
                marks.setdefault(".", number)
            elif "," in cell:
                marks.setdefault("thousands" if THOUSANDS.fullmatch(cell) else ",", number)
        numbers.append(number)
    if "thousands" in marks and "," not in marks:
        raise InputError(
            f"line {marks['thousands']}: the comma may mark thousands or decimals; save the "
            "numbers without separators of thousands, and with a decimal point"
        )
    if "." in marks and "," in marks:
        raise InputError(
            f"line {max(marks['.'], marks[','])}: numbers have both points and commas, so "
            "the decimal mark is ambiguous"
        )
    return np.reshape(values, (-1, width)), np.array(numbers)
