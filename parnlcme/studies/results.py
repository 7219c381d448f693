"""A result file, as a program or a person reads it."""

import os
import warnings
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from parnlcme.errors import InputError
from parnlcme.storage.layout import Json
from parnlcme.storage.reader import ResultFile
from parnlcme.studies import internal_errors
from parnlcme.studies.registry import layout_of, study_of
from parnlcme.studies.study import View


class Results:
    """An open result file, from ``load`` or ``run``. It prints as ``parnlcme show`` does.

    Attributes:
        path, study: the file, and the kind of job.
        complete: False if it holds only the work saved so far.
        job, inputs: the job's text, and the bytes of its tables by name.
        settings, sweep: the first case with every default, and the sweep's values by key.
        units: the SI value of each scaled unit, if the job has a laboratory.
        warnings: what the program had to say of the job.
    """

    def __init__(self, path: Path) -> None:
        self._file = ResultFile(path, layout_of)
        header = self._file.header
        self._study = study_of(header.study)
        self.path, self.study, self.complete = path, header.study, header.complete
        self.job, self.inputs, self.warnings = header.job, header.inputs, header.warnings
        self.settings, self.sweep, self.units = header.settings, header.sweep, header.units

    def __repr__(self) -> str:
        return f"<{'' if self.complete else 'partial '}{self.study} results in {self.path}>"

    def __str__(self) -> str:
        return report(self, View())

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))

    def __enter__(self) -> "Results":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Release the file."""
        self._file.close()

    @property
    def tables(self) -> tuple[str, ...]:
        """The names of the tables."""
        return tuple(self._study.layout.tables)

    @property
    def recorded_members(self) -> list[int]:
        """The members that have series."""
        return self._file.members

    def table(self, name: str, *columns: str) -> NDArray[Any]:
        """A table as a structured array: all its columns, or those named.

        Raises InputError for a name that it does not have.
        """
        if name not in self.tables:
            raise InputError(f"there is no table {name!r}, only {', '.join(self.tables)}")
        return self._file.tables.read(name, *columns)

    def series(self, member: int, *names: str) -> dict[str, NDArray[Any]]:
        """A member's diagnostics and snapshots: all of them, or those named.

        Raises InputError for a member that has none.
        """
        datasets = self._file.series(member)
        return {name: datasets[name][()] for name in names or datasets}

    def summary(
        self, max_growth: float | None = None, storage_time: float | str | None = None
    ) -> Json:
        """What ``parnlcme show --json`` prints.

        ``max_growth`` ranks the cases by the intensity that grows no faster, and ``storage_time``,
        which may carry a unit, by that which a device holds for so long.
        """
        return summary(self, View(False, max_growth, storage_time))


def load(path: str | os.PathLike[str]) -> Results:
    """Open a file that a run has written, or is writing. A partial one warns.

    Args:
        path: the HDF5 file.

    Returns:
        ``Results``, which can be used in a ``with`` statement.

    Raises:
        InputError: if it cannot be read, is no result, or comes from a later release.
    """
    results = Results(Path(path))
    if not results.complete:
        warnings.warn(f"{path} is partial: it holds only the work saved so far", stacklevel=2)
    return results


def summary(results: Results, view: View) -> Json:
    header = results._file.header
    return {
        "study": header.study,
        "complete": header.complete,
        "format_version": header.format_version,
        "versions": header.versions,
        "writer": header.writer,
        "ranks": header.ranks,
        "shard": header.shard,
        "sweep": header.sweep,
        "units": header.units or None,
        "warnings": header.warnings,
        "internal_errors": internal_errors.summary(results._file),
    } | results._study.summary(results._file, view)


def report(results: Results, view: View) -> str:
    header = results._file.header
    shard = f", shard {header.shard[0]}/{header.shard[1]}" if header.shard[1] > 1 else ""
    state = (
        f"complete ({header.ranks} rank(s), {header.writer} writer)"
        if header.complete
        else "PARTIAL: this is the work saved so far; continue with --resume"
    )
    lines = [f"{results.path}: {header.study}{shard}, {state}"]
    lines += [f"warning: {warning}" for warning in header.warnings]
    lines += results._study.lines(results._file, view)
    return "\n".join([*lines, *internal_errors.lines(results._file, view.everything)])


def failures(results: Results) -> int:
    return results._study.failures(results._file)


def internal_error_count(results: Results) -> int:
    return internal_errors.count(results._file)
