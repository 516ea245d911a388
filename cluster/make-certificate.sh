#!/bin/sh
# Makes a key that only its holders can use to join a dask cluster, and the settings that switch TLS on:
#   cluster/make-certificate.sh FOLDER
#   export DASK_CONFIG=FOLDER      # for the scheduler, every worker and biblend
# On hosts with no shared disk, copy the folder to the same path.
set -eu
umask 077
mkdir -p "${1:?usage: make-certificate.sh FOLDER}"
cd "$1"
log=$(openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 365 -subj /CN=biblend \
    -keyout key.pem -out certificate.pem 2>&1) || { echo "$log" >&2; exit 1; }
here=$(pwd | sed "s/'/''/g")
cat >tls.yaml <<END
distributed:
  comm:
    require-encryption: true
    default-scheme: tls
    tls:
      ca-file: '$here/certificate.pem'
      scheduler: &identity {cert: '$here/certificate.pem', key: '$here/key.pem'}
      worker: *identity
      client: *identity
END
