# shellcheck shell=bash
# Read in place of ~/.bashrc, which it reads in turn.

unset PROMPT_COMMAND
export -n __sg_nonce __sg_scripts
# So that `echo "a!b"` means what it does in /shell.
set +H
# shellcheck source=/dev/null
if [[ -r ~/.bashrc ]]; then . ~/.bashrc; fi
# shellcheck source=/dev/null
. "${__sg_scripts:?}/bash-hooks.sh"
