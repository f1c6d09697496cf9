#!/usr/bin/env bash
# ssh's ProxyCommand in a sandbox: joins stdin and stdout to a host, through the gateway's proxy.
#
# Usage: connect.sh PROXY_PORT HOST PORT

# ssh would make this folder only in the account's own home.
[[ -d $HOME/.ssh ]] || mkdir -m 700 "$HOME/.ssh"

host=$2
[[ $host != *:* ]] || host="[$host]"
exec 3<>"/dev/tcp/127.0.0.1/$1" || exit
printf 'CONNECT %s:%s HTTP/1.1\r\nHost: %s:%s\r\n\r\n' "$host" "$3" "$host" "$3" >&3
read -r _ status _ <&3
while IFS= read -r line <&3 && [[ $line != $'\r' ]]; do :; done
if [[ $status != 200 ]]; then
  cat <&3 >&2
  exit 1
fi
cat <&3 &
exec cat >&3
