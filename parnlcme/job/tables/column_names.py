"""What the headings of a table's columns mean: their usual names, and the units beside them."""

import math
import re
from typing import Literal, NamedTuple, TypeAlias

from parnlcme.job.quantities import METRES

Role: TypeAlias = Literal["z", "kappa", "imaginary", "V", "phase"]

# In lower case, without spaces and punctuation.
_NAMES: dict[Role, str] = {
    "z": "z",
    "kappa": "kappa κ coupling couplingcoefficient kappare rekappa kappareal kappaabs abskappa",
    "imaginary": "kappaim imkappa kappaimag",
    "V": "v potential detuning delta δ",
    "phase": "phase phi φ theta θ kappaphase argkappa kappaarg",
}
# These count only where no column has one of the names above.
_VAGUE_NAMES: dict[Role, str] = {
    "z": "x position pos distance",
    "kappa": "strength value values factor apodization",
}
# These hold an index. With n + dc + ac cos(2 pi z / period),
#     kappa = pi ac / wavelength,    V = 2 pi dc / wavelength.
_INDEX_NAMES: dict[Role, str] = {
    "kappa": "dn δn deltan dnac δnac deltanac indexmodulation modulation",
    "V": "dndc δndc deltandc meanindexchange",
}
_ROLES, _VAGUE, _INDICES = (
    {name: role for role, names in group.items() for name in names.split()}
    for group in (_NAMES, _VAGUE_NAMES, _INDEX_NAMES)
)

RADIANS = {"rad": 1.0, "deg": math.pi / 180, "pi": math.pi, "cycles": 2 * math.pi}
_SPELLINGS = (
    (r"μ|micro(?=m)", "u"),
    (r"microns?", "um"),
    (r"(m|c|n)(?:illi|enti|ano)(?=m)", r"\1"),
    (r"met(?:re|er)s?", "m"),
    (r"^(?:(?:1|rad)?/|per)([cmun]?m)$|^([cmun]?m)(?:\^|\*\*)?\{?-1\}?$", r"1/\1\2"),
    (r"^(?:degrees?|°)$", "deg"),
    (r"^radians?$", "rad"),
    (r"^π$", "pi"),
    (r"^normali[sz]ed$", "scaled"),
    (r"^(?:z|x|-|1|dimensionless)$", ""),  # kappa(z), or a number that has no unit
)
_BRACKETS = re.compile(r"\s*[(\[]([^()\[\]]{0,40})[)\]]")
_PART = re.compile(r"\b(re|im|abs|arg)\s*[(\[{]\s*(?:kappa|κ)\s*[)\]}]", re.I)


class Heading(NamedTuple):
    title: str  # as written, without its unit
    role: Role | None  # None for a column that is left out
    unit: str = ""  # in its usual spelling, where it has one

    @property
    def is_index(self) -> bool:
        return _key(self.title) in _INDICES

    @property
    def stated(self) -> str:
        """The unit that its name or its header gives it."""
        if self.unit:
            return self.unit
        return "index" if self.is_index else ""

    @property
    def is_vague(self) -> bool:
        return _key(self.title) in _VAGUE


def glued(line: str) -> str:
    """Join each unit in brackets to its name, and take out any separator inside it."""
    line = _PART.sub(r"\1_kappa", line)
    return _BRACKETS.sub(lambda match: "(" + re.sub(r"[\s,;|]", "", match[1]) + ")", line)


def heading(cell: str) -> Heading:
    """Of "z", "z (mm)", "z [mm]", "z / mm", "z in mm" or "z_mm"."""
    title, unit = _BRACKETS.sub("", cell), "".join(_BRACKETS.findall(cell))
    if role := _role(title):
        return Heading(title, role, spelled(unit))
    for mark in re.finditer(r"\s+in\s+|\s*[/_]\s*|\s+", title):
        name, suffix = title[: mark.start()], spelled(title[mark.end() :].replace("_", ""))
        known = suffix.removeprefix("1/") in METRES or suffix in RADIANS
        if known and not unit and (role := _role(name)):
            return Heading(name, role, suffix)
    return Heading(cell, None)


def spelled(unit: str) -> str:
    unit = "".join(unit.split()).strip("()[]").casefold()
    for pattern, replacement in _SPELLINGS:
        unit = re.sub(pattern, replacement, unit)
    return unit


def _role(title: str) -> Role | None:
    return (_ROLES | _INDICES | _VAGUE).get(_key(title))


def _key(title: str) -> str:
    return re.sub(r"[\W_]", "", title.casefold())
