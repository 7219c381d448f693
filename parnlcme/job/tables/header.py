"""Find a table's header among its titles and comments, or do without one."""

import re
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from parnlcme.errors import InputError
from parnlcme.job.tables.cells import (
    DELIMITERS,
    Lines,
    cells_of,
    delimiter_of,
    is_comment,
    is_numbers,
    uncommented,
)
from parnlcme.job.tables.column_names import Heading, Role, glued, heading, spelled


class Header(NamedTuple):
    headings: list[Heading]
    delimiter: str
    end: int  # the index of the line after it


def find_header(lines: Lines) -> Header:
    numeric = list(islice((i for i, (_, line) in enumerate(lines) if is_numbers(line)), 3))
    if not numeric:
        rows = [(n, line) for n, line in lines if re.match(r"\W*\d", line) and not is_comment(line)]
        if rows:
            raise InputError(
                f"line {rows[0][0]}: a row needs z and kappa as plain numbers, with any units in "
                f"the header; not {rows[0][1][:40]!r}"
            )
        raise InputError("there are no rows of numbers")
    for start in numeric:  # a title, such as a date, may look like numbers too
        if named := _named_header(lines[: start + 1]):
            return named
    return _assumed_header(lines, numeric[0])


def _assumed_header(lines: Lines, start: int) -> Header:
    """Without names, the columns of the row at ``start`` are z, kappa and perhaps V."""
    number, line = lines[start]
    delimiter = delimiter_of(line)
    cells = cells_of(uncommented(line), delimiter)
    filled = [index for index, cell in enumerate(cells) if cell]
    titles = [(n, text) for n, text in lines[:start] if re.search(r"\w", text)]
    if plain := [number for number, text in titles if not is_comment(text)]:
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
    return Header(headings, delimiter, start)


def _named_header(lines: Lines) -> Header | None:
    """The last line is a row. Search upward from it, first the plain lines and then the comments.

    A header in a comment counts only if it fits that row.
    """
    start = len(lines) - 1
    row = lines[start][1]
    delimiter = delimiter_of(row)
    count = len(cells_of(uncommented(row), delimiter))
    for index in sorted(range(start), key=lambda i: (is_comment(lines[i][1]), -i)):
        number, line = lines[index]
        for names in _readings(line, delimiter):
            roles = [name.role for name in names]
            fits = len(names) == count or (len(names) > count and all(roles))
            if {"z", "kappa"} <= set(roles) and (fits or not is_comment(line)):
                end = index + 1
                below = lines[end][1]
                # A line of units has no digits, but those of m^-1 or 1/m.
                if end < start and not re.search(r"(?<![-^{])\d(?!/)", below):
                    names = _with_units(names, below, delimiter)
                    end += 1
                return Header(_distinct(names, number), delimiter, end)
    return None


def _with_units(names: list[Heading], line: str, delimiter: str) -> list[Heading]:
    """From a line of units below the names."""
    units = cells_of(line.lstrip("#%!/ "), delimiter)
    if len(units) != len(names) and (delimiter == " " or is_comment(line)):
        return names
    pairs = zip(names, units + [""] * len(names), strict=False)
    return [name._replace(unit=name.unit or spelled(unit)) for name, unit in pairs]


def _distinct(names: list[Heading], number: int) -> list[Heading]:
    """Beside a column z, an x or a position is something else; so is a value beside kappa."""
    clear = {name.role for name in names if not name.is_vague}
    names = [n._replace(role=None) if n.is_vague and n.role in clear else n for n in names]
    for index, name in enumerate(names):
        for other in names[:index]:
            if not name.role or other.role != name.role:
                continue
            if name.title.casefold() == other.title.casefold():
                raise InputError(f"line {number}: two columns are named {name.role}")
            is_index = name.is_index or other.is_index
            hint = "; a change of the mean index is dn_dc" if is_index else ""
            raise InputError(
                f"line {number}: the columns {other.title!r} and {name.title!r} both give "
                f"{name.role}: rename one{hint}"
            )
    return names


def _readings(line: str, delimiter: str) -> Iterator[list[Heading]]:
    bare = glued(line.lstrip("#%!/ ").split("#")[0])
    for separator in (delimiter, *DELIMITERS):
        yield [heading(cell) for cell in cells_of(bare, separator)]
