import { createHash } from 'node:crypto';
import { GatewayError, shuttingDown } from '../../base/errors.js';
import { Semaphore } from '../../base/semaphore.js';
import { endProcessTree } from '../../hosts/process-tree.js';
import { orDamage } from '../../store/records.js';
import { tagOf } from '../../store/sessions/process-tags.js';
import type { Session } from '../../store/sessions/session.js';
import type { LiveTerminal } from './live-terminal.js';
import type { ProfileFiles } from './profile-files.js';
import type { Emulator } from './screen/emulator.js';
import type { Screen } from './screen/screen.js';
import type { Opening, TerminalsParts } from './start-terminal.js';
import { TerminalFolder, terminalNames } from './store/terminal-folder.js';

// The screens of this many ended terminals stay in memory. Any other is rebuilt from disk.
const KEPT_SCREENS = 4;
// Each screen that is being rebuilt holds a whole scrollback.
const REPLAYS = 2;
// The tags of terminals start above the numbers of tickets, whose processes have tags of the same form.
const FIRST_TAG = 900_000_000;

export interface Terminal {
  folder: TerminalFolder;
  /** Absent once it has ended. */
  live: LiveTerminal | undefined;
}

/** Every session's terminals, live and stored. The PTY and the emulator are loaded when the first one needs them. */
export class Terminals {
  readonly #live = new Map<Session, Map<string, LiveTerminal>>();
  readonly #screens = new Map<string, Promise<Emulator>>();
  readonly #replays = new Semaphore(REPLAYS);
  readonly #opening = new Set<Promise<unknown>>();
  #closing = false;

  constructor(private readonly parts: TerminalsParts) {}

  get count(): number {
    return [...this.#live.values()].reduce((sum, terminals) => sum + terminals.size, 0);
  }

  get live(): LiveTerminal[] {
    return [...this.#live.values()].flatMap((terminals) => [...terminals.values()]);
  }

  liveIn(session: Session): LiveTerminal[] {
    return [...(this.#live.get(session)?.values() ?? [])];
  }

  /** The latest generation, unless one is named. */
  find(session: Session, name: string, generation?: number): Terminal | undefined {
    const live = this.#live.get(session)?.get(name);
    if (live && (generation ?? live.folder.generation) === live.folder.generation) return { folder: live.folder, live };
    const folder = TerminalFolder.find(session, name, generation);
    return folder && { folder, live: undefined };
  }

  /** With the error of each one whose record is damaged. */
  all(session: Session): { terminals: Terminal[]; damaged: GatewayError[] } {
    const names = new Set([...terminalNames(session), ...(this.#live.get(session)?.keys() ?? [])].sort());
    const found = [...names].flatMap((name) => orDamage(() => this.find(session, name)) ?? []);
    return {
      terminals: found.filter((each) => 'folder' in each),
      damaged: found.filter((each) => each instanceof Error),
    };
  }

  async profiles(): Promise<ProfileFiles> {
    const { ProfileFiles } = await import('./profile-files.js');
    return new ProfileFiles(this.parts.settings.TERMINAL_PROFILES);
  }

  /** Call it with the session's lock, when no terminal of that name is live. */
  async open(request: Opening): Promise<LiveTerminal> {
    if (this.#closing) throw shuttingDown();
    const { MAX_TERMINALS } = this.parts.settings;
    if (this.count + this.#opening.size >= MAX_TERMINALS) throw tooMany(MAX_TERMINALS);
    const opening = this.#start(request);
    this.#opening.add(opening);
    return opening.finally(() => this.#opening.delete(opening));
  }

  async screenOf({ folder, live }: Terminal, scrollback = 0, forPicture = false): Promise<Screen> {
    const { mask } = this.parts;
    const current =
      live?.emulator.hasScrollback(scrollback) &&
      (await live.emulator.screenWithScrollback(mask, scrollback, forPicture));
    if (current) return current;
    // Nothing writes to one that was rebuilt from disk, or has ended.
    const read = async (emulator: Promise<Emulator>) =>
      (await (await emulator).screenWithScrollback(mask, scrollback, forPicture)) as Screen;
    const kept = this.#screens.get(keyOf(folder));
    if (kept && (await kept).hasScrollback(scrollback)) {
      this.#keepScreen(folder, kept);
      return read(kept);
    }
    const release = await this.#replays.take();
    const emulator = import('./store/replay.js').then(({ replay }) => replay(folder));
    if (!live) this.#keepScreen(folder, emulator);
    return read(emulator).finally(release);
  }

  /** Ends the terminal and all that any of its generations started. Gives how many processes would not end. */
  async close({ folder, live }: Terminal): Promise<number> {
    await live?.close('closed');
    const { host, sandbox } = folder.record;
    const tags = folder.session.tagPrefixes.map((prefix) => tagOf(prefix, tagNumber(folder.name, sandbox)));
    return (await endProcessTree(await this.parts.places.named(host), { tags }, 'SIGTERM')).left;
  }

  /** As when their windows are closed: what was started with nohup goes on. */
  async hangUpAll(): Promise<void> {
    this.#closing = true;
    await Promise.allSettled(this.#opening);
    await Promise.all(
      [...this.#live.keys()].flatMap((session) => this.liveIn(session).map((live) => live.close('lost'))),
    );
  }

  async #start(request: Opening): Promise<LiveTerminal> {
    const { session, name, author } = request;
    const { startTerminal } = await import('./start-terminal.js');
    const live = await startTerminal(
      this.parts,
      await this.profiles(),
      request,
      session.newTag(tagNumber(name, author.sandbox)),
    );
    const terminals = this.#live.get(session) ?? new Map();
    if (live.over) return live;
    this.#live.set(session, terminals.set(name, live));
    session.activeCount++;
    const dispose = live.changed.on(() => {
      if (!live.over) return;
      dispose();
      session.activeCount--;
      if (terminals.delete(name) && terminals.size === 0) this.#live.delete(session);
      this.#keepScreen(live.folder, Promise.resolve(live.emulator));
    });
    return live;
  }

  #keepScreen(folder: TerminalFolder, emulator: Promise<Emulator>): void {
    const key = keyOf(folder);
    this.#screens.delete(key);
    this.#screens.set(key, emulator);
    emulator.catch(() => this.#screens.delete(key));
    const [oldest] = this.#screens.keys();
    if (oldest && this.#screens.size > KEPT_SCREENS) this.#screens.delete(oldest);
  }
}

/** What a terminal's tag has in place of a ticket's number. It is the same for each generation, and after a restart. */
export function tagNumber(name: string, sandbox: string | undefined): number {
  const hash = createHash('sha256').update(sandbox ? `${sandbox}/${name}` : name);
  return FIRST_TAG + (hash.digest().readUInt32BE() % 1e8);
}

/** A session that was cleared uses the same paths again. */
function keyOf({ path, record }: TerminalFolder): string {
  return `${record.started_at} ${path}`;
}

function tooMany(limit: number): GatewayError {
  return new GatewayError(
    'too_many_terminals',
    `The limit of ${limit} terminals (MAX_TERMINALS) is reached, so nothing was started`,
    'End one with /terminal/close, then send the request again. /terminals lists them.',
    1,
  );
}
