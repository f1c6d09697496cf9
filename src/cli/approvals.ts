import { quoted, StartupError } from '../base/errors.js';
import { visible } from '../output/invisible.js';
import type { Approval } from '../work/approvals/approval-files.js';
import { decideAsOwner, waitingApprovals } from '../work/approvals/owner-decision.js';
import { type Flags, single } from './flags.js';
import { ownGateway } from './owner.js';

const MAX_REASON_CHARS = 1000;

export async function list(): Promise<void> {
  const waiting = waitingApprovals((await ownGateway()).data);
  console.log(waiting.map(describe).join('\n\n') || 'No command awaits approval.');
}

export async function decide(approve: boolean, [session = '', number = '']: string[], flags: Flags): Promise<void> {
  if (!/^\d+$/.test(number)) throw new StartupError(`TICKET is ${quoted(number)}. It must be the ticket's number.`);
  const reason = single(flags, 'reason');
  if (reason && reason.length > MAX_REASON_CHARS)
    throw new StartupError(`--reason may have ${MAX_REASON_CHARS} characters.`);
  const { data } = await ownGateway();
  const approval = decideAsOwner(data, 'cli', { session, ticket: Number(number), approve, reason });
  console.log(
    `${describe(approval)}\n\n${approve ? 'Approved. The gateway runs it now, or when it next starts.' : 'Denied.'}`,
  );
}

function describe({ session, ticket, key, host, cwd, rule, reason, expires_at, command, stdin }: Approval): string {
  const fields = {
    key,
    host: host ?? "the gateway's own machine",
    directory: cwd,
    rule: `${rule} (${reason})`,
    expires: new Date(expires_at).toISOString(),
    command,
    ...(stdin !== null && { stdin }),
  };
  // Every further line of a value has a bar, so that none can pass for a field.
  const lines = Object.entries(fields).map(
    ([name, value]) => `  ${`${name}:`.padEnd(11)}${visible(value).replaceAll('\n', `\n${'| '.padStart(13)}`)}`,
  );
  return [`Session ${visible(session)}, ticket ${ticket}`, ...lines].join('\n');
}
