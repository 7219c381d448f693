#!/usr/bin/env bash
# Submit the shipped Slurm scripts to a one-node Slurm on loopback: slurm.sh SCRATCH VENV
set -euo pipefail
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
home=$1
export PATH=$2/bin:$PATH:/usr/sbin SLURM_CONF=$home/slurm.conf
mkdir -p "$home"/{state,spool,work}
cd "$home/work"

cat >"$SLURM_CONF" <<CONF
ClusterName=ci
SlurmctldHost=localhost(127.0.0.1)
SlurmctldPort=16817
SlurmdPort=16818
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthInfo=socket=$home/munge.socket,cred_expire=5
StateSaveLocation=$home/state
SlurmdSpoolDir=$home/spool
SlurmctldPidFile=$home/slurmctld.pid
SlurmdPidFile=$home/slurmd.pid
SlurmctldLogFile=$home/slurmctld.log
SlurmdLogFile=$home/slurmd.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=sched_interval=2,batch_sched_delay=0
SlurmdParameters=config_overrides
MailProg=/bin/true
ReturnToService=2
NodeName=localhost NodeAddr=127.0.0.1 CPUs=4 State=UNKNOWN
PartitionName=ci Nodes=localhost Default=YES MaxTime=INFINITE State=UP
CONF

finish() {
    status=$?
    [ $status -eq 0 ] || tail -n 20 "$home"/*.log slurm-*.out || true
    scancel --me 2>/dev/null || true
    for daemon in slurmd slurmctld munged; do
        kill "$(cat "$home/$daemon.pid")" 2>/dev/null || true
    done
    exit $status
}
trap finish EXIT

await() {
    for _ in $(seq 1500); do
        eval "$1" && return
        sleep 0.2
    done
    echo "timed out on: $1" >&2
    return 1
}

submit() {
    sbatch --parsable --partition=ci --account=ci --ntasks=2 "$@"
}

mungekey --create --keyfile "$home/munge.key"
munged --force --socket "$home/munge.socket" --key-file "$home/munge.key" \
    --pid-file "$home/munged.pid" --log-file "$home/munged.log" --seed-file "$home/munge.seed"
slurmctld
slurmd -N localhost
await '[ "$(sinfo --noheader --format=%t)" = idle ]'

for name in experiment-2.1 dynamics-2.1 atlas; do
    parnlcme example $name >$name.toml
done
sed -i 's/count = 20 }/count = 3 }/' atlas.toml

# Each of these gets the signal that comes before a time limit, and must requeue and resume.
for pair in branch:experiment-2.1 ensemble:dynamics-2.1; do
    name=${pair#*:}
    id=$(submit "$root/jobs/${pair%:*}.slurm" "$name.toml")
    await "compgen -G '$name.h5.parts/*.kept' >/dev/null"
    scancel --signal=USR1 "$id"
    await "grep -q 'stopped by SIGUSR1' slurm-$id.out"
    await '[ -z "$(squeue --noheader)" ]'
    grep "complete (2 rank" "slurm-$id.out"
done
submit --array=0-2 "$root/jobs/atlas.slurm" atlas.toml >/dev/null
await '[ -z "$(squeue --noheader)" ]'

# One task of the array runs again. It must fail while the file of the older shards is in the way.
rm atlas-shard-1.h5
if submit --wait --array=1 "$root/jobs/atlas.slurm" atlas.toml >/dev/null; then
    echo "a merge failed, and its task did not" >&2
    exit 1
fi
grep "atlas.h5 exists" slurm-*_1.out
rm atlas.h5
submit --wait --array=1 "$root/jobs/atlas.slurm" atlas.toml >/dev/null

for name in experiment-2.1 dynamics-2.1 atlas; do
    mpiexec -n 2 parnlcme run $name.toml -o unbroken-$name.h5 >/dev/null
    python "$root/analysis/compare.py" $name.h5 unbroken-$name.h5
done
