import { z } from 'zod';
import { authorOf } from '../../access/scope.js';
import { GatewayError, invalidParameter } from '../../base/errors.js';
import { LOCAL } from '../../base/host-names.js';
import { asString, toLf } from '../../base/strings.js';
import { awaitTicket } from '../../replies/await-ticket.js';
import { ticketReply } from '../../replies/ticket-reply.js';
import { DEFAULT_WAIT_SECONDS } from '../../runners/terminal/await-screen.js';
import type { HeldTerminal } from '../../runners/terminal/client/held-terminal.js';
import { DEBUG_ACTIONS, MAX_INPUT_BYTES } from '../../runners/terminal/limits.js';
import type { Ready } from '../../runners/terminal/protocol/calls.js';
import { enterCommand } from '../../work/jobs/terminal-jobs.js';
import { findTerminal, liveTerminal, nameOf, requireKeyboard } from '../../work/terminal-access.js';
import { refuseEntities } from '../likely-mistakes.js';
import { defineChange, onHost, receiptOf } from '../operation.js';
import * as p from '../parameters.js';
import { FOR_TICKETS } from '../services.js';
import type { Opener } from './open-terminal.js';
import { openTerminal, USER_SHELL } from './open-terminal.js';
import { TOO_MUCH_INPUT, target } from './terminal-parameters.js';

const action = z.preprocess((value) => asString(value).toLowerCase().replace(/[ -]/g, '_'), z.enum(DEBUG_ACTIONS));

const parameters = z.object({
  ...target,
  cmd: p.optional(p.text, 'What to enter, in one line or several; with action, the expression or place.'),
  b64cmd: p.optional(p.base64Command, 'The command in base64. It wins over cmd.'),
  action: p.optional(action, `For a debugger: ${DEBUG_ACTIONS.join(', ')}.`),
  wait: p.wait,
  until: p.until,
  timeout: p.optional(
    p.seconds(1e6),
    'Seconds after which the command is interrupted, up to 1000000. The default is none.',
  ),
  max: p.max,
  host: p.host,
});

type Input = z.infer<typeof parameters>;

export const terminalRun = defineChange({
  name: 'terminal_run',
  summary: "Enters a command in a terminal's shell or REPL, and gives its ticket.",
  effect: 'run',
  uses: FOR_TICKETS,
  parameters,
  receiptIsTicket: true,
  target: onHost,
  identity: (input) => [nameOf(input), commandOf(input), input.action, input.timeout],

  async act(input, context) {
    const options = { cmd: commandOf(input), action: input.action };
    const live = await terminalFor(context, input);

    const place = await context.places.resolve(context.caller.key, undefined, live.folder.record.host ?? LOCAL);
    const admit = async (prepared: Ready) => {
      if (prepared.isShell) refuseEntities(prepared.command);
      const type = input.wait === 0 ? ('asynchronous' as const) : ('synchronous' as const);
      const shown = { type, input: context.mask(prepared.command) };
      const command = { place, live, prepared, shown, timeoutSeconds: input.timeout ?? 0 };
      return receiptOf(await enterCommand(context.submit, command, context.settings.MAX_OUTPUT_BYTES));
    };
    return live.withLock(() => {
      requireKeyboard(context, live);
      return live.prepare(options, admit);
    });
  },

  async reply(input, context, receipt, repeated) {
    const session = context.sessions.get(input.session);
    const seconds = input.wait ?? context.defaultWait ?? DEFAULT_WAIT_SECONDS;
    const waiting = { seconds, until: input.until, anyPrompt: true, tellsOfApproval: true };
    const { ticket, matched } = await awaitTicket(context, session, receipt.ticket, waiting);
    return ticketReply(context, session, ticket, { reading: input, cached: repeated, matched });
  },
});

async function terminalFor(context: Opener, input: Input): Promise<HeldTerminal> {
  const name = nameOf(input);
  const earlier = findTerminal(context, context.sessions.find(input.session), name);
  const own = earlier && (earlier.live || earlier.folder.record.sandbox === authorOf(context.caller).sandbox);
  // A shell that was closed on purpose has nothing left to look at.
  const { ending, cmd, profile } = earlier?.folder.record ?? {};
  const reopens = context.v2 && !earlier?.live && ending?.reason === 'closed' && (name === 'main' || !(cmd || profile));
  if ((!own || reopens) && !input.action) {
    await openTerminal(context, { session: input.session, name, program: USER_SHELL, host: input.host }, []);
    if (!context.brief || input.terminal || reopens)
      context.notes.push(`Terminal ${name} was opened for it, with the user's shell.`);
  }
  const live = liveTerminal(context, input);
  const where = live.folder.record.host ?? LOCAL;
  if ((input.host ?? where) === where) return live;
  throw new GatewayError(
    'terminal_in_use',
    `Terminal ${name} is open on host ${where}`,
    'Nothing was sent. Choose another name with terminal=.',
  );
}

function commandOf({ cmd, b64cmd, action }: Input): string | undefined {
  const text = toLf(b64cmd ?? cmd ?? '');
  const blankLines = text.indexOf('\n', text.trimEnd().length);
  const command = blankLines < 0 ? text : text.slice(0, blankLines);
  if (!command.trim()) {
    if (action) return undefined;
    throw invalidParameter('cmd', 'Send the command in cmd. To press Enter alone, use /terminal/send with keys=enter.');
  }
  if (Buffer.byteLength(command) > MAX_INPUT_BYTES) throw invalidParameter('cmd', TOO_MUCH_INPUT);
  const control = command.search(/[^\P{Cc}\n\t]/u);
  if (control < 0) return command;
  throw invalidParameter(
    'cmd',
    `It has a control character at position ${control + 1}, which the program would take for a key. Nothing was sent. Send keys with /terminal/send.`,
  );
}
