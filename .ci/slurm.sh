#!/usr/bin/env bash
# Submit the shipped Slurm scripts to a one-node Slurm on loopback: slurm.sh SCRATCH VENV
set -euo pipefail

# A killed MPICH leaves shared memory that is named by its job's number. Each new Slurm counts from
# 1 again, and its job of that number would fail to start. So this one has a /dev/shm of its own.
[ -n "${OWN_MOUNTS:-}" ] || OWN_MOUNTS=1 exec unshare --mount "${BASH_SOURCE[0]}" "$@"
mount -t tmpfs none /dev/shm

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
    [ $status -eq 0 ] || tail -n 20 "$home"/*.log ./*.log slurm-*.out || true
    scancel --me 2>/dev/null || true
    for daemon in slurmd slurmctld munged; do
        kill "$(cat "$home/$daemon.pid")" 2>/dev/null || true
    done
    exit $status
}
trap finish EXIT

await() { # CONDITION [SECONDS]
    for _ in $(seq $((5 * ${2:-300}))); do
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

# A rank is killed. The job must give up its nodes, and say how to go on.
id=$(submit "$root/jobs/ensemble.slurm" dynamics-2.1.toml killed.h5)
await "compgen -G 'killed.h5.parts/*.kept' >/dev/null"
kill -KILL "$(cut -d ' ' -f 2 killed.h5.parts/lock.0)"
await '[ -z "$(squeue --noheader)" ]' 60
grep "sbatch ensemble.slurm dynamics-2.1.toml killed.h5" "slurm-$id.out"
submit "$root/jobs/ensemble.slurm" dynamics-2.1.toml killed.h5 >/dev/null
await '[ -z "$(squeue --noheader)" ]'
python "$root/analysis/compare.py" killed.h5 dynamics-2.1.h5

# What is typed in a shell that srun has started inherits the variables of its two tasks.
parnlcme example pi-shift >pi.toml
for mpi in none pmi2; do
    cat >typed.sh <<TYPED
parnlcme run pi.toml -o typed-$mpi.h5
RANKS=2 "$root/jobs/local.sh" pi.toml -o local-$mpi.h5 </dev/null
srun --overlap --mpi=pmi2 -n 2 timeout 100 parnlcme run pi.toml -o srun-$mpi.h5 </dev/null
sbatch -p ci -A ci -n 2 "$root/jobs/branch.slurm" pi.toml sbatch-$mpi.h5
sbatch -n 1 --wrap "exec parnlcme run pi.toml -o wrapped-$mpi.h5"
TYPED
    echo "source typed.sh; exit" |
        timeout 200 script --quiet --command "srun --mpi=$mpi -n 2 --pty bash --norc" typed.log >/dev/null
    await '[ -z "$(squeue --noheader)" ]'
    for pair in typed:1 local:2 srun:2 sbatch:2 wrapped:1; do
        parnlcme show "${pair%:*}-$mpi.h5" | grep "complete (${pair#*:} rank"
    done
done
# Real tasks that cannot reach each other are still refused.
srun --mpi=none -n 2 parnlcme run pi.toml -o never.h5 2>refused.log || true
grep "cannot reach each other" refused.log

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
