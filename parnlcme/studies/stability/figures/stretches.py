"""What is known of a branch between its samples. Where verdicts meet, the worst wins."""

from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from parnlcme.arrays import Integers, Reals

OUTLASTED_COLOUR = "#8C6BD8"  # no branch, mechanism or verdict has it


class Known(IntEnum):
    """In ascending order of badness."""

    NOTHING = 0
    STABLE = 1
    OUTLASTED = 2
    UNRESOLVED = 3
    UNSTABLE = 4


class Stretches(NamedTuple):
    """Parts of a branch, each between the sample ``after`` and the next, from norm to norm."""

    after: Integers
    start: Reals
    stop: Reals
    known: Integers


def known_at(samples: NDArray[Any]) -> Integers:
    verdicts = samples["verdict"]
    return np.select(
        [verdicts == "stable", samples["outlasted"], verdicts == "unstable"],
        [Known.STABLE, Known.OUTLASTED, Known.UNSTABLE],
        Known.UNRESOLVED,
    )


def stretches(samples: NDArray[Any], intervals: NDArray[Any]) -> Stretches:
    """Two stable samples do not make the way between them stable: only an interval does.

    So each way has three parts, some of them empty: it is stable from ``first`` to ``left`` and
    from ``right`` to ``last``, and has the worse verdict of its two samples in between.
    """
    norms, at = samples["norm"], known_at(samples)
    first, last = norms[:-1], norms[1:]
    worst = np.maximum(at[:-1], at[1:])
    ends = np.sort([intervals["start"], intervals["stop"]], axis=0)
    left = np.where(at[:-1] == Known.STABLE, _reach(first, last, ends), first)
    right = np.where(at[1:] == Known.STABLE, _reach(last, first, ends), last)
    right = np.where((right - left) * (last - first) < 0, left, right)
    worst[worst == Known.STABLE] = Known.UNRESOLVED if len(intervals) else Known.NOTHING
    stable = np.full(len(first), Known.STABLE)
    parts = Stretches(
        np.arange(len(first)).repeat(3),
        np.column_stack([first, left, right]).ravel(),
        np.column_stack([left, right, last]).ravel(),
        np.column_stack([stable, worst, stable]).ravel(),
    )
    kept = np.abs(parts.stop - parts.start) > 0
    return Stretches(*(column[kept] for column in parts))


def _reach(here: Reals, there: Reals, ends: Reals) -> Reals:
    """How far toward ``there`` all intervals that hold ``here`` go. Past a fold they overlap."""
    holds = (ends[0] <= here[:, None]) & (here[:, None] <= ends[1])
    low = np.where(holds, ends[0], -np.inf).max(axis=1, initial=-np.inf)
    high = np.where(holds, ends[1], np.inf).min(axis=1, initial=np.inf)
    return np.where(holds.any(axis=1), np.clip(there, low, high), here)
