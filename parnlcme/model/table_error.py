"""The error that a table's rows leave in any result, from other readings of them.

Two other ways to join the rows bracket the grating. The result is found on them too, and the larger
shift is its error. A mirror symmetry that was imposed on the rows is a second, independent error,
so the shift on the rows as they were given is added. A verdict that a reading does not share is
unresolved.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from parnlcme.model.device import Device
from parnlcme.model.gratings.defect import Defect

_JOINED = (
    "it is {} as they are joined, but on another reading of them {}; "
    "give more rows, or more accurate ones"
)
_MIRRORED = (
    "it is {} once they are made symmetric, but as they are given {}; "
    "give symmetric rows, or turn symmetrize off"
)


class Reading(NamedTuple):
    """Another reading of the rows. One that ``is_lopsided`` lacks the mirror that was imposed."""

    grating: Any
    is_lopsided: bool


class Difference(NamedTuple):
    """Between a result and the same on another reading.

    Attributes:
        shifts: how far its numbers move; one number or an array.
        dispute: what that reading gives instead of the verdict, as a clause. Empty if it agrees.
        is_enough: the second way to join the rows cannot add anything. To first order it moves
            each number as far as the first, the other way.
    """

    shifts: Any
    dispute: str = ""
    is_enough: bool = False


class TableError(NamedTuple):
    """``shifts`` is 0 for an exact grating. ``reason`` is empty unless the verdict is open."""

    shifts: Any
    reason: str


def table_error(
    grating: Defect | Device,
    compare: Callable[[Reading], Difference],
    verdict: str = "",
    with_mirror: bool = True,
) -> TableError:
    """``compare`` finds the result on a reading. ``verdict`` is the result's, for the reason."""
    joined, lopsided = _readings(grating)
    total = 0.0
    for readings, is_lopsided in ((joined, False), (lopsided if with_mirror else (), True)):
        largest = 0.0
        for reading in readings:
            difference = compare(Reading(reading, is_lopsided))
            largest = np.maximum(largest, difference.shifts)
            if difference.dispute:
                reason = dispute_in_words(verdict, difference.dispute, is_lopsided)
                return TableError(total + largest, reason)
            if difference.is_enough:
                break
        total = total + largest
    return TableError(total, "")


def dispute_in_words(verdict: str, dispute: str, is_lopsided: bool = False) -> str:
    words = (_MIRRORED if is_lopsided else _JOINED).format(verdict, dispute)
    return f"the table's rows leave it open: {words}"


def table_shifts(grating: Defect | Device, shifts_on: Callable[[Any], Any]) -> Any:
    """The error of numbers that carry no verdict, for which one other reading is enough."""

    def compare(reading: Reading) -> Difference:
        return Difference(shifts_on(reading.grating), is_enough=True)

    return table_error(grating, compare, with_mirror=False).shifts


def _readings(grating: Defect | Device) -> tuple[Sequence[Any], Sequence[Any]]:
    """The other ways to join the rows, and the rows without their imposed mirror."""
    if isinstance(grating, Device):
        count = len(grating.defect.variants)
        return grating.variants[:count], grating.variants[count:]
    return grating.variants, [grating.lopsided] if grating.lopsided else []
