import { z } from 'zod';
import { placeOf } from '../../access/scope.js';
import { invalidParameter } from '../../base/errors.js';
import { awaitTicket, LONG_WAIT_SECONDS } from '../../replies/await-ticket.js';
import type { Reply } from '../../replies/reply.js';
import { ticketReply } from '../../replies/ticket-reply.js';
import { viewTicket } from '../../replies/ticket-view.js';
import type { WorkOf } from '../../work/job.js';
import { admissionOf } from '../../work/judge.js';
import { submitCommand } from '../../work/submit-command.js';
import { decodeBase64, decodeBase64Script, hasOnlyCrlf, restorePlus } from '../base64.js';
import { type Call, defineChange } from '../operation.js';
import * as p from '../parameters.js';
import { host, hosts } from './host-parameters.js';

export const timeout = p.optional(
  p.seconds(1e9),
  'Seconds after which the command is stopped, up to 1000000000; 0 is none.',
);

const parameters = z.object({
  session: p.session,
  cmd: p.optional(p.text, 'The bash command, as text. It may have several lines.'),
  b64cmd: p.optional(
    p.text.transform((sent) => ({ sent: restorePlus(sent), command: decodeBase64Script(sent, 'cmd') })),
    'The command in base64. It wins over cmd.',
  ),
  stdin: p.optional(p.text, "Text for the command's standard input, which is otherwise empty."),
  b64stdin: p.optional(
    p.text.transform((sent) => decodeBase64(sent, 'stdin')),
    'Standard input in base64, byte for byte. It wins over stdin.',
  ),
  wait: p.wait,
  until: p.until,
  timeout,
  cwd: p.optional(p.directory, 'The directory for this command only.'),
  fresh: p.optional(p.flag, "true or false. With true the command neither uses nor changes the session's state."),
  max: p.max,
  host,
  hosts,
  parallel: p.optional(p.count(1, 1000), 'With hosts, on how many it runs at once. It is from 1 to 1000.'),
});

type Input = z.infer<typeof parameters>;
type Waited = Pick<Input, 'session' | 'wait' | 'until' | 'max'>;

export interface CommandReceipt {
  ticket: number;
  repeat?: boolean;
  /** With `hosts`: their tickets are numbered on from `ticket`, in this order. */
  hosts?: string[];
}

export const shell = defineChange<Input, CommandReceipt>({
  name: 'shell',
  summary: 'Runs a bash command and gives its ticket.',
  parameters,
  commitsFirst: true,
  session: (input) => input.session,
  identity: (input) => [
    commandOf(input),
    stdinOf(input)?.toString('base64'),
    input.cwd,
    input.fresh ?? false,
    input.timeout,
  ],

  async act(input, call, once) {
    const command = commandOf(input);
    if (hasOnlyCrlf(command))
      call.notes.push('The lines of cmd end in CRLF, and bash takes each CR as text. b64cmd converts them.');
    const shown = call.services.mask(command);
    const sent = input.b64cmd?.sent ?? null;
    const work: WorkOf<'shell'> = {
      kind: 'shell',
      stdin: stdinOf(input)?.toString('base64'),
      cwd: input.cwd,
      fresh: input.fresh ?? false,
      timeoutSeconds: input.timeout,
      shown: {
        type: waitOf(input, call) > 0 ? 'synchronous' : 'asynchronous',
        input: shown,
        b64input: sent === null || shown === command ? sent : Buffer.from(shown).toString('base64'),
      },
    };
    if (input.hosts) {
      if (input.host) throw invalidParameter('host', 'Send either host or hosts.');
      const { fanOut } = await import('../../work/fan-out.js');
      return fanOut(call, { ...input, hosts: input.hosts }, command, work, once);
    }
    const place = await placeOf(call, call.services.sessions.findOrCheck(input.session), input.host);
    const admission = admissionOf(
      call,
      { session: input.session, place },
      {
        fingerprint: once.fingerprint,
        mayBeRepeat: call.retriedSilently && !once.hasId,
        named: input.host,
        commit: (ticket) => once.commit({ ticket }),
      },
    );
    return submitCommand(call, admission, place, command, work);
  },

  async reply(input, call, receipt, repeated) {
    if (!receipt.hosts) return commandReply(input, call, receipt, repeated);
    const { fanOutReply } = await import('../../replies/fan-out-reply.js');
    const waiting = { ...input, seconds: waitOf(input, call), tellsOfApproval: true };
    return fanOutReply(
      call,
      waiting,
      { first: receipt.ticket, count: receipt.hosts.length },
      repeated || !!receipt.repeat,
    );
  },
});

export async function commandReply(
  input: Waited,
  call: Call,
  receipt: CommandReceipt,
  repeated: boolean,
): Promise<Reply> {
  const session = call.services.sessions.get(input.session);
  const seconds = waitOf(input, call);
  const { ticket, matched } = await awaitTicket(call, session, receipt.ticket, {
    seconds,
    until: input.until,
    tellsOfApproval: true,
  });
  const view = await viewTicket(call, session, ticket, input);
  return ticketReply(call, view, {
    reading: input,
    cached: repeated || !!receipt.repeat,
    accepted: seconds === 0,
    matched,
  });
}

function commandOf({ cmd, b64cmd }: Input): string {
  const command = b64cmd?.command ?? cmd;
  if (!command)
    throw invalidParameter(
      'cmd',
      'Send the bash command in cmd, or in b64cmd as base64. In a query, it must be URL-encoded.',
    );
  const nul = command.indexOf('\0');
  if (nul < 0) return command;
  throw invalidParameter(
    b64cmd ? 'b64cmd' : 'cmd',
    `The command has a NUL at position ${nul + 1}, which bash cannot take. Nothing was run. Write it in cmd as printf '\\0', or send binary data in b64stdin.`,
  );
}

function stdinOf({ stdin, b64stdin }: Input): Buffer | undefined {
  return b64stdin ?? (stdin === undefined ? undefined : Buffer.from(stdin));
}

export function waitOf({ wait, until }: Waited, call: Call): number {
  return wait ?? call.defaultWait ?? (until || call.services.settings.SYNC ? LONG_WAIT_SECONDS : 0);
}
