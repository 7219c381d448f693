"""Where one rank saves its work as it goes. No two processes ever write one file."""

import os
import secrets
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from parnlcme.errors import StoppedError
from parnlcme.storage import records
from parnlcme.storage.catalog import LAST, Catalog
from parnlcme.storage.layout import Piece
from parnlcme.storage.records import Key

_SYNC_SECONDS = 30  # a kill loses nothing that was written; a crashed node loses at most this
# A running job may be read, so a draft file is replaced only when it has grown this large.
_DRAFT_BYTES = 4_000_000


@contextmanager
def saving(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise StoppedError(f"cannot write to {path}: {error.strerror or error}") from None


class Journal:
    """A part is a case or a member. ``earlier`` holds what former runs saved."""

    def __init__(self, folder: Path, token: str, earlier: Catalog) -> None:
        self._folder, self._token, self.earlier = folder, token, earlier
        self._name = f"{token}-{secrets.token_hex(6)}"
        self._descriptors: dict[str, int] = {}
        self._synced = time.monotonic()

    def keep(self, key: Key, piece: Piece) -> None:
        """Save a piece of the final result."""
        self._append("kept", key, piece)

    def draft(self, key: Key, piece: Piece) -> None:
        """Save a piece that stands only until its part is finished."""
        self._append("draft", key, piece)

    def finish(self, part: int, piece: Piece) -> None:
        self.keep((part, LAST, 0, 0), piece)

    def drop_drafts(self) -> None:
        """Call between parts."""
        if (
            "draft" in self._descriptors
            and os.fstat(self._descriptors["draft"]).st_size > _DRAFT_BYTES
        ):
            os.ftruncate(self._descriptors["draft"], 0)

    def checkpoint(self, part: int, state: Piece) -> None:
        scratch = self._folder / f"{self._name}.scratch"
        with saving(self._folder):
            scratch.write_bytes(records.encode((part, 0, 0, 0), state))
            scratch.replace(self._checkpoint_path(part))

    def restore(self, part: int) -> Piece | None:
        return records.read(self._checkpoint_path(part), 0, (part, 0, 0, 0))

    def drop_checkpoint(self, part: int) -> None:
        self._checkpoint_path(part).unlink(missing_ok=True)

    def close(self) -> None:
        """Closing is what makes the records visible to other clients of NFS."""
        with saving(self._folder):
            while self._descriptors:
                os.close(self._descriptors.popitem()[1])

    def _checkpoint_path(self, part: int) -> Path:
        return self._folder / f"{self._token}-{part}.checkpoint"

    def _append(self, kind: str, key: Key, piece: Piece) -> None:
        data = memoryview(records.encode(key, piece))
        with saving(self._folder):
            if kind not in self._descriptors:
                flags = os.O_WRONLY | os.O_CREAT | os.O_APPEND
                self._descriptors[kind] = os.open(
                    self._folder / f"{self._name}.{kind}", flags, 0o666
                )
            while data:
                data = data[os.write(self._descriptors[kind], data) :]
            if time.monotonic() > self._synced + _SYNC_SECONDS:
                for descriptor in self._descriptors.values():
                    os.fsync(descriptor)
                self._synced = time.monotonic()
