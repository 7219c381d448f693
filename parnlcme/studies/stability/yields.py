"""The yield of a sweep over the seed of a device's roughness."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from parnlcme.api.survey import time_words
from parnlcme.api.text import aligned, number, with_prefix
from parnlcme.arrays import Reals
from parnlcme.model.units import Scales
from parnlcme.storage.header import Header
from parnlcme.storage.reader import ResultFile
from parnlcme.studies.stability.storage_ranking import AskedTime, asked_time, is_held, is_undecided
from parnlcme.studies.study import View
from parnlcme.studies.text import name_sweep, scales_of, swept_values

SEED = "device.roughness.seed"
CONFIDENCE = 0.95
_COLUMNS = "norm", "frequency", "storage_time", "storage_time_error", "holding_time"
_LISTED = 10  # without --all


class Batch(NamedTuple):
    """Devices that differ only in their seed, and the point of each at one norm of one mode.

    ``mode`` is None where the job picks it by its frequency, and ``norm`` where the job follows
    whole branches: then these are their weakest points. ``cases`` may have no point.
    """

    cases: list[int]
    mode: int | None
    norm: float | None
    points: NDArray[Any]


@dataclass(frozen=True)
class Spread:
    """``low`` and ``high`` are the 5% and the 95% point."""

    mean: float
    deviation: float | None
    low: float
    median: float
    high: float

    @classmethod
    def of(cls, values: Reals) -> "Spread | None":
        values = values[np.isfinite(values)]
        if not len(values):
            return None
        deviation = float(values.std(ddof=1)) if len(values) > 1 else None
        return cls(float(values.mean()), deviation, *np.percentile(values, [5, 50, 95]).tolist())


@dataclass(frozen=True)
class Yield:
    """``share`` is ``passing`` over all ``devices``: those that are ``unresolved``, and those that
    are ``missing`` (they failed, lack the mode, or cannot take the norm), never pass."""

    sweep: dict[str, float]
    mode: int | None
    norm: float | None
    devices: int
    unresolved: int
    missing: int
    frequency: Spread | None
    storage_time: Spread | None
    holding_time: Spread | None
    limited_by: dict[str, int]
    asked: float | None = None
    passing: int | None = None
    share: float | None = None
    share_low: float | None = None
    share_high: float | None = None
    confidence: float = CONFIDENCE


def share_interval(passing: Any, devices: int) -> tuple[Reals, Reals]:
    """Clopper and Pearson's, which covers the true share at least as often as it claims.

    Its ends are quantiles of Beta(passing, failing + 1) and of Beta(passing + 1, failing).
    """
    from scipy.special import betaincinv

    tail = (1 - CONFIDENCE) / 2
    failing = devices - passing
    low = betaincinv(np.maximum(passing, 1), failing + 1, tail)
    high = betaincinv(passing + 1, np.maximum(failing, 1), 1 - tail)
    return np.where(passing > 0, low, 0.0), np.where(failing > 0, high, 1.0)


def batches(file: ResultFile) -> list[Batch]:
    """In the order of the other swept keys, the modes and the norms."""
    header, tables = file.header, file.tables
    if SEED not in header.sweep:
        return []
    peers = defaultdict[tuple[float, ...], list[int]](list)
    for case in tables.read("cases", "case")["case"].tolist():
        peers[tuple(_other_values(header, case).values())].append(case)
    wanted = header.settings.get("branch") or {}
    by_norm = bool(wanted.get("norms"))
    by_mode = wanted.get("near_frequency") is None
    branches = tables.read("branches", "case", "branch", "mode", "fork")
    modes = {(case, branch): mode for case, branch, mode, fork in branches.tolist() if not fork}
    points = tables.read("points", "case", "branch", "point", *_COLUMNS, "verdict", "limited_by")
    group_of = {case: group for group, cases in enumerate(peers.values()) for case in cases}
    # For each group of peers, and each mode and norm: the row of each case's point. A norm beyond
    # the end of a branch has no point, but still makes a batch.
    rows = [defaultdict[tuple[Any, Any], dict[int, int]](dict) for _ in peers]
    for table in (points, tables.read("beyond_end", "case", "branch", "norm")):
        for row, (case, branch, norm) in enumerate(table[["case", "branch", "norm"]].tolist()):
            if (case, branch) in modes and (by_norm or points["point"][row] == 0):
                mode = modes[case, branch] if by_mode else None
                found = rows[group_of[case]][mode, norm if by_norm else None]
                if table is points:
                    found.setdefault(case, row)  # the first crossing of the norm
    return [
        Batch(cases, *key, points[np.array([*found.get(key, {}).values()], int)])
        for cases, found in zip(peers.values(), rows, strict=True)
        for key in sorted(found) or [(None, None)]
    ]


def _other_values(header: Header, case: int) -> dict[str, float]:
    return {key: value for key, value in swept_values(header, case).items() if key != SEED}


def yield_of(header: Header, batch: Batch, asked: AskedTime | None) -> Yield:
    points, devices = batch.points, len(batch.cases)
    time = asked(batch.cases[0]) if asked else None
    passing = None if time is None else int(np.count_nonzero(is_held(points, time)))
    low, high = (None, None) if passing is None else map(float, share_interval(passing, devices))
    return Yield(
        sweep=_other_values(header, batch.cases[0]),
        mode=batch.mode,
        norm=batch.norm,
        devices=devices,
        unresolved=int(np.count_nonzero(is_undecided(points))),
        missing=devices - len(points),
        frequency=Spread.of(points["frequency"]),
        storage_time=Spread.of(points["storage_time"]),
        holding_time=Spread.of(points["holding_time"]),
        limited_by=dict(Counter(filter(None, points["limited_by"].tolist())).most_common()),
        asked=time,
        passing=passing,
        share=None if passing is None else passing / devices,
        share_low=low,
        share_high=high,
    )


def yields(file: ResultFile, view: View) -> list[Yield]:
    found = batches(file)
    asked = asked_time(file, view) if any(len(batch.points) for batch in found) else None
    return [yield_of(file.header, batch, asked) for batch in found]


def name_batch(header: Header, batch: Batch) -> str:
    scales = scales_of(header, batch.cases[0])
    parts = [part for part in name_sweep(header, batch.cases[0]).split(", ") if SEED not in part]
    if batch.mode is not None:
        parts.append(f"mode {batch.mode}")
    if batch.norm is None:
        parts.append("the weakest point")
    elif scales:
        parts.append(with_prefix(batch.norm**2 * scales.joules, "J"))
    else:
        parts.append(f"norm {batch.norm:g}")
    return ", ".join(parts)


def yield_lines(file: ResultFile, view: View) -> Iterator[str]:
    pairs = list(zip(batches(file), yields(file, view), strict=True))
    for batch, found in pairs if view.everything else pairs[:_LISTED]:
        scales = scales_of(file.header, batch.cases[0])
        yield f"\nyield of {found.devices} devices at {name_batch(file.header, batch)}:"
        yield from aligned(list(_spread_rows(found, scales)))
        if found.unresolved or found.missing:
            yield (
                f"  {found.unresolved} are unresolved, and {found.missing} failed or have no such "
                "mode; neither kind passes"
            )
        if found.asked is None:
            yield "  for the share that holds its light long enough, give a storage time"
        else:
            yield (
                f"  {found.passing} hold their light for {time_words(found.asked, scales)}: "
                f"{found.share:.1%}, and with {CONFIDENCE:.0%} confidence "
                f"{found.share_low:.1%} to {found.share_high:.1%}"
            )
    if len(pairs) > _LISTED and not view.everything:
        yield f"\n{len(pairs) - _LISTED} more yields are listed by --all"


def _spread_rows(found: Yield, scales: Scales | None) -> Iterator[dict[str, str]]:
    def time(value: float) -> str:
        return with_prefix(value * scales.seconds, "s", 4) if scales else number(value, 4)

    def row(name: str, spread: Spread, words: Any, deviation: str) -> dict[str, str]:
        values = {
            "mean": spread.mean,
            "5%": spread.low,
            "median": spread.median,
            "95%": spread.high,
        }
        return {"": name} | {k: words(v) for k, v in values.items()} | {"deviation": deviation}

    frequency = found.frequency
    if frequency and scales:
        ends = scales.wavelength_at(frequency.mean - np.array([frequency.deviation or np.nan, 0]))
        # The longest wavelengths are the lowest frequencies.
        turned = Spread(frequency.mean, None, frequency.high, frequency.median, frequency.low)
        deviation = with_prefix(float(ends[0] - ends[1]), "m")
        yield row(
            "wavelength", turned, lambda f: f"{scales.wavelength_at(f) * 1e9:.5f} nm", deviation
        )
    elif frequency:
        yield row("frequency", frequency, lambda f: number(f, 4), number(frequency.deviation, 3))
    times = {"storage time": found.storage_time}
    if found.holding_time != found.storage_time:
        times["held for"] = found.holding_time
    for name, spread in times.items():
        if spread:
            yield row(
                name, spread, time, "-" if spread.deviation is None else time(spread.deviation)
            )
