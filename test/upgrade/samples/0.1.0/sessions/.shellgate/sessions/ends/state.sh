# shellgate state v1 {FOLDER}
unset -v OLDPWD
declare -- gate="ends.gate"
declare -- kept="earlier"
umask 0022
