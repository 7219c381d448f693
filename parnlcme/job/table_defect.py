"""The defect that a job makes of a table, and what its user should know about it."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from parnlcme.errors import InputError
from parnlcme.job.context import Context, naming
from parnlcme.job.sections import Laboratory
from parnlcme.job.tables.reader import Samples
from parnlcme.job.tables.units import Scaled, scaled
from parnlcme.model.tables.defect import TableDefect
from parnlcme.model.tables.ends import RowError, UnsettledError

_CUT = 0.05  # the fraction of its peak at which a profile counts as cut off by a device's end


class Options(NamedTuple):
    symmetrize: bool
    settled: float
    finite: bool


def table_defect(file: str, unit: str | None, options: Options, context: Context) -> TableDefect:
    samples, lab = context.tables[file], context.laboratory
    with naming(file):
        columns = _scaled(samples, unit, lab)
        try:
            try:
                defect = _built(samples, unit, lab, options)
            except UnsettledError:  # which does not matter beyond the ends of a device
                if not _covers(columns, context):
                    raise
                defect = _built(samples, unit, lab, options._replace(finite=True))
        except RowError as error:
            raise InputError(f"line {samples.lines[error.row]}: {error.cause}") from None
        notes = columns.warnings + _notes(defect, context) + _cuts(defect, columns, context)
    context.warnings.extend(f"{file}: {note}" for note in notes)
    return defect


# A long table takes seconds, and every case of a sweep asks for it.
_scaled = lru_cache(maxsize=4)(scaled)


@lru_cache(maxsize=4)
def _built(
    samples: Samples, unit: str | None, lab: Laboratory | None, options: Options
) -> TableDefect:
    z, kappa, potential, phase, _ = _scaled(samples, unit, lab)
    return TableDefect(z, kappa, potential, phase, **options._asdict())


def _covers(columns: Scaled, context: Context) -> bool:
    if context.ends is None:
        return False
    left, right = context.ends
    slack = 1e-6 * (right - left)
    return bool(columns.z.min() < left + slack and columns.z.max() > right - slack)


def _notes(defect: TableDefect, context: Context) -> list[str]:
    notes = []
    if (where := defect.unresolved_at) is not None:
        notes.append(
            f"the rows do not resolve the profile near z = {where / context.length:.4g}: between "
            f"them it is uncertain by {defect.describe()['profile_error']:.2g}; give more rows"
        )
    if defect.blurred_symmetry:
        notes.append(
            "the rows are symmetric within their own error, and are made exactly so; "
            "symmetrize = false keeps them lopsided"
        )
    return notes


def _cuts(defect: TableDefect, columns: Scaled, context: Context) -> list[str]:
    """A profile with ends of its own may lose its two tails to a device, but not one side."""
    if context.ends is None or any(defect.kappa_ends):
        return []
    left, right = context.ends
    slack = 1e-6 * (right - left)
    size = np.abs(columns.kappa)
    strong = columns.z[size > _CUT * size.max()]
    if strong.min() > left - slack and strong.max() < right + slack:
        return []
    offset = (strong.min() + strong.max() - left - right) / 2
    if abs(offset) > 0.1 * (right - left):
        raise InputError(
            "the profile lies partly outside the device, whose middle is at Z = 0: leave out "
            f"device.length, or add {-offset / context.length:.6g} to defect.shift"
        )
    return ["device.length cuts off the ends of the profile"]
