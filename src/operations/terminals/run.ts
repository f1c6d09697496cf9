import { z } from 'zod';
import { invalidParameter } from '../../errors.js';
import { DEFAULT_WAIT_SECONDS } from '../../terminal/await-screen.js';
import { DEBUG_ACTIONS, MAX_INPUT_BYTES } from '../../terminal/limits.js';
import { startRun } from '../../terminal/run/start-run.js';
import { awaitTicket } from '../commands/await-ticket.js';
import { defineChange } from '../operation.js';
import * as p from '../parameters.js';
import { ticketReply } from '../replies/ticket-reply.js';
import { viewTicket } from '../replies/ticket-view.js';
import { liveTerminal } from './input-receipt.js';
import { openTerminal } from './open.js';
import { nameOf, TOO_MUCH_INPUT, target } from './terminal-parameters.js';

const action = z.preprocess((value) => String(value).toLowerCase().replace(/[ -]/g, '_'), z.enum(DEBUG_ACTIONS));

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
});

type Input = z.infer<typeof parameters>;

export const terminalRun = defineChange<Input, { ticket: number }>({
  name: 'terminal_run',
  summary: "Enters a command in a terminal's shell or REPL, and gives its ticket.",
  parameters,
  commitsFirst: true,
  session: (input) => input.session,
  identity: (input) => [nameOf(input), commandOf(input), input.action, input.timeout],

  async act(input, call, once) {
    const { sessions, terminals, commands, settings, mask } = call.services;
    const session = sessions.find(input.session);
    const exists = input.action || (session && terminals.find(session, nameOf(input)));
    const live = exists
      ? liveTerminal(call, input)
      : await openTerminal(call, { session: input.session, terminal: input.terminal }, []);
    if (!exists) call.notes.push(`Terminal ${nameOf(input)} was opened for it, with the user's shell.`);
    const ticket = await startRun(commands, live, {
      cmd: commandOf(input),
      action: input.action,
      ticket: {
        type: input.wait === 0 ? 'asynchronous' : 'synchronous',
        timeoutSeconds: input.timeout ?? 0,
        maxOutputBytes: settings.MAX_OUTPUT_BYTES,
        fingerprint: once.fingerprint,
      },
      mask,
      beforeStart: (ticket) => once.commit({ ticket }),
    });
    return { ticket };
  },

  async reply(input, call, receipt, repeated) {
    const session = call.services.sessions.get(input.session);
    const seconds = input.wait ?? DEFAULT_WAIT_SECONDS;
    const { ticket, matched } = await awaitTicket(call, session, receipt.ticket, {
      seconds,
      until: input.until,
      anyPrompt: true,
    });
    return ticketReply(call, await viewTicket(call, session, ticket, input), {
      reading: input,
      cached: repeated,
      matched,
    });
  },
});

function commandOf({ cmd, b64cmd, action }: Input): string | undefined {
  const command = (b64cmd ?? cmd)?.replaceAll('\r\n', '\n').replace(/\n\s*$/, '');
  if (!command?.trim()) {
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
