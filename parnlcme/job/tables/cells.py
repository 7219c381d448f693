"""The lines, cells and numbers of a table, however it was saved."""

import csv
import math
import re
import unicodedata
from typing import TypeAlias

from parnlcme.errors import InputError
from parnlcme.job.tables.column_names import Role
from parnlcme.model.tables.defect import MAX_ROWS

Lines: TypeAlias = list[tuple[int, str]]  # each with its number

COMMENT_MARKS = ("#", "%", "!", "//")
DELIMITERS = (";", "\t", "|", ",", " ")
# Fortran writes 1.0D-3, and drops the letter from an exponent of three digits.
_NUMBER = re.compile(r"([+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+))(?:[ed]([+-]?\d+)|([+-]\d{3}))?", re.A)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([,. '])\d{3}(?:\1\d{3})*((?!\1)[.,]\d*)?", re.A)
THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}", re.A)
_LONGEST_LINE = 10_000
# A spreadsheet's errors must not pass for comments.
_ERROR_CELL = re.compile(r"#(N/A|DIV/0|VALUE|REF|NUM|NAME|NULL)\b[!?]?|#{4,}(?=[,;\t])")


def numbered_lines(text: str) -> Lines:
    if text.count("\n") > 3 * MAX_ROWS:
        raise InputError(f"a table may have at most {MAX_ROWS} rows")
    text = unicodedata.normalize("NFKC", text).replace("\u2212", "-").replace("\u200b", "")
    text = _ERROR_CELL.sub(r"error:\1", text)
    lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip()]
    for number, line in lines:
        if len(line) > _LONGEST_LINE:
            raise InputError(f"line {number} is longer than {_LONGEST_LINE} characters")
    return lines


def uncommented(line: str) -> str:
    return line.partition("#")[0].partition("!")[0]


def is_comment(line: str) -> bool:
    return line.lstrip(' \t"').startswith(COMMENT_MARKS)


def is_numbers(line: str) -> bool:
    """Whether two of its cells are numbers, and its words do not outnumber them."""
    line = uncommented(line)
    cells = filter(None, cells_of(line, delimiter_of(line)))
    numeric = [bool(_NUMBER.fullmatch(ungrouped(cell).lower())) for cell in cells]
    return not is_comment(line) and sum(numeric) >= max(2, len(numeric) / 2)


def delimiter_of(line: str) -> str:
    line = uncommented(line).strip()
    words = line.split()
    if len(words) > 1 and all(
        _NUMBER.fullmatch(word.lower().strip('"')) and word[-1] != "," and word[0] != ","
        for word in words
    ):
        return "\t" if len(words) == line.count("\t") + 1 else " "
    return next((delimiter for delimiter in DELIMITERS if delimiter in line), " ")


def cells_of(line: str, delimiter: str) -> list[str]:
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


def ungrouped(cell: str) -> str:
    """Without separators of thousands, where they can be nothing else."""
    match = _GROUPED.fullmatch(cell)
    if not match or (match[1] in ".," and cell.count(match[1]) == 1 and not match[2]):
        return cell
    return cell.replace(match[1], "")


def read_number(cell: str, line: int, role: Role) -> float:
    if not (match := _NUMBER.fullmatch(cell.lower())):
        hint = ""
        if re.search(r"\d[ij]\)?$", cell):
            hint = "; give a complex kappa as two columns, kappa and phase"
        raise InputError(f"line {line}: {role} is not a number: {cell[:40]!r}{hint}")
    value = float(f"{match[1].replace(',', '.')}e{match[2] or match[3] or 0}")
    if not math.isfinite(value):
        raise InputError(f"line {line}: {role} is not finite")
    return value
