# shellgate state v1 {FOLDER}
unset -v OLDPWD
umask 0022
