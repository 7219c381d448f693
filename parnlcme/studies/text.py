"""What the reports of all studies share."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from parnlcme.model.units import Scales
from parnlcme.numerics.text import number, with_prefix
from parnlcme.storage.header import Header


def scales_of(header: Header) -> Scales | None:
    return Scales(**header.units) if header.units else None


def assignments(values: Mapping[str, Any]) -> str:
    return ", ".join(
        f"{key} = {number(value) if isinstance(value, float) else value}"
        for key, value in values.items()
    )


def name_defect(defect: Mapping[str, Any] | None) -> str:
    if not defect:
        return "no defect"
    rest = {key: value for key, value in defect.items() if key != "family"}
    if defect["family"] == "sum":
        return "sum of " + " and ".join(map(name_defect, rest["parts"]))
    noun = {"uniform": "uniform grating", "nls": "NLS/GP double well"}.get(
        defect["family"], f"{defect['family']} defect"
    )
    return f"{noun} ({assignments(rest)})"


def unit_line(scales: Scales) -> str:
    return (
        f"units: Z = 1 is {with_prefix(scales.metres, 'm')}, "
        f"T = 1 is {with_prefix(scales.seconds, 's')}, "
        f"intensity 1 is {with_prefix(scales.joules, 'J')}, "
        f"frequency 1 is {with_prefix(scales.hertz, 'Hz')}"
    )


def swept_values(header: Header, case: int) -> dict[str, float]:
    indices = np.unravel_index(case, [len(axis) for axis in header.sweep.values()])
    return {key: axis[i] for (key, axis), i in zip(header.sweep.items(), indices, strict=True)}
