"""Read a result file, complete or partial, without MPI."""

import tempfile
import weakref
from collections.abc import Callable
from contextlib import ExitStack
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import h5py

from parnlcme.errors import InputError
from parnlcme.storage.catalog import Catalog, LostWorkError, journal_files, scan_files
from parnlcme.storage.header import open_result
from parnlcme.storage.layout import Layout
from parnlcme.storage.output import parts_folder
from parnlcme.storage.stack import MEMBER, StackedSeries
from parnlcme.storage.tables import Tables
from parnlcme.storage.writer import write_alone

_ATTEMPTS = 5  # a running job may finish, or drop its drafts, under our eyes


class ResultFile:
    """``layout_of`` gives the layout of the study that the file names."""

    def __init__(self, path: Path, layout_of: Callable[[str], Layout]) -> None:
        self.path, self.resources = path, ExitStack()
        weakref.finalize(self, self.resources.close)
        for attempt in range(1, _ATTEMPTS + 1):
            try:
                self._open(layout_of)
                break
            except (OSError, LostWorkError) as error:
                self.close()
                if attempt == _ATTEMPTS:
                    raise InputError(f"cannot read {path}: {error}") from None
        self.tables = Tables(self._file, self.layout, list(self.header.sweep))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self.resources.close()

    @property
    def members(self) -> list[int]:
        """Those that have series."""
        if self._stacked:
            return list(self._stacked.rows)
        return sorted(map(int, self._file.get("series", ())))

    def series(self, member: int) -> dict[str, Any]:
        """A member's datasets, which are read only as their first axis is sliced."""
        if self._stacked and member in self._stacked.rows:
            return self._stacked.of(member)
        group = self._file.get(f"series/{member}")
        if not isinstance(group, h5py.Group):
            raise InputError(f"{self.path} has no series for member {member}")
        return dict(group)

    @cached_property
    def _stacked(self) -> StackedSeries | None:
        is_stacked = f"series/{MEMBER}" in self._file
        return StackedSeries(self._file["series"], self.layout) if is_stacked else None

    def _open(self, layout_of: Callable[[str], Layout]) -> None:
        self._file, self.header = self.resources.enter_context(open_result(self.path))
        self.layout = layout_of(self.header.study)
        if self.header.complete:
            return
        if files := journal_files(parts_folder(self.path), self.header.token):
            saved = Catalog(files, [scan_files(files, range(len(files)))], self.layout)
            with tempfile.TemporaryDirectory() as folder:  # an open file outlives its name
                scratch = Path(folder, "partial.h5")
                write_alone(scratch, self.header, saved.so_far())
                self._file, _ = self.resources.enter_context(open_result(scratch))
