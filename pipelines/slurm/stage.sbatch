#!/usr/bin/env bash
# One stage as a Slurm job. submit.sh passes: STAGE SCENARIO OUT SHARDS.
set -euo pipefail
stage=$1 scenario=$2 out=$3 shards=$4
command=("hrad-$stage" "$scenario" --threads "${SLURM_CPUS_PER_TASK:-1}")

case $stage in
assemble) command+=(--shard "$SLURM_ARRAY_TASK_ID/$shards") ;;
solve)
    command+=(--out "$out")
    if ((${SLURM_NTASKS:-1} > 1)); then
        # Some versions of srun do not inherit this from sbatch.
        export SRUN_CPUS_PER_TASK=${SLURM_CPUS_PER_TASK:-1}
        read -ra launcher <<<"${LAUNCHER:-mpirun --bind-to none}"
        command=("${launcher[@]}" -n "$SLURM_NTASKS" "${command[@]}")
    fi
    ;;
esac
exec "${command[@]}"
