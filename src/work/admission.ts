import type { Logger } from 'pino';
import { GatewayError, shuttingDown } from '../base/errors.js';
import type { Settings } from '../base/settings.js';
import type { LocalHost } from '../hosts/host.js';
import type { Running } from '../runners/runner.js';
import { ShellPools } from '../runners/shell/shell-pools.js';
import { type Admission, type CommandRequest, ShellLauncher } from '../runners/shell/shell-runner.js';
import { BlankFiles } from '../store/blank-files.js';
import type { DataFolder } from '../store/data-folder.js';
import type { Session } from '../store/sessions/session.js';
import type { SessionStore } from '../store/sessions/session-store.js';
import { hasEnded, type Outcome, type Ticket, type TicketRequest } from '../store/tickets/ticket.js';
import type { TicketFile } from '../store/tickets/ticket-file.js';
import { RunTracker } from './tracker.js';

export interface Admitted {
  ticket: number;
  repeat: boolean;
}

/** A ticket for something that runs outside the session's shells, or does not run yet. */
export interface Elsewhere {
  request: TicketRequest;
  /** What the ticket says while its command waits. */
  held?: Outcome;
  /** Gets the ticket once it is on the disk, and has to close its file. */
  begin(session: Session, ticket: number, file: TicketFile): Running;
}

/** Admits commands, each exactly once, numbers their tickets, and reads them. */
export class Commands {
  readonly pools: ShellPools;
  readonly runs: RunTracker;
  /** Sessions in which a command is between its admission and its start, with its numbers. */
  readonly #starting = new Map<string, { first: number; count: number }>();
  readonly #blanks: BlankFiles;
  readonly #launcher: ShellLauncher;
  #closing = false;

  constructor(
    private readonly local: LocalHost,
    private readonly sessions: SessionStore,
    private readonly settings: Settings,
    data: DataFolder,
    logger: Logger,
  ) {
    const limits = { maxIdle: settings.MAX_IDLE_SHELLS, idleSeconds: settings.SHELL_IDLE_SECONDS };
    this.pools = new ShellPools(local, data, limits);
    this.#blanks = new BlankFiles(data.blanks);
    this.runs = new RunTracker(this.pools, logger);
    this.#launcher = new ShellLauncher(settings, this.pools, this.runs, this.#blanks);
  }

  async start(request: CommandRequest): Promise<Admitted> {
    // Another machine is asked before the session's turn, so that a slow one holds up no other.
    const early = request.place.host !== this.local;
    if (early) this.#checkRoom();
    let footing = early ? await this.#launcher.findFooting(this.sessions.find(request.session), request) : undefined;
    try {
      return await this.#admit(request, true, async (number, existing) => {
        footing ??= await this.#launcher.findFooting(existing, request);
        existing?.admit(request.visitor);
        const [session, used] = [
          existing ?? (await this.sessions.findOrCreate(request.session, request.visitor)),
          footing,
        ];
        footing = undefined;
        await this.#launcher.launch(session, number, request, used);
      });
    } finally {
      if (footing) this.#launcher.giveBack(footing);
    }
  }

  startElsewhere(admission: Admission, { request, held, begin }: Elsewhere): Promise<Admitted> {
    return this.#admit(admission, !held, async (number) => {
      const session = await this.sessions.findOrCreate(admission.session, admission.visitor);
      const { tickets } = session;
      const file = admission.reserved
        ? tickets.replace(number, request)
        : tickets.create(number, request, this.#blanks);
      try {
        if (held) file.record(held);
        tickets.numbers.record(number);
        admission.announce(number);
        await file.sync(tickets.needsFolderSync);
        await admission.beforeStart(number);
        this.runs.add(session, number, begin(session, number, file));
      } catch (error) {
        file.discard();
        throw error;
      }
    });
  }

  /** Makes consecutive tickets for commands that start later, and gives the first. `begin` gets each once all are on disk. */
  reserve(
    admission: Admission,
    requests: TicketRequest[],
    begin: (session: Session, ticket: number, index: number) => Running,
  ): Promise<Admitted> {
    const start = async (first: number) => {
      const session = await this.sessions.findOrCreate(admission.session, admission.visitor);
      const files: TicketFile[] = [];
      try {
        for (const request of requests) {
          files.push(session.tickets.create(first + files.length, request, this.#blanks));
          files.at(-1)?.record({ status: 'running', queued: true });
        }
        session.tickets.numbers.record(first + files.length - 1);
        admission.announce(first);
        const synced = await Promise.allSettled(files.map((file, index) => file.sync(index === 0)));
        for (const result of synced) if (result.status === 'rejected') throw result.reason;
        await admission.beforeStart(first);
      } catch (error) {
        for (const file of files) file.discard();
        throw error;
      }
      for (const [index, file] of files.entries()) {
        file.close();
        this.runs.add(session, first + index, begin(session, first + index, index));
      }
    };
    return this.#admit(admission, false, start, requests.length);
  }

  /** Gives a ticket to something that has been done already, such as a change to a file. */
  recordFinished(session: Session, request: TicketRequest, output: string): Promise<number> {
    return this.sessions.withLock(session.name, async () => {
      const number = (await session.tickets.numbers.highest()) + 1;
      const file = session.tickets.create(number, request, this.#blanks);
      try {
        file.appendOutput(Buffer.from(output));
        file.record({
          status: 'done',
          exitCode: 0,
          signal: null,
          durationMs: Date.now() - request.startedAt,
          cwd: request.cwd,
          outputBytes: file.outputBytes(),
          remark: null,
        });
        session.tickets.numbers.record(number);
        await file.sync(session.tickets.needsFolderSync);
        this.runs.onTicket?.(session, number);
        return number;
      } finally {
        file.close();
      }
    });
  }

  read(session: Session, number: number): Ticket | undefined {
    const { first = 0, count = 0 } = this.#starting.get(session.name) ?? {};
    return this.runs.read(session, number, number >= first && number < first + count);
  }

  /** The ticket of which a request is a repeat, if that is known without waiting for the session's turn. */
  async repeatOf(admission: Admission): Promise<number | undefined> {
    const session = this.sessions.find(admission.session);
    const last = await session?.tickets.numbers.highest();
    // One that is starting may yet be refused.
    const settled = session && last && !this.#starting.has(session.name);
    return settled && this.#isRepeat(session, last, admission, 1) ? last : undefined;
  }

  /** Refuses new commands, and lets go of running ones. Gives how many those are. */
  async close(): Promise<number> {
    this.#closing = true;
    await this.sessions.settled();
    const running = await this.runs.detach();
    this.#blanks.close();
    await this.pools.close();
    return running;
  }

  /** Calls `start` in the session's turn, with the ticket's number, unless the request is a repeat. */
  #admit(
    admission: Admission,
    runs: boolean,
    start: (number: number, existing: Session | undefined) => Promise<void>,
    count = 1,
  ): Promise<Admitted> {
    const { session: name, reserved } = admission;
    return this.sessions.withLock(name, async () => {
      const existing = this.sessions.findOrCheck(name);
      const last = (await existing?.tickets.numbers.highest()) ?? 0;
      if (existing && this.#isRepeat(existing, last, admission, count))
        return { ticket: last - count + 1, repeat: true };
      if (reserved && reserved.session !== existing) throw this.sessions.missing(name);
      const number = reserved?.ticket ?? last + 1;
      if (runs || this.#closing) this.#checkRoom();
      const key = existing?.name ?? name;
      this.#starting.set(key, { first: number, count });
      try {
        await start(number, existing);
        return { ticket: number, repeat: false };
      } finally {
        this.#starting.delete(key);
      }
    });
  }

  #checkRoom(): void {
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

  /** `count` is how many tickets the request would make. */
  #isRepeat(session: Session, last: number, { mayBeRepeat, fingerprint, author }: Admission, count: number): boolean {
    if (!mayBeRepeat || last < count) return false;
    if (session.latest?.ticket === last && session.latest.fingerprint !== fingerprint) return false;
    let recent = false;
    for (let number = last; number > last - count; number--) {
      const ticket = this.#tryRead(session, number);
      if (ticket?.fingerprint !== fingerprint || ticket.keyId !== author.keyId) return false;
      recent ||= secondsSinceEnd(ticket) < this.settings.DEDUPE_SECONDS;
    }
    return recent;
  }

  #tryRead(session: Session, number: number): Ticket | undefined {
    try {
      return this.read(session, number);
    } catch (error) {
      if (error instanceof GatewayError) return undefined;
      throw error;
    }
  }
}

/** Negative until it has ended. */
function secondsSinceEnd({ outcome, startedAt }: Ticket): number {
  if (!hasEnded(outcome)) return -1;
  // A lost command has no known end. Its window runs from when this gateway could first have said so.
  const endedAt = outcome.durationMs === null ? performance.timeOrigin : startedAt + outcome.durationMs;
  return Math.max(0, Date.now() - endedAt) / 1000;
}
