"""Read the columns z, kappa and V from CSV, TSV or whitespace text."""

import csv
import math
import re
import unicodedata
from array import array
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from parnlcme.arrays import Integers, Reals
from parnlcme.errors import InputError
from parnlcme.job.text import decode
from parnlcme.model.sampled import MAX_ROWS

MAX_BYTES = 200_000_000
_COLUMNS = {"z": "z", "kappa": "kappa", "κ": "kappa", "v": "V", "potential": "V"}
_COMMENT_MARKS = ("#", "%", "!", "//")
_DELIMITERS = (";", "\t", "|", ",", " ")
_UNIT = re.compile(r"[(\[][^()\[\]]{0,40}[)\]]")
# Fortran writes 1.0D-3, and drops the letter from an exponent of three digits.
_NUMBER = re.compile(r"([+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+))(?:[ed]([+-]?\d+)|([+-]\d{3}))?", re.A)
_LONGEST_LINE = 10_000
# A spreadsheet's errors must not pass for comments.
_ERROR_CELL = re.compile(r"#(N/A|DIV/0|VALUE|REF|NUM|NAME|NULL)\b[!?]?|#{4,}(?=[,;\t])")


@dataclass(frozen=True)
class Samples:
    z: Reals
    kappa: Reals
    potential: Reals
    lines: Integers  # of the file, for messages


def parse_table(data: bytes) -> Samples:
    lines = _lines(decode(data))
    names, delimiter, first = _header(lines)
    wanted = {name: names.index(name) for name in ("z", "kappa", "V") if name in names}
    values, numbers, marks = array("d"), array("q"), dict[str, int]()
    for number, line in lines[first:]:
        cells = _cells(_uncommented(line), delimiter)
        if not any(cells) or cells[0].startswith(_COMMENT_MARKS):
            continue
        if not max(wanted.values()) < len(cells) <= len(names) or (
            delimiter == " " and len(cells) < len(names)
        ):
            hint = "; decimal commas need semicolons" * (
                delimiter == "," and len(cells) > len(names)
            )
            raise InputError(f"line {number}: {len(cells)} values for {len(names)} columns{hint}")
        for name, column in wanted.items():
            values.append(_number(cells[column], f"line {number}: {name}"))
            marks.update({mark: number for mark in ".," if mark in cells[column]} | marks)
        numbers.append(number)
        if len(numbers) > MAX_ROWS:
            raise InputError(f"line {number}: a table may have at most {MAX_ROWS} rows")
    if len(marks) > 1:
        raise InputError(
            f"line {max(marks.values())}: numbers have both points and commas, so the decimal "
            "mark is ambiguous"
        )
    table = np.zeros((len(numbers), 3))
    table[:, : len(wanted)] = np.reshape(values, (-1, len(wanted)))
    return Samples(table[:, 0], table[:, 1], table[:, 2], np.array(numbers))


def _lines(text: str) -> list[tuple[int, str]]:
    if text.count("\n") > 3 * MAX_ROWS:
        raise InputError(f"a table may have at most {MAX_ROWS} rows")
    text = unicodedata.normalize("NFKC", text).replace("\u2212", "-").replace("\u200b", "")
    text = _ERROR_CELL.sub(r"error:\1", text)
    lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip()]
    for number, line in lines:
        if len(line) > _LONGEST_LINE:
            raise InputError(f"line {number} is longer than {_LONGEST_LINE} characters")
    return lines


def _header(lines: list[tuple[int, str]]) -> tuple[list[str], str, int]:
    """The columns' names, the delimiter, and the index of the line after the header."""
    numeric = list(islice((i for i, (_, line) in enumerate(lines) if _is_numbers(line)), 3))
    if not numeric:
        raise InputError("there are no rows of numbers")
    for start in numeric:  # a title, such as a date, may look like numbers too
        if named := _named_header(lines[: start + 1]):
            return named
    (number, line), start = lines[numeric[0]], numeric[0]
    count = len(_cells(_uncommented(line), _delimiter(line)))
    if plain := [number for number, line in lines[:start] if not _is_comment(line)]:
        raise InputError(f"line {plain[-1]}: the header must name the columns z and kappa")
    if count not in (2, 3):
        raise InputError(f"line {number}: {count} columns need a header that names z and kappa")
    return ["z", "kappa", "V"][:count], _delimiter(line), start


def _named_header(lines: list[tuple[int, str]]) -> tuple[list[str], str, int] | None:
    """Among the lines up to a row. One in a comment comes last, and must fit that row."""
    start, delimiter = len(lines) - 1, _delimiter(lines[-1][1])
    count = len(_cells(_uncommented(lines[-1][1]), delimiter))
    for index in sorted(range(start), key=lambda i: (_is_comment(lines[i][1]), -i)):
        number, line = lines[index]
        for names in _readings(line, delimiter):
            if {"z", "kappa"} <= set(names) and (len(names) == count or not _is_comment(line)):
                if twice := [name for name in _COLUMNS.values() if names.count(name) > 1]:
                    raise InputError(f"line {number}: two columns are named {twice[0]}")
                units = index + 1 < start and not re.search(r"\d(?!/)", lines[index + 1][1])
                return names, delimiter, index + 1 + units
    return None


def _uncommented(line: str) -> str:
    return re.split("[#!]", line, maxsplit=1)[0]


def _readings(line: str, delimiter: str) -> Iterator[list[str]]:
    bare = _UNIT.sub("", line.lstrip("#%!/ ").split("#")[0])
    for separator in (delimiter, *_DELIMITERS):
        yield [_COLUMNS.get(cell.casefold(), "") for cell in _cells(bare, separator)]


def _is_comment(line: str) -> bool:
    return line.lstrip(' \t"').startswith(_COMMENT_MARKS)


def _is_numbers(line: str) -> bool:
    """Whether two of its cells are numbers, and its words do not outnumber them."""
    line = _uncommented(line)
    numeric = [bool(_NUMBER.fullmatch(c.lower())) for c in _cells(line, _delimiter(line)) if c]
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


def _number(cell: str, where: str) -> float:
    if not (match := _NUMBER.fullmatch(cell.lower())):
        raise InputError(f"{where} is {'not a number: ' + repr(cell[:40]) if cell else 'missing'}")
    value = float(f"{match[1].replace(',', '.')}e{match[2] or match[3] or 0}")
    if not math.isfinite(value):
        raise InputError(f"{where} is not finite")
    return value
