"""The life of an output: OUT.h5, and until it is complete the folder OUT.h5.parts beside it."""

import os
import secrets
import socket
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from parnlcme.errors import InputError
from parnlcme.storage.header import Header, open_result
from parnlcme.storage.journal import sync_folder
from parnlcme.storage.lock import Claim, Lock
from parnlcme.storage.writer import write_header


def parts_folder(path: Path) -> Path:
    path = Path(os.path.realpath(path))
    return path.with_name(path.name + ".parts")


def scratch_file(claim: Claim) -> Path:
    """Where the file is built, before it takes its place."""
    return claim.folder / f"assembly-{claim.number}-{claim.text[-8:]}.h5"


@contextmanager
def probe_beside(path: Path) -> Iterator[Path | None]:
    """A new file for other hosts to find. None if it cannot be made: ``Output`` will say why."""
    probe = parts_folder(path).with_name(f".parnlcme-{secrets.token_hex(6)}")
    with suppress(OSError):
        probe.touch()
    try:
        yield probe if os.path.exists(probe) else None
    finally:
        _remove([probe])


def require_writable(probe: Path) -> None:
    try:
        probe.open("rb+").close()
    except OSError as error:
        fault = f"cannot write to it ({error.strerror})"
        if isinstance(error, FileNotFoundError):
            fault = "does not see what rank 0 writes there"
        raise InputError(
            f"every rank must write to the folder {probe.parent}, but the host "
            f"{socket.gethostname()} {fault}: put the output on a file system that they share"
        ) from None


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
        folder = parts_folder(path)
        try:
            folder.mkdir(exist_ok=True)
            self._lock = Lock(folder, path)
            self.claim = self._lock.claim
            try:
                earlier = earlier_header(path, header, resume, overwrite)
                self.header = earlier or header
                # Without its scratch file, a former holder that wakes has nothing to publish.
                _remove(folder.glob("assembly*.h5"))
                if earlier is None:
                    write_header(scratch_file(self.claim), header)
                    publish(self.claim)
                    _remove(f for f in folder.iterdir() if not f.name.startswith("lock."))
            except BaseException:
                self.close(keep_parts=path.exists())
                raise
        except OSError as error:
            raise InputError(f"cannot write {path}: {error.strerror or error}") from None

    def close(self, keep_parts: bool) -> None:
        with suppress(OSError):
            # Listed first: whatever a later holder adds is not among them.
            files = sorted(self.claim.folder.iterdir(), key=lambda file: file == self.claim.path)
            if not keep_parts and self.claim.holds():
                _remove(files)
                self.claim.folder.rmdir()
        self._lock.release()


def signature(path: Path) -> str:
    """It changes whenever the file is written."""
    with path.open("rb") as file:  # which makes NFS ask its server
        status = os.fstat(file.fileno())
    return f"{status.st_size} {status.st_mtime_ns}"


def publish(claim: Claim, only_if: str | None = None) -> bool:
    """Put the scratch file in place, if it has that signature. The output is never half written."""
    scratch = scratch_file(claim)
    with scratch.open("rb+") as file:
        os.fsync(file.fileno())
    claim.require()
    if only_if is not None and signature(scratch) != only_if:
        return False
    scratch.replace(claim.output)
    sync_folder(claim.output.parent)  # or a crash could keep the journals' removal, and not this
    return True


def _remove(files: Iterable[Path]) -> None:
    for file in list(files):
        with suppress(OSError):
            file.unlink()
