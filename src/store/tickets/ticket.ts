import { BOOT_ID } from '../../base/process-table.js';
import type { ChangeSummary } from './change-records.js';

export type StopReason = 'cancelled' | 'timeout' | 'output_limit';

/** The named key that asked for some work. All is absent for the owner's. */
export interface Author {
  key?: string | undefined;
  keyId?: string | undefined;
  /** Tells keys apart that are confined differently. */
  sandbox?: string | undefined;
}

/** What was asked for. It is written before the command starts. */
export interface TicketRequest extends Author {
  type: 'synchronous' | 'asynchronous';
  input: string;
  /** The command as it was sent, if it came in base64. */
  b64input: string | null;
  startedAt: number;
  cwd: string | null;
  host: string | null;
  timeoutSeconds: number;
  maxOutputBytes: number;
  /** A hash of the arguments, by which a repeat is known. */
  fingerprint: string | null;
  notes: string[];
  /** The terminal in which it was entered, if it did not run in the session's shell. */
  terminal?: string | undefined;
  /** It is word for the owner, from /ask, /tell or a sandbox's proxy, and runs nothing. */
  toOwner?: 'question' | 'message' | 'network' | undefined;
  /** What its processes are tagged with. */
  tag?: string | undefined;
  /** It was sent with `stdin`, `env`, `fresh` or `background`, so its command alone does not repeat it. */
  special?: true | undefined;
  /** The owner sent it from the console, so it says nothing of which model works in the session. */
  inPerson?: true | undefined;
  /** A person entered it at a terminal's prompt, so no request asked for it. */
  byPerson?: true | undefined;
  /** The names in its `env`. The values are never stored. */
  envNames?: string[] | undefined;
  /** Its stderr goes to a file of its own. */
  separateStderr?: true | undefined;
  /** How its changes to files are known: by scans of its workspace, by the paths that it names, or since it can make none. */
  tracked?: 'scan' | 'paths' | 'read_only' | undefined;
  workspace?: string | undefined;
  /** What it changed. It is stored apart from the ticket. */
  changes?: ChangeSummary | undefined;
  /** Why it could not be started, if that came out only after it had its ticket. */
  error?: { code: string; message: string } | undefined;
}

export type Outcome =
  | { status: 'awaiting_approval' }
  | {
      status: 'running';
      stopping?: StopReason | undefined;
      queued?: true | undefined;
      /** The machine's boot id, until just before the command starts. Within one boot, it proves that nothing ran. */
      starting?: string | undefined;
    }
  | Ending;

export interface Ending {
  status: 'done' | 'lost' | 'denied' | StopReason;
  exitCode: number | null;
  signal: string | null;
  durationMs: number | null;
  /** Where the command ended. */
  cwd: string | null;
  /** The size of the output at that time. Background children may add to it later. */
  outputBytes: number;
  /** The command could not leave its state to the session, or is known never to have started. */
  remark: 'state_lost' | 'not_started' | null;
}

export interface Ticket extends TicketRequest {
  session: string;
  number: number;
  outcome: Outcome;
  outputGap: boolean;
  /** Where the raw output is, as large as it was when the ticket was read. */
  output: { path: string; start: number; bytes: number };
  /** The same for its stderr, if that is apart. */
  stderr?: Ticket['output'];
}

/** What the start of a ticket's file says. */
export interface TicketHeader {
  request: TicketRequest;
  outcome: Outcome;
  gap: boolean;
  outputStart: number;
  /** Bytes at the end of the file that are not output. */
  trailerBytes: number;
}

/** Gives the first `length` bytes of a file, or all of a shorter one. */
export type ReadStart = (length: number) => Buffer;

export type Status = Outcome['status'] | 'awaiting_answer';

/** As callers see it. A question waits for the owner as a command does, and is stored alike. */
export function statusOf({ outcome: { status }, toOwner }: Pick<Ticket, 'outcome' | 'toOwner'>): Status {
  return status === 'awaiting_approval' && toOwner === 'question' ? 'awaiting_answer' : status;
}

export function hasEnded(outcome: Outcome): outcome is Ending {
  return outcome.status !== 'running' && outcome.status !== 'awaiting_approval';
}

/** Whether a ticket without a result is known never to have started. */
export function neverStarted(outcome: Exclude<Outcome, Ending>): boolean {
  return outcome.status === 'awaiting_approval' || !!outcome.queued || outcome.starting === BOOT_ID;
}

export function lostEnding(known: Partial<Ending> = {}): Ending {
  const unknown = { exitCode: null, signal: null, durationMs: null, cwd: null, outputBytes: 0, remark: null };
  return { ...unknown, ...known, status: 'lost' };
}

/** The result of a job that has just succeeded without a process. */
export function doneEnding({ startedAt, cwd }: TicketRequest, outputBytes: number): Ending {
  return { ...lostEnding({ durationMs: Date.now() - startedAt, cwd, outputBytes }), status: 'done', exitCode: 0 };
}

export function blankRequest(startedAt: number): TicketRequest {
  return {
    type: 'asynchronous',
    input: '',
    b64input: null,
    startedAt,
    cwd: null,
    host: null,
    timeoutSeconds: 0,
    maxOutputBytes: 0,
    fingerprint: null,
    notes: [],
  };
}
