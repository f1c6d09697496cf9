#!/usr/bin/env bash
# Becomes the holder of terminals. Its arguments are the command.

# A gateway that one of its own commands has restarted carries that command's tag; see worker.sh. With that tag, a stop
# of the command would end every terminal.
ulimit -S -x hard 2>/dev/null
exec "$@"
