import type { Launch, Wrapper } from './effects.js';
import { parseOptions } from './options.js';
import { SOME_HOME } from './scope.js';
import { isKnown, joinWords, UNKNOWN, type Word } from './word.js';

const STANDARD_INPUT = /^(?:-|\/dev\/stdin|\/dev\/fd\/0|\/proc\/self\/fd\/0)$/;
const SHELL_VALUED = /^(?:[-+][a-np-zA-NP-Z]*[oO][a-zA-Z]*|--rcfile|--init-file)$/;
const SSH_VALUED = '-B -b -c -D -E -e -F -I -i -J -L -l -m -O -o -P -p -Q -R -S -W -w';
const SU_VALUED = '-c -g -G -s -u -w --command --session-command --group --supp-group --shell --user';

/** The programs and builtins that take a script as text. */
export const SCRIPT_RUNNERS: Record<string, Wrapper> = {
  ...Object.fromEntries(
    ['sh', 'bash', 'rbash', 'zsh', 'dash', 'ash', 'ksh', 'mksh', 'fish'].map((name) => [name, shell]),
  ),
  su,
  runuser: su,
  ssh,
  source,
  '.': source,
  eval(args) {
    const launch = { script: joinWords(withoutDashes(args)), inPlace: true };
    // The names of the files that a glob finds become part of the script.
    return args.some(({ glob }) => glob) ? [launch, { script: UNKNOWN }] : [launch];
  },
  trap(args) {
    const { operands, has } = parseOptions(args, '');
    const [action, signal] = operands;
    const isSet = action && (signal || action.splits) && action.text !== '-' && !has('-l', '-p');
    return isSet ? [{ script: action.text, cwd: UNKNOWN }] : [];
  },
  alias: (args) =>
    args.flatMap((word) => {
      const equals = word.text.indexOf('=');
      if (equals === -1) return isKnown(word) ? [] : [{ script: UNKNOWN }];
      // Whatever follows an alias becomes its arguments.
      return [{ script: `${word.text.slice(equals + 1)} "$@"`, cwd: UNKNOWN }];
    }),
  script(args, stdin) {
    const command = parseOptions(args, '-c --command', { anywhere: true }).value('-c', '--command');
    return command ? [{ script: command.text }] : scriptOnInput(stdin);
  },
};

/** What a shell with no script of its own would run. */
export function scriptOnInput(stdin: string | undefined, parameters?: Word[]): Launch[] {
  return stdin ? [{ script: stdin, parameters, stdin: '' }] : [];
}

function shell(args: Word[], stdin: string | undefined): Launch[] {
  let flags = '';
  let at = 0;
  for (let word = args[at]; word && /^[-+]/.test(word.text); word = args[at]) {
    const { text } = word;
    if (!isKnown(word)) return [{ script: UNKNOWN }];
    if (text === '--version' || text === '--help') return [];
    at += SHELL_VALUED.test(text) ? 2 : 1;
    if (text === '--' || text === '-') break;
    if (/^-[^-]/.test(text)) flags += text;
  }
  const [first, ...rest] = args.slice(at);
  if (flags.includes('n') && !flags.includes('i') && !args.some(({ text }) => text.startsWith('+'))) return [];
  if (flags.includes('c')) return first ? [{ script: first.text, parameters: rest.slice(1) }] : [];
  if (!first || flags.includes('s')) return scriptOnInput(stdin, args.slice(at));
  return scriptFile(first, rest, stdin);
}

function source(args: Word[], stdin: string | undefined): Launch[] {
  const [file, ...rest] = withoutDashes(args);
  return file ? scriptFile(file, rest, stdin) : [];
}

/** A script in a file is out of sight, but one that comes from a pipe or from anywhere is an unknown command. */
function scriptFile(file: Word, parameters: Word[], stdin: string | undefined): Launch[] {
  if (STANDARD_INPUT.test(file.text)) return scriptOnInput(stdin, parameters);
  return isKnown(file) && !file.text.startsWith('/dev/fd/') ? [] : [{ script: UNKNOWN }];
}

function su(args: Word[], stdin: string | undefined): Launch[] {
  const leading = parseOptions(args, SU_VALUED);
  if (leading.has('-u', '--user')) return [{ argv: leading.operands }];
  const { operands, value, has } = parseOptions(args, SU_VALUED, { anywhere: true, abbreviated: true });
  const login = operands[0]?.text === '-';
  const command = value('-c', '--command', '--session-command');
  const launches = command ? [{ script: command.text }] : shell(operands.slice(login ? 2 : 1), stdin);
  return launches.map((launch) => ({ ...launch, cwd: login || has('-l', '--login') ? SOME_HOME : undefined }));
}

function ssh(args: Word[], stdin: string | undefined): Launch[] {
  const before = parseOptions(args, SSH_VALUED);
  const after = parseOptions(before.operands.slice(1), SSH_VALUED);
  if ([before, after].some(({ has }) => has('-N', '-G', '-V', '-O', '-W'))) return [];
  const launches = after.operands.length > 0 ? [{ script: joinWords(after.operands) }] : scriptOnInput(stdin);
  return launches.map((launch) => ({ ...launch, cwd: SOME_HOME }));
}

function withoutDashes(args: Word[]): Word[] {
  return args[0]?.text === '--' ? args.slice(1) : args;
}
