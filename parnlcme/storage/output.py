"""The life of an output: OUT.h5, and until it is complete the folder OUT.h5.parts beside it."""

import os
import shutil
from contextlib import suppress
from pathlib import Path

from parnlcme.errors import InputError
from parnlcme.storage.header import Header, open_result
from parnlcme.storage.lock import Lock
from parnlcme.storage.writer import publish, write_header


def parts_folder(path: Path) -> Path:
    path = Path(os.path.realpath(path))
    return path.with_name(path.name + ".parts")


def scratch_file(path: Path) -> Path:
    """Where the file is built, before it takes its place."""
    return parts_folder(path) / "assembly.h5"


def earlier_header(path: Path, header: Header, resume: bool, overwrite: bool) -> Header | None:
    """The header of the run to continue, or None to start afresh. This changes nothing."""
    target = Path(os.path.realpath(path))
    try:
        exists = target.exists()
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    if not exists:
        if not target.parent.is_dir():
            raise InputError(f"cannot write {path}: the folder {path.parent} does not exist")
        return None
    if not target.is_file():
        raise InputError(f"cannot write {path}: it is a folder or a device, not a file")
    if overwrite:
        return None
    if not resume:
        raise InputError(
            f"{path} exists: continue it with --resume, or replace it with --overwrite"
        )
    with open_result(path) as (_, earlier):
        if difference := header.difference(earlier):
            raise InputError(f"cannot resume {path}, which belongs to another job: {difference}")
        if header.shard != earlier.shard:
            raise InputError(
                f"cannot resume {path}: it is shard {earlier.shard[0]}/{earlier.shard[1]}"
            )
        return earlier


class Output:
    """Holds the lock. After the constructor, the file exists and says whether it is complete."""

    def __init__(self, path: Path, header: Header, resume: bool, overwrite: bool) -> None:
        self.path, self.folder = Path(os.path.realpath(path)), parts_folder(path)
        self.scratch = scratch_file(path)
        try:
            self.folder.mkdir(exist_ok=True)
            self._lock = Lock(self.folder, path)
            try:
                earlier = earlier_header(path, header, resume, overwrite)
                self.header = earlier or header
                if earlier is None:
                    self._start()
            except BaseException:
                self.close(keep_parts=self.path.exists())
                raise
        except OSError as error:
            raise InputError(f"cannot write {path}: {error.strerror or error}") from None

    def close(self, keep_parts: bool) -> None:
        self._lock.release()
        if not keep_parts:
            shutil.rmtree(self.folder, ignore_errors=True)

    def _start(self) -> None:
        write_header(self.scratch, self.header)
        publish(self.scratch, self.path)
        for stale in self.folder.iterdir():
            if not stale.name.startswith("lock."):
                with suppress(OSError):
                    stale.unlink()
