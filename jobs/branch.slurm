#!/bin/bash
# One stability job under Slurm: sbatch branch.slurm JOB.toml [OUT.h5 [flags of run]]
# More ranks than norms still help: they share the contours.
# Edit the account, the partition and the module lines.
#SBATCH --account=YOUR_ACCOUNT
#SBATCH --partition=YOUR_PARTITION
#SBATCH --job-name=parnlcme-branch
#SBATCH --ntasks=8
#SBATCH --time=00:30:00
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
        "To go on, wait a minute, and then: sbatch branch.slurm $*" >&2
fi
exit $status
