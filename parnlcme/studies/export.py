"""A result as CSV files."""

import csv
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from parnlcme.studies.results import Results

_FORMULA_MARKS = ("=", "+", "-", "@")


def export(results: Results, folder: Path) -> Iterator[Path]:
    """Each table that has rows, each member's series in time, and the study's own files."""
    file = results._file
    folder.mkdir(parents=True, exist_ok=True)
    for name in results.tables:
        if file.tables.length(name):
            blocks = ({c: b[c] for c in b.dtype.names or ()} for b in file.tables.blocks(name))
            yield _write(folder / f"{name}.csv", blocks)
    series = file.layout.series
    time = next(iter(series), None)  # a layout names it first
    along = [name for name, (axes, _) in series.items() if axes[0] == time]
    for member in file.members:
        datasets = file.series(member)
        columns = {name: datasets[name][()] for name in along if name in datasets}
        yield _write(folder / f"member-{member}.csv", [columns])
    yield from results._study.exports(file, folder)


def _write(path: Path, blocks: Iterable[Mapping[str, NDArray[Any]]]) -> Path:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        for index, block in enumerate(blocks):
            columns = dict(part for item in block.items() for part in _flat(*item))
            if index == 0:
                writer.writerow(list(columns))
            writer.writerows(zip(*columns.values(), strict=True))
    return path


def _flat(name: str, values: NDArray[Any]) -> Iterator[tuple[str, list[Any]]]:
    if values.ndim > 1:
        for index in range(values.shape[1]):
            yield from _flat(f"{name}_{index}", values[:, index])
    elif np.iscomplexobj(values):
        yield f"{name}_re", values.real.tolist()
        yield f"{name}_im", values.imag.tolist()
    elif values.dtype == object:
        yield name, list(map(_as_text, values))
    else:
        yield name, values.tolist()


def _as_text(text: str) -> str:
    """A spreadsheet would run a cell that starts like a formula, unless an apostrophe leads."""
    return f"'{text}" if text.lstrip().startswith(_FORMULA_MARKS) else text
