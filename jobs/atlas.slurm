#!/bin/bash
# A sweep as a Slurm job array, merged at the end: sbatch atlas.slurm JOB.toml [OUT.h5 [flags of run]]
# Each task of the array, which must count from 0, runs one shard of the sweep.
# To run some of them again, submit the same with --array=1, or --array=2,5.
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
stem=${output%.h5}
task=${SLURM_ARRAY_TASK_ID:?submit it as a job array}
launch=$(parnlcme doctor | sed -n 's/^under Slurm: *//p')

# A whole array sets the number of shards. Tasks that are submitted later find it in a file.
shards=$SLURM_ARRAY_TASK_COUNT
if [ "${SLURM_ARRAY_TASK_MAX:-$task}" -ge "$shards" ] || compgen -G "$stem-shard-*.h5" >/dev/null; then
    shards=$(cat "$stem.shards" 2>/dev/null || echo "$shards")
else
    note=$stem.shards.$task
    echo "$shards" >"$note" && mv "$note" "$stem.shards" || exit 1
fi

export SLURM_WAIT=5 # the ranks end together, so one that ends alone has died
${launch:?parnlcme does not start} parnlcme run "$job" --shard "$task/$shards" \
    -o "$stem-shard-$task.h5" --resume "${@:3}"
status=$?

# The last task to finish merges, and fails if that fails. The others say what is awaited.
# Only what srun starts gets the signal before the time limit.
if [ $status -eq 0 ] || [ $status -eq 3 ] || [ $status -eq 4 ]; then
    $launch --nodes=1 --ntasks=1 parnlcme merge --if-ready "$stem"-shard-*.h5 -o "$output" ||
        status=$?
fi

# 75: it stopped with its work saved. The count keeps a full disk from requeueing for ever.
if [ $status -eq 75 ] && [ "${SLURM_RESTART_COUNT:-0}" -lt 50 ]; then
    scontrol requeue "${SLURM_ARRAY_JOB_ID}_$task"
elif [ $status -eq 1 ] || [ $status -gt 4 ]; then
    echo "The task was cut short, with status $status. Finished work is saved." \
        "To go on, wait a minute, and then: sbatch --array=$task atlas.slurm $*" >&2
fi
exit $status
