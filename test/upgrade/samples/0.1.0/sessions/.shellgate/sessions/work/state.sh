# shellgate state v1 {FOLDER}/project
unset -v OLDPWD
declare -- OLDPWD="{FOLDER}"
declare -x SHARED="1"
declare -- plain=$'a\nb é'
umask 0022
greet () 
{ 
    echo "hello $1"
}
