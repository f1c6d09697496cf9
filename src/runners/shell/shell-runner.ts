import type { Settings } from '../../base/settings.js';
import type { Place } from '../../hosts/place.js';
import { nearestDirectory, resolveDirectory } from '../../hosts/working-directory.js';
import type { BlankFiles } from '../../store/blank-files.js';
import type { Session, SessionUser } from '../../store/sessions/session.js';
import type { SessionState } from '../../store/sessions/session-state.js';
import type { Author, TicketRequest } from '../../store/tickets/ticket.js';
import type { TicketFile } from '../../store/tickets/ticket-file.js';
import type { RunTracker } from '../../work/tracker.js';
import type { Shell } from './shell.js';
import type { ShellPools } from './shell-pools.js';

/** How a request comes by its ticket, wherever its command runs. */
export interface Admission {
  session: string;
  author: Author;
  visitor: SessionUser;
  fingerprint: string | null;
  /** Whether this may be a repeat of the session's latest command, sent again by a client or proxy. */
  mayBeRepeat: boolean;
  /** The ticket that it has already, if it had to wait. One that awaited approval has the state from that time. */
  reserved?: { session: Session; ticket: number; state?: SessionState } | undefined;
  /** Gets the ticket's number while its file is being synced, when other work costs no time. */
  announce(ticket: number): void;
  /** Gets the ticket's number. The command starts only once this has resolved. */
  beforeStart(ticket: number): Promise<void>;
}

export interface CommandRequest extends Admission {
  place: Place;
  command: string;
  stdin: Buffer | undefined;
  cwd: string | undefined;
  fresh: boolean;
  timeoutSeconds: number | undefined;
  /** What the ticket shows, with secrets masked. */
  shown: Pick<TicketRequest, 'type' | 'input' | 'b64input'>;
}

/** What a command needs of its host. */
export interface Footing {
  shell: Shell;
  /** The session's directory when `cwd` was worked out. */
  home: string;
  cwd: string;
}

/** Takes a command that has been admitted to its start: finds a shell, puts the ticket on disk, and lets it run. */
export class ShellLauncher {
  constructor(
    private readonly settings: Settings,
    private readonly pools: ShellPools,
    private readonly runs: RunTracker,
    private readonly blanks: BlankFiles,
  ) {}

  /** The shell must then go to `launch` or to `giveBack`. */
  async findFooting(session: Session | undefined, request: CommandRequest): Promise<Footing> {
    const directories = await this.#directories(session, request);
    return {
      ...directories,
      shell: await this.pools.of(request.place.host).acquire(stateFor(session, request)?.snapshot),
    };
  }

  giveBack({ shell }: Footing): void {
    this.pools.of(shell.host).release(shell);
  }

  async launch(session: Session, number: number, request: CommandRequest, footing: Footing): Promise<void> {
    const { place, reserved } = request;
    const { shell } = footing;
    let file: TicketFile | undefined;
    try {
      session.save();
      // An earlier command may have ended, and changed the state, while the shell was being found.
      let { home, cwd } = footing;
      while (home !== homeFor(session, request)) ({ home, cwd } = await this.#directories(session, request));
      const state = stateFor(session, request);
      const snapshot = state?.snapshot;
      if (shell.holds !== 'blank' && shell.holds !== snapshot) shell.renew();

      const own = state === session.stateIn(place.id);
      const busy = own ? this.runs.stateOwner(session, place.id) : undefined;
      const notes = [];
      if (request.cwd === undefined && cwd !== home) {
        notes.push(`The directory ${home} is gone or cannot be entered, so the command started in ${cwd}.`);
      }
      if (busy !== undefined) {
        notes.push(
          `Ticket ${busy} was still running, so this command ran beside it, and its changes to the directory and variables are not kept.`,
        );
      }
      if (state && !own) {
        notes.push(
          'The session changed while this command awaited approval. It ran in the directory and with the variables from when it was sent, and its own changes to them are not kept.',
        );
      }
      const ticket: TicketRequest = {
        ...request.shown,
        ...request.author,
        special: request.fresh || request.stdin !== undefined || undefined,
        startedAt: Date.now(),
        cwd,
        host: place.host.name,
        timeoutSeconds: request.timeoutSeconds ?? this.settings.COMMAND_TIMEOUT,
        maxOutputBytes: this.settings.MAX_OUTPUT_BYTES,
        fingerprint: request.fingerprint,
        notes,
      };

      file = reserved ? session.tickets.replace(number, ticket) : session.tickets.create(number, ticket, this.blanks);
      const label = {
        session: session.name,
        ticket: number,
        startedAt: ticket.startedAt,
        tag: session.tagOf(number),
        keepsState: own && busy === undefined,
        place: place.id,
        returnTo: request.cwd === undefined ? null : home,
      };
      const job = {
        command: request.command,
        cwd,
        stdin: request.stdin,
        state: state && snapshot && { path: state.path, snapshot },
        maxOutputBytes: ticket.maxOutputBytes,
      };
      const synced = file.sync(session.tickets.needsFolderSync);
      try {
        shell.prepare(label, job, file);
        session.tickets.numbers.record(number);
        request.announce(number);
      } finally {
        await synced;
      }
      await request.beforeStart(number);
      const run = this.runs.track({ session, label, shell, file, request: ticket, state: snapshot });
      shell.run();
      if (!reserved) session.latest = { ticket: number, fingerprint: request.fingerprint };
      // A shell that failed while it was getting ready has said so already.
      if (shell.changedSincePrepare) run.check();
    } catch (error) {
      file?.discard();
      shell.renew();
      this.giveBack(footing);
      throw error;
    }
  }

  async #directories(session: Session | undefined, request: CommandRequest): Promise<Omit<Footing, 'shell'>> {
    const { host } = request.place;
    const home = homeFor(session, request);
    // What was approved for one directory must not run in another.
    const exact = request.cwd ?? (request.reserved?.state && home);
    return { home, cwd: await (exact ? resolveDirectory(host, home, exact) : nearestDirectory(host, home)) };
  }
}

/** An approved command has the state from when it was sent, so that no later function or PATH changes its meaning. */
function stateFor(session: Session | undefined, { fresh, place, reserved }: CommandRequest): SessionState | undefined {
  const own = fresh ? undefined : session?.stateIn(place.id);
  if (!own || !reserved?.state) return own;
  const { cwd = place.host.workDir, script = '' } = own.snapshot ?? {};
  const then = reserved.state.snapshot;
  return cwd === then?.cwd && script === then.script ? own : reserved.state;
}

function homeFor(session: Session | undefined, request: CommandRequest): string {
  return stateFor(session, request)?.snapshot?.cwd ?? request.place.host.workDir;
}
