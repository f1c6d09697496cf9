# shellgate state v1 {FOLDER}
unset -v OLDPWD
declare -- gate="runs.gate"
declare -- kept="earlier"
umask 0022
