import type { Logger } from 'pino';
import type { Settings } from '../config/settings.js';
import { GatewayError, shuttingDown } from '../errors.js';
import type { Host } from '../hosts/host.js';
import type { Session } from '../sessions/session.js';
import type { SessionStore } from '../sessions/session-store.js';
import type { Shell } from '../shell/shell.js';
import { ShellPool } from '../shell/shell-pool.js';
import type { Snapshot } from '../shell/snapshot.js';
import { BlankFiles } from '../storage/blank-files.js';
import type { DataFolder } from '../storage/data-folder.js';
import type { Ticket, TicketRequest } from '../tickets/ticket.js';
import type { TicketFile } from '../tickets/ticket-file.js';
import { RunTracker } from './run-tracker.js';
import type { Running } from './running.js';
import { nearestDirectory, resolveDirectory } from './working-directory.js';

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

/** Starts commands, each exactly once, and reads their tickets. */
export class Commands {
  readonly pool: ShellPool;
  readonly runs: RunTracker;
  /** Sessions in which a command is between its admission and its start, with its number. */
  readonly #starting = new Map<string, number>();
  readonly #blanks: BlankFiles;
  #closing = false;

  constructor(
    readonly host: Host,
    private readonly sessions: SessionStore,
    private readonly settings: Settings,
    data: DataFolder,
    logger: Logger,
  ) {
    const limits = { maxIdle: settings.MAX_IDLE_SHELLS, idleSeconds: settings.SHELL_IDLE_SECONDS };
    this.pool = new ShellPool(host, data.shells, limits);
    this.#blanks = new BlankFiles(data.blanks);
    this.runs = new RunTracker(host, this.pool, logger);
  }

  start(request: CommandRequest): Promise<{ ticket: number; repeat: boolean }> {
    return this.sessions.inTurn(request.session, async () => {
      const existing = this.sessions.find(request.session);
      const last = (await existing?.tickets.numbers.highest()) ?? 0;
      if (existing && request.mayBeRepeat && this.#repeats(existing, last, request.fingerprint)) {
        return { ticket: last, repeat: true };
      }

      this.#admit();
      const base = this.directoryOf(request.fresh ? undefined : existing);
      const cwd = request.cwd === undefined ? undefined : resolveDirectory(this.host, base, request.cwd);
      const key = existing?.name ?? request.session;
      this.#starting.set(key, last + 1);
      try {
        const session = existing ?? (await this.sessions.findOrCreate(request.session));
        await this.#launch(session, last + 1, request, cwd);
        return { ticket: last + 1, repeat: false };
      } finally {
        this.#starting.delete(key);
      }
    });
  }

  /** Makes the ticket of a command that runs outside the session's shells. `begin` gets it once it is on the disk. */
  startElsewhere(
    session: Session,
    request: TicketRequest,
    beforeStart: CommandRequest['beforeStart'],
    begin: (ticket: number, file: TicketFile) => Running,
  ): Promise<number> {
    return this.sessions.inTurn(session.name, async () => {
      if (!this.sessions.isCurrent(session)) throw this.sessions.missing(session.name);
      const number = (await session.tickets.numbers.highest()) + 1;
      this.#admit();
      const file = session.tickets.create(number, request, this.#blanks);
      this.#starting.set(session.name, number);
      try {
        session.tickets.numbers.record(number);
        await file.sync(session.tickets.needsFolderSync);
        await beforeStart(number);
        this.runs.add(session, number, begin(number, file));
        return number;
      } catch (error) {
        file.discard();
        throw error;
      } finally {
        this.#starting.delete(session.name);
      }
    });
  }

  /** Gives a ticket to something that has been done already, such as a change to a file. */
  recordFinished(
    session: Session,
    { input, output, startedAt }: { input: string; output: string; startedAt: number },
  ): Promise<number> {
    return this.sessions.inTurn(session.name, async () => {
      const number = (await session.tickets.numbers.highest()) + 1;
      const cwd = this.directoryOf(session);
      const request = {
        input,
        b64input: null,
        startedAt,
        cwd,
        host: this.host.name,
        timeoutSeconds: 0,
        maxOutputBytes: 0,
        fingerprint: null,
        notes: [],
      };
      const file = session.tickets.create(number, { type: 'synchronous', ...request }, this.#blanks);
      try {
        file.appendOutput(Buffer.from(output));
        file.record({
          status: 'done',
          exitCode: 0,
          signal: null,
          durationMs: Date.now() - startedAt,
          cwd,
          outputBytes: file.outputBytes(),
          remark: null,
        });
        session.tickets.numbers.record(number);
        await file.sync(session.tickets.needsFolderSync);
        return number;
      } finally {
        file.close();
      }
    });
  }

  /** Where the session's next command starts. */
  directoryOf(session: Session | undefined): string {
    return session?.snapshot?.cwd ?? this.settings.WORK_DIR;
  }

  read(session: Session, number: number): Ticket | undefined {
    return this.runs.read(session, number, this.#starting.get(session.name) === number);
  }

  /** Refuses new commands, and lets go of running ones. Gives how many those are. */
  async close(): Promise<number> {
    this.#closing = true;
    await this.sessions.settled();
    const running = await this.runs.detach();
    this.#blanks.close();
    await this.pool.close();
    return running;
  }

  #admit(): void {
    if (this.#closing) throw shuttingDown();
    const { MAX_RUNNING } = this.settings;
    if (this.runs.count + this.#starting.size < MAX_RUNNING) return;
    throw new GatewayError(
      'too_many_running',
      `The limit of ${MAX_RUNNING} running commands (MAX_RUNNING) is reached, so nothing was started`,
      'Wait for one to end, or stop one with /cancel, then send the request again. /sessions lists them.',
      1,
    );
  }

  #repeats(session: Session, number: number, fingerprint: string): boolean {
    if (session.latest?.ticket === number && session.latest.fingerprint !== fingerprint) return false;
    let latest: Ticket | undefined;
    try {
      latest = this.read(session, number);
    } catch (error) {
      if (!(error instanceof GatewayError)) throw error;
    }
    if (latest?.fingerprint !== fingerprint) return false;
    if (latest.outcome.status === 'running') return true;
    // A lost command has no known end. Its window runs from when this gateway could first have said so.
    const { durationMs } = latest.outcome;
    const endedAt = durationMs === null ? performance.timeOrigin : latest.startedAt + durationMs;
    return Math.max(0, Date.now() - endedAt) < this.settings.DEDUPE_SECONDS * 1000;
  }

  async #acquireShell(session: Session | undefined): Promise<{ shell: Shell; state: Snapshot | undefined }> {
    const shell = await this.pool.acquire(session?.snapshot);
    // An earlier command may have ended, and changed the state, while the shell was being found.
    if (shell.holds !== 'blank' && shell.holds !== session?.snapshot) shell.renew();
    return { shell, state: session?.snapshot };
  }

  async #launch(session: Session, number: number, request: CommandRequest, givenCwd?: string): Promise<void> {
    session.save();
    const { shell, state } = await this.#acquireShell(request.fresh ? undefined : session);
    const busy = request.fresh ? undefined : this.runs.stateOwner(session);
    const keepsState = !request.fresh && busy === undefined;
    const home = this.directoryOf(request.fresh ? undefined : session);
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
      file = session.tickets.create(number, ticket, this.#blanks);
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
}
