# Reports where each command's output starts, and its exit code and directory. fish reads this after the user's files.

set --global --unexport __sg_nonce $__sg_nonce
set --erase __sg_scripts

function __sg_mark
    builtin printf '\e]633;%s;%s\a' $argv[1] $__sg_nonce
end

function __sg_mark_text
    set --local lines (string replace --all '\\' '\\x5c' -- $argv[2] | string replace --all \t '\\x09')
    __sg_mark $argv[1](string join '\\x0a' -- $lines | string replace --all --regex '[[:cntrl:]]' '?')
end

function __sg_report
    __sg_mark_text 'P;Cwd=' $PWD
    __sg_mark "D;$argv[1]"
end

function __sg_preexec --on-event fish_preexec
    __sg_mark_text 'E;' (string sub --length 4000 -- $argv[1] | string collect)
    __sg_mark C
end

function __sg_postexec --on-event fish_postexec
    __sg_report $status
    set --global __sg_reported
end

# The first prompt, and one after a line with no command in it.
function __sg_prompt --on-event fish_prompt
    set --query __sg_reported; or __sg_report ''
    set --erase __sg_reported
end

# fish keeps a line that it cannot parse in the editor. `fish -c` gives 127 for one.
function __sg_posterror --on-event fish_posterror
    __sg_report 127
end

# ctrl+c on a line that has not run shows a new prompt without its event.
function __sg_cancel --on-event fish_cancel
    __sg_report 130
end
