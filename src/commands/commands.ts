import type { Logger } from 'pino';
import type { Settings } from '../config/settings.js';
import { GatewayError, shuttingDown } from '../errors.js';
import type { Host } from '../hosts/host.js';
import type { Session } from '../sessions/session.js';
import type { SessionStore } from '../sessions/session-store.js';
import { ShellPool } from '../shell/shell-pool.js';
import { BlankFiles } from '../storage/blank-files.js';
import type { DataFolder } from '../storage/data-folder.js';
import type { Ticket, TicketRequest } from '../tickets/ticket.js';
import type { TicketFile } from '../tickets/ticket-file.js';
import { RunTracker } from './run-tracker.js';
import type { Running } from './running.js';
import { type CommandRequest, ShellLauncher } from './shell-launcher.js';
import { resolveDirectory } from './working-directory.js';

/** Admits commands, each exactly once, numbers their tickets, and reads them. */
export class Commands {
  readonly pool: ShellPool;
  readonly runs: RunTracker;
  /** Sessions in which a command is between its admission and its start, with its number. */
  readonly #starting = new Map<string, number>();
  readonly #blanks: BlankFiles;
  readonly #launcher: ShellLauncher;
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
    this.#launcher = new ShellLauncher(host, settings, this.pool, this.runs, this.#blanks);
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
        await this.#launcher.launch(session, last + 1, request, cwd);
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
}
