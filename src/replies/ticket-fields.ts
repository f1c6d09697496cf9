import { formatDuration } from '../store/tickets/go-duration.js';
import { hasEnded, statusOf, type Ticket } from '../store/tickets/ticket.js';
import { longField, valueFields } from './fields.js';
import { mapText, type Text } from './reply.js';
import { changedLine, changesJson, changesNotes } from './ticket-changes.js';
import type { TicketView } from './ticket-view.js';

/** How much of a command a list shows. */
export const BRIEF_INPUT_CHARS = 200;

/** What is known of a ticket without reading its output. */
export function ticketSummary(ticket: Ticket, cached = false) {
  const { outcome } = ticket;
  const ending = hasEnded(outcome) ? outcome : undefined;
  return {
    session: ticket.session,
    ticket: ticket.number,
    type: cached ? 'cached' : ticket.type,
    cached,
    status: statusOf(ticket),
    exit_code: ending?.exitCode ?? null,
    signal: ending?.signal ?? null,
    cwd: ending ? ending.cwd : ticket.cwd,
    host: ticket.host,
    ...(ticket.terminal !== undefined && { terminal: ticket.terminal }),
    ...(ticket.key !== undefined && { key: ticket.key }),
    ...(ticket.byPerson && { by_person: true }),
    ...(ticket.envNames && { env: ticket.envNames }),
    ...(ticket.error && { error: ticket.error }),
    started_at: new Date(ticket.startedAt).toISOString(),
    duration_ms: ending ? ending.durationMs : Math.max(0, Date.now() - ticket.startedAt),
    input: ticket.input,
    output_bytes: ticket.output.bytes,
    ...(ticket.stderr && { stderr_bytes: ticket.stderr.bytes }),
    output_gap: ticket.outputGap,
    ...changesJson(ticket),
  };
}

export function ticketJson(view: TicketView, cached = false): Record<string, unknown> {
  const { ticket, output, stderr, truncated, nextOffset, callback } = view;
  const apart = stderr && { stderr_truncated: stderr.truncated, stderr: stderr.text };
  return {
    ...ticketSummary(ticket, cached),
    truncated,
    next_offset: nextOffset,
    callback: callback(),
    ...apart,
    output,
  };
}

/** What the caller should know about how the command ran. */
export function ticketNotes(ticket: Ticket): string[] {
  const { notes, outcome, outputGap, output, maxOutputBytes } = ticket;
  const cause =
    maxOutputBytes > 0 && output.bytes > maxOutputBytes ? ` It reached the limit of ${maxOutputBytes} bytes.` : '';
  const stateLost = hasEnded(outcome) && outcome.remark === 'state_lost';
  return [
    ...notes,
    ...changesNotes(ticket),
    ...(stateLost
      ? [
          'The shell ended before it could save its state, or that is over 16 MB, so the session is as it was before this command.',
        ]
      : []),
    ...(outputGap && outcome.status !== 'output_limit' ? [`Some output may have been lost.${cause}`] : []),
  ];
}

export function resultFields(ticket: Ticket): string[] {
  const { status, duration_ms, exit_code, signal, cwd } = ticketSummary(ticket);
  const { host, terminal = null } = ticket;
  return valueFields({
    duration: formatDuration(duration_ms ?? 0),
    status,
    exit_code,
    signal,
    cwd,
    host,
    terminal,
    by_person: ticket.byPerson ? 'true' : null,
    changes: ticket.changes ? changedLine(ticket.changes) : null,
  });
}

/** The command and its output. A command longer than `maxInput` is shortened; 0 shows it whole. */
export function contentFields(view: TicketView, maxInput: number): Text[] {
  const { ticket } = view;
  const b64input = longField('B64INPUT', ticket.b64input === null ? null : shorten(ticket.b64input, maxInput));
  const input = shorten(ticket.input, maxInput);
  if (hasEnded(ticket.outcome)) return [...b64input, ...longField('INPUT', input), ...outputField(view)];
  return [...longField('INPUT', defuse(input)), ...b64input, ...outputField(view)];
}

export function outputField({ ticket, output, stderr }: TicketView): Text[] {
  const apart = longField('STDERR', stderr ? mapText(stderr.text, defuse) : null);
  if (hasEnded(ticket.outcome)) return [...apart, ...longField('OUTPUT', output)];
  return [...apart, ...longField('OUTPUT_SO_FAR', mapText(output, defuse))];
}

export function shorten(text: string, max: number): string {
  if (max === 0 || text.length <= max) return text;
  const start = text.slice(0, max).replace(/\p{Surrogate}$/u, '');
  return `${start} [${text.length - start.length} more characters]`;
}

/** LLMASS's scripts take a line `OUTPUT:` to mean that the command has ended. */
export function defuse(text: string): string {
  return text.replace(/^OUTPUT:/gm, ' OUTPUT:');
}
