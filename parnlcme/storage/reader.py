"""Read a result file, complete or partial, without MPI."""

import os
import tempfile
import warnings
import weakref
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import h5py
from numpy.typing import NDArray

from parnlcme.errors import InputError
from parnlcme.storage.catalog import Catalog, journal_files, scan_files
from parnlcme.storage.header import open_result
from parnlcme.storage.layout import TABLES
from parnlcme.storage.output import parts_folder
from parnlcme.storage.summary import summarize
from parnlcme.storage.tables import Tables
from parnlcme.storage.writer import write_alone

_ATTEMPTS = 5  # a running job may finish, or drop its drafts, under our eyes


class Results:
    """An open result file. ``complete`` is False if it holds only the work saved so far."""

    def __init__(self, path: Path) -> None:
        self.path, self._resources = path, ExitStack()
        weakref.finalize(self, self._resources.close)
        for attempt in range(1, _ATTEMPTS + 1):
            try:
                self._open()
                break
            except OSError as error:
                self.close()
                if attempt == _ATTEMPTS:
                    raise InputError(f"cannot read {path}: {error}") from None
        self._tables = Tables(self._file, self._header.study)
        self.study, self.complete = self._header.study, self._header.complete
        self.job = self._header.job
        self.sweep = self._header.sweep
        self.settings = self._header.settings
        self.units = self._header.units
        self.inputs = self._header.inputs

    def __repr__(self) -> str:
        return f"<{'' if self.complete else 'partial '}{self.study} results in {self.path}>"

    def __enter__(self) -> "Results":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._resources.close()

    @property
    def tables(self) -> tuple[str, ...]:
        return tuple(TABLES[self.study])

    @property
    def recorded_members(self) -> list[int]:
        """The members that have series."""
        return sorted(map(int, self._file.get("series", ())))

    def table(self, name: str, *columns: str) -> NDArray[Any]:
        """A table as a structured array: all its columns, or those named."""
        if name not in self.tables:
            raise InputError(f"there is no table {name!r}, only {', '.join(self.tables)}")
        return self._tables.read(name, *columns)

    def series(self, member: int, *names: str) -> dict[str, NDArray[Any]]:
        """A member's diagnostics and snapshots: all of them, or those named."""
        group = self._file.get(f"series/{member}")
        if group is None:
            raise InputError(f"{self.path} has no series for member {member}")
        return {name: group[name][()] for name in names or group}

    def summary(self, max_growth: float | None = None) -> dict[str, Any]:
        """What ``parnlcme show --json`` prints. ``max_growth`` ranks the defects."""
        version = int(self._file.attrs["format_version"])
        return summarize(self._header, version, self._tables, max_growth)

    def _open(self) -> None:
        self._file, self._header = self._resources.enter_context(open_result(self.path))
        if self._header.complete:
            return
        files = journal_files(parts_folder(self.path), self._header.token)
        if files or not all(name in self._file for name in TABLES[self._header.study]):
            scratch = self._resources.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
            write_alone(
                scratch, self._header, Catalog.of(files, [scan_files(files, range(len(files)))])
            )
            self._file = self._resources.enter_context(h5py.File(scratch, "r"))


def load(path: str | os.PathLike[str]) -> Results:
    """Open a file that ``parnlcme run`` has written, or is writing. A partial one warns."""
    results = Results(Path(path))
    if not results.complete:
        warnings.warn(f"{path} is partial: it holds only the work saved so far", stacklevel=2)
    return results
