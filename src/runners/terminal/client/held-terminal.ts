import { Emitter } from '../../../base/emitter.js';
import { GatewayError, shuttingDown } from '../../../base/errors.js';
import { Locks } from '../../../base/locks.js';
import type { Host } from '../../../hosts/host.js';
import type { Size } from '../../../hosts/pty/pty.js';
import { type Pattern, testEach } from '../../../output/pattern.js';
import type { DefaultWait } from '../await-screen.js';
import type { Typing } from '../input/keyboard.js';
import type { Gesture } from '../input/mouse.js';
import type { Extent, GatewayCalls, HolderCalls, Ready, Sent, Status, TerminalCalls, View } from '../protocol/calls.js';
import type { ArgsOf, CallOptions, Channel, ResultOf } from '../protocol/channel.js';
import { ChannelClosed, UnknownCall } from '../protocol/channel.js';
import type { EntryRequest } from '../run/prepare-entry.js';
import type { Row, Screen } from '../screen/screen.js';
import type { EndReason } from '../store/terminal-files.js';
import type { TerminalFolder } from '../store/terminal-folder.js';
import { terminalEnded } from '../terminal-errors.js';
import type { HeldRun } from './held-run.js';

// A viewer asks for its terminal hundreds of times a second, and the shortest idle time is far longer than this.
const TOUCH_MS = 50;

export interface ScreenWait {
  until?: { matches: Pattern } | undefined;
  idle?: number | undefined;
  wait?: number | undefined;
}

export interface ViewWait extends ScreenWait {
  byDefault: DefaultWait;
  signal?: AbortSignal;
}

/** What a terminal needs of the gateway's end of its holder's socket. */
interface Link {
  readonly channel: Channel<GatewayCalls, HolderCalls>;
  readonly terminals: Map<string, HeldTerminal>;
  readonly detached: boolean;
  lingerIfIdle(): void;
}

/** A live terminal as the gateway knows it. Its program, screen and keyboard are in a holder. */
export class HeldTerminal {
  /** After a resize, and at the end. Output shows only in its file. */
  readonly changed = new Emitter();
  over = false;
  /** As the holder last told it. */
  cwd: string;
  /** The ticket of the last command to end. */
  lastEnded: number | undefined;
  /** The owner has the keyboard, and nobody else's input is taken. */
  takenOver = false;
  /** These two count only what this gateway has asked for. */
  resizes = 0;
  sentBytes = 0;
  lastScreen: Screen | undefined;
  readonly #runs = new Set<HeldRun>();
  readonly #locks = new Locks();
  #touchedAt = Number.NEGATIVE_INFINITY;
  #closing: EndReason | undefined;

  /** It has no `host` if that has been removed. */
  constructor(
    private readonly link: Link,
    readonly id: string,
    readonly folder: TerminalFolder,
    readonly host: Host | undefined,
  ) {
    this.cwd = folder.record.cwd;
    link.terminals.set(id, this);
  }

  /** The latest command that was entered through `run` and has not ended, or else the last to end. */
  get run(): { number: number; over: boolean } | undefined {
    return (
      [...this.#runs].at(-1) ?? (this.lastEnded === undefined ? undefined : { number: this.lastEnded, over: true })
    );
  }

  addRun(run: HeldRun): void {
    this.#runs.add(run);
  }

  removeRun(run: HeldRun, ran: boolean): void {
    this.#runs.delete(run);
    if (ran) this.lastEnded = run.number;
  }

  /** Gives `undefined` once the terminal has ended. */
  async call<Name extends keyof TerminalCalls>(
    name: Name,
    args: ArgsOf<TerminalCalls[Name]>,
    options?: CallOptions<GatewayCalls, HolderCalls>,
  ): Promise<ResultOf<TerminalCalls[Name]> | undefined> {
    if (this.over) return undefined;
    try {
      const result = await this.link.channel.call(name, { ...(args as object), id: this.id } as never, options);
      return result as ResultOf<TerminalCalls[Name]> | undefined;
    } catch (error) {
      if (error instanceof UnknownCall) throw tooOld(this.folder.name);
      if (!(error instanceof ChannelClosed)) throw error;
      if (this.link.detached) throw shuttingDown();
      return undefined;
    }
  }

  async look(options: { drain?: boolean } = {}): Promise<Status | undefined> {
    return this.note(await this.call('look', options));
  }

  /** With `waiting`, it waits for `until` or `idle`, and without those until the program asks for input. */
  async view(extent: Extent, waiting?: ViewWait): Promise<View> {
    const above: Row[] = [];
    const { until, signal } = waiting ?? {};
    const callbacks = {
      rows: (rows: Row[]) => void above.push(...rows),
      matches: async (texts: string[]) => !!until && (await testEach(until.matches, texts)).includes(true),
    };
    const asked = waiting && { until: !!until, idle: waiting.idle, wait: waiting.wait, byDefault: waiting.byDefault };
    const { status, screen, matched } =
      (await this.call('view', { ...extent, waiting: asked }, { signal, callbacks })) ?? {};
    if (!this.note(status)) return { matched };
    return { status, matched, screen: screen && { ...screen, lines: [...above, ...screen.lines] } };
  }

  /** With `tellSecret`, tells whether the program was waiting for a password. */
  async type(typing: Typing, tellSecret: boolean): Promise<boolean> {
    return !!this.#count(await this.call('type', { typing, tellSecret })).secret;
  }

  /** Fails, with nothing sent, unless the status still has `prompt` as its `secretPrompt`. */
  async typeSecret(text: Buffer, prompt: string): Promise<void> {
    this.#count(await this.call('typeSecret', { text, prompt }));
  }

  async point(gesture: Gesture): Promise<void> {
    this.#count(await this.call('point', { gesture }));
  }

  async resize(size: Partial<Size>): Promise<void> {
    if (!this.note(await this.call('resize', size))) this.checkOpen();
    this.resizes++;
    this.changed.emit();
  }

  /** Waits for the program's own prompt, and keeps it there while `admit` decides. Call it with the terminal's lock. */
  async prepare<T>(request: EntryRequest, admit: (ready: Ready) => Promise<T>): Promise<T> {
    let admitted: Promise<T> | undefined;
    const decide = async (ready: Ready) => {
      this.cwd = ready.cwd;
      admitted = admit(ready);
      await admitted.catch(() => {});
    };
    await this.call('prepare', request, { callbacks: { admit: decide } });
    if (!admitted) throw terminalEnded(this.folder);
    return admitted;
  }

  async takeOver(take: boolean): Promise<void> {
    this.takenOver = take;
    await this.call('takeOver', { take });
  }

  /** Input from several callers is not mixed. */
  withLock<T>(task: () => Promise<T>): Promise<T> {
    return this.#locks.run('input', () => {
      this.checkOpen();
      return task();
    });
  }

  checkOpen(): void {
    if (this.over || this.#closing) throw terminalEnded(this.folder, this.#closing);
  }

  /** A terminal that somebody looks at is not idle. */
  touch(): void {
    if (this.over || performance.now() - this.#touchedAt < TOUCH_MS) return;
    this.#touchedAt = performance.now();
    this.link.channel.tell('touch', { id: this.id });
  }

  async close(reason: EndReason): Promise<void> {
    this.#closing ??= reason;
    await this.call('close', { reason });
  }

  /** Takes in what the holder has told. What it told before the end may be read after that. */
  note(status: Status | undefined): Status | undefined {
    if (!status || this.over) return undefined;
    this.cwd = status.cwd;
    this.folder.record = { ...this.folder.record, ...status.record };
    return status;
  }

  end(status: Status | undefined, screen: Screen | undefined): void {
    if (this.over) return;
    this.note(status);
    [this.over, this.lastScreen] = [true, screen];
    this.link.terminals.delete(this.id);
    this.link.lingerIfIdle();
    this.changed.emit();
  }

  /** For when its holder has gone. */
  lose(): void {
    this.folder.reload();
    for (const run of [...this.#runs]) run.lose(this.folder.record.cwd);
    this.end(undefined, undefined);
  }

  #count(sent: Sent | undefined): Sent {
    if (!sent) throw terminalEnded(this.folder);
    this.sentBytes += sent.bytes;
    if (sent.error) throw sent.error;
    return sent;
  }
}

function tooOld(name: string): GatewayError {
  return new GatewayError(
    'terminal_busy',
    `Terminal ${name} was opened by an earlier version of Shellgate, which cannot do this`,
    'Nothing was sent. Open another terminal for it, or close this one and open it again.',
  );
}
