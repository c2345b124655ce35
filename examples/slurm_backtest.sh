#!/bin/bash
# Runs a backtest as a Slurm job array, and merges its shards when they have ended.
#
#   examples/slurm_backtest.sh SHARDS DIR MODEL... [the other flags of `phcdsl backtest`]
#
# DIR, the models and the data must be on a file system that all nodes see. The same command goes
# on from where the last one stopped. PHCDSL names the program if it is not on the PATH, CORES is
# the number for each shard, and sbatch reads SBATCH_PARTITION, SBATCH_TIMELIMIT and the like.
set -euo pipefail

if [[ $# -lt 3 || ! $1 =~ ^[1-9][0-9]*$ ]]; then
  echo "usage: $0 SHARDS DIR MODEL... [flags of phcdsl backtest]" >&2
  exit 2
fi
shards=$1 out=$2
shift 2
phcdsl=$(command -v "${PHCDSL:-phcdsl}") || { echo "phcdsl is not on the PATH: set PHCDSL" >&2; exit 1; }
cores=${CORES:-1}
mkdir -p "$out/logs"

# sbatch reads each job's script from standard input, and passes it the words after its name.
array=$(sbatch --parsable --job-name=backtest --array="1-$shards" --cpus-per-task="$cores" \
  --output="$out/logs/shard-%a.log" /dev/stdin \
  "$shards" "$phcdsl" backtest "$@" --out "$out" --threads "$cores" <<'JOB'
#!/bin/bash
exec "${@:2}" --shard "$SLURM_ARRAY_TASK_ID/$1"
JOB
)
array=${array%%;*}

# Also after a shard fails, so that the log says which.
merge=$(sbatch --parsable --job-name=merge --dependency="afterany:$array" \
  --output="$out/logs/merge.log" /dev/stdin "$phcdsl" merge "$out" <<'JOB'
#!/bin/bash
exec "$@"
JOB
)
echo "Job $array makes the fits, and job ${merge%%;*} merges them. The comparison will be in $out/logs/merge.log."
