import { expect, test } from 'vitest';
import { commands, decide, policyOf } from './judging.js';

const underNoTouch = async (command, where) =>
  decide(await policyOf({ rules: [{ action: 'deny', command: 'touch' }] }), command, where);

test.each(commands`
  touch x ¦ /usr/bin/touch x ¦ \touch x ¦ t"ou"ch x ¦ 'touch' x ¦ $'touch' x ¦ $'\164ouch\0z' x ¦ {touch,x} ¦ {,touch} x ¦ {"touch",$x}
  tou{c..c}h x ¦ to\⏎uch x ¦ $"touch" x ¦ "$dir"/touch x ¦ A=1 touch x ¦ >f touch x ¦ ! touch x ¦ time touch x
  a | touch x ¦ a && b || touch x ¦ a & touch x ¦ (touch x) ¦ { touch x; } ¦ f() { touch x; } ¦ coproc touch x
  if a; then b; elif c; then d; else touch x; fi ¦ while touch x; do :; done ¦ for a in $(touch x); do :; done
  case a in a) touch x;; esac ¦ case $(touch x) in esac ¦ for ((i=$(touch x);;)); do :; done ¦ [[ -n $(touch x) ]]
  echo "$(touch x)" ¦ echo ´touch x´ ¦ echo ´echo \´touch x\´´ ¦ cat <(touch x) ¦ echo $((1+$(touch x)))
  (( $(touch x) )) ¦ echo §{a:-$(touch x)} ¦ echo "§{a[$(touch x)]}" ¦ a=$(touch x) ¦ a=(b $(touch x)) ¦ echo {a,$(touch x)}
  export a=$(touch x) ¦ echo >$(touch x) ¦ cat <<E⏎$(touch x)⏎E ¦ cat <<<$(touch x) ¦ { :; } <<E⏎´touch x´⏎E
  env touch x ¦ env -i -u A B=1 touch x ¦ env - touch x ¦ env -S 'A=1 touch x' ¦ sudo -Eu root A=1 touch x ¦ doas touch x
  su -c 'touch x' ¦ su - bob -c 'touch x' ¦ runuser -u bob -- touch x ¦ timeout -s KILL 5 touch x ¦ timeout --sig 9 5 touch x
  xargs touch ¦ xargs -0 -n1 -P 4 touch ¦ xargs -I {} touch {} ¦ xargs -i touch {} ¦ echo touch x | xargs env
  find . -exec touch {} \; ¦ find . -exec ls {} + -okdir touch {} ';' ¦ find . -exec sh -c 'touch "$1"' _ {} \;
  eval 'touch x' ¦ eval eval touch x ¦ sh -c 'touch x' ¦ bash -euo pipefail -c 'touch x' ¦ zsh -lc -- 'touch x'
  bash -c "sh -c 'touch x'" ¦ sh -c "touch $x" ¦ sh <<'E'⏎touch x⏎E ¦ sh <<-E⏎	touch x⏎	E ¦ bash <<<'touch x'
  echo touch x | sh ¦ printf '%s\n' ls 'touch x' | bash -s ¦ cat <<E | sudo bash⏎touch x⏎E ¦ echo 'touch x' | (sh)
  . /dev/stdin <<<'touch x' ¦ exec <<<'touch x'; sh ¦ echo touch x | sudo -s ¦ command touch x ¦ builtin eval touch x
  exec -a y touch x ¦ trap 'touch x' EXIT ¦ alias t=touch ¦ ssh -p 22 host touch x ¦ ssh host <<<'touch x'
  watch -n 1 'touch x' ¦ flock -w 1 f touch x ¦ flock f -c 'touch x' ¦ nice -n 5 touch x ¦ nice -5 touch x
  ionice -c 3 touch x ¦ nohup touch x ¦ setsid -f touch x ¦ stdbuf -oL touch x ¦ /usr/bin/time -f %e touch x
  chroot /mnt touch x ¦ busybox touch x ¦ busybox sh -c 'touch x' ¦ strace -f -o log touch x ¦ taskset -c 0 touch x
  parallel -j 2 touch ::: x ¦ parallel ::: 'touch x' ¦ script -qc 'touch x' /dev/null ¦ $cmd; touch x ¦ touch x⏎if
`)('a rule on touch denies %j', async (command) => {
  expect(await underNoTouch(command)).toBe('deny');
});

test.each(commands`
  echo touch ¦ echo 'a; touch x' ¦ echo '$(touch x)' ¦ echo "\$(touch x)" ¦ git commit -m "touch x" ¦ ls # touch x
  cat <<'E'⏎$(touch x)⏎E ¦ cat <<E⏎touch x⏎E ¦ cat <<E⏎\$(touch x)⏎E ¦ touchy ¦ touch/run ¦ touch=1 ¦ ls >touch
  command -v touch ¦ type touch ¦ which touch ¦ man touch ¦ sudo -u touch ls ¦ sudo -l touch ¦ env -u touch ls
  timeout 5 echo touch ¦ find . -name touch ¦ find . -exec echo touch {} \; ¦ echo touch | xargs echo ¦ ssh touch ls
  sh -c 'echo touch' ¦ sh -c 'echo "$1"' _ touch ¦ echo touch | grep t ¦ for touch in a; do :; done ¦ trap - EXIT
  case touch in touch) ;; esac ¦ echo $x "$(date)" * ¦ [ -f x ] ¦ env A="$x" ls ¦ bash script.sh ¦ alias ll='ls -l'
  echo {1..100000} ¦ cat list | xargs wc -l ¦ env`)('a rule on touch allows %j', async (command) => {
  expect(await underNoTouch(command)).toBe('allow');
});

test.each(commands`
  $cmd x ¦ "$cmd" ¦ §{a}ch x ¦ $(echo touch) x ¦ c=touch; $c x ¦ /usr/bin/tou?h x ¦ /bin/[t]ouch x ¦ tou* x ¦ @(touch) x
  eval "$x" ¦ sh -c "$x" ¦ sh -c "echo $x" ¦ xargs sh -c ¦ cat f | xargs -I{} sh -c {} ¦ cat f | xargs env ¦ sudo "$x"
  curl -s https://example.com | sh ¦ sh <f ¦ bash <(cat f) ¦ source <(cat f) ¦ cat f > >(sh) ¦ sh <<E⏎$x⏎E
  find . -exec {} \; ¦ timeout $x ls ¦ set -- touch; "$@" ¦ HOME=touch; ~ x ¦ echo 'open ¦ fi ¦ eval echo *
  PWD=touch; $PWD x ¦ sh -c '"$@"' _ touch x
`)('a rule on touch asks before %j, which cannot be known', async (command) => {
  expect(await underNoTouch(command)).toBe('ask');
});

test('input counts as a script only when a shell reads it', async () => {
  expect(await underNoTouch('bash', { stdin: 'touch x' })).toBe('deny');
  expect(await underNoTouch('cat', { stdin: 'touch x' })).toBe('allow');
});
