#!/bin/bash
# An ensemble of simulations under Slurm: sbatch ensemble.slurm JOB.toml [OUT.h5 [flags of run]]
# Each member runs on one rank, so ask for no more tasks than members.
# Edit the account, the partition and the module lines.
#SBATCH --account=YOUR_ACCOUNT
#SBATCH --partition=YOUR_PARTITION
#SBATCH --job-name=parnlcme-ensemble
#SBATCH --ntasks=16
#SBATCH --time=04:00:00
#SBATCH --signal=USR1@180
#SBATCH --requeue
#SBATCH --open-mode=append

# module load python openmpi
# source "$HOME/parnlcme-venv/bin/activate"

job=${1:?give a job file}
output=${2:-$(basename "$job" .toml).h5}
launch=$(parnlcme doctor | sed -n 's/^under Slurm: *//p')

export SLURM_WAIT=5 # the ranks end together, so one that ends alone has died
${launch:?parnlcme does not start} parnlcme run "$job" -o "$output" --resume "${@:3}"
status=$?

# 75: it stopped with its work saved. The count keeps a full disk from requeueing for ever.
if [ $status -eq 75 ] && [ "${SLURM_RESTART_COUNT:-0}" -lt 50 ]; then
    scontrol requeue "$SLURM_JOB_ID"
elif [ $status -eq 1 ] || [ $status -gt 4 ]; then
    echo "The run was cut short, with status $status. Finished work is saved." \
        "To go on, wait a minute, and then: sbatch ensemble.slurm $*" >&2
fi
exit $status
