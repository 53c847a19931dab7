#!/usr/bin/env bash
# Starts a one-node SLURM on loopback, runs the same board on it and locally, and compares the
# scores. Needs root and Debian's slurm-wlm and munge. It refuses a machine that has a SLURM
# configuration already, and at the end removes its own and stops the daemons that it started.
#   scripts/local-slurm.sh [TRACK and OPTIONS of bci-bench run]
set -euo pipefail
PATH="$(cd "$(dirname "$0")/.." && pwd)/.venv/bin:$PATH:/usr/sbin"
[ $# -gt 0 ] || set -- demo-cued --subjects 1-2 --submission bandpower_lda --submission chance

for program in munged slurmctld slurmd sbatch; do
  command -v $program >/dev/null || { echo "No $program: apt-get install slurm-wlm munge" >&2; exit 2; }
done
[ "$(id -u)" = 0 ] || { echo "SLURM's daemons need root: run this with sudo." >&2; exit 2; }
config=/etc/slurm/slurm.conf
[ ! -e $config ] || { echo "$config exists: use that SLURM, with bci-bench run --slurm." >&2; exit 2; }

folder=$(mktemp -d)
chmod 755 "$folder"
daemons=()
stop() {
  status=$?
  kill "${daemons[@]}" 2>/dev/null || true
  wait
  rm -f $config
  if [ $status = 0 ]; then rm -rf "$folder"; else echo "Logs are in $folder" >&2; fi
}
trap stop EXIT

node=$(hostname -s)
mkdir "$folder/state" "$folder/spool"
cat >$config <<CONF
ClusterName=local
SlurmctldHost=$node(127.0.0.1)
SlurmctldPort=16817
SlurmdPort=16818
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
AuthInfo=socket=$folder/munge.socket
SlurmUser=root
StateSaveLocation=$folder/state
SlurmdSpoolDir=$folder/spool
SlurmctldPidFile=$folder/slurmctld.pid
SlurmdPidFile=$folder/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
ReturnToService=2
NodeName=$node NodeAddr=127.0.0.1 CPUs=$(nproc --all) RealMemory=16000
PartitionName=main Nodes=ALL Default=YES MaxTime=INFINITE State=UP
CONF

mungekey --create --keyfile "$folder/munge.key"
munged --foreground --force --key-file "$folder/munge.key" --socket "$folder/munge.socket" \
  --pid-file "$folder/munged.pid" --seed-file "$folder/munge.seed" >"$folder/munged.log" 2>&1 &
daemons+=($!)
for _ in $(seq 50); do [ -S "$folder/munge.socket" ] && break || sleep 0.2; done
slurmctld -D >"$folder/slurmctld.log" 2>&1 &
daemons+=($!)
slurmd -D >"$folder/slurmd.log" 2>&1 &
daemons+=($!)
for _ in $(seq 30); do [ "$(sinfo -h -o %T 2>/dev/null)" = idle ] && break || sleep 1; done
[ "$(sinfo -h -o %T)" = idle ] || { echo "The node did not come up." >&2; exit 1; }

bci-bench run "$@" --results "$folder/cluster" --slurm -- --slurm-no-account \
  --slurm-status-command squeue --slurm-init-seconds-before-status-checks 5
bci-bench run "$@" --results "$folder/local" >/dev/null
for scores in "$folder"/local/*/scores.csv; do
  cmp "$scores" "$folder/cluster/${scores#"$folder/local/"}"
done
echo "SLURM ran $(scontrol -o show job | grep -c JobState=COMPLETED) jobs; scores.csv is the same as locally."
