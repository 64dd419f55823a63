#!/usr/bin/env bash
# Submits the four stages of a scenario to Slurm: mesh, tree, an array with a task for each shard, and the solve.
# After a lost job, run it again with the same number of shards: only what is missing is made.
set -euo pipefail

usage() {
    cat >&2 <<'TEXT'
usage: submit.sh SCENARIO OUT [SHARDS [RANKS]]

  SHARDS         tasks in the array of assemblies (default 4)
  RANKS          MPI ranks of the solve (default 1; more need hrad built with the feature mpi)

  HRAD_CACHE     a directory that all nodes share (default .hrad-cache)
  CPUS           cores for each task and rank (default 1)
  LAUNCHER       what starts the ranks (default "mpirun --bind-to none"; or "srun --mpi=pmix")
  ASSEMBLE_FLAGS, SOLVE_FLAGS
                 more for sbatch, such as "--time=2:00:00 --mem=64G"

sbatch's own variables, such as SBATCH_PARTITION and SBATCH_ACCOUNT, apply to all jobs. Logs go to OUT/logs.
TEXT
    exit 2
}

[[ $# -ge 2 && $# -le 4 ]] || usage
scenario=$1 out=$2 shards=${3:-4} ranks=${4:-1} cpus=${CPUS:-1}
[[ $shards =~ ^[1-9][0-9]*$ && $ranks =~ ^[1-9][0-9]*$ && $cpus =~ ^[1-9][0-9]*$ ]] || usage
[[ -f $scenario ]] || { echo "error: no such scenario: $scenario" >&2; exit 2; }
for program in hrad-mesh sbatch; do
    command -v "$program" >/dev/null || { echo "error: $program is not on the PATH" >&2; exit 2; }
done
read -ra assemble_flags <<<"${ASSEMBLE_FLAGS:-}"
read -ra solve_flags <<<"${SOLVE_FLAGS:-}"

absolute() { case $1 in /*) echo "$1" ;; *) echo "$PWD/$1" ;; esac; }
HRAD_CACHE=$(absolute "${HRAD_CACHE:-.hrad-cache}")
export HRAD_CACHE
scenario=$(absolute "$scenario") out=$(absolute "$out") script=$(absolute "$0")
while [[ -L $script ]]; do script=$(cd -P "$(dirname "$script")" && absolute "$(readlink "$script")"); done
job=$(dirname "$script")/stage.sbatch
mkdir -p "$out/logs"

# submit STAGE [SBATCH FLAGS...] prints the job's number. A job whose input failed is cancelled, not left pending.
submit() {
    local stage=$1 id
    shift
    id=$(sbatch --parsable --job-name="hrad-$stage" --cpus-per-task="$cpus" --kill-on-invalid-dep=yes \
        --output="$out/logs/$stage-%j.log" "$@" "$job" "$stage" "$scenario" "$out" "$shards") || return
    echo "${id%%;*}"
}

mesh=$(submit mesh)
tree=$(submit tree --dependency="afterok:$mesh")
# Before bash 4.4, `set -u` takes an empty array for an unset one.
assemble=$(submit assemble --dependency="afterok:$tree" --array="1-$shards" \
    --output="$out/logs/assemble-%A-%a.log" ${assemble_flags[@]+"${assemble_flags[@]}"})
solve=$(submit solve --dependency="afterok:$assemble" --ntasks="$ranks" ${solve_flags[@]+"${solve_flags[@]}"})
echo "submitted mesh $mesh, tree $tree, assemble $assemble (1-$shards), solve $solve; results will be in $out"
