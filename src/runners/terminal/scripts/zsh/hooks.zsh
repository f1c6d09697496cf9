# Reports where each command's output starts and ends, and its exit code and directory. The user's prompt and hooks stay.

__sg_mark() {
  builtin printf '\033]633;%s;%s\a' $1 $__sg_nonce >/dev/tty
}

__sg_mark_text() {
  local text=${2//\\/\\x5c}
  text=${text//$'\n'/\\x0a}
  text=${text//$'\t'/\\x09}
  __sg_mark "$1${text//[[:cntrl:]]/?}"
}

__sg_preexec() {
  { emulate -L zsh; __sg_mark_text 'E;' "${${1:-$3}[1,4000]}"; __sg_mark C; sched +0 __sg_repair } 2>/dev/null
}

__sg_precmd() {
  { local code=${1-$?}; emulate -L zsh } 2>/dev/null
  __sg_mark_text 'P;Cwd=' "$PWD"
  __sg_mark "D;$code"
  __sg_install
}

# Again at each prompt, since the user's files are read after this one, and may be read anew.
__sg_install() {
  emulate -L zsh
  precmd_functions=(__sg_precmd ${precmd_functions:#__sg_precmd})
  preexec_functions=(${preexec_functions:#__sg_preexec} __sg_preexec)
  # zsh prints this, and a row of blanks, before it calls any hook.
  local end=$'%{\e]633;P;Output=end;'$__sg_nonce$'\a%}'
  [[ ${PROMPT_EOL_MARK-} == $end* ]] || typeset -g +x PROMPT_EOL_MARK=$end${PROMPT_EOL_MARK-%B%S%#%s%b}
}

# Scheduled for the next prompt, which no assignment to the lists of hooks can undo.
__sg_repair() {
  { local code=$?; emulate -L zsh } 2>/dev/null
  (( ${precmd_functions[(Ie)__sg_precmd]} )) || __sg_precmd $code
}

__sg_install
zmodload zsh/sched && sched +0 __sg_repair
