import inspect
import os
import re
import runpy
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from support import ROOT

import parnlcme as pn

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_the_references_are_those_of_the_code():
    for path, text in runpy.run_path(ROOT / "docs/generate.py")["pages"]().items():
        assert path.read_text() == text, "run docs/generate.py"


def test_every_public_name_is_in_the_manual():
    page = (ROOT / "docs/python.md").read_text()
    assert [name for name in pn.__all__ if f"`{name}" not in page] == []
    for name, listed in re.findall(r"^\| `(\w+)\(([\w, *=]+)\)`", page, re.M):
        if name in pn.__all__:
            assert re.findall(r"(?<![=\w])\w+", listed) == list(
                inspect.signature(getattr(pn, name)).parameters
            )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def run_session(text):
    """Each line that a command is shown to print must be among those that it prints."""
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    for entry in re.split(r"^\$ ", text, flags=re.M)[1:]:
        line, *shown = entry.splitlines()
        done = subprocess.run(line, shell=True, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        printed = [line.split() for line in done.stdout.splitlines()]
        assert [line for line in shown if line != "..." and line.split() not in printed] == [], (
            done.stdout
        )


@pytest.mark.slow
def test_the_commands_and_snippets_run_as_shown(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("jobs", "analysis", ".venv"):
        Path(name).symlink_to(ROOT / name)
    for page in sorted(PAGES, key=lambda page: page.name != "tutorial.md"):
        for kind, name, text in re.findall(
            r"^```(\w+) ?(\S*)\n(.*?)^```", page.read_text(), re.M | re.S
        ):
            if kind == "toml" and name:
                Path(name).write_text(text)
            elif kind == "toml":  # a fragment
                tomllib.loads(text)
            elif kind == "console":
                run_session(text)
            elif kind == "python":
                subprocess.run([sys.executable, "-c", text], check=True)
            elif kind != "text":  # installation and sbatch, which the scripts in .ci exercise
                subprocess.run(["bash", "-n"], input=text, text=True, check=True)
