"""Which device holds the most energy for a given time."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from math import inf
from typing import Any

import numpy as np
from numpy.typing import NDArray

from parnlcme.api.survey import time_words
from parnlcme.api.text import aligned, number, with_prefix
from parnlcme.errors import InputError
from parnlcme.job.dimensions import TIME, Bench
from parnlcme.storage.reader import ResultFile
from parnlcme.storage.tables import Tables
from parnlcme.studies.study import View
from parnlcme.studies.text import name_grating, name_sweep, scales_of, sweeps_laboratory

_COLUMNS = "case", "branch", "norm", "frequency", "storage_time", "holding_time", "gain"


@dataclass(frozen=True)
class Holder:
    """The strongest point of a case that holds its light for ``asked``, beyond its error."""

    case: int
    branch: int
    norm: float
    frequency: float
    storage_time: float
    holding_time: float
    gain: float
    limited_by: str
    warning: str
    intensity: float
    unresolved: int  # points of the case, any of which may hold more
    asked: float


def asked_time(file: ResultFile, view: View) -> "AskedTime | None":
    """The reader's, else the job's; but a reader who gives a growth rate asks for none."""
    given = view.storage_time
    if given is None and view.max_growth is None:
        given = (file.header.settings.get("ranking") or {}).get("storage_time")
    return None if given is None else AskedTime(file, given)


class AskedTime:
    """A scaled time for each case. Cases differ only if their laboratories do."""

    def __init__(self, file: ResultFile, given: float | str) -> None:
        self._header = file.header
        scales = scales_of(file.header)
        if not (file.header.settings.get("device") or any(file.tables.counts("cases", "device"))):
            raise InputError(f"{file.path} holds no device, so it has no storage times")
        bench = Bench(scales, 1.0) if scales else None
        self.first = TIME.bare(given, bench) if isinstance(given, str) else given
        if not 0 < self.first < inf:
            raise InputError(f"the storage time must be positive, not {given}")
        self._seconds = scales.seconds if scales else 1.0

    def __call__(self, case: int) -> float:
        if not sweeps_laboratory(self._header):
            return self.first
        scales = scales_of(self._header, case)
        return self.first * self._seconds / (scales.seconds if scales else 1.0)


def is_undecided(points: NDArray[Any]) -> NDArray[Any]:
    return (points["limited_by"] == "unresolved") | (points["verdict"] == "unresolved")


def is_held(points: NDArray[Any], times: float | list[float]) -> NDArray[Any]:
    """Which points hold their light so long, beyond their error."""
    with np.errstate(invalid="ignore"):
        doubt = np.nan_to_num(points["storage_time_error"] / points["storage_time"])
        return (points["holding_time"] * (1 - doubt) >= times) & ~is_undecided(points)


def holders(file: ResultFile, asked: AskedTime) -> list[Holder]:
    """The one that holds the most energy first."""
    best: dict[int, dict[str, Any]] = {}
    unresolved = Counter[int]()
    columns = *_COLUMNS, "limited_by", "warning"
    for points in file.tables.blocks("points", *columns, "storage_time_error", "verdict"):
        unresolved.update(points["case"][is_undecided(points)].tolist())
        held = is_held(points, list(map(asked, points["case"].tolist())))
        for values in points[held][list(columns)].tolist():
            row = dict(zip(columns, values, strict=True))
            case = row["case"]
            if case not in best or row["norm"] > best[case]["norm"]:
                best[case] = row
    found = [
        Holder(
            **row,
            intensity=row["norm"] ** 2,
            unresolved=unresolved[case],
            asked=asked(case),
        )
        for case, row in best.items()
    ]
    return sorted(found, key=lambda holder: (-_energy(file, holder), holder.case))


def _energy(file: ResultFile, holder: Holder) -> float:
    scales = scales_of(file.header, holder.case) if sweeps_laboratory(file.header) else None
    return holder.intensity * (scales.joules if scales else 1)


def holder_lines(file: ResultFile, asked: AskedTime, count: int | None) -> Iterator[str]:
    header = file.header
    ranked = holders(file, asked)
    time = time_words(asked.first, scales_of(header))
    cases = file.tables.length("cases")
    if not ranked:
        yield f"\nno point is shown to hold its light for {time}"
        return
    yield f"\nlargest intensity held for {time}, which {len(ranked)} of {cases} case(s) reach:"
    table = []
    for row in ranked[:count]:
        scales = scales_of(header, row.case)
        table.append(
            {
                "intensity": number(row.intensity, 5),
                "energy": with_prefix(row.intensity * scales.joules, "J") if scales else "",
                "held for": time_words(row.holding_time, scales),
                "gain": number(row.gain, 2),
                "limited by": row.limited_by,
                "branch": str(row.branch),
                "device": name_sweep(header, row.case) or name_grating(header, row.case),
                "unresolved points": number(row.unresolved or None),
                "warning": row.warning,
            }
        )
    yield from aligned(table)


def cause_lines(tables: Tables) -> Iterator[str]:
    causes = tables.counts("points", "limited_by")
    del causes[""]
    if causes:
        counts = (f"{cause} at {count}" for cause, count in causes.most_common())
        yield f"storage is limited by {', '.join(counts)}"
    warnings = tables.counts("points", "warning")
    if doubtful := warnings.total() - warnings[""]:
        yield f"warning: at {doubtful} point(s), such as: {next(filter(None, warnings))}"
