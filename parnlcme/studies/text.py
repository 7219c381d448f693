"""What the reports and figures of all studies share: a job's own values, in words."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from parnlcme.api.text import with_prefix
from parnlcme.job.as_typed import typed
from parnlcme.model.units import Scales
from parnlcme.storage.header import Header

_NOUNS = {"uniform": "uniform grating", "phase_shift": "phase shift", "nls": "NLS/GP double well"}


def scales_of(header: Header, case: int = 0) -> Scales | None:
    """Those of a case: a sweep may change the laboratory."""
    return typed(header.job).scales(swept_values(header, case)) if header.units else None


def sweeps_laboratory(header: Header) -> bool:
    """Whether the cases differ in their scales."""
    return any(key.startswith("laboratory.") for key in header.sweep)


def units_of(header: Header, case: int | None = None) -> dict[str, float]:
    """For a figure of one case, or of all, which share no units if the laboratory is swept."""
    if case is None and sweeps_laboratory(header):
        return {}
    scales = scales_of(header, case or 0)
    return scales._asdict() if scales else {}


def assignments(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{key} = {_value(value)}" for key, value in values.items())


def _value(value: Any) -> str:
    if isinstance(value, Mapping):
        return f"({assignments(value)})"
    if isinstance(value, list):
        shown = ", ".join(map(_value, value[:8]))
        return f"[{shown}, ...]" if len(value) > 8 else f"[{shown}]"
    return f"{value:.8g}" if isinstance(value, float) else str(value)


def name_sweep(header: Header, case: int, first: int = 0) -> str:
    """The case's values of the swept keys from the ``first`` on, with their units."""
    values = list(swept_values(header, case).items())[first:]
    return assignments({key: typed(header.job).value(key, value) for key, value in values})


def name_axis(header: Header, key: str) -> str:
    unit = typed(header.job).unit(key)
    return f"{key} ({unit})" if unit else key


def name_grating(header: Header, case: int) -> str:
    """The defect and the device of a case, as they were typed."""
    job, swept = typed(header.job), swept_values(header, case)
    defect, device = job.section("defect", swept), job.section("device", swept)
    name = name_defect(defect or {"family": "uniform"})
    return f"{name} in a device ({assignments(device)})" if device else name


def name_defect(defect: Mapping[str, Any]) -> str:
    rest = {key: value for key, value in defect.items() if key not in ("family", "parts")}
    noun = _NOUNS.get(defect["family"], f"{defect['family']} defect")
    if "parts" in defect:
        noun = "sum of " + " and ".join(map(name_defect, defect["parts"]))
    return f"{noun} ({assignments(rest)})" if rest else noun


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
