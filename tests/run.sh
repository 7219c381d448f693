#!/usr/bin/env bash
# Run the tests, the MPI ones too. Arguments go to pytest; `-m slow` runs the long ones instead.
set -euo pipefail
source "$(dirname "${BASH_SOURCE[0]}")/../jobs/environment.sh"
prepare_environment mpi test
cd "$ROOT"

if [ $# -eq 0 ]; then
    for ranks in 1 2 3; do
        "$VENV/bin/mpiexec" -n $ranks "$VENV/bin/python" -m pytest -q -p no:cacheprovider \
            --only-mpi tests/parallel/test_team.py | sed -n "s/^[0-9]* passed.*/$ranks rank(s): &/p"
    done
fi
"$VENV/bin/python" -m pytest -q --numprocesses=auto --maxprocesses=4 --dist=worksteal "$@"
