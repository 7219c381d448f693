"""A cache that is full or damaged costs a compilation, and nothing else."""

import errno
import importlib.util
import shutil
import sys

import pytest
from numba.core.caching import IndexDataCacheFile

from parnlcme.numerics import jit


@pytest.fixture
def compiled(tmp_path, monkeypatch):
    """The value of a kernel that returns this text, as a new process would find it."""
    monkeypatch.setattr(jit, "cache_folder", lambda: tmp_path / "cache")
    monkeypatch.setattr("sys.dont_write_bytecode", True)

    def call(text):
        path = tmp_path / "made.py"
        source = f"from parnlcme.numerics.jit import kernel\n@kernel\ndef f():\n    return {text}"
        if not path.exists() or path.read_text() != source:
            path.write_text(source)
        spec = importlib.util.spec_from_file_location("made", path)
        module = importlib.util.module_from_spec(spec)
        monkeypatch.setitem(sys.modules, "made", module)
        spec.loader.exec_module(module)
        return module.f(), bool(module.f.stats.cache_hits)

    return call


def test_a_full_cache_is_named_and_brings_back_no_older_code(compiled, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    assert [compiled("1"), compiled("1")] == [(1, False), (1, True)]
    with monkeypatch.context() as patch, pytest.warns(RuntimeWarning, match="compile cache"):
        patch.setattr(IndexDataCacheFile, "_save_data", full)
        assert compiled("22") == (22, False)
    assert compiled("22") == (22, False)


@pytest.mark.parametrize("kind", ["nbi", "nbc"])
def test_a_cut_cache_mends_itself(compiled, tmp_path, kind):
    compiled("1")
    (path,) = tmp_path.rglob(f"*.{kind}")
    path.write_bytes(path.read_bytes()[:40])
    assert [compiled("1"), compiled("1")] == [(1, False), (1, True)]


def test_a_folder_without_room_is_passed_over(tmp_path, monkeypatch):
    usage = shutil.disk_usage(tmp_path)
    monkeypatch.setattr(jit, "_cache_bases", lambda: [tmp_path / "full", tmp_path / "roomy"])
    monkeypatch.setattr(
        shutil, "disk_usage", lambda f: usage._replace(free=0 if f.parent.name == "full" else 1e9)
    )
    assert jit.cache_folder.__wrapped__().parent.name == "roomy"
