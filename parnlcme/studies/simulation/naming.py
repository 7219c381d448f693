"""Members and modes, in the user's own words and units."""

import json
from collections.abc import Mapping
from math import isnan

from parnlcme.job.as_typed import typed
from parnlcme.model.units import Scales
from parnlcme.storage.header import Header
from parnlcme.studies.simulation.rows import MemberRow
from parnlcme.studies.text import assignments, name_defect, name_grating, name_sweep, swept_values


def name_member(header: Header, case: int, member: MemberRow) -> str:
    """Its name and its swept values. A character that would act on a terminal is spelled out."""
    name = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in member.name)
    brief = {
        key.rpartition(".")[2]: typed(header.job).value(key, float(f"{value:.6g}"))
        for key, value in swept_values(header, case).items()
    }
    swept = assignments(brief) if len(brief) == len(header.sweep) else name_sweep(header, case)
    return ", ".join(filter(None, [name, swept]))


def name_medium(header: Header, case: int, member: MemberRow) -> str:
    if header.settings.get("nls"):
        return name_defect(json.loads(member.defect))
    return name_grating(header, case)


def name_mode(frequency: float, units: Mapping[str, float]) -> str:
    if units and not isnan(wavelength := Scales(**units).wavelength_at(frequency)):
        return f"mode at {wavelength * 1e9:.4f} nm"
    return f"mode at ω = {round(frequency, 10) + 0:.4g}"
