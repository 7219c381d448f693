"""Members and their gratings, in the user's own words and units."""

import json

from parnlcme.job.typed import typed
from parnlcme.model.units import Scales
from parnlcme.storage.header import Header
from parnlcme.studies.simulation.rows import MemberRow
from parnlcme.studies.text import assignments, name_defect, scales_of, swept_values


def scales_in(header: Header, case: int) -> Scales | None:
    if any(key.startswith("laboratory.") for key in header.sweep):
        return typed(header.job).scales(swept_values(header, case))
    return scales_of(header)


def name_case(header: Header, case: int, briefly: bool = False) -> str:
    swept, value = swept_values(header, case), typed(header.job).value
    words = {key: key.rpartition(".")[2] if briefly else key for key in swept}
    if len(set(words.values())) < len(words):
        return name_case(header, case)
    return assignments({words[key]: value(key, float(f"{v:.6g}")) for key, v in swept.items()})


def name_member(header: Header, case: int, member: MemberRow, briefly: bool = False) -> str:
    """A character that would act on a terminal is spelled out."""
    name = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in member.name)
    return ", ".join(filter(None, [name, name_case(header, case, briefly)]))


def name_grating(header: Header, case: int, member: MemberRow) -> str:
    job, swept = typed(header.job), swept_values(header, case)
    defect = job.section("defect", swept) if header.units else None
    name = name_defect(defect or json.loads(member.defect))
    device = job.section("device", swept) if member.device else None
    return f"{name} in a device ({assignments(device)})" if device else name
