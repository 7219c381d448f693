"""Compare two result files. The exit status is 0 if they agree, and 1 if they differ."""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import parnlcme as pn

TOLERANCE = 1e-12


def differences(first: pn.Results, second: pn.Results, tolerance: float = TOLERANCE) -> list[str]:
    """One line for each column that differs by more than tolerance * max(1, its value)."""
    for name in ("study", "complete", "sweep", "recorded_members"):
        if getattr(first, name) != getattr(second, name):
            return [f"{name}: {getattr(first, name)} and {getattr(second, name)}"]
    found = []
    for (name, a), (_, b) in zip(_columns(first), _columns(second), strict=True):
        if a.shape != b.shape:
            found.append(f"{name}: shapes {a.shape} and {b.shape}")
        elif a.dtype.kind in "fc":
            if (apart := ~np.isclose(a, b, tolerance, tolerance, equal_nan=True)).any():
                found.append(
                    f"{name}: {apart.sum()} values, by up to {np.abs(a - b)[apart].max():.2g}"
                )
        elif (apart := a != b).any():
            found.append(f"{name}: {apart.sum()} values, first {a[apart][0]} and {b[apart][0]}")
    return found


def _columns(results: pn.Results) -> Iterator[tuple[str, NDArray[Any]]]:
    for name in results.tables:
        table = results.table(name)
        yield from ((f"{name}/{column}", table[column]) for column in table.dtype.names or ())
    for member in results.recorded_members:
        yield from ((f"series/{member}/{name}", a) for name, a in results.series(member).items())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("results", type=Path, nargs=2)
    parser.add_argument("--tolerance", type=float, default=TOLERANCE)
    options = parser.parse_args()
    try:
        lines = differences(
            pn.load(options.results[0]), pn.load(options.results[1]), options.tolerance
        )
    except pn.InputError as error:
        parser.exit(2, f"{error}\n")
    print("\n".join(lines) or f"they agree within {options.tolerance:g}")
    raise SystemExit(bool(lines))
