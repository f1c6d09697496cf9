#!/usr/bin/env bash
# Becomes the program in its arguments, and ends that program's process group when stdin closes. So a tunnel does not
# outlive `shellgate share`, even if that is killed. It must be started as the leader of a group of its own.
exec 3<&0
{
  read -r _ <&3
  trap '' TERM
  kill -TERM -- "-$$"
  for ((tenths = 0; tenths < 50; tenths++)); do
    kill -0 "$$" || break
    sleep 0.1
  done
  kill -KILL -- "-$$"
} >/dev/null 2>&1 &
exec "$@" </dev/null 3<&-
