import { Emitter } from '../../base/emitter.js';
import { Locks } from '../../base/locks.js';
import type { Processes } from '../../hosts/host.js';
import type { Pty, PtyExit, Size } from '../../hosts/pty/pty.js';
import type { Mask } from '../../output/mask.js';
import { Keyboard } from './input/keyboard.js';
import type { Launched } from './launch.js';
import { type Observation, observe } from './observe.js';
import type { Profile } from './profile-files.js';
import type { PromptMarker } from './prompt-markers.js';
import { Prompts } from './prompts.js';
import { RunStack } from './run-stack.js';
import { Emulator } from './screen/emulator.js';
import type { Screen } from './screen/screen.js';
import { OutputLog } from './store/output-log.js';
import type { EndReason, TerminalFiles } from './store/terminal-files.js';
import { terminalEnded } from './terminal-errors.js';

// A program that has been sent KILL and is still there belongs to another user, or is stuck in the kernel.
const ABANDON_MS = 1000;
// Filling the whole scrollback takes 100 ms and 14 MB. So after a flood, more than this is read from disk when asked for.
const FLOOD_SCROLLBACK = 200;

export interface LiveParts {
  host: Processes;
  launched: Launched;
  folder: TerminalFiles;
  profiles: Profile[];
  maxOutputBytes: number;
  idleSeconds: number;
  /** Each gateway brings its own. */
  mask(): Mask;
  /** Ends the program, and unless the terminal is `lost`, all that it started. */
  endProcesses(reason: EndReason | 'lost'): Promise<void>;
  onError(error: unknown): void;
}

/** A command that was entered through /terminal/run, and takes its part of the output. */
export interface EnteredCommand {
  readonly number: number;
  readonly over: boolean;
  receive(part: Buffer | PromptMarker): void;
  endWithTerminal(reason: EndReason | 'lost', exit: PtyExit | undefined): void;
}

/** A running program with its screen, its stored output and its keyboard. It lives in the holder. */
export class LiveTerminal {
  readonly host: Processes;
  readonly pty: Pty;
  readonly folder: TerminalFiles;
  readonly emulator: Emulator;
  readonly keyboard: Keyboard;
  readonly prompts: Prompts;
  readonly ended: Promise<void>;
  /** After output or a resize, and at the end. */
  readonly changed = new Emitter();
  readonly markers = new Emitter<[PromptMarker]>();
  over = false;
  readonly #runs = new RunStack<EnteredCommand>();
  /** The owner has the keyboard, and nobody else's input is taken. */
  takenOver = false;
  resizes = 0;
  /** When output last came. */
  outputAt = performance.now();
  /** Rises with all output and each resize. */
  changes = 0;
  /** Rises with each answer to one of the program's queries. */
  answers = 0;
  readonly #log: OutputLog;

  readonly #locks = new Locks();
  #lastPoll: { seen: Observation; events: number; at: number } | undefined;
  #usedAt = performance.now();
  #idleTimer: NodeJS.Timeout | undefined;
  #closing: { reason: EndReason | 'lost'; done: Promise<void> } | undefined;

  constructor(private readonly parts: LiveParts) {
    const { pty, listen } = parts.launched;
    this.host = parts.host;
    this.pty = pty;
    this.folder = parts.folder;
    this.#log = new OutputLog(parts.folder);
    this.emulator = new Emulator(parts.folder.record, FLOOD_SCROLLBACK, (answer) => {
      this.answers++;
      pty.write(Buffer.from(answer));
    });
    this.keyboard = new Keyboard({
      pty,
      modes: () => this.emulator.modes,
      isReading: () => this.observe().reading !== undefined,
      checkOpen: () => this.checkOpen(),
    });
    this.prompts = new Prompts(this.keyboard, parts.profiles);
    this.ended = new Promise((resolve) => this.changed.on(() => this.over && resolve()));
    void pty.exited.then((exit) => this.#end(exit));
    listen((part) => this.#receive(part));
    this.#watchIdle();
  }

  /** The innermost command that was entered through `run` and has not ended, or else the last to end. */
  get run(): EnteredCommand | undefined {
    return this.#runs.current;
  }

  set run(command: EnteredCommand) {
    this.#runs.push(command);
  }

  get mask(): Mask {
    return this.parts.mask();
  }

  get outputBytes(): number {
    return this.#log.bytes;
  }

  /** A shell's own report keeps the names of symbolic links, so it wins while the shell is in the foreground. */
  get cwd(): string {
    const reported = this.prompts.integrated && !this.prompts.inCommand;
    return (!reported && this.pty.directory()) || this.folder.record.cwd;
  }

  /** Whether the cursor stands at the prompt of its shell or REPL. */
  get atPrompt(): boolean {
    return this.prompts.atShellPrompt || !!this.prompts.profileAt(() => this.emulator.cursorLine());
  }

  observe(): Observation {
    // A reply asks again right after its wait has ended.
    const last = this.#lastPoll;
    const events = this.changes + this.keyboard.sent;
    if (last?.seen.settled && last.events === events && performance.now() - last.at < 1 && !this.over) return last.seen;
    const seen = observe(this);
    this.#lastPoll = { seen, events: this.changes + this.keyboard.sent, at: performance.now() };
    return seen;
  }

  screen(): Promise<Screen> {
    return this.emulator.screen(this.parts.mask());
  }

  /** Gives `undefined` if so much scrollback has to be read from disk. */
  async screenWithScrollback(lines: number, forPicture = false): Promise<Screen | undefined> {
    return this.emulator.hasScrollback(lines)
      ? this.emulator.screenWithScrollback(this.parts.mask(), lines, forPicture)
      : undefined;
  }

  /** Input from several callers is not mixed. */
  withLock<T>(task: () => Promise<T>): Promise<T> {
    return this.#locks.run('input', () => {
      this.checkOpen();
      return task();
    });
  }

  checkOpen(): void {
    if (this.over || this.#closing) throw terminalEnded(this.folder, this.#closing?.reason);
  }

  /** A terminal that somebody looks at is not idle. */
  touch(): void {
    this.#usedAt = performance.now();
  }

  resize(size: Size): void {
    // What the program drew for the old size is laid out in the old size.
    this.pty.drain();
    this.emulator.resize(size);
    this.#log.resize(size);
    this.#save(size);
    this.pty.resize(size);
    this.changes++;
    this.resizes++;
    this.outputAt = performance.now();
    this.changed.emit();
  }

  close(reason: EndReason | 'lost'): Promise<void> {
    if (this.over) return this.#closing?.done ?? this.ended;
    // Not at once, because this may be called with output in hand.
    this.#closing ??= { reason, done: Promise.resolve().then(() => this.#shut(reason)) };
    return this.#closing.done;
  }

  async #shut(reason: EndReason | 'lost'): Promise<void> {
    this.#save({ cwd: this.cwd });
    await this.parts.endProcesses(reason).catch(this.parts.onError);
    const timer = setTimeout(() => this.#end(undefined), ABANDON_MS);
    await this.ended;
    clearTimeout(timer);
  }

  #receive(part: Buffer | PromptMarker): void {
    if (this.over) return;
    try {
      if (Buffer.isBuffer(part)) this.#takeOutput(part);
      else {
        if (part.kind === 'directory' && part.path !== this.folder.record.cwd) this.#save({ cwd: part.path });
        this.prompts.note(part);
        this.markers.emit(part);
        for (const run of this.#runs.open) run.receive(part);
      }
    } catch (error) {
      this.parts.onError(error);
    }
    this.changed.emit();
  }

  #takeOutput(chunk: Buffer): void {
    const bytes = chunk.subarray(0, this.parts.maxOutputBytes - this.#log.bytes);
    this.outputAt = performance.now();
    this.changes++;
    // A checkpoint goes before a sequence or a line, so that no replay starts inside one.
    const cut = this.#log.needsCheckpoint ? Math.max(0, bytes.lastIndexOf(0x1b), bytes.lastIndexOf(0x0a)) : undefined;
    if (cut !== undefined) {
      this.#show(bytes.subarray(0, cut));
      this.#log.checkpoint(this.emulator.size, this.emulator.serialize());
    }
    this.#show(bytes.subarray(cut));
    if (this.#log.gap && !this.folder.record.output_gap) this.#save({ output_gap: true });
    if (bytes.length < chunk.length) void this.close('output_limit');
  }

  #show(bytes: Buffer): void {
    this.#log.append(bytes);
    for (const run of this.#runs.open) run.receive(bytes);
    this.emulator.write(bytes);
  }

  #end(exit: PtyExit | undefined): void {
    if (this.over) return;
    this.pty.hangUp();
    const rest = this.parts.launched.rest();
    if (rest) this.#receive(rest);
    this.over = true;
    clearTimeout(this.#idleTimer);
    this.#log.close();
    const reason = this.#closing?.reason ?? 'exit';
    if (reason !== 'lost') {
      const ended_at = new Date().toISOString();
      this.#save({ ending: { reason, exit_code: exit?.exitCode ?? null, signal: exit?.signal ?? null, ended_at } });
    }
    for (const run of this.#runs.open) run.endWithTerminal(reason, exit);
    this.changed.emit();
  }

  /** A program that is at work, however quietly, is not idle. */
  #watchIdle(): void {
    const limit = this.parts.idleSeconds * 1000;
    if (limit === 0) return;
    const left = () => Math.max(this.#usedAt, this.outputAt, this.keyboard.sentAt) + limit - performance.now();
    this.#idleTimer = setTimeout(
      () => {
        if (left() <= 0 && (this.takenOver || this.observe().state === 'running')) this.touch();
        if (left() <= 0) void this.close('idle');
        else this.#watchIdle();
      },
      Math.max(left(), 1),
    );
  }

  #save(changes: Parameters<TerminalFiles['update']>[0]): void {
    try {
      this.folder.update(changes);
    } catch (error) {
      this.parts.onError(error);
    }
  }
}
