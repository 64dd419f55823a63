#!/usr/bin/env bash
# Runs a command beside a private one-node Slurm, waits until its queue is empty, and takes it down again:
#
#     pipelines/slurm/one-node.sh pipelines/slurm/submit.sh valley.toml out 3 2
#
# It needs root and Debian's slurm-wlm, munge and iproute2. The daemons live in a network namespace that has only
# the loopback device, and use neither the machine's Slurm configuration nor its munge key.
set -euo pipefail

for program in unshare ip nproc mungekey munged slurmctld slurmd sinfo squeue; do
    if ((EUID != 0)) || ! command -v "$program" >/dev/null; then
        echo "error: this needs Linux, root, and $program on the PATH (Debian's slurm-wlm, munge and iproute2)" >&2
        exit 2
    fi
done
if [[ -z ${HRAD_SLURM_INSIDE:-} ]]; then
    HRAD_SLURM_INSIDE=1 exec unshare --net --uts "$0" "$@"
fi
hostname localhost
ip link set lo up
# The resolver gives no IPv4 answer on a machine whose only IPv4 address is 127.0.0.1.
ip address add 127.0.0.2/8 dev lo

state=$(mktemp -d)
chmod 755 "$state"
daemons=()
trap 'kill ${daemons[@]+"${daemons[@]}"} 2>/dev/null; wait; rm -rf "$state"' EXIT

# Open MPI passes over the loopback device unless it is named.
export OMPI_MCA_oob_tcp_if_include=lo OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
export SLURM_CONF=$state/slurm.conf
cat >"$SLURM_CONF" <<CONF
ClusterName=hrad
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthInfo=socket=$state/munge.socket
StateSaveLocation=$state/controller
SlurmdSpoolDir=$state/node
SlurmctldPidFile=$state/slurmctld.pid
SlurmdPidFile=$state/slurmd.pid
MailProg=/bin/true
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=sched_interval=1,batch_sched_delay=0
SlurmdParameters=config_overrides
NodeName=localhost NodeAddr=127.0.0.1 CPUs=$(nproc --all)
PartitionName=main Nodes=localhost Default=YES State=UP
CONF

# await SECONDS COMMAND... repeats the command until it succeeds.
await() {
    local deadline=$((SECONDS + $1))
    shift
    until "$@"; do
        ((SECONDS < deadline)) || { echo "error: timed out on: $*" >&2; tail "$state"/*.log >&2; return 1; }
        sleep 0.5
    done
}
node_is_idle() { [[ $(sinfo --noheader --format=%t 2>/dev/null) == idle ]]; }
queue_is_empty() { [[ -z $(squeue --noheader) ]]; }

mungekey --create --keyfile="$state/munge.key"
munged --foreground --key-file="$state/munge.key" --socket="$state/munge.socket" --pid-file="$state/munged.pid" \
    --seed-file="$state/munged.seed" >"$state/munged.log" 2>&1 &
daemons+=($!)
await 10 test -S "$state/munge.socket"
slurmctld -D >"$state/slurmctld.log" 2>&1 &
daemons+=($!)
slurmd -D -N localhost >"$state/slurmd.log" 2>&1 &
daemons+=($!)
await 60 node_is_idle

"$@"
await "${TIMEOUT:-600}" queue_is_empty
jobs=$(squeue --noheader --states=all --sort=i --format='%i %j %T')
echo "$jobs"
! grep -qv COMPLETED <<<"$jobs"
