"""The one place that says how kernels are compiled, and where they are cached."""

import hashlib
import os
import re
import shutil
import tempfile
import warnings
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.codegen import get_host_cpu_features

# Fused multiply-adds, but no reordering: a value must not depend on its place in a batch.
_OPTIONS = {"fastmath": {"contract"}, "error_model": "numpy", "nogil": True}
_OPTIONS["no_cfunc_wrapper"] = True  # unused, and it takes time to compile
_ROOM = 20_000_000  # bytes; all the kernels take less
_IMPORT = re.compile(r"^ *(?:import ([\w.]+)|from ([\w.]+) import (\([^)]*|.*))", re.MULTILINE)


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
    folder = cache_folder()
    theirs = numba.config.CACHE_DIR
    if folder is not None:  # numba reads this now; the user's own kernels keep theirs
        digest = _digest(function.__module__, Path(function.__code__.co_filename))
        numba.config.CACHE_DIR = str(folder / digest)
    try:
        compiled = numba.njit(**_OPTIONS)(function)
        if folder is not None:
            with suppress(RuntimeError):  # the folder has filled up since
                compiled._cache = _Cache(function)
        return compiled
    finally:
        numba.config.CACHE_DIR = theirs


def _digest(module: str, file: Path) -> str:
    """Of a module, and of all that it imports from its own package, however indirectly.

    numba watches only a kernel's own file, but compiles other files' constants and helpers into it.
    """
    package = module.partition(".")[0]
    depth = module.count(".")
    root = file.parents[depth + 1 if file.name == "__init__.py" else depth]
    sources: dict[Path, str] = {}
    todo = [file]
    while todo:
        path = todo.pop()
        if path not in sources:
            sources[path], imported = _source(path, root, package)
            todo += imported
    libraries = [library.__version__ for library in (numba, llvmlite, np)]
    text = " ".join([*libraries, *(sources[path] for path in sorted(sources))])
    return hashlib.sha256(text.encode()).hexdigest()[:16]


@cache
def _source(path: Path, root: Path, package: str) -> tuple[str, list[Path]]:
    """A file's hash, and the files of the package that it imports. Parsing it would be slow."""
    text = path.read_text("utf-8")
    modules = []
    for whole, origin, names in _IMPORT.findall(text):
        if (whole or origin).partition(".")[0] == package:
            modules.append(root.joinpath(*(whole or origin).split(".")))
            if modules[-1].is_dir():  # then the names may be modules too
                modules += [modules[-1] / name for name in re.findall(r"\w+", names)]
    files = [m / "__init__.py" if m.is_dir() else m.with_suffix(".py") for m in modules]
    return hashlib.sha256(text.encode()).hexdigest(), [file for file in files if file.is_file()]


def inlined(function: Callable[..., Any]) -> Any:
    """A helper of a kernel."""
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
