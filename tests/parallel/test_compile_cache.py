"""A cache that is full or damaged costs a compilation, and nothing else."""

import errno
import importlib.util
import shutil
import sys

import pytest
from numba.core.caching import IndexDataCacheFile
from support import ROOT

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
        jit._source.cache_clear()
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


@pytest.mark.parametrize(
    "statement",
    [
        "from made.near import VALUE",
        "from made import (\n    near,\n)\nVALUE = near.VALUE",
        "import made.near\nVALUE = made.near.VALUE",
    ],
)
def test_a_change_in_any_file_that_a_kernel_rests_on_compiles_it_again(
    tmp_path, monkeypatch, statement
):
    monkeypatch.setattr(jit, "cache_folder", lambda: tmp_path / "cache")
    monkeypatch.setattr("sys.dont_write_bytecode", True)
    monkeypatch.syspath_prepend(tmp_path)
    (package := tmp_path / "made").mkdir()
    (package / "near.py").write_text("from made.far import VALUE")
    (package / "own.py").write_text(
        f"from parnlcme.numerics.jit import kernel\n{statement}\n@kernel\ndef f(): return VALUE"
    )

    def after_writing(name, text):
        (package / f"{name}.py").write_text(text)
        jit._source.cache_clear()  # as in a new process
        importlib.invalidate_caches()
        function = importlib.import_module("made.own").f
        found = function(), bool(function.stats.cache_hits)
        for module in [module for module in sys.modules if module.partition(".")[0] == "made"]:
            del sys.modules[module]
        return found

    assert after_writing("far", "VALUE = 1") == (1, False)
    assert after_writing("unrelated", "VALUE = 3") == (1, True)
    assert after_writing("far", "VALUE = 2") == (2, False)


def test_the_vector_type_is_among_what_the_stepper_rests_on(tmp_path):
    shutil.copytree(ROOT / "parnlcme", tmp_path / "parnlcme", ignore=lambda *_: ["__pycache__"])
    name, file = "parnlcme.dynamics.differences.kernel", "parnlcme/dynamics/differences/kernel.py"
    assert jit._digest(name, tmp_path / file) == jit._digest(name, ROOT / file)
    with (tmp_path / "parnlcme/numerics/lanes.py").open("a") as lanes:
        lanes.write("WIDTH = 2\n")
    jit._source.cache_clear()
    assert jit._digest(name, tmp_path / file) != jit._digest(name, ROOT / file)


def test_a_folder_without_room_is_passed_over(tmp_path, monkeypatch):
    usage = shutil.disk_usage(tmp_path)
    monkeypatch.setattr(jit, "_cache_bases", lambda: [tmp_path / "full", tmp_path / "roomy"])
    monkeypatch.setattr(
        shutil, "disk_usage", lambda f: usage._replace(free=0 if f.parent.name == "full" else 1e9)
    )
    assert jit.cache_folder.__wrapped__().parent.name == "roomy"
