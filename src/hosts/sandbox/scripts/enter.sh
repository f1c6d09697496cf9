#!/usr/bin/env bash
# Puts itself under a key's limits, and becomes the command that starts one of its sandboxes.
#
# Usage: enter.sh FIFO DATA_KB PROCESSES [CGROUP...] -- COMMAND...
# A limit that is empty is not set.

# bwrap keeps this open for as long as the sandbox runs; see anchor.sh.
exec 9<>"$1" || exit
[[ ! $2 ]] || ulimit -d "$2" || exit
[[ ! $3 ]] || ulimit -u "$3" || exit
shift 3
while [[ $1 != -- ]]; do
  echo 0 >"$1/cgroup.procs" || exit
  shift
done
shift
exec "$@"
