import type { Call } from '../operations/operation.js';
import { OutputScanner } from '../output/output-scanner.js';
import type { Pattern } from '../output/pattern.js';
import { waitForRun } from '../output/wait-for-output.js';
import type { Session } from '../store/sessions/session.js';
import { hasEnded, type Ticket } from '../store/tickets/ticket.js';
import { adviseOnManager } from './manager-advice.js';
import { getTicket } from './ticket-view.js';

/** The `wait` of a synchronous command, and of any request that has `until`. */
export const LONG_WAIT_SECONDS = 120;

export interface Waiting {
  seconds: number;
  until?: { matches: Pattern } | undefined;
  /** `until` looks only at output from here on. */
  offset?: number | undefined;
  /** In a terminal, a prompt ends the wait even if an earlier reply has shown it. */
  anyPrompt?: boolean;
  /** For the request that sent the command, and its retries: they are told at once that it awaits approval. */
  tellsOfApproval?: boolean;
}

/** Reads a ticket once its command has ended, its output matches, it asks for input, or the time is up. */
export async function awaitTicket(
  call: Call,
  session: Session,
  number: number,
  waiting: Waiting,
): Promise<{ ticket: Ticket; matched: boolean | undefined }> {
  const { commands, sessions, mask } = call.services;
  const { until, offset = 0, anyPrompt } = waiting;
  // Nobody waits for a ticket that is not theirs to see.
  if (call.caller.key) getTicket(call, session, number);
  const seconds = await awaitStart(call, session, number, waiting);
  const scanner = until && new OutputScanner(until.matches, offset, mask);
  const run = commands.runs.find(session, number);
  let matched = false;
  if (run && seconds > 0) {
    const watching = scanner && { scanner, output: getTicket(call, session, number).output };
    const onRelease = (release: () => void) => {
      const offs = [call.onRelease(release), run.onPrompt?.(release, { onlyNew: !anyPrompt, onlyCertain: !!until })];
      return () => {
        for (const off of offs) off?.();
      };
    };
    ({ matched } = await waitForRun(run, { seconds, onRelease, until: watching }));
    // The same number in a session that was cleared meanwhile is another command.
    if (!sessions.isCurrent(session)) throw sessions.missing(session.name);
  }
  if (run?.refresh && !run.over) await run.refresh();
  if (run?.unreachable)
    call.notes.push(`${run.unreachable}. The command goes on, and so does its ticket once the host is reached.`);
  const ticket = run?.ticket ?? getTicket(call, session, number);
  await adviseOnManager(call, ticket);
  // A scan that is behind when the time is up stays behind; the output of a command that has ended is read in full.
  const late = seconds > 0 && !hasEnded(ticket.outcome);
  return { ticket, matched: matched || (await scanner?.matches(ticket.output, () => late)) };
}

/** Gives how many seconds are left to wait for the command itself. */
async function awaitStart(
  call: Call,
  session: Session,
  number: number,
  { seconds, tellsOfApproval }: Waiting,
): Promise<number> {
  const { commands, sessions } = call.services;
  const began = performance.now();
  let left = seconds;
  for (let run = commands.runs.find(session, number); run?.held; run = commands.runs.find(session, number)) {
    if (left > 0 && !(tellsOfApproval && run.held === 'approval'))
      await waitForRun(run, { seconds: left, onRelease: call.onRelease });
    if (!sessions.isCurrent(session)) throw sessions.missing(session.name);
    if (!run.over) return 0;
    left = Math.max(0, seconds - (performance.now() - began) / 1000);
  }
  return left;
}
