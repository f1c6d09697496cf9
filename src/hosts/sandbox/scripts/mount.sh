# shellcheck shell=bash
# Runs among a sandbox's mounts, with rights that the sandbox lacks. A mount point cannot be renamed or removed.
#
# Arguments: pairs of `ro` or `rw` and a path, each folder before what is in it.

while (($# > 0)); do
  if [[ $1 == ro ]]; then
    mount --no-mtab --bind -o ro -- "$2" "$2" || exit
  else
    mount --no-mtab --rbind -- "$2" "$2" || exit
  fi
  shift 2
done
