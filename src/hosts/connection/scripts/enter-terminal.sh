# shellcheck shell=bash
# The start of the file that a terminal behind a connection runs. The gateway adds the program's command line.

# The file's name now says where the terminal is; see terminal.sh.
rm -f -- "$0"
echo "$$ $(tty)" >"$0"
export TERM=xterm-256color COLORTERM=truecolor LANG=${LANG:-C.UTF-8}
if [[ -f ${0%/*}/askpass ]]; then
  export SUDO_ASKPASS=${0%/*}/askpass
  # With a terminal, sudo asks there unless it is told otherwise.
  # shellcheck disable=SC2317
  sudo() {
    if [[ " $* " == *' -S '* ]]; then command sudo "$@"; else command sudo -A "$@"; fi
  }
  export -f sudo
fi
