import { z } from 'zod';
import { LOCAL } from '../../access/patterns.js';
import { authorOf, placeOf } from '../../access/scope.js';
import { GatewayError, invalidParameter } from '../../base/errors.js';
import { awaitTicket } from '../../replies/await-ticket.js';
import { ticketReply } from '../../replies/ticket-reply.js';
import { viewTicket } from '../../replies/ticket-view.js';
import type { Admission } from '../../runners/shell/shell-runner.js';
import { DEFAULT_WAIT_SECONDS } from '../../runners/terminal/await-screen.js';
import { DEBUG_ACTIONS, MAX_INPUT_BYTES } from '../../runners/terminal/limits.js';
import type { LiveTerminal } from '../../runners/terminal/live-terminal.js';
import { type Prepared, prepareEntry } from '../../runners/terminal/run/prepare-entry.js';
import { startRun } from '../../runners/terminal/run/start-run.js';
import type { TicketRequest } from '../../store/tickets/ticket.js';
import type { WorkOf } from '../../work/job.js';
import { admissionOf, govern, hold, type Proposal, ticketFor } from '../../work/judge.js';
import { host } from '../commands/host-parameters.js';
import { type Call, defineChange } from '../operation.js';
import * as p from '../parameters.js';
import { findTerminal, liveTerminal, requireKeyboard } from './find-terminal.js';
import { openTerminal, USER_SHELL } from './open-terminal.js';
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
  host,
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
    const options = { cmd: commandOf(input), action: input.action };
    const live = await terminalFor(call, input);
    const { name, generation, record } = live.folder;
    const place = await placeOf(call, undefined, record.host ?? LOCAL);
    return live.withLock(async () => {
      requireKeyboard(call, live);
      const prepared = await prepareEntry(live, options);
      const kind = prepared.isShell ? undefined : ('input' as const);
      const proposal = { session: input.session, place, command: prepared.command, cwd: live.cwd, kind };
      const decision = await govern(call, proposal);
      const commit = (ticket: number) => once.commit({ ticket });
      const admission = admissionOf(call, proposal, { fingerprint: once.fingerprint, commit });
      const work = { kind: 'terminal_run' as const, terminal: name, generation, timeoutSeconds: input.timeout ?? 0 };
      const type = input.wait === 0 ? 'asynchronous' : 'synchronous';
      const { ticket } = await (decision.decision === 'ask'
        ? hold(call, proposal, decision, admission, work, { type, terminal: name })
        : enter(call, live, prepared, proposal, admission, work, type));
      return { ticket };
    });
  },

  async reply(input, call, receipt, repeated) {
    const session = call.services.sessions.get(input.session);
    const seconds = input.wait ?? DEFAULT_WAIT_SECONDS;
    const { ticket, matched } = await awaitTicket(call, session, receipt.ticket, {
      seconds,
      until: input.until,
      anyPrompt: true,
      tellsOfApproval: true,
    });
    return ticketReply(call, await viewTicket(call, session, ticket, input), {
      reading: input,
      cached: repeated,
      matched,
    });
  },
});

export async function resumeRun(
  call: Call,
  proposal: Proposal,
  admission: Admission,
  work: WorkOf<'terminal_run'>,
): Promise<void> {
  const live = liveTerminal(call, { session: proposal.session, ...work });
  await live.withLock(async () => {
    const prepared = await prepareEntry(live, { cmd: proposal.command, action: undefined });
    if (live.cwd !== proposal.cwd || !prepared.isShell) {
      const message = `Terminal ${work.terminal} has left the directory for which it was approved`;
      throw new GatewayError('terminal_busy', message, 'Nothing was sent.');
    }
    await enter(call, live, prepared, proposal, admission, work, 'synchronous');
  });
}

function enter(
  call: Call,
  live: LiveTerminal,
  { entry, notes }: Prepared,
  proposal: Proposal,
  admission: Admission,
  { terminal, timeoutSeconds }: WorkOf<'terminal_run'>,
  type: TicketRequest['type'],
) {
  const { commands, settings } = call.services;
  const { fingerprint } = admission;
  const more = { type, terminal, timeoutSeconds, maxOutputBytes: settings.MAX_OUTPUT_BYTES, fingerprint, notes };
  return startRun(commands, live, entry, admission, ticketFor(call, proposal, more));
}

async function terminalFor(call: Call, input: Input): Promise<LiveTerminal> {
  const name = nameOf(input);
  const earlier = findTerminal(call, call.services.sessions.find(input.session), name);
  const own = earlier && (earlier.live || earlier.folder.record.sandbox === authorOf(call).sandbox);
  if (!own && !input.action) {
    await openTerminal(call, { session: input.session, name, program: USER_SHELL, host: input.host }, []);
    call.notes.push(`Terminal ${name} was opened for it, with the user's shell.`);
  }
  const live = liveTerminal(call, input);
  const where = live.folder.record.host ?? LOCAL;
  if ((input.host ?? where) === where) return live;
  throw new GatewayError(
    'terminal_in_use',
    `Terminal ${name} is open on host ${where}`,
    'Nothing was sent. Choose another name with terminal=.',
  );
}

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
