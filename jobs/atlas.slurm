#!/bin/bash
# A sweep as a Slurm job array, merged at the end: sbatch atlas.slurm JOB.toml [OUT.h5]
# Each task of the array, which must count from 0, runs one shard of the sweep.
# Edit the account, the partition and the module lines.
#SBATCH --account=YOUR_ACCOUNT
#SBATCH --partition=YOUR_PARTITION
#SBATCH --job-name=parnlcme-atlas
#SBATCH --array=0-7
#SBATCH --ntasks=8
#SBATCH --time=01:00:00
#SBATCH --signal=USR1@180
#SBATCH --requeue
#SBATCH --open-mode=append

# module load python openmpi
# source "$HOME/parnlcme-venv/bin/activate"

job=${1:?give a job file}
output=${2:-$(basename "$job" .toml).h5}
shard=$SLURM_ARRAY_TASK_ID/$SLURM_ARRAY_TASK_COUNT
launch=$(parnlcme doctor | sed -n 's/^under Slurm: *//p')

${launch:?parnlcme does not start} parnlcme run "$job" --shard "$shard" \
    -o "${output%.h5}-shard-$SLURM_ARRAY_TASK_ID.h5" --resume
status=$?

# 75: it stopped with its work saved. The count keeps a full disk from requeueing for ever.
if [ $status -eq 75 ] && [ "${SLURM_RESTART_COUNT:-0}" -lt 50 ]; then
    scontrol requeue "${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID"
elif [ $status -eq 0 ] || [ $status -eq 3 ]; then
    # The merge step. It succeeds for the last task; for the others it says which shard is awaited.
    parnlcme merge "${output%.h5}"-shard-*.h5 -o "$output"
fi
exit $status
