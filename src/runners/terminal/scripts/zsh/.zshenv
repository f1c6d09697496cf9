# zsh reads this first because ZDOTDIR names this folder. It then finds the user's other files in their own place.

if [[ -n ${__sg_zdotdir-} ]]; then ZDOTDIR=$__sg_zdotdir; else unset ZDOTDIR; fi
unset __sg_zdotdir
typeset -g +x __sg_nonce __sg_scripts

if [[ -o interactive ]]; then
  # So that `!` and `#` mean what they do in a script.
  setopt no_bang_hist interactive_comments
  source $__sg_scripts/zsh/hooks.zsh
fi
if [[ -r ${ZDOTDIR:-$HOME}/.zshenv ]]; then source ${ZDOTDIR:-$HOME}/.zshenv; fi
