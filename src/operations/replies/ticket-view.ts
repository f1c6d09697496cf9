import { GatewayError } from '../../errors.js';
import { CleanText } from '../../output/clean-text.js';
import { readPage, readStartAndEnd } from '../../output/excerpt.js';
import type { Pattern } from '../../output/pattern.js';
import { type RawOutput, withoutSecretStart } from '../../output/raw-output.js';
import type { Session } from '../../sessions/session.js';
import type { Ticket } from '../../tickets/ticket.js';
import type { Call } from '../operation.js';
import { type Text, TextStream } from './reply.js';

// Text is gathered in memory up to this many characters; a larger `max` is taken as this. `max=0` streams instead.
const MAX_GATHERED_CHARS = 16_000_000;

export interface Reading {
  max?: number | undefined;
  offset?: number | undefined;
  tail?: number | undefined;
  grep?: { source: string; matches: Pattern } | undefined;
}

/** A ticket with as much of its output as the caller asked for. */
export interface TicketView {
  ticket: Ticket;
  output: Text;
  truncated: boolean;
  nextOffset: number;
  /** A URL that reads this ticket without the key. */
  callback(): string;
  /** That URL with the caller's way of reading, and `changes` to it. */
  link(changes: Record<string, string | number | undefined>): string;
}

export function getTicket(call: Call, session: Session, number: number): Ticket {
  const ticket = call.services.commands.read(session, number);
  if (ticket) return ticket;
  throw new GatewayError(
    'ticket_not_found',
    `Ticket ${number} does not exist in session ${session.name}`,
    'It was never made, or has been removed. If a repeated id led here, its command has run already. /history lists the tickets.',
  );
}

export function readableOutput({ services }: Call, { outcome, output }: Ticket): RawOutput {
  return outcome.status === 'running' ? withoutSecretStart(output, services.key.bytes) : output;
}

export async function viewTicket(call: Call, session: Session, ticket: Ticket, reading: Reading): Promise<TicketView> {
  const links = linksTo(call, session, ticket, reading);
  const source = new CleanText(readableOutput(call, ticket), {
    mask: call.services.key.mask,
    growing: ticket.outcome.status === 'running',
    grep: reading.grep?.matches,
    paging: reading.offset !== undefined,
  });
  const from = Math.max(reading.offset ?? 0, reading.tail === undefined ? 0 : await source.tailStart(reading.tail));
  const max = Math.min(reading.max ?? call.services.settings.MAX_REPLY_CHARS, MAX_GATHERED_CHARS);
  if (max === 0) {
    const nextOffset = await source.findEnd(from);
    return { ticket, output: new TextStream(source.texts(from)), truncated: false, nextOffset, ...links };
  }

  const describeGap = (start: number, end: number) =>
    `[${end - start} bytes of raw output left out. Read on from here: ${links.link({ offset: start })} ]`;
  const { text, ...position } = await (reading.offset === undefined
    ? readStartAndEnd(source, from, max, describeGap)
    : readPage(source, from, max));
  return { ticket, output: text, ...position, ...links };
}

export function linksTo(
  call: Call,
  session: Session,
  ticket: Ticket,
  reading: Reading,
): Pick<TicketView, 'callback' | 'link'> {
  const { caller, services, linkParameters } = call;
  const url = (parameters: Record<string, string | number | undefined>) => {
    // A link's holder gets the same link back, or it could renew itself for ever.
    const sig =
      caller.kind === 'link' ? caller.signature : services.links.sign(session, ticket.number, ticket.startedAt);
    return `${services.baseUrl()}/callback?${query({ session: session.name, ticket: ticket.number, sig, ...parameters })}`;
  };
  return {
    callback: () => url({ soft: linkParameters.soft }),
    link: (changes) => url({ ...linkParameters, max: reading.max, grep: reading.grep?.source, ...changes }),
  };
}

function query(parameters: Record<string, string | number | undefined>): string {
  const percent = (character: string) => `%${character.charCodeAt(0).toString(16).toUpperCase()}`;
  return Object.entries(parameters)
    .filter(([, value]) => value !== undefined)
    .map(([name, value]) => `${name}=${encodeURIComponent(String(value)).replace(/[!'()*]/g, percent)}`)
    .join('&');
}
