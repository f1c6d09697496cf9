# shellcheck shell=bash
# Reports where each command's output starts, and its exit code and directory. The user's prompt and hooks stay.
# A bash that was started with flags of its own reads this through PROMPT_COMMAND, at its first prompt.

__sg_mark() {
  builtin printf '\033]633;%s;%s\a' "$1" "${__sg_nonce-}" >/dev/tty
}

__sg_mark_text() {
  local __sg_text=${2//\\/\\x5c}
  __sg_text=${__sg_text//$'\n'/\\x0a}
  __sg_text=${__sg_text//$'\t'/\\x09}
  __sg_mark "$1${__sg_text//[[:cntrl:]]/?}"
}

__sg_report() {
  __sg_mark_text 'P;Cwd=' "${PWD-}"
  __sg_mark "D;$1"
}

# Runs in a subshell of PS0. The history is the only place where bash has the whole line.
__sg_command() {
  local entry kind='P;Recalled=' pattern='^ *([0-9]+)[ *] (.*)$'
  entry=$(HISTTIMEFORMAT='' builtin history 1)
  [[ $entry =~ $pattern ]] || return 0
  local number=${BASH_REMATCH[1]} text=${BASH_REMATCH[2]} next=${__sg_next-0}
  # An older bash has 1 in HISTCMD whenever a hook reads it.
  if [[ -o history ]] && ((number == next || (next > 1 && number > next))); then kind='E;'; fi
  __sg_mark_text "$kind" "${text:0:4000}"
}

# The first hook, so that what the user's hooks print is not taken for the command's output. They get its exit code.
__sg_before() {
  local __sg_code=$?
  __sg_report "$__sg_code"
  __sg_reported=1
  return "$__sg_code"
}

# The last hook. A command such as `source ~/.bashrc` may have replaced the first, or PS0.
__sg_after() {
  local __sg_code=$?
  [[ ${__sg_reported-} ]] || __sg_report "$__sg_code"
  __sg_reported=''
  __sg_install
  return "$__sg_code"
}

__sg_install() {
  # The group keeps the hooks out of `set -x`, and `&& :` out of `set -e`.
  local before='{ __sg_before && :; } 2>/dev/null' after='{ __sg_after && :; } 2>/dev/null'
  local start='\e]633;C;'${__sg_nonce-}'\a' own=${PROMPT_COMMAND-}
  own=${own//"$before"/:}
  [[ ${PROMPT_COMMAND-} == "$before"* ]] || PROMPT_COMMAND[0]=$before$'\n'$own
  if ((BASH_VERSINFO[0] * 100 + BASH_VERSINFO[1] >= 501)); then
    PROMPT_COMMAND[999]=$after
  elif [[ ${PROMPT_COMMAND[0]} != *"$after"* ]]; then
    PROMPT_COMMAND[0]+=$'\n'$after
  fi
  # PS0 is shown before each command of several, and the user's own is not output.
  local end='\e]633;P;Output=end;'${__sg_nonce-}'\a'
  own=${PS0-}
  own=${own//"$start"/}
  # shellcheck disable=SC2016
  local command='$({ __sg_command; } 2>/dev/null)'
  own=${own//"$command"/}
  shopt -q promptvars || command=''
  __sg_next=${HISTCMD-0}
  PS0=$end$command${own//"$end"/}$start
  export -n PS0 PROMPT_COMMAND
}

export -n __sg_nonce __sg_scripts
# shellcheck disable=SC2016
if [[ ${PROMPT_COMMAND-} == *'. "$__sg_scripts/bash-hooks.sh"'* ]]; then
  PROMPT_COMMAND[0]=${PROMPT_COMMAND//'. "$__sg_scripts/bash-hooks.sh"'/:}
  set +H
fi
# Before 4.4 there is no PS0, and the gateway goes by the prompt.
if ((BASH_VERSINFO[0] * 100 + BASH_VERSINFO[1] >= 404)); then
  __sg_install
  __sg_report ''
fi
