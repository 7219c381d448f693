"""A few numbers for each case, by which those of a sweep are compared."""

import numpy as np

from parnlcme.arrays import Reals
from parnlcme.storage.reader import ResultFile


def extremes(file: ResultFile) -> dict[str, Reals]:
    """By their names, without those that no case has."""
    in_si = bool(file.header.units)
    power, unit = ("input_watts", " (W)") if in_si else ("input_power", "")
    quantities = {
        "least transmittance (dB)": _least(file, "spectrum", "transmittance_db"),
        "least decay rate": _least(file, "resonances", "decay_rate"),
        f"least input that switches up{unit}": _least(file, "events", power, "switches up"),
        f"least input that self-pulses{unit}": _least(file, "events", power, "self-pulsing begins"),
    }
    return {name: values for name, values in quantities.items() if np.isfinite(values).any()}


def _least(file: ResultFile, table: str, column: str, description: str = "") -> Reals:
    """For each case of the sweep; NaN where it has no such row."""
    least = np.full(np.prod([len(axis) for axis in file.header.sweep.values()]), np.nan)
    columns = ["case", column, "description"] if description else ["case", column]
    for block in file.tables.blocks(table, *columns):
        if description:
            block = block[block["description"] == description]
        np.fmin.at(least, block["case"], block[column])
    return least
