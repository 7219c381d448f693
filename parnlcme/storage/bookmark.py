"""Set a half-assembled file aside, and take it up again if nothing has changed since."""

import json
from pathlib import Path
from typing import NamedTuple


class Bookmark(NamedTuple):
    steps: int  # that are done
    reserved: int  # as the writer had it


def set_aside(scratch: Path, work: str, bookmark: Bookmark) -> None:
    """``work`` tells this assembly from any other."""
    paused = scratch.replace(scratch.with_name("paused.h5"))
    paused.with_suffix(".json").write_text(_note(paused, work, bookmark))


def take_up(scratch: Path, work: str) -> Bookmark | None:
    paused = scratch.with_name("paused.h5")
    try:
        note = paused.with_suffix(".json").read_text()
        bookmark = Bookmark(*map(int, json.loads(note)[-1]))
        if note == _note(paused, work, bookmark):
            paused.replace(scratch)
            return bookmark
    except (OSError, ValueError, TypeError, LookupError):
        pass
    paused.unlink(missing_ok=True)
    return None


def _note(paused: Path, work: str, bookmark: Bookmark) -> str:
    """The bookmark stands twice, so that damage to either shows."""
    status = paused.stat()
    return json.dumps([work, status.st_size, status.st_mtime_ns, bookmark, bookmark])
