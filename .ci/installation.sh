#!/usr/bin/env bash
# Install outside the checkout, as a user would, and run the main job: installation.sh SCRATCH
set -euo pipefail
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
mkdir -p "$1" && cd "$1"
python3 -m venv venv
pip() { venv/bin/python -m pip --quiet --disable-pip-version-check "$@"; }

main_job() {
    venv/bin/parnlcme example experiment-1 >job.toml
    "$@" venv/bin/parnlcme run job.toml --overwrite | grep "stable for norms 0 to 1.2374"
}

pip install --upgrade pip # older ones refuse a git URL without a host
pip wheel --no-deps --wheel-dir wheels "$root"
wheel=$(echo wheels/parnlcme-*.whl)
for source in "file://$PWD/$wheel" "git+file://$root"; do
    pip install "parnlcme @ $source"
    main_job env
    pip install "parnlcme[mpi] @ $source"
    main_job venv/bin/mpiexec -n 2
    pip uninstall --yes parnlcme mpich
done
