import type { Caller } from '../access/authenticator.js';
import type { RequestAudit } from '../audit/request-audit.js';
import type { Place } from '../hosts/place.js';
import type { Runner } from '../runners/runner.js';
import type { FileChange } from '../store/tickets/change-records.js';
import type { TicketRequest } from '../store/tickets/ticket.js';
import type { ActiveTicket } from './active-ticket.js';
import type { StoredJob } from './stored-job.js';

/** One piece of work that a request wants done. Jobs differ only in their effect and their runner. */
export interface Job<Does extends Effect = Effect> {
  session: string;
  /** Absent for a job on many hosts, or on none. */
  place: Place | undefined;
  /** What it will do, by which it is judged. Finding that out may take the host, which a repeat does not need. */
  effect(): Promise<Does>;
  /** What its ticket shows, with secrets masked. */
  shown: Partial<TicketRequest>;
  /** For a job on many hosts: their names, in the order of their tickets. */
  hosts?: string[];
  runner: Runner;
}

export type Effect = RunEffect | RunOnHostsEffect | WriteEffect | TellEffect;

/** A question or a message for the owner, which no policy refuses. */
export interface TellEffect {
  kind: 'tell';
}

export interface WriteEffect {
  kind: 'write';
  paths: string[];
  /** The outermost folders that were missing before it was prepared, which makes them. */
  newFolders?: string[];
  /** For a job that knows its changes, and has kept their content, by the time that it is prepared. */
  planned?(): FileChange[];
}

/** Each host's own job is judged again, when its directory is known. */
export interface RunOnHostsEffect {
  kind: 'run-on-hosts';
  command: string;
}

export interface RunEffect {
  kind: 'run';
  /** With the request's variables, as exports before it. */
  command: string;
  cwd: string;
  stdin?: Buffer | undefined;
  /** `none` only starts a shell, whose input is judged later. `other` is input for a program that is no shell. */
  language: 'bash' | 'other' | 'none';
  /** What is stored if it has to await approval. */
  store(): StoredJob | Promise<StoredJob>;
}

/** Who wants a job done. */
export interface Requester {
  caller: Caller;
  audit: RequestAudit;
  /** The owner at the console or in `shellgate attach`, as against a model that was given the same key. */
  inPerson?: boolean;
}

export interface JobOptions extends Requester {
  /** A hash of the request's arguments, for its ticket. */
  fingerprint: string | null;
  /** When it may be a repeat of the session's latest job, sent again by a client or proxy. */
  mayBeRepeat?: 'always' | 'after-restart' | undefined;
  /** The request named its host, so a new session is bound to that. */
  binds?: boolean;
  /** Stores the request's `id` with its ticket. The job starts only once this has resolved. */
  recordId?(ticket: number): Promise<void>;
  /** The ticket that it has already, if it had to wait. */
  reserved?: ActiveTicket;
  /** The gateway made it by itself, so it does not come between a request and its repeat. */
  unasked?: boolean;
  /** The owner has approved it. */
  approved?: boolean;
}

export interface Admitted {
  /** The first ticket's number, unless the job has none. */
  ticket: number | undefined;
  repeat: boolean;
  /** Resolves when that ticket has its result. */
  ended?: Promise<void> | undefined;
}

export type Submit<Does extends Effect = Effect> = (job: Job<Does>) => Promise<Admitted>;

export function runsCommands(effect: Effect): effect is RunEffect | RunOnHostsEffect {
  return effect.kind === 'run' || effect.kind === 'run-on-hosts';
}
