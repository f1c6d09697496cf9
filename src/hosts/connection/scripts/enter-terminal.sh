# shellcheck shell=bash
# The file that a terminal behind a connection runs. The gateway puts inherited.sh before it, and the command line after.

# Behind plain pipes a shell shows no prompt, and would seem busy for ever. The request's error quotes the first line.
if [[ ! -t 0 ]]; then
  printf %s "The host's command gives no terminal. Use /shell, or have the owner add the host again with --terminal-command"
  exit 1
fi

# The file's name now says where the terminal is; see terminal.sh.
rm -f -- "$0"
echo "$$ $(tty)" >"$0"
# shellcheck source=/dev/null
[[ ! -f ${0%/*}/environment ]] || . "${0%/*}/environment"
export TERM=xterm-256color COLORTERM=truecolor LANG=${LANG:-C.UTF-8}
# launch.sh gives it back to the program.
[[ ! ${__sg_user_bash_env-} ]] || export __sg_bash_env=$__sg_user_bash_env
if [[ -f ${0%/*}/askpass ]]; then
  export SUDO_ASKPASS=${0%/*}/askpass
  # With a terminal, sudo asks there unless it is told otherwise.
  # shellcheck disable=SC2317
  sudo() {
    if [[ " $* " == *' -S '* ]]; then command sudo "$@"; else command sudo -A "$@"; fi
  }
  export -f sudo
fi
