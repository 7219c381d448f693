"""A table's columns in scaled units, where its header and the job agree on what they hold."""

import math
import re
from typing import NamedTuple

import numpy as np

from parnlcme.arrays import Complexes, Reals
from parnlcme.errors import InputError
from parnlcme.job.quantities import METRES
from parnlcme.job.sections import Laboratory
from parnlcme.job.tables.column_names import RADIANS, Heading, Role
from parnlcme.job.tables.reader import Samples

_PER_METRE = {f"1/{name}": 1 / size for name, size in METRES.items()}
# Units of a detuning that do not say whether it is the light's or the grating's, and so its sign.
_SPECTRAL = re.compile(r"[kmgt]?hz|[np]m|(rad|1)/[pnum]?s")


class Scaled(NamedTuple):
    z: Reals
    kappa: Complexes
    potential: Reals
    phase: Reals
    warnings: list[str]


def scaled(samples: Samples, unit: str | None, lab: Laboratory | None) -> Scaled:
    """``unit`` is what the job says of kappa and V."""
    warnings = list(samples.warnings)
    heads = {role: _understood(head, warnings) for role, head in samples.headings.items()}
    if lab is None and heads["z"].unit in METRES:
        heads = _in_own_units(heads, warnings)
    length = _length(heads["z"], lab)
    own = _unit(heads["kappa"], unit)
    strength = _strength(heads["kappa"], own, lab)
    if "imaginary" in heads and _unit(heads["imaginary"], own) != own:
        raise InputError("the real and the imaginary part of kappa need one unit")
    detuning = 0.0
    if samples.potential.any():
        head = heads["V"]
        if unit is None and own != "scaled" and not head.stated:
            raise InputError(f"the column {head.title!r} has no unit: give it in the header")
        detuning = _strength(head, _unit(head, unit), lab) * (2 if head.is_index else 1)
    with np.errstate(over="ignore", invalid="ignore"):
        columns = samples.z * length, samples.kappa * strength, samples.potential * detuning
        return Scaled(*columns, _radians(samples, heads.get("phase"), warnings), warnings)


def _understood(head: Heading, warnings: list[str]) -> Heading:
    """Without a remark that is no unit. A unit that cannot be this column's is refused."""
    usual: dict[Role | None, list[str]] = {"z": [*METRES, "scaled"], "phase": [*RADIANS]}
    allowed = usual.get(head.role, [*_PER_METRE, "index", "scaled"])
    if not head.unit or head.unit in allowed:
        return head
    known = head.unit in (*METRES, *RADIANS, *_PER_METRE) or _SPECTRAL.fullmatch(head.unit)
    if known or re.search(r"[\d/%]|db|^(in(ch(es)?)?|ft|km|ppm)$", head.unit):
        choices = ", ".join(allowed)
        raise InputError(f"the column {head.title!r} is in {head.unit!r}; it must be in {choices}")
    warnings.append(f"{head.unit!r} beside {head.title!r} is no unit that is known, and is ignored")
    return head._replace(unit="")


def _in_own_units(heads: dict[Role, Heading], warnings: list[str]) -> dict[Role, Heading]:
    """z in mm and kappa in 1/mm are scaled units of their own."""
    length = heads["z"].unit
    rates = [head for role, head in heads.items() if role not in ("z", "phase")]
    if any(head.unit != f"1/{length}" for head in rates):
        return heads
    warnings.append(f"without [laboratory], Z = 1 is 1 {length}, and frequencies are in 1/{length}")
    return {r: head if r == "phase" else head._replace(unit="") for r, head in heads.items()}


def _length(head: Heading, lab: Laboratory | None) -> float:
    given = lab.length_unit if lab else "scaled"
    if head.unit and head.unit != given:
        says = f"laboratory.length_unit is {given!r}" if lab else "the job has no [laboratory]"
        raise InputError(f"the header gives {head.title} in {head.unit!r}, but {says}")
    return lab.length() if lab else 1.0


def _unit(head: Heading, given: str | None) -> str:
    if head.is_index and head.unit not in ("", "index"):
        raise InputError(f"the column {head.title!r} is an index, and cannot be in {head.unit!r}")
    own = head.stated
    # The job's unit is that of kappa and V, which a change of the mean index is not.
    if own and given and own != given and not (head.is_index and head.role == "V"):
        raise InputError(f"the header gives {head.title} in {own!r}, but defect.unit is {given!r}")
    return own or given or "scaled"


def _strength(head: Heading, unit: str, lab: Laboratory | None) -> float:
    if unit == "scaled":
        return 1.0
    if lab is None:
        raise InputError(f"{head.title} in the unit {unit!r} needs a [laboratory] table")
    return lab.scales().metres * (math.pi / lab.wavelength if unit == "index" else _PER_METRE[unit])


def _radians(samples: Samples, head: Heading | None, warnings: list[str]) -> Reals:
    phase = samples.phase
    if head is None:
        return phase
    if head.unit:
        return phase * RADIANS[head.unit]
    say = f"write '{head.title} (rad)' or '{head.title} (deg)'"
    # Wrapping makes jumps of 2 pi. No phase in radians has a use for larger ones.
    leaps = np.abs(np.diff(phase)) > 2.1 * math.pi
    if leaps.any():
        line = samples.lines[np.argmax(leaps) + 1]
        raise InputError(f"line {line}: the phase jumps by more than 2 pi, as degrees do: {say}")
    if np.abs(phase).max(initial=0) > 4 * math.pi:
        warnings.append(
            f"the phase reaches {np.abs(phase).max():.3g}, and is read in radians: {say}"
        )
    return phase
