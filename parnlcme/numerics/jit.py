"""The one place that says how kernels are compiled, and where they are cached."""

import os
import shutil
import tempfile
import warnings
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.codegen import get_host_cpu_features

# Fused multiply-adds, but no reordering: a value must not depend on its place in a batch.
_OPTIONS = {"fastmath": {"contract"}, "error_model": "numpy", "nogil": True}
_OPTIONS["no_cfunc_wrapper"] = True  # unused, and it takes time to compile
_ROOM = 20_000_000  # bytes; all the kernels take less


class _Cache(FunctionCache):
    """A cache that is full or damaged costs a compilation, and never the run."""

    def load_overload(self, *arguments: Any) -> Any:
        try:
            return super().load_overload(*arguments)
        except Exception:  # whatever a cut file makes of pickle or LLVM
            self._forget()
            return None

    def save_overload(self, *arguments: Any) -> None:
        try:
            super().save_overload(*arguments)
        except OSError as error:
            self._forget()  # the index is written first, and may now point to older code
            _warn_once(
                f"cannot write to the compile cache {cache_folder()} ({error.strerror}), so each "
                "start compiles again: make room there, or set NUMBA_CACHE_DIR"
            )

    def _forget(self) -> None:
        with suppress(OSError):
            os.unlink(self._cache_file._index_path)


@cache
def _warn_once(text: str) -> None:
    warnings.warn(text, RuntimeWarning, stacklevel=1)


def kernel(function: Callable[..., Any]) -> Any:
    """Compile on first use, and cache on disk if any folder can be written."""
    folder, theirs = cache_folder(), numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder)  # numba reads it now; the user's own kernels keep theirs
    try:
        compiled = numba.njit(**_OPTIONS)(function)
        if folder is not None:
            with suppress(RuntimeError):  # the folder has filled up since
                compiled._cache = _Cache(function)
        return compiled
    finally:
        numba.config.CACHE_DIR = theirs


def inlined(function: Callable[..., Any]) -> Any:
    """A helper of a kernel. Keep it in the kernel's file: the cache watches only that file."""
    return numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function)


def start_numba() -> None:
    """Pay now for the set-up that numba does at its first kernel. It touches no file."""
    numba.njit(lambda: 0)()


@cache
def cpu_features() -> str:
    chosen = numba.config.CPU_FEATURES
    return get_host_cpu_features() if chosen is None else chosen


@cache
def cache_folder() -> Path | None:
    """One folder for each kind of processor: numba's index is not safe when two kinds share it."""
    kind = zlib.crc32(f"{numba.config.CPU_NAME} {cpu_features()}".encode())
    for base in _cache_bases():
        folder = base / f"parnlcme-{kind:08x}"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryFile(dir=folder) as probe:
                probe.write(bytes(8192))  # a full disk or quota still takes an empty file
            if shutil.disk_usage(folder).free > _ROOM:
                return folder
        except OSError:
            continue
    return None


def _cache_bases() -> Iterator[Path]:
    if numba.config.CACHE_DIR:
        yield Path(numba.config.CACHE_DIR)
    yield Path(__file__).parent / "__pycache__"
    yield Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
    try:
        private = Path(tempfile.gettempdir()) / f"parnlcme-cache-{os.getuid()}"
        private.mkdir(mode=0o700, exist_ok=True)
        status = private.lstat()
    except OSError:
        return
    # The cache is machine code, so in a shared folder it must be ours alone.
    if status.st_uid == os.getuid() and not status.st_mode & 0o022:
        yield private
