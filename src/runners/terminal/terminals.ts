import { createHash } from 'node:crypto';
import type { Logger } from 'pino';
import { Emitter } from '../../base/emitter.js';
import { GatewayError, shuttingDown } from '../../base/errors.js';
import { namesIn } from '../../base/files.js';
import type { Settings } from '../../base/settings.js';
import type { Places } from '../../hosts/places.js';
import { endProcessTree } from '../../hosts/process-tree.js';
import type { GrowingMask } from '../../output/mask.js';
import { testEach } from '../../output/pattern.js';
import { orDamage } from '../../store/records.js';
import { tagOf } from '../../store/sessions/process-tags.js';
import type { Session } from '../../store/sessions/session.js';
import { textsOf } from './await-screen.js';
import type { Adopter } from './client/adopt-terminal.js';
import type { HeldTerminal, ViewWait } from './client/held-terminal.js';
import type { Holders } from './client/holders.js';
import type { Opening } from './client/open-terminal.js';
import type { ProfileFiles } from './profile-files.js';
import type { Extent, View } from './protocol/calls.js';
import type { TerminalEvent } from './protocol/events.js';
import { type Screen, visibleRows } from './screen/screen.js';
import { StoredScreens } from './store/stored-screens.js';
import { TerminalFolder, terminalNames } from './store/terminal-folder.js';

// The tags of terminals start above the numbers of tickets, whose processes have tags of the same form.
const FIRST_TAG = 900_000_000;

export interface TerminalsParts {
  places: Places;
  settings: Settings;
  mask: GrowingMask;
  logger: Logger;
  /** Where the holders' sockets are. */
  folder: string;
}

/** What terminals need of the gateway's work. */
export interface TerminalWork extends Adopter {
  /** Resolves when the event may be forgotten. If it rejects, the next gateway gets the event again. */
  onEvent(event: TerminalEvent): Promise<void>;
}

export interface Terminal {
  folder: TerminalFolder;
  /** Absent once it has ended. */
  live: HeldTerminal | undefined;
}

export type Seen = View & { screen: Screen };

/** Every session's terminals, live and stored. The live ones are in a holder, which starts with the first. */
export class Terminals {
  /** Somebody has sent it input. */
  readonly typedInto = new Emitter<[TerminalFolder]>();
  readonly #live = new Map<Session, Map<string, HeldTerminal>>();
  readonly #screens: StoredScreens;
  readonly #opening = new Set<Promise<unknown>>();
  #work: TerminalWork | undefined;
  #holders: Promise<Holders> | undefined;
  #closing = false;

  constructor(private readonly parts: TerminalsParts) {
    this.#screens = new StoredScreens(parts.mask);
  }

  /** Takes up the terminals of earlier gateways, and what has happened in them. Call it before any is opened. */
  async resume(work: TerminalWork): Promise<void> {
    this.#work = work;
    if (namesIn(this.parts.folder).length === 0) return;
    const { adoptTerminal } = await import('./client/adopt-terminal.js');
    const parts = { ...this.parts, ...work, add: (live: HeldTerminal) => this.#add(live) };
    await (await this.#loadHolders()).resume((client, listed) => adoptTerminal(parts, client, listed));
  }

  get count(): number {
    return [...this.#live.values()].reduce((sum, terminals) => sum + terminals.size, 0);
  }

  get live(): HeldTerminal[] {
    return [...this.#live.values()].flatMap((terminals) => [...terminals.values()]);
  }

  liveIn(session: Session): HeldTerminal[] {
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
  async open(request: Opening): Promise<HeldTerminal> {
    if (this.#closing) throw shuttingDown();
    const { MAX_TERMINALS } = this.parts.settings;
    if (this.count + this.#opening.size >= MAX_TERMINALS) throw tooMany(MAX_TERMINALS);
    const opening = this.#start(request);
    this.#opening.add(opening);
    return opening.finally(() => this.#opening.delete(opening));
  }

  /** The screen, once any wait is over. */
  async view({ folder, live }: Terminal, extent: Extent = {}, waiting?: ViewWait): Promise<Seen> {
    const view = await live?.view(extent, waiting);
    const screen = view?.screen ?? (await this.#screens.read(folder, extent, !view?.status));
    const pattern = waiting?.until?.matches;
    const shown = { ...screen, lines: visibleRows(screen) };
    const matched = view?.matched ?? (pattern && (await testEach(pattern, textsOf(shown))).includes(true));
    return { status: view?.status, screen, matched };
  }

  async screenOf(terminal: Terminal): Promise<Screen> {
    return (await this.view(terminal)).screen;
  }

  /** Ends the terminal and all that any of its generations started. Gives how many processes would not end. */
  async close({ folder, live }: Terminal): Promise<number> {
    await live?.close('closed');
    const { host, sandbox } = folder.record;
    const tags = folder.session.tagPrefixes.map((prefix) => tagOf(prefix, tagNumber(folder.name, sandbox)));
    return (await endProcessTree(await this.parts.places.named(host), { tags }, 'SIGTERM')).left;
  }

  /** Without `keep`, they end as when their windows are closed: what was started with nohup goes on. */
  async release(keep: boolean): Promise<void> {
    this.#closing = true;
    await Promise.allSettled(this.#opening);
    await (await this.#holders)?.close(keep);
  }

  #loadHolders(): Promise<Holders> {
    const { folder, mask, logger } = this.parts;
    const onEvent = async (event: TerminalEvent) => this.#work?.onEvent(event);
    this.#holders ??= import('./client/holders.js').then(
      ({ Holders }) => new Holders(folder, { mask, logger, onEvent }),
    );
    return this.#holders;
  }

  async #start(request: Opening): Promise<HeldTerminal> {
    const { session, name, author } = request;
    const { openTerminal } = await import('./client/open-terminal.js');
    const { settings } = this.parts;
    const parts = { settings, profiles: await this.profiles(), tag: session.newTag(tagNumber(name, author.sandbox)) };
    const live = await (await this.#loadHolders()).withCurrent((client) => openTerminal(client, request, parts));
    this.#add(live);
    return live;
  }

  #add(live: HeldTerminal): void {
    const { session, name } = live.folder;
    const terminals = this.#live.get(session) ?? new Map();
    this.#live.set(session, terminals.set(name, live));
    session.activeCount++;
    const removeIfOver = () => {
      if (!live.over) return;
      dispose();
      session.activeCount--;
      if (terminals.delete(name) && terminals.size === 0) this.#live.delete(session);
      if (live.lastScreen) this.#screens.keep(live.folder, live.lastScreen);
    };
    const dispose = live.changed.on(removeIfOver);
    removeIfOver();
  }
}

/** What a terminal's tag has in place of a ticket's number. It is the same for each generation, and after a restart. */
export function tagNumber(name: string, sandbox: string | undefined): number {
  const hash = createHash('sha256').update(sandbox ? `${sandbox}/${name}` : name);
  return FIRST_TAG + (hash.digest().readUInt32BE() % 1e8);
}

function tooMany(limit: number): GatewayError {
  return new GatewayError(
    'too_many_terminals',
    `The limit of ${limit} terminals (MAX_TERMINALS) is reached, so nothing was started`,
    'End one with /terminal/close, then send the request again. /terminals lists them.',
    1,
  );
}
