#!/usr/bin/env bash
# Run a command on four ranks over two hosts, as root: two-hosts.sh .venv/bin/parnlcme run JOB.toml
# RANKS sets their number, and MPIEXEC MPICH's launcher. Signals reach the launcher, as usual.
# A folder named in PRIVATE is seen by the first host alone.
#
# The hosts are two network namespaces, joined only to each other. They have no names, so they
# vanish with their last process, however this ends.
set -euo pipefail
script=$(realpath "${BASH_SOURCE[0]}")
PATH=$PATH:/usr/sbin:/sbin
first=192.0.2.1 second=192.0.2.2

become_host() {
    hostname "$1"
    mount -t tmpfs none /dev/shm
    mount -t sysfs none /sys # where UCX looks for network devices
    ip link set lo up
}

connect() {
    ip address add "$2/24" dev "$1"
    ip link set "$1" up
}

case ${TWO_HOSTS_ROLE:-} in
"")
    if [ $# -eq 0 ]; then
        echo "usage: $0 COMMAND [ARGUMENT...]" >&2
        exit 2
    fi
    TWO_HOSTS_ROLE=first exec unshare --net --uts --ipc --mount "$script" "$@"
    ;;
first)
    become_host first
    export TWO_HOSTS_ROLE=ssh TWO_HOSTS_FIRST=$$
    # The second host takes one end of this link.
    ip link add first type veth peer name second
    connect first $first
    exec "${MPIEXEC:-${script%/*/*}/.venv/bin/mpiexec}" -launcher ssh -launcher-exec "$script" \
        -localhost $first -hosts $first,$second -n "${RANKS:-4}" "$@"
    ;;
ssh) # the launcher calls this with ssh's options, an address, and a command line
    while [[ $1 == -* ]]; do shift; done
    TWO_HOSTS_ROLE=second exec unshare --net --uts --ipc --mount "$script" "${@:2}"
    ;;
second)
    nsenter --target "$TWO_HOSTS_FIRST" --net ip link set second netns $$
    become_host second
    connect second $second
    [ -z "${PRIVATE:-}" ] || mount -t tmpfs none "$PRIVATE"
    exec sh -c "exec $*"
    ;;
esac
