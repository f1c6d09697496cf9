import { sees } from '../access/scope.js';
import { GatewayError } from '../base/errors.js';
import type { Call } from '../operations/operation.js';
import { type RawOutput, withoutSecretStart } from '../output/raw-output.js';
import type { Session } from '../store/sessions/session.js';
import type { Ticket } from '../store/tickets/ticket.js';
import { type OutputView, type Reading, viewOutput } from './output-view.js';
import { type ScreenView, viewScreen } from './screen-reply.js';

/** A ticket with as much of its output as the caller asked for. */
export interface TicketView extends OutputView {
  ticket: Ticket;
  /** For a command that is still running in a terminal. */
  screen: ScreenView | undefined;
  /** A URL that reads this ticket without the key. */
  callback(): string;
  /** That URL with the caller's way of reading, and `changes` to it. For a caller with tools, the call that does the same. */
  link(changes: Record<string, string | number | undefined>): string;
}

export function getTicket(call: Call, session: Session, number: number): Ticket {
  const ticket = call.services.commands.read(session, number);
  if (ticket && sees(call, ticket)) return ticket;
  throw new GatewayError(
    'ticket_not_found',
    `Ticket ${number} does not exist in session ${session.name}`,
    'It was never made, or has been removed. If a repeated id led here, its command has run already. /history lists the tickets.',
  );
}

/** Gives `undefined` also for one that is damaged, since nobody can tell whose that is. */
export function findTicket(call: Call, session: Session, number: number): Ticket | undefined {
  try {
    return getTicket(call, session, number);
  } catch (error) {
    if (error instanceof GatewayError) return undefined;
    throw error;
  }
}

export function readableOutput({ services }: Call, { outcome, output }: Ticket): RawOutput {
  return outcome.status === 'running' ? withoutSecretStart(output, services.mask) : output;
}

export async function viewTicket(call: Call, session: Session, ticket: Ticket, reading: Reading): Promise<TicketView> {
  const links = linksTo(call, session, ticket, reading);
  const running = ticket.outcome.status === 'running';
  const terminal = running && ticket.terminal !== undefined && call.services.terminals.find(session, ticket.terminal);
  const screen = terminal ? await viewScreen(call, terminal) : undefined;
  const output = await viewOutput(call, readableOutput(call, ticket), running, reading, (offset) =>
    links.link({ offset }),
  );
  return { ticket, screen, ...output, ...links };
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
      caller.kind === 'link'
        ? caller.signature
        : services.links.sign(session, ticket.number, ticket.startedAt, caller.key?.id);
    return `${services.baseUrl()}/callback?${query({ session: session.name, ticket: ticket.number, sig, ...parameters })}`;
  };
  return {
    callback: () => url({ soft: linkParameters.soft }),
    link(changes) {
      const parameters = { max: reading.max, grep: reading.grep?.source, ...changes };
      if (!call.usesTools) return url({ ...linkParameters, ...parameters });
      const args = { session: session.name, ticket: ticket.number, ...parameters, _: undefined };
      return `callback ${JSON.stringify({ ...args, wait: changes.wait && call.defaultWait })}`;
    },
  };
}

function query(parameters: Record<string, string | number | undefined>): string {
  const percent = (character: string) => `%${character.charCodeAt(0).toString(16).toUpperCase()}`;
  return Object.entries(parameters)
    .filter(([, value]) => value !== undefined)
    .map(([name, value]) => `${name}=${encodeURIComponent(String(value)).replace(/[!'()*]/g, percent)}`)
    .join('&');
}
