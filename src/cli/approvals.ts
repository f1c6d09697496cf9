import { KeyRing } from '../access/key-ring.js';
import { secondsOf } from '../base/duration.js';
import { quoted, StartupError } from '../base/errors.js';
import { visible } from '../output/invisible.js';
import type { DataFolder } from '../store/data-folder.js';
import { NEVER } from '../work/approvals/allowances.js';
import type { Approval } from '../work/approvals/approval-files.js';
import { runsInSandbox } from '../work/approvals/approval-sandbox.js';
import { decideAsOwner, waitingApprovals } from '../work/approvals/owner-decision.js';
import { type Flags, single } from './flags.js';
import { ownGateway } from './owner.js';

const MAX_REASON_CHARS = 1000;

export async function list(): Promise<void> {
  const { data } = await ownGateway();
  const waiting = waitingApprovals(data);
  console.log(waiting.map((each) => describe(each, data)).join('\n\n') || 'No command awaits approval.');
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
    `${describe(approval, data)}\n\n${!approve ? 'Denied.' : approval.kind ? 'Allowed.' : 'Approved. The gateway runs it now, or when it next starts.'}`,
  );
  if (allowSeconds)
    console.log(
      `For ${flags.always ? 'good' : time}, this rule lets the key ${approval.key} through. \`shellgate allowance list\` shows how to end that.`,
    );
  const earlier = allowSeconds
    ? waitingApprovals(data).filter(({ key, rule }) => key === approval.key && rule === approval.rule)
    : [];
  if (earlier.length > 0 && !approval.kind)
    console.log(
      `Still waiting under this rule: ${earlier.length}. Decide each by itself; \`shellgate approvals\` lists them.`,
    );
}

export async function answer([session = '', number = '', ...words]: string[]): Promise<void> {
  const decision = { session, ticket: ticketNumber(number), approve: true, answer: words.join(' ') };
  const { data } = await ownGateway();
  console.log(`${describe(decideAsOwner(data, 'cli', decision), data)}\n\nAnswered.`);
}

function ticketNumber(text: string): number {
  if (!/^\d+$/.test(text)) throw new StartupError(`TICKET is ${quoted(text)}. It must be the ticket's number.`);
  return Number(text);
}

function describe(approval: Approval, data: DataFolder): string {
  const fields = fieldsOf(approval, runsInSandbox(approval, new KeyRing(data.keys)));
  // Every further line of a value has a bar, so that none can pass for a field.
  const lines = Object.entries(fields).map(
    ([name, value]) => `  ${`${name}:`.padEnd(11)}${visible(value).replaceAll('\n', `\n${'| '.padStart(13)}`)}`,
  );
  return [`Session ${visible(approval.session)}, ticket ${approval.ticket}`, ...lines].join('\n');
}

function fieldsOf(
  { kind, choices, key, host, cwd, rule, reason, expires_at, command, stdin }: Approval,
  sandboxed: boolean,
): Record<string, string> {
  if (kind === 'network')
    return { key, connect: command, because: reason, expires: new Date(expires_at).toISOString() };
  if (kind === 'question') return { key, question: command, ...(choices?.length && { choices: choices.join('\n') }) };
  return {
    key,
    host: host ?? `${sandboxed ? 'a sandbox on ' : ''}the gateway's own machine`,
    directory: cwd,
    rule: `${rule} (${reason})`,
    expires: new Date(expires_at).toISOString(),
    command,
    ...(stdin !== null && { stdin }),
  };
}
