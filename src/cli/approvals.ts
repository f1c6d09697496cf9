import { secondsOf } from '../base/duration.js';
import { quoted, StartupError } from '../base/errors.js';
import { visible } from '../output/invisible.js';
import { NEVER } from '../work/approvals/allowances.js';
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
  const ticket = ticketNumber(number);
  const [reason, time] = [single(flags, 'reason'), single(flags, 'for')];
  if (reason && reason.length > MAX_REASON_CHARS)
    throw new StartupError(`--reason may have ${MAX_REASON_CHARS} characters.`);
  const allowSeconds = flags.always ? NEVER : time === undefined ? undefined : secondsOf(time, '--for');
  const { data } = await ownGateway();
  const approval = decideAsOwner(data, 'cli', { session, ticket, approve, reason, allowSeconds });
  console.log(
    `${describe(approval)}\n\n${!approve ? 'Denied.' : approval.kind ? 'Allowed.' : 'Approved. The gateway runs it now, or when it next starts.'}`,
  );
  if (allowSeconds)
    console.log(
      `For ${flags.always ? 'good' : time}, this rule lets the key ${approval.key} through. \`shellgate allowance list\` shows how to end that.`,
    );
}

export async function answer([session = '', number = '', ...words]: string[]): Promise<void> {
  const decision = { session, ticket: ticketNumber(number), approve: true, answer: words.join(' ') };
  console.log(`${describe(decideAsOwner((await ownGateway()).data, 'cli', decision))}\n\nAnswered.`);
}

function ticketNumber(text: string): number {
  if (!/^\d+$/.test(text)) throw new StartupError(`TICKET is ${quoted(text)}. It must be the ticket's number.`);
  return Number(text);
}

function describe(approval: Approval): string {
  // Every further line of a value has a bar, so that none can pass for a field.
  const lines = Object.entries(fieldsOf(approval)).map(
    ([name, value]) => `  ${`${name}:`.padEnd(11)}${visible(value).replaceAll('\n', `\n${'| '.padStart(13)}`)}`,
  );
  return [`Session ${visible(approval.session)}, ticket ${approval.ticket}`, ...lines].join('\n');
}

function fieldsOf({
  kind,
  choices,
  key,
  host,
  cwd,
  rule,
  reason,
  expires_at,
  command,
  stdin,
}: Approval): Record<string, string> {
  if (kind === 'network')
    return { key, connect: command, because: reason, expires: new Date(expires_at).toISOString() };
  if (kind === 'question') return { key, question: command, ...(choices?.length && { choices: choices.join('\n') }) };
  return {
    key,
    host: host ?? "the gateway's own machine",
    directory: cwd,
    rule: `${rule} (${reason})`,
    expires: new Date(expires_at).toISOString(),
    command,
    ...(stdin !== null && { stdin }),
  };
}
