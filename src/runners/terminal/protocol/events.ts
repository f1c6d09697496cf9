import type { Ending } from '../../../store/tickets/ticket.js';
import type { Person } from '../input/keyboard.js';

/** One start of a terminal. A session that was cleared uses its names and numbers again, but not this time. */
export interface TerminalName {
  session: string;
  name: string;
  generation: number;
  startedAt: string;
}

/** Likewise for a ticket. */
export interface TicketName {
  number: number;
  startedAt: number;
}

/**
 * Something that happened in a terminal, and that a gateway must hear of even if none is running. A new kind is added
 * here, given to `Hosted.report` in the holder, and handled in work/terminal-events.ts.
 */
export type Happening =
  | { kind: 'ticket_ended'; ticket: TicketName; ending: Ending; gap: boolean }
  | ({ kind: 'person_ran' } & PersonCommand)
  /** Its program has ended by itself. */
  | { kind: 'exited'; exitCode: number | null }
  /** A bell, or with `text`, which is masked, a notification. */
  | { kind: 'alert'; text?: string | undefined };

/** A command that a person entered at a shell's prompt, and that has ended. */
export interface PersonCommand {
  person: Person;
  /** Masked. Empty if the shell did not report it. */
  command: string;
  /** It was too long to be reported whole. */
  cut: boolean;
  startedAt: number;
  startedIn: string;
  /** Its part of the terminal's stored output. */
  output: { from: number; to: number };
  ending: Omit<Ending, 'outputBytes'>;
}

/** It is kept until a gateway has dealt with it, so after a crash it may come twice. */
export type TerminalEvent = Happening & {
  /** Rises by one with each event of a holder. */
  serial: number;
  terminal: TerminalName;
  /** When it happened, in milliseconds since 1970. */
  at: number;
};
