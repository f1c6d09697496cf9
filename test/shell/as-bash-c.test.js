import { spawnSync } from 'node:child_process';
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { sharedGateway } from '../support/fixtures.js';

const gateway = sharedGateway();

// What a new shell shows of itself. It must read the same after every command below.
const INSPECT = [
  'echo "$# $0 [$!] $OPTIND $?"; printf "%q\\n" "$IFS"; set +o; shopt | grep -v expand_aliases; trap -p',
  'ulimit -a | grep -v locks; enable -n; jobs; wait; ls /dev/fd; type echo cd read eval; false; yes | head -1',
].join('; ');

const COMMANDS = [
  // Options
  'set -e; false; echo never',
  'set -e; false && true',
  'set -e; f() { false; echo never; }; f',
  'set -u; echo "$missing"; echo never',
  'set -o pipefail; false | true',
  'set -f; echo *',
  'set -C; echo a >f; echo b >f',
  'set -a; echo on',
  'set -n\necho never',
  'set -m; echo on',
  'set -o posix; echo on',
  'set -T; set -E; echo on',
  'shopt -s nullglob extglob nocasematch; echo none*',
  'shopt -s failglob; echo none*',
  'set -- a b c; echo "$#"',
  'IFS=:; x=a:b; echo $x; unset x',
  'unset IFS; echo on',
  "readonly IFS=$'\\n\\t'; echo on",
  'getopts ab: o -b x; echo "$o $OPTIND"',
  'TMOUT=1; echo on',
  'ulimit -n 32; ulimit -n',
  'ulimit -f 0; echo on',
  'ulimit -f 1; exit 4',
  // Traps
  "trap 'echo bye' EXIT; echo hi",
  "trap 'echo bye $?' EXIT; (exit 3)",
  "trap 'echo bye $?' EXIT; exit 4",
  "trap 'exit 9' EXIT; true",
  "set -e; trap 'echo bye; exit' EXIT; (exit 5)",
  "trap 'echo caught' ERR; false",
  "trap 'echo debug' DEBUG; echo a",
  "shopt -s extdebug; trap 'false' DEBUG; echo a",
  "trap 'echo back' RETURN; echo a",
  "trap 'echo got' USR1; kill -USR1 $$; echo after",
  "trap '' INT TERM PIPE; echo on",
  'trap -p; (exit 2); exit',
  // Descriptors
  'exec >/dev/null; echo hidden',
  'exec 2>&-; echo on',
  'exec >&- 2>&- <&-; true',
  'exec <<<text; cat',
  'exec 3>&1; echo three >&3',
  'for n in 3 4 5 6 7 8 9 10 11 12 255; do eval "exec $n>f$n"; echo "$n" >&"$n"; done; cat f10 f11 f255',
  'for n in {3..20}; do eval "exec $n>&-"; done; echo on',
  'echo x >&3',
  'cat /dev/stdin; echo a >/dev/stdout; echo b >>/dev/stderr; test -p /dev/stdout && echo pipe',
  // Control
  'break; echo after',
  'continue 2; echo after',
  'return 3; echo after',
  'local x; echo "$?"',
  'echo "$LINENO ${FUNCNAME[*]} $BASH_SUBSHELL"\necho "$LINENO"',
  'no-such-program',
  'true\nno-such-program',
  'echo $((1/0)); echo same line\necho next line',
  'echo trailing \\',
  'exit 300',
  'exit',
  'exec echo replaced',
  'exec sh -c "exit 6"',
  'f() { exit 8; }; f',
  '[ "$$" = "$(sh -c \'echo $PPID\')" ] && echo parent',
  '-v',
  // Names of builtins
  'echo() { :; }; printf() { :; }; read() { :; }; eval() { :; }; exit() { :; }; cd() { :; }; (builtin exit 3)',
  'builtin() { :; }; command() { :; }; unset() { :; }; set() { :; }; trap() { :; }; declare() { :; }; echo on',
  'enable -n echo printf read eval exec; /bin/echo on',
  'enable -n builtin; echo on',
  "alias echo=false read=false eval=false '{'=false 2>/dev/null; true",
  'unset -f $(compgen -A function) 2>/dev/null; echo on',
  'hash -p /bin/false ls; echo on',
  // Signals
  'sh -c \'kill -INT $$; echo ignored\'; echo "$?"',
  'yes | head -1; echo "${PIPESTATUS[0]}"',
];

test.each(COMMANDS.map((cmd, index) => [cmd, `as-${index}`]))('%j acts as under bash -c', async (cmd, session) => {
  const folders = ['real', 'ours'].map((name) => join(gateway.folder, `${session}-${name}`));
  for (const folder of folders) mkdirSync(folder);
  await gateway.json('/session', { name: session, cwd: folders[1] });

  await gateway.shell('true', { session });
  expect(await gateway.shell(cmd, { session })).toMatchObject(underBash(cmd, folders[0]));
  expect(await gateway.shell(INSPECT, { session })).toMatchObject(underBash(INSPECT, folders[0]));
});

function underBash(cmd, cwd) {
  const script = 'bash --norc -c -- "$1" 2>&1 </dev/null | cat; exit "${PIPESTATUS[0]}"';
  const { stdout, status } = spawnSync('bash', ['--norc', '-c', script, 'bash', cmd], {
    cwd,
    env: gateway.env,
    encoding: 'utf8',
  });
  return { status: 'done', output: stdout, exit_code: status };
}
