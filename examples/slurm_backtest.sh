#!/bin/bash
# Runs a backtest as a Slurm job array, and merges its shards when they have ended.
#
#   examples/slurm_backtest.sh SHARDS DIR MODEL... [the other flags of `phcdsl backtest`]
#
# DIR, the models and the data must be on a file system that all nodes see. The same command goes
# on from where the last one stopped. PHCDSL names the program if it is not on the PATH, --threads
# or else CORES is the number of cores for each shard, and sbatch reads SBATCH_PARTITION,
# SBATCH_TIMELIMIT and the like.
set -euo pipefail

refuse() {
  echo "$1" >&2
  exit 2
}

if [[ $# -lt 3 || ! $1 =~ ^[1-9][0-9]*$ ]]; then
  refuse "usage: $0 SHARDS DIR MODEL... [flags of phcdsl backtest]"
fi
shards=$1 out=$2 cores=${CORES:-1} format=table flags=()
shift 2
while [[ $# -gt 0 ]]; do
  case $1 in
    --threads=* | --format=*) set -- "${1%%=*}" "${1#*=}" "${@:2}" && continue ;;
    --threads) cores=${2-} && shift ;;
    --format) format=${2-} && shift ;;
    --out | --out=* | --shard | --shard=*) refuse "leave out ${1%%=*}: this script sets it" ;;
    *) flags+=("$1") ;;
  esac
  shift || break
done
[[ $cores =~ ^[1-9][0-9]*$ ]] || refuse "--threads and CORES take a whole number, 1 or more"
[[ $format =~ ^(table|csv|json)$ ]] || refuse "--format takes table, csv or json"
phcdsl=$(command -v "${PHCDSL:-phcdsl}") || { echo "phcdsl is not on the PATH: set PHCDSL" >&2; exit 1; }

logs=$out/logs
mkdir -p "$logs"
# Each shard that succeeds leaves a file here. DIR alone cannot tell: a shard that fails at once
# leaves the last backtest in it, whole.
succeeded=$(mktemp -d "$logs/succeeded.XXXXXX")

# sbatch reads each job's script from standard input, and passes it the words after its name.
# Without --open-mode a requeued job would overwrite its log, and a % in --output must be doubled.
array=$(sbatch --parsable --job-name=backtest --array="1-$shards" --cpus-per-task="$cores" \
  --open-mode=append --output="${logs//%/%%}/shard-%a.log" /dev/stdin \
  "$shards" "$succeeded" "$phcdsl" backtest "${flags[@]}" --out "$out" --threads "$cores" <<'JOB'
#!/bin/bash
echo "== Job ${SLURM_ARRAY_JOB_ID-}, shard $SLURM_ARRAY_TASK_ID/$1, $(date)"
"${@:3}" --shard "$SLURM_ARRAY_TASK_ID/$1" && touch "$2/$SLURM_ARRAY_TASK_ID"
JOB
)
array=${array%%;*}

# So that the last comparison is not read as this one.
if [[ -e $logs/merge.log ]]; then
  mv "$logs/merge.log" "$logs/merge-before-$array.log"
fi

# Also after a shard fails, so that the log says which.
merge=$(sbatch --parsable --job-name=merge --dependency="afterany:$array" \
  --open-mode=append --output="${logs//%/%%}/merge.log" /dev/stdin \
  "$shards" "$succeeded" "$phcdsl" merge "$out" --format "$format" <<'JOB'
#!/bin/bash
failed=()
for ((shard = 1; shard <= $1; shard++)); do
  [[ -e $2/$shard ]] || failed+=("$shard")
done
if [[ ${#failed[@]} -gt 0 ]]; then
  echo "error: nothing was merged, because these of the $1 shards failed: ${failed[*]}" >&2
  echo "See ${2%/*}/shard-${failed[0]}.log. Any tables in the folder are from an earlier backtest." >&2
  exit 1
fi
exec "${@:3}"
JOB
)
echo "Job $array makes the fits, and job ${merge%%;*} merges them. The comparison will be in $logs/merge.log."
