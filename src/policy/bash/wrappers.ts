import { splitWords } from '../../base/shell-words.js';
import { parallel, xargs } from './batches.js';
import type { Launch, Wrapper } from './effects.js';
import { find } from './find.js';
import { parseOptions } from './options.js';
import { SCRIPT_RUNNERS, scriptOnInput } from './shells.js';
import { joinWords, plainWord, UNKNOWN, type Word } from './word.js';

/** How a program that takes a command as its last arguments reads those before it. Lists have spaces between options. */
interface Prefix {
  valued?: string;
  /** Operands before the command, such as the duration of `timeout`. */
  skip?: number;
  /** Options with which it starts nothing. */
  idle?: string;
  /** Options that name the folder to run in. */
  chdir?: string;
  /** Without a command it may start a shell. */
  shell?: boolean;
  /** `NAME=value` may come before the command. */
  assigns?: boolean;
  inPlace?: boolean;
}

const ENV: Prefix = {
  valued: '-a -u -C -P -S --argv0 --unset --chdir --split-string',
  chdir: '-C --chdir',
  assigns: true,
};

const PREFIXES: Record<string, Prefix> = {
  builtin: { inPlace: true },
  busybox: { idle: '--list --install' },
  caffeinate: { valued: '-t -w' },
  chronic: {},
  chroot: { valued: '--userspec --groups', skip: 1, shell: true },
  chrt: { valued: '-T -P -D', skip: 1, idle: '-p --pid' },
  command: { idle: '-v -V', inPlace: true },
  doas: { valued: '-a -C -u', idle: '-C', shell: true },
  exec: { valued: '-a' },
  fakeroot: { valued: '-l -s -i -b --lib --faked', shell: true },
  gosu: { skip: 1 },
  gtimeout: { valued: '-k -s --kill-after --signal', skip: 1 },
  ionice: { valued: '-c -n --class --classdata', idle: '-p -P -u --pid' },
  ltrace: { valued: '-a -A -e -l -n -o -p -s -u -x --output' },
  nice: { valued: '-n --adjustment' },
  nohup: {},
  nsenter: { valued: '-t -S -G --target --setuid --setgid', shell: true },
  pkexec: { valued: '--user', shell: true },
  prlimit: { valued: '-p -o --pid --output' },
  run0: { valued: '-u -g -D --user --group --chdir --setenv', chdir: '-D --chdir', shell: true },
  setpriv: { valued: '--reuid --regid --groups --inh-caps --ambient-caps --bounding-set' },
  setsid: {},
  sshpass: { valued: '-p -f -d -P' },
  stdbuf: { valued: '-i -o -e --input --output --error' },
  strace: { valued: '-a -b -e -E -I -o -O -p -P -s -S -u -U -X --output --trace --attach --user --env' },
  sudo: {
    valued:
      '-C -D -g -h -p -R -r -T -t -U -u --chdir --chroot --close-from --group --host --prompt --role --type --user',
    idle: '-e -l -v -K -V --edit --list --validate',
    chdir: '-D --chdir',
    assigns: true,
    shell: true,
  },
  'systemd-run': { valued: '-u -p -E -M -H --unit --property --setenv --uid --gid --slice --description' },
  taskset: { skip: 1, idle: '-p --pid' },
  time: { valued: '-f -o --format --output' },
  timeout: { valued: '-k -s --kill-after --signal', skip: 1 },
  toybox: {},
  unbuffer: {},
  unshare: { valued: '-R -w -S -G --root --wd --setuid --setgid --propagation', chdir: '-w --wd', shell: true },
  valgrind: {},
  'xvfb-run': { valued: '-e -f -n -p -s -w --error-file --auth-file --server-num --server-args --wait' },
};

export const WRAPPERS = new Map<string, Wrapper>([
  ...Object.entries(PREFIXES).map(([name, prefix]): [string, Wrapper] => [
    name,
    (args, stdin) => after(prefix, args, stdin),
  ]),
  ...Object.entries({ ...SCRIPT_RUNNERS, env, find, flock, parallel, watch, xargs }),
]);

function after(prefix: Prefix, args: Word[], stdin: string | undefined): Launch[] {
  const { valued = '', skip = 0, idle = '', chdir = '', inPlace = false } = prefix;
  const { operands, has, value } = parseOptions(args, valued, { abbreviated: true });
  if (has('--help', '--version', ...idle.split(' '))) return [];
  let start = skip;
  while (prefix.assigns && /^-$|=/.test(operands[start]?.text ?? '')) start++;
  const argv = operands.slice(start);
  const cwd = value(...chdir.split(' '))?.text;
  const launches: Launch[] = argv.length > 0 ? [{ argv, cwd, inPlace }] : prefix.shell ? scriptOnInput(stdin) : [];
  // An unquoted expansion among the wrapper's own arguments may hold the real command.
  const shifts = args.slice(0, args.length - argv.length).some(({ splits }) => splits);
  return shifts ? [...launches, { script: UNKNOWN }] : launches;
}

function env(args: Word[], stdin: string | undefined): Launch[] {
  const { operands, value } = parseOptions(args, ENV.valued ?? '', {
    abbreviated: true,
    last: ['-S', '--split-string'],
  });
  const line = value('-S', '--split-string');
  if (!line) return after(ENV, args, stdin);
  const words = splitWords(line.text.replaceAll('\\_', ' ').replace(/\$\{\w+\}/g, UNKNOWN)) ?? [UNKNOWN];
  return [{ argv: [...['env', ...words].map(plainWord), ...operands], cwd: value('-C', '--chdir')?.text }];
}

function flock(args: Word[]): Launch[] {
  const { operands, value } = parseOptions(args, '-c -E -w --command --conflict-exit-code --timeout --wait');
  const [, first, second] = operands;
  const script = /^(?:-c|--command)$/.test(first?.text ?? '') ? second : value('-c', '--command');
  return [script ? { script: script.text } : { argv: operands.slice(1) }];
}

function watch(args: Word[]): Launch[] {
  const { operands, has } = parseOptions(args, '-n -q --interval --equexit', { optional: '-d' });
  return [has('-x', '--exec') ? { argv: operands } : { script: joinWords(operands) }];
}
