import { parseArgs } from 'node:util';
import { StartupError } from '../base/errors.js';
import type { Flags } from './flags.js';
import { WALL_FLAGS } from './sandbox-flags.js';
import { SETUP_COMMANDS } from './setup-commands.js';
import type { Subcommand } from './subcommand.js';

export const SUBCOMMANDS: Record<string, Subcommand> = {
  ...SETUP_COMMANDS,
  stop: {
    usage: 'shellgate stop [SESSION...]',
    summary: 'Stops the commands that a stopped gateway left running, in these sessions or in all.',
    takes: [0, Number.POSITIVE_INFINITY],
    run: async (names) => (await import('./stop.js')).stop(names),
  },
  attach: {
    usage: 'shellgate attach SESSION [TERMINAL] [options]',
    summary: 'Joins a live terminal from your own. Ctrl+] leaves it running.',
    takes: [1, 2],
    flags: { 'read-only': { help: 'only watches; q and Ctrl+C leave too' } },
    run: async ([session = '', terminal = 'main'], flags) =>
      (await import('./attach.js')).attach(session, terminal, !!flags['read-only']),
  },
  changes: {
    usage: 'shellgate changes SESSION [TICKET] [options]',
    summary: 'Shows the files that a session, or one of its tickets, changed, with a diff.',
    takes: [1, 2],
    flags: {
      since: { help: 'that ticket and all after it' },
      path: { value: 'PATH', help: 'only this file or folder, from the workspace' },
    },
    run: async (args, flags) => (await import('./changes.js')).changes(args, flags),
  },
  undo: {
    usage: 'shellgate undo SESSION TICKET [options]',
    summary: "Takes back a ticket's changes to files, and keeps later ones. A conflict changes nothing.",
    takes: [2, 2],
    flags: {
      since: { help: 'that ticket and all after it' },
      path: { value: 'PATH', help: 'only this file or folder, from the workspace' },
      'skip-conflicts': { help: 'leaves the files in which later changes are in the way, and undoes the rest' },
      'dry-run': { help: 'shows what it would do, as a diff, and changes nothing' },
    },
    run: async (args, flags) => (await import('./changes.js')).undo(args, flags),
  },
  'key add': {
    usage: 'shellgate key add NAME [options]',
    summary: 'Makes a key, and prints it alone on stdout. It is stored hashed, and cannot be shown again.',
    takes: [1, 1],
    flags: {
      role: { value: 'ROLE', help: 'agent (the default), or viewer, who only reads tickets and screens' },
      sessions: { value: 'GLOB', help: "the session names that it may use, such as 'ci-*'; commas separate several" },
      hosts: { value: 'GLOB', help: "the hosts that it may use; the gateway's own machine is `local`" },
      expires: { value: 'TIME', help: 'how long it lasts, such as 90s, 30m, 12h, 7d or 2w' },
      policy: { value: 'POLICY', help: 'open, guard, strict or a file; the default is the POLICY setting' },
      sandbox: { value: 'DIR', help: 'confines it to this folder, with bubblewrap' },
      network: { help: "lets the sandbox use all of the machine's network, loopback included" },
      protect: { help: "keeps git's hooks and config, and editors' and agents' task files, read-only" },
      ...WALL_FLAGS,
    },
    run: async ([name = ''], flags) => (await import('./keys.js')).add(name, flags),
  },
  'key list': {
    usage: 'shellgate key list',
    summary: 'Lists the keys and their limits.',
    run: async () => (await import('./keys.js')).list(),
  },
  'key revoke': {
    usage: 'shellgate key revoke NAME',
    summary: 'Ends a key, with its links, connections and running work.',
    takes: [1, 1],
    run: async ([name = '']) => (await import('./keys.js')).revoke(name),
  },
  'set-aside list': {
    usage: 'shellgate set-aside list',
    summary: 'Lists what --protect has moved out of projects.',
    run: async () => (await import('./set-aside.js')).list(),
  },
  'set-aside restore': {
    usage: 'shellgate set-aside restore ID',
    summary: 'Puts one back as yours. Read it first: a model may have written it.',
    takes: [1, 1],
    run: async ([id = '']) => (await import('./set-aside.js')).restore(id),
  },
  'host add': {
    usage: 'shellgate host add NAME [USER@HOST[:PORT]] [options]',
    summary: "Saves a host, after showing its key's fingerprint and logging in once.",
    takes: [1, 2],
    flags: {
      identity: { value: 'FILE', help: "a private key; the default is ssh's own choice, and the agent" },
      password: { help: 'logs in with a password, read from a prompt or from stdin' },
      'sudo-password': { help: 'stores a password for sudo, read likewise; a shell there can then act as root' },
      jump: { value: 'HOST', help: "goes through this host, as ssh's -J does" },
      fingerprint: { value: 'SHA256:…', help: 'accepts this host key without asking, and no other' },
      command: { value: 'WORDS', help: "in place of ssh, a command that runs another, such as 'docker exec -i NAME'" },
      'terminal-command': { value: 'WORDS', help: 'the same with a terminal; the default has -it for the -i of exec' },
    },
    run: async ([name = '', destination], flags) => (await import('./host-add.js')).add(name, destination, flags),
  },
  'host list': {
    usage: 'shellgate host list',
    summary: 'Lists the saved hosts, and those in HOSTS.',
    run: async () => (await import('./hosts.js')).list(),
  },
  'host remove': {
    usage: 'shellgate host remove NAME',
    summary: 'Forgets a saved host, with its passwords and host key. What runs there is stopped.',
    takes: [1, 1],
    run: async ([name = '']) => (await import('./hosts.js')).remove(name),
  },
  approvals: {
    usage: 'shellgate approvals',
    summary:
      'Shows the commands that await approval, exactly as they would run, and the hosts and questions that wait.',
    run: async () => (await import('./approvals.js')).list(),
  },
  approve: {
    usage: 'shellgate approve SESSION TICKET [options]',
    summary: 'Lets a waiting command run, or reach a host, once.',
    takes: [2, 2],
    flags: {
      for: { value: 'TIME', help: 'also allows its rule for its key for this long, such as 30m or 8h' },
      always: { help: "allows a sandbox's host for good" },
    },
    run: async (args, flags) => (await import('./approvals.js')).decide(true, args, flags),
  },
  deny: {
    usage: 'shellgate deny SESSION TICKET [options]',
    summary: 'Refuses a waiting command.',
    takes: [2, 2],
    flags: { reason: { value: 'TEXT', help: 'tells the model why' } },
    run: async (args, flags) => (await import('./approvals.js')).decide(false, args, flags),
  },
  'allowance list': {
    usage: 'shellgate allowance list',
    summary: 'Lists the rules that are allowed for a while.',
    run: async () => (await import('./allowances.js')).list(),
  },
  'allowance end': {
    usage: 'shellgate allowance end ID',
    summary: 'Makes that rule ask again.',
    takes: [1, 1],
    run: async ([id = '']) => (await import('./allowances.js')).end(id),
  },
  answer: {
    usage: 'shellgate answer SESSION TICKET TEXT',
    summary: "Answers a model's question. Put -- before a TEXT that starts with a dash.",
    takes: [3, Number.POSITIVE_INFINITY],
    run: async (args) => (await import('./approvals.js')).answer(args),
  },
  message: {
    usage: 'shellgate message SESSION TEXT',
    summary: "Leaves a message for the model's next reply in that session.",
    takes: [2, Number.POSITIVE_INFINITY],
    run: async (args) => (await import('./message.js')).message(args),
  },
  audit: {
    usage: 'shellgate audit [--verify]',
    summary: 'Prints the audit log as JSON Lines, oldest first.',
    flags: { verify: { help: 'checks it instead, and fails if a line was altered or removed' } },
    run: async (_args, flags) => (await import('./audit.js')).audit(flags),
  },
};

/** `skip` is how many words the subcommand's own name has. */
export function readArguments(
  { usage, takes = [0, 0], flags = {} }: Subcommand,
  args: string[],
  skip: number,
): { positionals: string[]; flags: Flags } {
  const options = Object.fromEntries(
    Object.entries(flags).map(([name, { value }]) => [
      name,
      { type: value ? ('string' as const) : ('boolean' as const) },
    ]),
  );
  const { tokens, positionals } = parseArgs({ args, options, strict: false, tokens: true });

  const given: Flags = {};
  for (const token of tokens) {
    if (token.kind !== 'option') continue;
    const { name, rawName, value, inlineValue } = token;
    if (!Object.hasOwn(flags, name)) throw unknownWord(rawName);
    const wanted = flags[name]?.value;
    // A limit whose value is missing must not pass for no limit.
    if (wanted && (!value?.trim() || (!inlineValue && value.startsWith('--'))))
      throw new StartupError(`${rawName} needs a value: ${rawName} ${wanted}.`);
    if (!wanted && value !== undefined) throw new StartupError(`${rawName} takes no value.`);
    given[name] = [...(given[name] ?? []), value ?? ''];
  }
  const rest = positionals.slice(skip);
  if (rest.length > takes[1]) throw unknownWord(rest[takes[1]]);
  if (rest.length < takes[0]) throw new StartupError(`Something is missing. Usage: ${usage}`);
  return { positionals: rest, flags: given };
}

export function unknownWord(word: string | undefined): StartupError {
  return new StartupError(`${JSON.stringify(word)} is not a command or option. Run \`shellgate --help\`.`);
}
