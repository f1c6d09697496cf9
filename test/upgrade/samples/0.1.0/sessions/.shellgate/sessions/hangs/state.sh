# shellgate state v1 {FOLDER}
unset -v OLDPWD
declare -- gate="hangs.gate"
declare -- kept="earlier"
umask 0022
