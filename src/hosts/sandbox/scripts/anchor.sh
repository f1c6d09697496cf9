#!/usr/bin/env bash
# Holds the namespaces that all of one key's sandboxes join. It ends with its stdin, a FIFO that the gateway and each
# of those sandboxes keep open. bwrap names the process that has the namespaces on descriptor 3.
#
# Usage: anchor.sh NETWORK_FLAG [CGROUP...]
# The cgroups are removed afterwards, in that order.

# The user is root in there, so that the gateway can mount in a sandbox that is running. No sandbox can see into it.
# shellcheck disable=SC2016
bwrap --unshare-user ${1:+"$1"} --uid 0 --gid 0 --ro-bind / / --chdir / --info-fd 3 -- \
  "$BASH" --norc -p -c 'echo ready; exec >&- 2>&-; while read -r -n 4096 _; do :; done' <&0 &
exec <&- >&- 2>&- 3>&-
wait

for folder in "${@:2}"; do
  # The last processes may still be ending.
  for _ in {1..50}; do
    rmdir -- "$folder" || [[ ! -d $folder ]] && break
    sleep 0.1
  done
done
