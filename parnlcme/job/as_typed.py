"""A job's values as its user typed them, with their units, for reports and plots."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from parnlcme.job.convert import laboratory_of
from parnlcme.job.declarations import Key, walk
from parnlcme.job.schema import Keys
from parnlcme.job.sweep import Sweep
from parnlcme.job.syntax import parse_toml
from parnlcme.model.units import Scales


@dataclass(frozen=True)
class Typed:
    """``swept`` holds a case's values as a result file does: numbers, in the unit of their axis."""

    _sweep: Sweep

    def unit(self, key: str) -> str:
        """Of a swept key; empty if its values are scaled."""
        if key in self._sweep.units:
            return self._sweep.units[key]
        # Put a mark where the key points, to find the declaration of that place.
        mark = object()
        units = [""]

        def note(value: Any, found: Key, _: str) -> None:
            if value is mark:
                units.append(self._bare_unit(found))

        walk(self._sweep.assigned({key: mark}), Keys, note)
        return units[-1]

    def value(self, key: str, number: float) -> str:
        """Such as "10 cm"."""
        return f"{number:.10g} {self.unit(key)}".strip()

    def section(self, name: str, swept: Mapping[str, float]) -> dict[str, Any]:
        """The keys of ``defect``, say, in one case. A value that has a unit is text."""

        def with_unit(value: Any, key: Key, _: str) -> Any:
            unit = "" if isinstance(value, str) else self._bare_unit(key)
            return f"{value:.10g} {unit}" if unit else value

        return walk({name: self._sweep.job(swept).get(name, {})}, Keys, with_unit)[name]

    def scales(self, swept: Mapping[str, float]) -> Scales | None:
        """Of one case. They differ from the file's only if the laboratory is swept."""
        lab = laboratory_of(self._sweep.job(swept))
        return lab.scales() if lab else None

    def _bare_unit(self, key: Key) -> str:
        length = self._sweep.base.get("laboratory", {}).get("length_unit", "scaled")
        if key.dimension is None or length == "scaled":
            return ""
        return key.dimension.bare_unit.format(length)


@lru_cache(maxsize=4)
def typed(text: str) -> Typed:
    """From the text of a job that has run, as a result file keeps it."""
    return Typed(Sweep.of(parse_toml(text), Keys))
