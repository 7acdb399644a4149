#!/usr/bin/env bash
# Runs one job on an allocation of its own: sbatch --nodes=8 seisq.sbatch job.yaml [flags of "seisq run"]
# It needs seisq and valkey-server on PATH, and the job's folders under the same names on every node.
# If the time runs out or the allocation is preempted, submit it again: the run carries on.
#SBATCH --job-name=seisq
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=16
#SBATCH --mem-per-cpu=500M
#SBATCH --time=24:00:00
#SBATCH --requeue
set -euo pipefail

password=$(od -An -N16 -tx1 /dev/urandom | tr -d ' \n')
host=${SEISQ_REDIS_HOST:-$(hostname)}
port=${SEISQ_REDIS_PORT:-$((20000 + SLURM_JOB_ID % 10000))}
export SEISQ_REDIS_URL="redis://:$password@$host:$port"

# The password goes through standard input and the environment, which other users cannot list.
printf 'bind %s\nport %s\nrequirepass %s\nsave ""\n' "$host" "$port" "$password" | valkey-server - > /dev/null &
redis=$!
# In some versions of Slurm, srun does not inherit --cpus-per-task, and would bind each worker to one core.
srun --cpus-per-task="$SLURM_CPUS_PER_TASK" --kill-on-bad-exit=0 seisq worker --threads "$SLURM_CPUS_PER_TASK" &
workers=$!
trap 'kill $workers; wait $workers || true; kill $redis' EXIT

for _ in $(seq 30); do seisq status > /dev/null 2>&1 && break || sleep 1; done
seisq run "$@"
