#!/bin/sh
# Answers ssh's question for the password of one host. A jump host's question, or any other, gets no answer.
case $1 in
  *"@${SHELLGATE_ASKED_BY:?}'s password: " | "("*"@$SHELLGATE_ASKED_BY) "*[Pp]assword*) cat "${SHELLGATE_PASSWORD_FILE:?}" && echo ;;
  *) exit 1 ;;
esac
