# shellgate state v1 {FOLDER}
unset -v OLDPWD
declare -- OLDPWD="{FOLDER}/project"
declare -- word="now"
umask 0022
