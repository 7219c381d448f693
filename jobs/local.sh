#!/usr/bin/env bash
# Run a job on this machine's cores: jobs/local.sh JOB.toml [flags of parnlcme run]
# RANKS=4 sets the number of ranks.
set -euo pipefail
if [ $# -eq 0 ]; then
    echo "usage: $0 JOB.toml [flags of parnlcme run]" >&2
    exit 2
fi
source "$(dirname "${BASH_SOURCE[0]}")/environment.sh"
prepare_environment mpi

export SLURM_OVERLAP=1 # in a shell of srun's, mpiexec would wait for the cores that the shell holds
cores='import os; print(len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count())'
exec "$VENV/bin/mpiexec" -n "${RANKS:-$("$VENV/bin/python" -c "$cores")}" "$VENV/bin/parnlcme" run "$@"
