#!/bin/bash
# Runs one biblend command inside one SLURM allocation, with a dask worker for each task:
#   sbatch --ntasks=32 cluster/job.sbatch sweep SWEEP.toml --out DIR
# Submit it from an environment that has biblend. If time runs out, submit the same line again: a sweep or a
# cover goes on from its folder.
#SBATCH --job-name=biblend
#SBATCH --ntasks=8
#SBATCH --cpus-per-task=1
#SBATCH --mem-per-cpu=2G
#SBATCH --time=02:00:00
#SBATCH --signal=B:TERM@60
set -euo pipefail
python=${BIBLEND_PYTHON:-python3}

# A key for this job alone keeps other users of the nodes out of the cluster. It travels in the environment,
# so the nodes need no shared disk.
scratch=$(mktemp -d)
trap 'kill $(jobs -p) 2>/dev/null || true; wait; rm -rf "$scratch"' EXIT
openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 365 -subj /CN=biblend \
    -keyout "$scratch/key.pem" -out "$scratch/certificate.pem" 2>/dev/null
BIBLEND_KEY=$(cat "$scratch/key.pem" "$scratch/certificate.pem")
export BIBLEND_KEY DASK_DISTRIBUTED__COMM__REQUIRE_ENCRYPTION=True
use_key() {
    printf '%s\n' "$BIBLEND_KEY" >"$1/tls.pem"
    for setting in CA_FILE SCHEDULER__CERT WORKER__CERT CLIENT__CERT; do
        export "DASK_DISTRIBUTED__COMM__TLS__$setting=$1/tls.pem"
    done
}
use_key "$scratch"

# BIBLEND_NETWORK picks the network, as in "--interface ib0".
read -ra network <<<"${BIBLEND_NETWORK:-}"
options=(--protocol tls --dashboard-address 127.0.0.1:0 "${network[@]}")
"$python" -m dask scheduler --port 0 --scheduler-file "$scratch/scheduler.json" "${options[@]}" &
scheduler=$!
until address=$(grep -so 'tls://[^"]*' "$scratch/scheduler.json"); do
    kill -0 "$scheduler"
    sleep 0.2
done

work() {
    folder=$(mktemp -d)
    trap 'rm -rf "$folder"' EXIT
    use_key "$folder"
    "$@" --local-directory "$folder"
}
export -f use_key work
srun --kill-on-bad-exit=0 --wait=0 --no-kill bash -c 'work "$@"' worker \
    "$python" -m dask worker "$address" --nthreads "${SLURM_CPUS_PER_TASK:-1}" --no-dashboard --death-timeout 60 \
    --memory-limit "$((${SLURM_MEM_PER_CPU:-0} * ${SLURM_CPUS_PER_TASK:-1}))MiB" "${options[@]}" &

# SLURM warns this script a minute before the end. biblend then stops and writes what it has.
"$python" -m biblend "$@" --scheduler "$address" &
run=$!
trap 'kill -TERM "$run"' TERM
status=0
while kill -0 "$run" 2>/dev/null; do wait "$run" || true; done
wait "$run" || status=$?
exit "$status"
