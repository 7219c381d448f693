"""Where one rank saves its work as it goes. No two processes ever write one file."""

import os
import secrets
import time
from array import array
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from parnlcme.errors import StoppedError
from parnlcme.numerics.progress import Report
from parnlcme.storage import records
from parnlcme.storage.catalog import LAST, Catalog, LostWorkError
from parnlcme.storage.layout import Piece
from parnlcme.storage.lock import Claim
from parnlcme.storage.records import Key, Name

_SYNC_SECONDS = 30  # a kill loses nothing that was written; a crashed node loses at most this
# A running job may be read, so a draft file is replaced only when it has grown this large.
_DRAFT_BYTES = 4_000_000
# A checkpoint is due when the work since the last one is this share of the run so far.
_SHARE_AT_RISK = 0.1
_LEAST_AT_RISK, _MOST_AT_RISK = 1.0, 300.0  # bounds on that work, in seconds
_CHECKPOINTS_A_SECOND = 10  # of all ranks together, to spare a shared file system


@contextmanager
def saving(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise StoppedError(f"cannot write to {path}: {error.strerror or error}") from None


def sync_folder(folder: Path) -> None:
    """Until then, a crash may undo a file's creation or its new name."""
    with suppress(OSError):  # not every file system can
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def checkpointed_parts(folder: Path, token: str) -> set[int]:
    numbers = (path.stem.removeprefix(f"{token}-") for path in folder.glob("*.checkpoint"))
    return {int(number) for number in numbers if number.isdecimal()}


class Journal:
    """A part is what a study finishes at once: a case, or a member. Its number begins each key.

    The journal notes which kept pieces a draft, a checkpoint or a finished part rests on, and
    gives none of those back unless all that it rests on is whole. ``earlier`` holds what was saved
    before, and ``checkpointed`` names the parts that had a checkpoint then.
    """

    def __init__(
        self,
        claim: Claim,
        token: str,
        earlier: Catalog,
        checkpointed: set[int],
        ranks: int = 1,
        warn: Report = lambda _: None,
    ) -> None:
        self._claim = claim
        self._folder = claim.folder
        self._token = token
        self.earlier = earlier
        self._checkpointed = checkpointed
        self._ranks = ranks
        self._warn = warn
        self.finished = array("q")  # by this rank
        self._name = f"{token}-{secrets.token_hex(6)}"
        self._descriptors: dict[str, int] = {}
        self._kept: defaultdict[int, dict[tuple[int, ...], Name]] = defaultdict(dict)
        self._kept_since_draft: list[Name] = []
        self._begun = self._synced = self._safe = time.monotonic()
        self._draft_bytes = 0
        self._new_files = False

    def keep(self, key: Key, piece: Piece) -> None:
        """Save a piece of the final result, before its part is finished."""
        name = self._append("kept", key, piece, ())
        self._rely_on([name])
        self._kept_since_draft.append(name)

    def draft(self, key: Key, piece: Piece) -> None:
        """Save a piece that stands only until its part is finished."""
        needs = [name for name in self._kept_since_draft if name[0] == key[0]]
        self._append("draft", key, piece, needs)
        self._kept_since_draft = []

    def recall(self, key: Key) -> Piece | None:
        """An earlier draft, if the pieces that were kept just before it are there too."""
        with suppress(LostWorkError):
            for record in self.earlier.records(key):
                if record.needs is not None and self.earlier.has_all(record.needs):
                    self._rely_on(record.needs)
                    return self.earlier.layout.completed(record.piece)
        return None

    def hand_over(self, part: int) -> list[Name]:
        """What this rank has contributed to a part, for the rank that finishes it."""
        self._kept_since_draft = []
        return list(self._kept.pop(part, {}).values())

    def finish(self, part: int, piece: Piece, contributed: Iterable[Name] = ()) -> None:
        """``contributed`` is what other ranks have handed over."""
        self._rely_on(contributed)
        self._append("kept", (part, LAST, 0, 0), piece, self.hand_over(part))
        self.finished.append(part)
        self._safe = time.monotonic()
        if part in self._checkpointed:
            with saving(self._folder):
                self._sync()
                self._checkpoint_path(part).unlink(missing_ok=True)
        self.drop_drafts()

    def result(self, part: int) -> Piece:
        """The piece that finished a part in an earlier run."""
        for record in self.earlier.records((part, LAST, 0, 0)):
            return self.earlier.layout.completed(record.piece)
        raise LostWorkError(f"part {part} is no longer in the journals")

    def rely_on_unlisted(self, keys: Sequence[Key]) -> bool:
        """Take over pieces from before format 3, which nothing lists. False if one is lost."""
        found = [self.earlier.names(*key) for key in keys]
        if all(found):
            self._rely_on(names[0] for names in found)
        return all(found)

    def drop_drafts(self) -> None:
        """Call between parts."""
        if self._draft_bytes > _DRAFT_BYTES:
            with saving(self._folder):
                self._sync()
                if "draft" in self._descriptors:  # unless the sync has found it removed
                    os.ftruncate(self._descriptors["draft"], 0)
            self._draft_bytes = 0

    @property
    def checkpoint_is_due(self) -> bool:
        now = time.monotonic()
        bearable = min(max(_SHARE_AT_RISK * (now - self._begun), _LEAST_AT_RISK), _MOST_AT_RISK)
        return now - self._safe > max(bearable, self._ranks / _CHECKPOINTS_A_SECOND)

    def checkpoint(self, part: int, state: Piece) -> None:
        """It replaces the last one only when it is on the disk, with all that it rests on."""
        scratch = self._folder / f"{self._name}.scratch"
        _, data = records.encode((part, 0, 0, 0), state, self._kept[part].values())
        with saving(self._folder), suppress(FileNotFoundError):  # then it is only lost
            self._claim.require()
            self._sync()
            with scratch.open("wb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            scratch.replace(self._checkpoint_path(part))
            sync_folder(self._folder)
        self._checkpointed.add(part)
        self._safe = time.monotonic()

    def restore(
        self, part: int, unlisted: Callable[[Piece], Sequence[Key]] | None = None
    ) -> Piece | None:
        """The last checkpoint, if all that was kept before it is there too.

        For one from before format 3, ``unlisted`` has to say what that was.
        """
        if part in self._checkpointed:
            for _, record in records.scan(self._checkpoint_path(part)):
                if record.needs is None:
                    if unlisted and self.rely_on_unlisted(unlisted(record.piece)):
                        return record.piece
                elif self.earlier.has_all(record.needs):
                    self._rely_on(record.needs)
                    return record.piece
            self._warn(
                f"the checkpoint of member {part}, or work that it rests on, is lost or damaged: "
                "that member starts again"
            )
        return None

    def close(self) -> None:
        """Closing is what makes the records visible to other clients of NFS."""
        with saving(self._folder):
            while self._descriptors:
                os.close(self._descriptors.popitem()[1])

    def _rely_on(self, names: Iterable[Name]) -> None:
        for name in names:
            self._kept[name[0]][name[:4]] = name

    def _checkpoint_path(self, part: int) -> Path:
        return self._folder / f"{self._token}-{part}.checkpoint"

    def _append(self, kind: str, key: Key, piece: Piece, needs: Iterable[Name]) -> Name:
        name, encoded = records.encode(key, piece, needs)
        data = memoryview(encoded)
        if kind == "draft":
            self._draft_bytes += len(data)
        with saving(self._folder):
            self._claim.require(lately=kind in self._descriptors)
            if kind not in self._descriptors:
                flags = os.O_WRONLY | os.O_CREAT | os.O_APPEND
                path = self._folder / f"{self._name}.{kind}"
                self._descriptors[kind] = os.open(path, flags, 0o666)
                self._new_files = True
            while data:
                data = data[os.write(self._descriptors[kind], data) :]
            if time.monotonic() > self._synced + _SYNC_SECONDS:
                self._sync()
        return name

    def _sync(self) -> None:
        """Call before saved work is removed, or a crash could take what replaces it too."""
        for kind, descriptor in list(self._descriptors.items()):
            os.fsync(descriptor)
            if not os.fstat(descriptor).st_nlink:  # it was removed, so later work needs a new file
                os.close(self._descriptors.pop(kind))
        if self._new_files:
            sync_folder(self._folder)
        self._synced = time.monotonic()
        self._new_files = False
