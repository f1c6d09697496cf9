import { z } from 'zod';
import { invalidParameter } from '../../base/errors.js';
import { SCREEN_FORMATS } from '../../replies/screen-reply.js';
import { ticketReply } from '../../replies/ticket-reply.js';
import type { Program } from '../../runners/terminal/launch-plan.js';
import { MAX_START_BYTES } from '../../runners/terminal/limits.js';
import { nameOf } from '../../work/terminal-access.js';
import { env, envIdentity } from '../commands/env-parameter.js';
import { type Context, defineChange, onHost } from '../operation.js';
import * as p from '../parameters.js';
import { FOR_TICKETS } from '../services.js';
import { withAgentKey } from './agent-variables.js';
import { type InputReceipt, replyWithScreen } from './input-receipt.js';
import { openTerminal } from './open-terminal.js';
import { size, target, waiting } from './terminal-parameters.js';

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
  env,
  agent: p.optional(
    p.flag,
    'true or false. With true, the program gets SHELLGATE_URL, and in SHELLGATE_KEY a key for this session and those below it.',
  ),
  again: p.optional(p.flag, 'true or false. With true, a terminal that has ended starts its old program again.'),
  ...waiting,
  host: p.host,
});

type Input = z.infer<typeof parameters>;

// Start-up files can be slow, and print nothing meanwhile.
const replyWhenOpen = replyWithScreen({ seconds: 5, quietMs: 2000 });

export const terminalOpen = defineChange({
  name: 'terminal_open',
  summary: 'Starts a program on a terminal.',
  effect: 'run',
  uses: [...FOR_TICKETS, 'agentKeys', 'data'],
  formats: SCREEN_FORMATS,
  parameters,
  target: onHost,
  identity: (input, context: Context) => [
    nameOf(input),
    programOf(input),
    input.cols,
    input.rows,
    input.cwd,
    ...envIdentity(input.env, context),
    ...(input.agent ? ['agent'] : []),
    ...(input.again ? ['again'] : []),
  ],

  async act(input, context): Promise<InputReceipt | { ticket: number }> {
    const notes: string[] = [];
    const options = { ...input, name: nameOf(input), program: programOf(input) };
    const opened = await (input.agent
      ? withAgentKey(context, { session: input.session, terminal: options.name, host: input.host }, (variables) =>
          openTerminal(context, { ...options, env: { ...input.env, ...variables } }, notes),
        )
      : openTerminal(context, options, notes));
    return 'ticket' in opened ? { ticket: opened.ticket } : { generation: opened.folder.generation, notes };
  },

  async reply(input, context, receipt, repeated, format) {
    if (!('ticket' in receipt)) return replyWhenOpen(input, context, receipt, repeated, format);
    const session = context.sessions.get(input.session);
    const ticket = context.tracker.get(context.caller, session, receipt.ticket);
    return ticketReply(context, session, ticket, { reading: {}, cached: repeated });
  },
});

function programOf({ cmd, b64cmd, profile, args, again }: Input): Program {
  const command = b64cmd ?? cmd ?? null;
  if (again && (command !== null || profile))
    throw invalidParameter('again', 'Send either again, or a program to start.');
  if (args !== undefined && (command !== null || !profile)) {
    throw invalidParameter('args', 'args goes with profile alone. With cmd, put the arguments in the command.');
  }
  return { cmd: command, profile: profile ?? null, args: args ?? null };
}
