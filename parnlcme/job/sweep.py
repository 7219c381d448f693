"""The cases of a ``[sweep]``: the product of its axes, with the last one running fastest."""

import copy
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from parnlcme.errors import InputError
from parnlcme.job.convert import as_list, as_spelled, in_one_unit
from parnlcme.job.declarations import declared
from parnlcme.job.quantities import Quantity
from parnlcme.job.sections import Section

MAX_CASES = 1_000_000
_RANGE_KEYS = {"start", "stop", "count"}


@dataclass(frozen=True)
class Sweep:
    base: dict[str, Any]
    axes: dict[str, list[Any]]  # numbers
    units: dict[str, str] = field(default_factory=dict)  # of the axes that were given with one

    @classmethod
    def of(cls, raw: dict[str, Any], keys: type[Section]) -> "Sweep":
        """Takes the sweep out of a parsed job, and turns each range into its list."""
        base = as_spelled(raw, keys)
        axes, units = {}, {}
        lists = _listed(keys)
        # Sweeping such a list inside one case lets its values share their work.
        list_named = {}
        for key, singular in lists.items():
            if singular:
                list_named[key] = list_named[singular] = key
        table = base.pop("sweep", {})
        if not isinstance(table, dict):
            raise InputError("sweep must be a table")
        for key, value in _axes(table, ""):
            values = as_list(value, f"sweep.{key}")
            if not values or not all(isinstance(v, int | float | str) for v in values):
                raise InputError(f"sweep.{key} must be a range, or a list of one or more numbers")
            if key in list_named:
                _assign(base, list_named[key].split("."), values, key)
                continue
            axes[key], unit = in_one_unit(values, f"sweep.{key}")
            if unit:
                units[key] = unit
        for section, name in (key.split(".") for key in lists):
            if isinstance(base.get(section), dict) and name in base[section]:
                base[section][name] = as_list(base[section][name], f"{section}.{name}")
        if (count := math.prod(map(len, axes.values()))) > MAX_CASES:
            raise InputError(f"the sweep has {count} points; the limit is {MAX_CASES}")
        return cls(base, axes, units)

    def __len__(self) -> int:
        return math.prod(map(len, self.axes.values()))

    def values(self, case: int) -> dict[str, float]:
        chosen = {}
        for key, axis in reversed(self.axes.items()):
            case, index = divmod(case, len(axis))
            chosen[key] = axis[index]
        return dict(reversed(chosen.items()))

    def job(self, values: Mapping[str, float]) -> dict[str, Any]:
        """The parsed job with these values, each in the unit of its axis."""
        return self.assigned({key: self._typed(key, value) for key, value in values.items()})

    def assigned(self, values: Mapping[str, object]) -> dict[str, Any]:
        raw = dict(self.base)
        for key, value in values.items():
            _assign(raw, key.split("."), value, key)
        return raw

    def _typed(self, key: str, value: float) -> float | str:
        if key in self.units:
            return str(Quantity(value, self.units[key]))
        # A range gives floats, but a seed or a count must be whole.
        whole = isinstance(value, float) and value.is_integer() and abs(value) < 2**53
        return int(value) if whole else value


def _listed(keys: type[Section]) -> dict[str, str | None]:
    """The dotted keys that take a list or a range, each with that of its singular."""
    found: dict[str, str | None] = {}
    for name, outer in declared(keys).items():
        for section in outer.sections:
            for inner, key in declared(section).items():
                if key.listed:
                    singular = key.listed.singular
                    found[f"{name}.{inner}"] = f"{name}.{singular}" if singular else None
    return found


def _axes(table: dict[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    """TOML makes nested tables of a dotted key that is not quoted."""
    for key, value in table.items():
        if isinstance(value, dict) and value and len(value.keys() & _RANGE_KEYS) < 2:
            yield from _axes(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _assign(parent: Any, path: list[str], value: Any, key: str) -> None:
    """Set a value, copying what lies on the way. In a list, no index means every entry."""
    name, rest = path[0], path[1:]
    if isinstance(parent, dict):
        steps: list[tuple[Any, list[str]]] = [(name, rest)]
        parent.setdefault(name, {})
    elif isinstance(parent, list) and name.isascii() and name.isdigit() and len(name) < 9:
        steps = [(int(name), rest)] if int(name) < len(parent) else []
    elif isinstance(parent, list):
        tables = [i for i, entry in enumerate(parent) if isinstance(entry, dict)]
        with_name = [i for i in tables if name in parent[i]]
        steps = [(i, path) for i in with_name or tables]
    else:
        steps = []
    if not steps:
        raise InputError(f"sweep.{key} names nothing in the job")
    for slot, remaining in steps:
        if remaining:
            parent[slot] = copy.copy(parent[slot])
            _assign(parent[slot], remaining, value, key)
        else:
            parent[slot] = value
