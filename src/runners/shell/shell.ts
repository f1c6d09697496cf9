import type { Host } from '../../hosts/host.js';
import type { Dump, Snapshot } from '../../store/sessions/snapshot.js';
import type { TicketFile } from '../../store/tickets/ticket-file.js';
import type { Job, JobLabel, WorkerStatus } from './job-file.js';

/** The gateway's end of one resident bash: a keeper, a supervisor and the worker that runs commands. */
export interface Shell {
  readonly host: Host;
  /** The state that the worker has: a session's snapshot, none yet, or one that nobody wants. */
  holds: Snapshot | 'blank' | 'other';
  /** Called whenever the shell may have something new to report, or has gone. */
  onChange: () => void;
  readonly changedSincePrepare: boolean;
  /** It was started by an earlier gateway or link, and takes no more commands. */
  readonly adopted: boolean;
  /** Whether nobody is left to report on a command. */
  readonly gone: boolean;
  /** Why nothing is known of its command just now, if so. */
  readonly unreachable: string | undefined;
  /** Whether an idle shell can take another command. */
  usable(): boolean;
  /** Has the worker get ready for a command. Nothing runs until `run`, and `renew` withdraws it. */
  prepare(label: Omit<JobLabel, 'job'>, job: Job, ticket: TicketFile): void;
  /** Starts to get the command's output into its ticket. */
  capture(ticket: TicketFile, maxBytes: number): Capture;
  run(): void;
  /** Replaces the worker with one that has no state. */
  renew(): void;
  status(): WorkerStatus | undefined;
  statusWrittenAt(): number | undefined;
  dump(): Dump | undefined;
  /** Whether its keeper closed in order, and so has seen all that its worker did. */
  keeperHasClosed(): boolean;
  /** Ends the processes with this tag, and the worker if it is still at the command. */
  endCommand(tag: string, signal: NodeJS.Signals): Promise<void>;
  /** The command and its input may hold secrets that the ticket masks. */
  forgetCommand(): void;
  /** Ends a shell that runs no command. Output is taken for as long as background children write. */
  close(): void;
  /** Lets go, as a crash would: the command runs to its end, and then the shell ends. */
  detach(): void;
}

export interface Capture {
  readonly overLimit: boolean;
  /** Whether the gateway itself put every byte into the ticket, and nothing can add to it. */
  readonly sawAll: boolean;
  /** Brings the ticket up to date, at once on the gateway's own machine. */
  flush(): void;
  /** Resolves when the ticket is up to date, where that takes a round trip. */
  refresh?(): Promise<void>;
  /** From now on, output reaches the ticket as it is written. */
  relay(): void;
  /** Call it every second. */
  pace(): void;
  stopTimers(): void;
  /** For a command that has ended. Resolves when its output is in the ticket, with whether the pipe is free again. */
  finish(): Promise<boolean>;
}
