# shellgate state v1 /
declare -- there="yes"
umask 0022
