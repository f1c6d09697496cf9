import { z } from 'zod';
import { nearestDirectory, resolveDirectory } from '../../commands/working-directory.js';
import { GatewayError, invalidParameter } from '../../errors.js';
import type { Session } from '../../sessions/session.js';
import type { Program } from '../../terminal/launch-plan.js';
import { DEFAULT_SIZE, MAX_START_BYTES } from '../../terminal/limits.js';
import type { LiveTerminal } from '../../terminal/live-terminal.js';
import { host } from '../commands/local-only.js';
import { type Call, defineChange } from '../operation.js';
import * as p from '../parameters.js';
import { SCREEN_FORMATS } from '../replies/screen-reply.js';
import { type InputReceipt, replyWithScreen } from './input-receipt.js';
import { nameOf, size, target, waiting } from './terminal-parameters.js';

const fits = (text: string) => !text.includes('\0') && Buffer.byteLength(text) <= MAX_START_BYTES;
const UNFIT = `It must have no NUL, and at most ${MAX_START_BYTES} bytes.`;

const parameters = z.object({
  ...target,
  cmd: p.optional(p.text.refine(fits, UNFIT), "A bash command to start. The default is the user's shell."),
  b64cmd: p.optional(p.base64Command.refine(fits, UNFIT), 'The command in base64. It wins over cmd.'),
  profile: p.optional(
    p.line(128),
    'A shell, REPL or debugger to start, such as zsh, python, node or gdb. /terminals lists them.',
  ),
  args: p.optional(
    p.text.refine(fits, UNFIT),
    "Arguments for the profile's program, as bash words, such as a script to debug.",
  ),
  ...size,
  cwd: p.optional(p.directory, "The directory to start in. The default is the session's."),
  ...waiting,
  host,
});

type Input = z.infer<typeof parameters>;

export const terminalOpen = defineChange<Input, InputReceipt>({
  name: 'terminal_open',
  summary: 'Starts a program on a terminal.',
  formats: SCREEN_FORMATS,
  parameters,
  session: (input) => input.session,
  identity: (input) => [nameOf(input), programOf(input), input.cols, input.rows, input.cwd],

  async act(input, call) {
    const notes: string[] = [];
    return { generation: (await openTerminal(call, input, notes)).folder.generation, notes };
  },

  // Start-up files can be slow, and print nothing meanwhile.
  reply: replyWithScreen({ seconds: 5, quietMs: 2000 }),
});

/** Gives the live terminal of that name, and starts it and its session if needed. */
export function openTerminal(
  { services }: Call,
  input: Pick<Input, 'session'> & Partial<Input>,
  notes: string[],
): Promise<LiveTerminal> {
  const { sessions, terminals, commands } = services;
  const name = nameOf(input);
  const asked = programOf(input);
  const unnamed = asked.cmd === null && asked.profile === null;
  return sessions.inTurn(input.session, async () => {
    const existing = sessions.find(input.session);
    const earlier = existing && terminals.find(existing, name);
    if (earlier?.live) {
      const { cmd, profile, args } = earlier.folder.record;
      if (!unnamed && (cmd !== asked.cmd || profile !== asked.profile || args !== asked.args))
        throw inUse(earlier.folder.session, name);
      notes.push('The terminal was open already, and is left as it is. /terminal/close ends it.');
      return earlier.live;
    }
    const lost = unnamed && earlier && !earlier.folder.record.ending ? earlier.folder.record : undefined;
    if (lost) notes.push('The terminal had been lost, and its program was started again.');
    const home = lost?.started_in ?? commands.directoryOf(existing);
    const cwd = input.cwd
      ? resolveDirectory(commands.host, commands.directoryOf(existing), input.cwd)
      : nearestDirectory(commands.host, home);
    if (!input.cwd && cwd !== home)
      notes.push(`The directory ${home} is gone or cannot be entered, so it started in ${cwd}.`);
    const { cols, rows } = lost ?? DEFAULT_SIZE;
    const program = lost ? { cmd: lost.cmd, profile: lost.profile, args: lost.args } : asked;
    const session = existing ?? (await sessions.findOrCreate(input.session));
    return terminals.open(session, name, program, { cols: input.cols ?? cols, rows: input.rows ?? rows }, cwd);
  });
}

function programOf({ cmd, b64cmd, profile, args }: Partial<Input>): Program {
  const command = b64cmd ?? cmd ?? null;
  if (args !== undefined && (command !== null || !profile)) {
    throw invalidParameter('args', 'args goes with profile alone. With cmd, put the arguments in the command.');
  }
  return { cmd: command, profile: profile ?? null, args: args ?? null };
}

function inUse(session: Session, name: string): GatewayError {
  return new GatewayError(
    'terminal_in_use',
    `Terminal ${name} of session ${session.name} is open already, with another program`,
    'Nothing was started. Choose another name with terminal=, or end this one with /terminal/close first.',
  );
}
