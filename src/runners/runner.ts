import type { Host } from '../hosts/host.js';
import type { Session } from '../store/sessions/session.js';
import type { Ending, StopReason, TicketRequest } from '../store/tickets/ticket.js';
import type { TicketFile } from '../store/tickets/ticket-file.js';

/** A ticket that is on disk, with its file open. */
export interface OpenTicket {
  session: Session;
  number: number;
  request: TicketRequest;
  file: TicketFile;
}

/** Carries out one job. Admission calls these in the order in which they stand, and nothing may happen before a start. */
export interface Runner {
  /** Set if its tickets only wait, and the job is admitted again later. */
  readonly waitsFor?: 'awaiting_approval' | 'queued';
  /** Slow preparation, which must not hold up the session's other requests. */
  prepare?(): Promise<void>;
  /** With the session's lock: gives its part of each ticket that the job needs, or throws to refuse the job. */
  plan(session: Session | undefined): Partial<TicketRequest>[] | Promise<Partial<TicketRequest>[]>;
  /** While the ticket is being synced, when other work costs no time. */
  load?(ticket: OpenTicket): void | Promise<void>;
  /** Gives no handle for a ticket that waits. */
  start?(ticket: OpenTicket): JobHandle | undefined;
  /** For a job that plans no ticket, or that goes ahead although its ticket could not be stored. */
  startWithoutTicket?(openSession: () => Promise<Session>): Promise<void>;
  /** Called at the end of admission in any case. It gives back what was prepared and not started. */
  dispose?(): void | Promise<void>;
}

/** A job that has started. */
export interface JobHandle {
  /** Resolves when its output is all in the ticket. With `undefined` it did nothing, and its ticket is withdrawn. */
  readonly ended: Promise<JobResult | undefined>;
  /** For a command in a session's shell. */
  readonly host?: Host;
  /** Why nothing is known of it just now, if so. */
  readonly unreachable?: string | undefined;
  stop(reason: StopReason, signal?: NodeJS.Signals): void;
  /** Brings the ticket's output up to date; with `follow`, keeps it so. */
  flushOutput?(follow: boolean): void;
  /** The same where that takes a round trip. */
  refresh?(): Promise<void> | undefined;
  /** In a terminal: resolves when the command stops to ask for input, or `signal` is aborted. */
  untilPrompt?(filter: PromptFilter, signal: AbortSignal): Promise<void>;
  /** Leaves it running, for the next gateway to collect. Gives false if it is just ending. */
  detach?(): boolean;
}

export interface JobResult {
  ending: Ending;
  /** The output is known to be whole, and nothing can add to it. */
  complete?: boolean;
  /** Called once the result has been stored, or the disk has refused it. */
  release?(stored: boolean): void;
}

export interface PromptFilter {
  /** Passes over a prompt that a caller has been told of, so that waiting for somebody's answer does not spin. */
  onlyNew: boolean;
  /** Passes over a program that may also be at work, such as a server that listens for keys. */
  onlyCertain: boolean;
}
