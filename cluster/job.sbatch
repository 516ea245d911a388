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

# Dask's own log is shown only if the run fails, or as it is written with BIBLEND_DASK_LOGS=1.
scratch=$(mktemp -d)
if [ -n "${BIBLEND_DASK_LOGS:-}" ]; then exec 3>&2; else exec 3>>"$scratch/dask.log"; fi
scheduler='' workers=''
finish() {
    status=$?
    set +e
    trap '' TERM
    if [ "$status" = 1 ] && [ -s "$scratch/dask.log" ]; then
        echo "The end of dask's log:" >&2
        tail -n 100 "$scratch/dask.log" >&2
    fi
    exec 2>/dev/null
    # The scheduler tells its workers to leave. Only those that have not joined yet must be ended by SLURM.
    kill "$scheduler"
    for _ in {1..50}; do kill -0 "$workers" && sleep 0.1; done
    kill $(jobs -p)
    wait
    rm -rf "$scratch"
    exit "$status"
}
trap finish EXIT

# A key for this job alone keeps other users of the nodes out of the cluster. Dask takes it from the environment,
# ahead of any that DASK_CONFIG names, so the nodes need no shared disk and no file of it is left behind.
key=$(openssl ecparam -name prime256v1 -genkey -noout)
certificate=$(openssl req -x509 -key <(printf '%s\n' "$key") -days 365 -subj /CN=biblend)
export DASK_DISTRIBUTED__COMM__REQUIRE_ENCRYPTION=True DASK_DISTRIBUTED__COMM__TLS__CA_FILE=$certificate
for role in SCHEDULER WORKER CLIENT; do
    export "DASK_DISTRIBUTED__COMM__TLS__${role}__CERT=$certificate" "DASK_DISTRIBUTED__COMM__TLS__${role}__KEY=$key"
done

# BIBLEND_NETWORK picks the network, as in "--interface ib0".
read -ra network <<<"${BIBLEND_NETWORK:-}"
options=(--protocol tls --dashboard-address 127.0.0.1:0 "${network[@]}")
"$python" -m dask scheduler --port 0 --scheduler-file "$scratch/scheduler.json" "${options[@]}" >&3 2>&3 &
scheduler=$!
until address=$(grep -so 'tls://[^"]*' "$scratch/scheduler.json"); do
    kill -0 "$scheduler" 2>/dev/null || { echo "biblend: the scheduler did not start" >&2; exit 1; }
    sleep 0.2
done

srun --export=ALL --kill-on-bad-exit=0 --wait=0 --no-kill \
    "$python" -m dask worker "$address" --nthreads "${SLURM_CPUS_PER_TASK:-1}" --no-dashboard --death-timeout 60 \
    --memory-limit "$((${SLURM_MEM_PER_CPU:-0} * ${SLURM_CPUS_PER_TASK:-1}))MiB" "${options[@]}" >&3 2>&3 &
workers=$!

# SLURM warns this script a minute before the end. biblend then stops and writes what it has.
"$python" -m biblend "$@" --scheduler "$address" &
run=$!
trap 'kill -TERM "$run"' TERM
status=0
while kill -0 "$run" 2>/dev/null; do wait "$run" || true; done
wait "$run" || status=$?
exit "$status"
