#!/usr/bin/env bash
# Build h5py on the system's Open MPI, and test the mpio driver: parallel-hdf5.sh VENV
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
python3 -m venv "$1"
pip=("$1/bin/python" -m pip install --quiet --disable-pip-version-check)
"${pip[@]}" mpi4py numpy "setuptools>=77" wheel "Cython>=3,<4" pkgconfig
# With build isolation, pip would first compile an old mpi4py.
CC=mpicc.openmpi CFLAGS="-O1 -g0" HDF5_MPI=ON HDF5_PKGCONFIG_NAME=hdf5-openmpi \
    "${pip[@]}" --no-cache-dir --no-build-isolation --no-deps --no-binary=h5py h5py
"${pip[@]}" --editable ".[test]"

export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_rmaps_base_oversubscribe=1
export OMPI_MCA_oob_tcp_if_include=lo OMPI_MCA_btl=self,vader
"$1/bin/parnlcme" doctor | grep "all ranks write (mpio)"
"$1/bin/python" -m pytest -q tests/parallel/test_{launch,faults}.py tests/storage/test_{assembly,stack}.py
