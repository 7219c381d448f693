"""Set a half-assembled file aside, and take it up again if nothing has changed since."""

import json
from pathlib import Path

from parnlcme.storage.output import signature


def set_aside(scratch: Path, work: str, steps: int, written: str) -> None:
    """``work`` tells this assembly from any other, and ``written`` is the file's signature."""
    paused = scratch.replace(scratch.with_name("paused.h5"))
    paused.with_suffix(".json").write_text(_note(work, written, steps))


def take_up(scratch: Path, work: str) -> int:
    """How many steps are done. 0 means that the assembly has to begin again from the journals.

    That is also so for a file that an earlier release set aside, whose note has another form.
    """
    paused = scratch.with_name("paused.h5")
    try:
        note = paused.with_suffix(".json").read_text()
        steps = int(json.loads(note)[-1])
        if note == _note(work, signature(paused), steps):
            paused.replace(scratch)
            return steps
    except (OSError, ValueError, TypeError, LookupError):
        pass
    paused.unlink(missing_ok=True)
    return 0


def _note(work: str, written: str, steps: int) -> str:
    """The number of steps stands twice, so that damage to either shows."""
    return json.dumps([work, written, steps, steps])
