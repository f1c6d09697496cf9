import type { Settings } from '../config/settings.js';
import type { Host } from '../hosts/host.js';
import type { Session } from '../sessions/session.js';
import type { Shell } from '../shell/shell.js';
import type { ShellPool } from '../shell/shell-pool.js';
import type { Snapshot } from '../shell/snapshot.js';
import type { BlankFiles } from '../storage/blank-files.js';
import type { TicketRequest } from '../tickets/ticket.js';
import type { TicketFile } from '../tickets/ticket-file.js';
import type { RunTracker } from './run-tracker.js';
import { nearestDirectory } from './working-directory.js';

export interface CommandRequest {
  session: string;
  command: string;
  stdin: Buffer | undefined;
  cwd: string | undefined;
  fresh: boolean;
  timeoutSeconds: number | undefined;
  /** What the ticket shows, with secrets masked. */
  shown: Pick<TicketRequest, 'type' | 'input' | 'b64input'>;
  fingerprint: string;
  /** Whether this may be a repeat of the session's latest command, sent again by a client or proxy. */
  mayBeRepeat: boolean;
  /** Gets the new ticket's number. The command starts only once this has resolved. */
  beforeStart(ticket: number): Promise<void>;
}

/** Takes a command that has been admitted to its start: finds a shell, puts the ticket on disk, and lets it run. */
export class ShellLauncher {
  constructor(
    private readonly host: Host,
    private readonly settings: Settings,
    private readonly pool: ShellPool,
    private readonly runs: RunTracker,
    private readonly blanks: BlankFiles,
  ) {}

  async launch(session: Session, number: number, request: CommandRequest, givenCwd?: string): Promise<void> {
    session.save();
    const { shell, state } = await this.#acquireShell(request.fresh ? undefined : session);
    const busy = request.fresh ? undefined : this.runs.stateOwner(session);
    const keepsState = !request.fresh && busy === undefined;
    const home = (request.fresh ? undefined : session.snapshot?.cwd) ?? this.settings.WORK_DIR;
    const cwd = givenCwd ?? nearestDirectory(this.host, home);
    const notes = [];
    if (!givenCwd && cwd !== home) {
      notes.push(`The directory ${home} is gone or cannot be entered, so the command started in ${cwd}.`);
    }
    if (busy !== undefined) {
      notes.push(
        `Ticket ${busy} was still running, so this command ran beside it, and its changes to the directory and variables are not kept.`,
      );
    }
    const ticket: TicketRequest = {
      ...request.shown,
      startedAt: Date.now(),
      cwd,
      host: this.host.name,
      timeoutSeconds: request.timeoutSeconds ?? this.settings.COMMAND_TIMEOUT,
      maxOutputBytes: this.settings.MAX_OUTPUT_BYTES,
      fingerprint: request.fingerprint,
      notes,
    };

    let file: TicketFile | undefined;
    try {
      file = session.tickets.create(number, ticket, this.blanks);
      const label = {
        session: session.name,
        ticket: number,
        startedAt: ticket.startedAt,
        tag: session.tagOf(number),
        keepsState,
        returnTo: givenCwd ? home : null,
      };
      const job = {
        command: request.command,
        cwd,
        stdin: request.stdin,
        statePath: state && session.statePath,
        ticketPath: file.path,
        maxTicketBytes: file.outputStart + ticket.maxOutputBytes,
      };
      const synced = file.sync(session.tickets.needsFolderSync);
      try {
        shell.prepare(label, job);
        session.tickets.numbers.record(number);
      } finally {
        await synced;
      }
      await request.beforeStart(number);
      const run = this.runs.track({ session, label, shell, file, request: ticket, state });
      shell.run();
      session.latest = { ticket: number, fingerprint: request.fingerprint };
      // A shell that failed while it was getting ready has said so already.
      if (shell.changedSincePrepare) run.check();
    } catch (error) {
      file?.discard();
      shell.renew();
      this.pool.release(shell);
      throw error;
    }
  }

  async #acquireShell(session: Session | undefined): Promise<{ shell: Shell; state: Snapshot | undefined }> {
    const shell = await this.pool.acquire(session?.snapshot);
    // An earlier command may have ended, and changed the state, while the shell was being found.
    if (shell.holds !== 'blank' && shell.holds !== session?.snapshot) shell.renew();
    return { shell, state: session?.snapshot };
  }
}
