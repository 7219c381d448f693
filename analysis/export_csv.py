"""Write each table of a result as CSV, and each member's diagnostics too."""

import argparse
import csv
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import parnlcme as pn

_DIAGNOSTICS = (
    "time",
    "intensity",
    "hamiltonian",
    "flux_left",
    "flux_right",
    "centre",
    "trapped",
    "deviation",
)


def export(results: pn.Results, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for name in results.tables:
        if len(table := results.table(name)):
            _write(
                folder / f"{name}.csv",
                {column: table[column] for column in table.dtype.names or ()},
            )
    for member in results.recorded_members:
        columns = results.series(member, *_DIAGNOSTICS, "projection")
        columns |= {
            f"projection_{i}": values for i, values in enumerate(columns.pop("projection").T)
        }
        _write(folder / f"member-{member}.csv", columns)


def _write(path: Path, columns: Mapping[str, NDArray[Any]]) -> None:
    real = {}
    for name, values in columns.items():
        real |= (
            {f"{name}_re": values.real, f"{name}_im": values.imag}
            if np.iscomplexobj(values)
            else {name: values}
        )
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(
            [list(real), *zip(*(v.tolist() for v in real.values()), strict=True)]
        )
    print(path)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("result", type=Path)
    parser.add_argument("-o", "--output", type=Path, help="default: RESULT-csv")
    options = parser.parse_args()
    try:
        export(pn.load(options.result), options.output or Path(f"{options.result.stem}-csv"))
    except (pn.InputError, OSError) as error:
        parser.exit(2, f"{error}\n")
