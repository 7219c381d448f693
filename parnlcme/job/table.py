"""Read the columns of a table from CSV, TSV or whitespace text."""

import csv
import math
import re
import unicodedata
from array import array
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple, TypeAlias

import numpy as np

from parnlcme.arrays import Complexes, Integers, Reals
from parnlcme.errors import InputError
from parnlcme.job.headings import Heading, Role, glued, heading, spelled
from parnlcme.job.text import decode, without_fences
from parnlcme.model.sampled import MAX_ROWS

Lines: TypeAlias = list[tuple[int, str]]  # each with its number

MAX_BYTES = 200_000_000
_COMMENT_MARKS = ("#", "%", "!", "//")
_DELIMITERS = (";", "\t", "|", ",", " ")
# Fortran writes 1.0D-3, and drops the letter from an exponent of three digits.
_NUMBER = re.compile(r"([+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+))(?:[ed]([+-]?\d+)|([+-]\d{3}))?", re.A)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([,. '])\d{3}(?:\1\d{3})*((?!\1)[.,]\d*)?", re.A)
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}", re.A)
_LONGEST_LINE = 10_000
# A spreadsheet's errors must not pass for comments.
_ERROR_CELL = re.compile(r"#(N/A|DIV/0|VALUE|REF|NUM|NAME|NULL)\b[!?]?|#{4,}(?=[,;\t])")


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
        return [self.z, self.kappa, self.potential, *[self.phase] * bool(self.phase.any())]


class _Header(NamedTuple):
    headings: list[Heading]
    delimiter: str
    end: int  # the index of the line after it


def parse_table(data: bytes) -> Samples:
    lines = _lines(without_fences(decode(data)))
    header = _header(lines)
    body = lines[header.end :]
    table, numbers = _plain_rows(body, header) or _rows(body, header)
    if len(numbers) > MAX_ROWS:
        raise InputError(f"line {numbers[MAX_ROWS]}: a table may have at most {MAX_ROWS} rows")
    columns, headings, warnings = dict[Role, Reals](), dict[Role, Heading](), []
    for index, (head, column) in enumerate(zip(header.headings, table.T, strict=True), 1):
        empty, name = np.isnan(column), repr(head.title) if head.title else index
        if head.role is None or (empty.all() and head.role not in ("z", "kappa")):
            if head.title or not empty.all():
                cause = "is empty" if empty.all() else "is none of z, kappa, dn, V and phase"
                warnings.append(f"the column {name} {cause}, and is left out")
        elif empty.any():
            raise InputError(f"line {numbers[np.argmax(empty)]}: {head.role} is missing")
        else:
            columns[head.role], headings[head.role] = column, head
    zeros, kappa = np.zeros(len(numbers)), columns["kappa"]
    if "imaginary" in columns:
        kappa = kappa + 1j * columns["imaginary"]
    potential, phase = columns.get("V", zeros), columns.get("phase", zeros)
    return Samples(columns["z"], kappa, potential, phase, numbers, headings, warnings)


def _plain_rows(body: Lines, header: _Header) -> tuple[Reals, Integers] | None:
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


def _rows(body: Lines, header: _Header) -> tuple[Reals, Integers]:
    """An empty cell is NaN. One of a column that is left out is 0, whatever it holds."""
    (headings, delimiter, _), width = header, len(header.headings)
    values, numbers, marks = array("d"), array("q"), dict[str, int]()
    for number, line in body:
        cells = _cells(_uncommented(line), delimiter)
        if not any(cells) or cells[0].startswith(_COMMENT_MARKS):
            continue
        # Between spaces, an empty cell leaves no trace, so only the last ones can be told.
        lost = delimiter == " " and not all(head.role for head in headings[len(cells) :])
        if len(cells) > width or lost:
            hint = "; decimal commas need semicolons" * (delimiter == ",")
            raise InputError(f"line {number}: {len(cells)} values for {width} columns{hint}")
        for head, cell in zip(headings, cells + [""] * width, strict=False):
            if not cell or head.role is None:
                values.append(0 if cell else math.nan)
                continue
            cell = _ungrouped(cell)
            values.append(_number(cell, number, head.role))
            if "." in cell or "," in cell:
                kind = "." if "." in cell else "thousands" if _THOUSANDS.fullmatch(cell) else ","
                marks.setdefault(kind, number)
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


def _lines(text: str) -> Lines:
    if text.count("\n") > 3 * MAX_ROWS:
        raise InputError(f"a table may have at most {MAX_ROWS} rows")
    text = unicodedata.normalize("NFKC", text).replace("\u2212", "-").replace("\u200b", "")
    text = _ERROR_CELL.sub(r"error:\1", text)
    lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip()]
    for number, line in lines:
        if len(line) > _LONGEST_LINE:
            raise InputError(f"line {number} is longer than {_LONGEST_LINE} characters")
    return lines


def _header(lines: Lines) -> _Header:
    numeric = list(islice((i for i, (_, line) in enumerate(lines) if _is_numbers(line)), 3))
    if not numeric:
        rows = [(number, line) for number, line in lines if re.match(r"\W*\d", line)]
        if rows := [row for row in rows if not _is_comment(row[1])]:
            raise InputError(
                f"line {rows[0][0]}: a row needs z and kappa as plain numbers, with any units in "
                f"the header; not {rows[0][1][:40]!r}"
            )
        raise InputError("there are no rows of numbers")
    for start in numeric:  # a title, such as a date, may look like numbers too
        if named := _named_header(lines[: start + 1]):
            return named
    (number, line), start = lines[numeric[0]], numeric[0]
    delimiter = _delimiter(line)
    cells = _cells(_uncommented(line), delimiter)
    filled = [index for index, cell in enumerate(cells) if cell]
    titles = [(n, text) for n, text in lines[:start] if re.search(r"\w", text)]
    if plain := [number for number, text in titles if not _is_comment(text)]:
        raise InputError(f"line {plain[-1]}: the header must name the columns z and kappa")
    if len(filled) not in (2, 3):
        raise InputError(
            f"line {number}: {len(filled)} columns need a header that names z and kappa"
        )
    roles: list[Role] = ["z", "kappa", "V"]
    headings = [Heading("", None)] * len(cells)
    for index, role in zip(filled, roles, strict=False):
        headings[index] = Heading(role, role)
    # A comment may name some of the columns, and must not be overruled.
    for number, text in titles[-1:]:
        for names in _readings(text, delimiter):
            if len(names) == len(cells) and any(
                name.role and (name.role != head.role or name.unit or name.is_index)
                for name, head in zip(names, headings, strict=True)
            ):
                raise InputError(f"line {number}: the header must name the columns z and kappa")
    return _Header(headings, delimiter, start)


def _named_header(lines: Lines) -> _Header | None:
    """Among the lines up to a row. One in a comment comes last, and must fit that row."""
    start, delimiter = len(lines) - 1, _delimiter(lines[-1][1])
    count = len(_cells(_uncommented(lines[-1][1]), delimiter))
    for index in sorted(range(start), key=lambda i: (_is_comment(lines[i][1]), -i)):
        number, line = lines[index]
        for names in _readings(line, delimiter):
            roles = [name.role for name in names]
            fits = len(names) == count or (len(names) > count and all(roles))
            if {"z", "kappa"} <= set(roles) and (fits or not _is_comment(line)):
                below = lines[index + 1][1]
                units = index + 1 < start and not re.search(r"(?<![-^{])\d(?!/)", below)
                names = _with_units(names, below, delimiter) if units else names
                return _Header(_distinct(names, number), delimiter, index + 1 + units)
    return None


def _with_units(names: list[Heading], line: str, delimiter: str) -> list[Heading]:
    """From a line of units below the names."""
    units = _cells(line.lstrip("#%!/ "), delimiter)
    if len(units) != len(names) and (delimiter == " " or _is_comment(line)):
        return names
    pairs = zip(names, units + [""] * len(names), strict=False)
    return [name._replace(unit=name.unit or spelled(unit)) for name, unit in pairs]


def _distinct(names: list[Heading], number: int) -> list[Heading]:
    """Beside a column z, an x or a position is something else; so is a value beside kappa."""
    clear = {name.role for name in names if not name.is_vague}
    names = [n._replace(role=None) if n.is_vague and n.role in clear else n for n in names]
    for index, name in enumerate(names):
        for other in (other for other in names[:index] if name.role and other.role == name.role):
            if name.title.casefold() == other.title.casefold():
                raise InputError(f"line {number}: two columns are named {name.role}")
            hint = "; a change of the mean index is dn_dc" * (name.is_index or other.is_index)
            raise InputError(
                f"line {number}: the columns {other.title!r} and {name.title!r} both give "
                f"{name.role}: rename one{hint}"
            )
    return names


def _uncommented(line: str) -> str:
    return line.partition("#")[0].partition("!")[0]


def _readings(line: str, delimiter: str) -> Iterator[list[Heading]]:
    bare = glued(line.lstrip("#%!/ ").split("#")[0])
    for separator in (delimiter, *_DELIMITERS):
        yield [heading(cell) for cell in _cells(bare, separator)]


def _is_comment(line: str) -> bool:
    return line.lstrip(' \t"').startswith(_COMMENT_MARKS)


def _is_numbers(line: str) -> bool:
    """Whether two of its cells are numbers, and its words do not outnumber them."""
    line = _uncommented(line)
    cells = filter(None, _cells(line, _delimiter(line)))
    numeric = [bool(_NUMBER.fullmatch(_ungrouped(cell).lower())) for cell in cells]
    return not _is_comment(line) and sum(numeric) >= max(2, len(numeric) / 2)


def _delimiter(line: str) -> str:
    line = _uncommented(line).strip()
    words = line.split()
    if len(words) > 1 and all(
        _NUMBER.fullmatch(word.lower().strip('"')) and word[-1] != "," and word[0] != ","
        for word in words
    ):
        return "\t" if len(words) == line.count("\t") + 1 else " "
    return next((delimiter for delimiter in _DELIMITERS if delimiter in line), " ")


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        cells = line.split()
    elif '"' in line:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    else:
        cells = line.split(delimiter)
    cells = [cell.strip(" \t\"'") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _ungrouped(cell: str) -> str:
    """Without separators of thousands, where they can be nothing else."""
    match = _GROUPED.fullmatch(cell)
    if not match or (match[1] in ".," and cell.count(match[1]) == 1 and not match[2]):
        return cell
    return cell.replace(match[1], "")


def _number(cell: str, line: int, role: Role) -> float:
    if not (match := _NUMBER.fullmatch(cell.lower())):
        hint = "; give a complex kappa as two columns, kappa and phase" * bool(
            re.search(r"\d[ij]\)?$", cell)
        )
        raise InputError(f"line {line}: {role} is not a number: {cell[:40]!r}{hint}")
    value = float(f"{match[1].replace(',', '.')}e{match[2] or match[3] or 0}")
    if not math.isfinite(value):
        raise InputError(f"line {line}: {role} is not finite")
    return value
