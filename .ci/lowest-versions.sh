#!/usr/bin/env bash
# Run the quick tests on the lowest versions that pyproject.toml allows: lowest-versions.sh VENV
# Further arguments go to pytest.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
python3 -m venv "$1"

"$1/bin/python" - >"$1/lowest.txt" <<'PYTHON'
import re
import tomllib

with open("pyproject.toml", "rb") as file:
    for requirement in tomllib.load(file)["project"]["dependencies"]:
        if not (bound := re.match(r"([\w.-]+)\s*>=\s*([\w.]+)", requirement)):
            raise SystemExit(f"{requirement} has no lowest version")
        print("==".join(bound.groups()))
PYTHON

# The tests' own packages take whatever versions suit the rest.
"$1/bin/python" -m pip install --quiet --disable-pip-version-check \
    --constraint "$1/lowest.txt" --editable ".[mpi,test]"

# Its own cache, which goes with it.
NUMBA_CACHE_DIR=$1/cache "$1/bin/python" -m pytest -q -p no:cacheprovider "${@:2}"
