"""Set a half-assembled file aside, and take it up again if nothing has changed since."""

import json
from pathlib import Path
from typing import NamedTuple

from parnlcme.storage.output import signature


class Bookmark(NamedTuple):
    steps: int  # that are done
    reserved: int  # as the writer had it


def set_aside(scratch: Path, work: str, bookmark: Bookmark, written: str) -> None:
    """``work`` tells this assembly from any other, and ``written`` is the file's signature."""
    paused = scratch.replace(scratch.with_name("paused.h5"))
    paused.with_suffix(".json").write_text(_note(work, written, bookmark))


def take_up(scratch: Path, work: str) -> Bookmark | None:
    paused = scratch.with_name("paused.h5")
    try:
        note = paused.with_suffix(".json").read_text()
        bookmark = Bookmark(*map(int, json.loads(note)[-1]))
        if note == _note(work, signature(paused), bookmark):
            paused.replace(scratch)
            return bookmark
    except (OSError, ValueError, TypeError, LookupError):
        pass
    paused.unlink(missing_ok=True)
    return None


def _note(work: str, written: str, bookmark: Bookmark) -> str:
    """The bookmark stands twice, so that damage to either shows."""
    return json.dumps([work, written, bookmark, bookmark])
