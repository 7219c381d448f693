"""One writer for each output, without file locks, which NFS and Lustre may lack.

Holders create lock.0, lock.1, ... exclusively, and the highest number counts. So of two runs that
both find a dead holder, only one takes over.
"""

import os
import secrets
import socket
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from parnlcme.errors import InputError, StoppedError

_BEAT, _STALE = 5, 60  # seconds; a holder on another host shows that it lives by touching its file
_WATCH = 15  # seconds; longer than the beat of any release
_RELEASED = "released"


class BusyError(InputError):
    """Another run holds the output."""


class LostClaimError(StoppedError):
    """The output is no longer this run's, which must now leave it alone."""


@dataclass
class Claim:
    """Any rank can ask whether the lock is still its run's."""

    folder: Path
    number: int
    text: str
    _confirmed: float = 0.0

    @property
    def path(self) -> Path:
        return self.folder / f"lock.{self.number}"

    @property
    def output(self) -> Path:
        return self.folder.with_suffix("")

    def holds(self) -> bool:
        try:
            ours = self.path.read_text(errors="replace") == self.text
        except FileNotFoundError:
            return False
        return ours and not (self.folder / f"lock.{self.number + 1}").exists()

    def require(self, lately: bool = False) -> None:
        """With ``lately``, trust an answer so recent that the claim cannot have lapsed since."""
        if lately and abs(time.time() - self._confirmed) < _BEAT:
            return
        if not self.holds():
            raise LostClaimError(
                f"this run has lost its claim on {self.output}: another has taken "
                f"over, or {self.path} was removed or changed. It has left the output alone"
            )
        self._confirmed = time.time()


class Lock:
    def __init__(self, folder: Path, output: Path) -> None:
        process = f"{os.getpid()} {_birth(os.getpid())} {_process_table()}"
        text = f"{socket.gethostname()} {process} {secrets.token_hex(4)}"
        while True:
            numbers = [int(p.suffix[1:]) for p in folder.glob("lock.*") if p.suffix[1:].isdecimal()]
            last = max(numbers, default=-1)
            if numbers and (holder := _living_holder(folder / f"lock.{last}")):
                raise BusyError(f"another run is writing {output}: {holder}")
            self.claim = Claim(folder, last + 1, text)
            with suppress(FileExistsError), self.claim.path.open("x") as file:
                file.write(text)
                break
        self._released = threading.Event()
        threading.Thread(target=self._beat, daemon=True).start()

    def release(self) -> None:
        self._released.set()
        with suppress(OSError):
            if self.claim.holds():
                with self.claim.path.open("r+") as file:  # in place: the disk may be full
                    file.write(_RELEASED)

    def _beat(self) -> None:
        while not self._released.wait(_BEAT):
            with suppress(OSError):
                if self.claim.holds():
                    os.utime(self.claim.path)


def _living_holder(path: Path) -> str | None:
    for _ in range(10):  # its holder may be about to fill it
        if text := path.read_text(errors="replace"):
            break
        time.sleep(0.1)
    if text.startswith(_RELEASED) or len(text.split()) < 3:
        return None
    host, pid, birth, *rest = text.split()
    in_sight = len(rest) < 2 or rest[0] == _process_table()  # an earlier release named no table
    if host == socket.gethostname() and in_sight and pid.isdecimal():
        return f"process {pid} on this host" if _birth(int(pid)) == birth else None
    if abs(time.time() - _touched(path)) > _STALE and not _is_still_touched(path):
        return None
    return f"process {pid} on {host}. If that is dead, its claim lapses within {_STALE} s"


def _is_still_touched(path: Path) -> bool:
    """A file may look old only because clocks differ. Whether it changes depends on no clock."""
    before, end = _touched(path), time.monotonic() + _WATCH
    while time.monotonic() < end:
        time.sleep(0.1)
        if _touched(path) != before:
            return True
    return False


def _touched(path: Path) -> float:
    with path.open("rb") as file:  # which makes NFS ask its server
        return os.fstat(file.fileno()).st_mtime


def _process_table() -> str:
    """The same for two processes only if each can look the other up by its number.

    A host's name does not tell: containers share it, and /proc may hide other users.
    """
    if not Path("/proc/self/stat").exists():
        return "unknown"
    try:
        if os.readlink("/proc/self") == str(os.getpid()):  # else /proc is another namespace's
            boot = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
            spaces = [Path("/proc/self/ns", name) for name in ("pid", "time")]
            numbers = [str(space.stat().st_ino) for space in spaces if space.exists()]
            return "-".join([boot, *numbers, str(os.getuid())])
    except OSError:
        pass
    return secrets.token_hex(4)  # equal to no other


def _birth(pid: int) -> str | None:
    """Tells a process from a later one with its number. None if it has ended."""
    try:
        if not Path("/proc/self/stat").exists():
            os.kill(pid, 0)
            return "unknown"
        state, *rest = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    except PermissionError:
        return "unknown"
    except OSError:
        return None
    return None if state in "ZX" else rest[18]  # Z and X have ended; the field is the start time
