import { createRequire } from 'node:module';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { ITerminalAddon, Terminal } from '@xterm/headless';
import type { Emitter } from '../../../base/emitter.js';
import { pace } from '../../../base/pace.js';
import type { Size } from '../../../hosts/pty/pty.js';
import { LOOK_AHEAD, LOOK_BACK, type Mask } from '../../../output/mask.js';
import { MAX_SIZE, SCROLLBACK_LINES } from '../limits.js';
import { Backlog } from './backlog.js';
import { useEmojiWidths } from './emoji-widths.js';
import { Images } from './images.js';
import { describeLinks, Links } from './links.js';
import { mendSnapshot } from './mend-snapshot.js';
import { restoreOldLines, takeOldLines } from './old-lines.js';
import { answerQueries } from './queries.js';
import { readRow, readRows } from './read-rows.js';
import { type Alert, Reports } from './reports.js';
import { type CursorLine, type Row, type Screen, splitRow } from './screen.js';
import { answerTerminfo } from './terminfo.js';
import { WholeCharacters } from './whole-characters.js';
import { limitWork, type WorkBudget } from './work-limit.js';

const require = createRequire(import.meta.url);
const xterm: typeof import('@xterm/headless') = require('@xterm/headless');
// Loading all three in one turn of the event loop would hold up other requests for 50 ms.
await nextTurn();
const { Unicode11Addon }: { Unicode11Addon: new () => ITerminalAddon } = require('@xterm/addon-unicode11');
const { SerializeAddon }: { SerializeAddon: new () => Serializer } = require('@xterm/addon-serialize');
await nextTurn();

interface Serializer extends ITerminalAddon {
  serialize(options: { scrollback: number }): string;
}

export type MouseEncoding = 'bytes' | 'utf8' | 'sgr' | 'urxvt' | 'pixels';

/** What the program has asked of the keyboard and mouse. */
export interface InputModes {
  applicationCursor: boolean;
  bracketedPaste: boolean;
  mouse: Terminal['modes']['mouseTrackingMode'];
  mouseEncoding: MouseEncoding;
}

const MOUSE_ENCODINGS: Record<number, MouseEncoding> = { 1005: 'utf8', 1006: 'sgr', 1015: 'urxvt', 1016: 'pixels' };

const MOUSE_MODES = { x10: 'press', vt200: 'click', drag: 'drag', any: 'move' } as const;

const MAX_TITLE_CHARS = 1000;
const STEP_CELLS = 50_000;
// A viewer's first screen is made in one go, so it has only as much scrollback as fits in this many cells with it.
const SNAPSHOT_CELLS = 40_000;
const STEP_ROWS = 1000;
// A batch's end, and what follows its last clear, are each sure of a share of work.
const END_BYTES = 512;
const CLEARS = ['\x1b[2J', '\x1b[J'];
const OVERLAP_ROWS = 60;
// What is held back of a flood has to be parsed in one go when somebody looks.
const MAX_HELD_BYTES = 384 * 1024;

/** A terminal's screen. When `write` returns, the modes are set and queries answered, so there is no need to pause the program. */
export class Emulator {
  /** Bells and notifications, during the `write` that has them. Of many in one write, it tells the last of each kind. */
  readonly alerts: Emitter<[Alert]>;
  readonly #terminal: Terminal;
  readonly #serializer = new SerializeAddon();
  readonly #characters = new WholeCharacters();
  readonly #backlog: Backlog;
  readonly #budget: WorkBudget;
  readonly #reports: Reports;
  readonly #links: Links;
  readonly #images: Images;
  #changes = 0;
  /** A resize has left out old lines. */
  #cut = false;
  #title = '';
  #cursorVisible = true;
  #mouseEncoding: MouseEncoding = 'bytes';

  /** Of a flood, `floodScrollback` lines above the screen are kept. `answer` gets the replies to the program's queries. */
  constructor(
    { cols, rows }: Size,
    private readonly floodScrollback: number,
    answer: (text: string) => void = () => {},
  ) {
    this.#backlog = new Backlog((bytes) => this.#parse(bytes), floodScrollback, MAX_HELD_BYTES);
    const terminal = new xterm.Terminal({
      cols,
      rows,
      scrollback: SCROLLBACK_LINES,
      allowProposedApi: true,
      logLevel: 'off',
      windowOptions: {
        getWinSizeChars: true,
        getWinSizePixels: true,
        getCellSizePixels: true,
        pushTitle: true,
        popTitle: true,
      },
    });
    this.#terminal = terminal;
    terminal.loadAddon(this.#serializer);
    useEmojiWidths(terminal, new Unicode11Addon());
    terminal.onData((text) => text && answer(text));
    terminal.onTitleChange((title) => {
      // What follows the part that is shown may tell that it ends in a secret.
      this.#title = title.slice(0, MAX_TITLE_CHARS + LOOK_BACK);
    });
    answerQueries(terminal, answer);
    answerTerminfo(terminal, answer);
    this.#followModes();
    this.#reports = new Reports(terminal);
    this.alerts = this.#reports.alerts;
    this.#links = new Links(terminal);
    this.#budget = limitWork(terminal);
    this.#images = new Images(terminal, this.#budget);
  }

  get size(): Size {
    return { cols: this.#terminal.cols, rows: this.#terminal.rows };
  }

  get alternate(): boolean {
    return this.#terminal.buffer.active.type === 'alternate';
  }

  get modes(): InputModes {
    const { applicationCursorKeysMode, bracketedPasteMode, mouseTrackingMode } = this.#terminal.modes;
    return {
      applicationCursor: applicationCursorKeysMode,
      bracketedPaste: bracketedPasteMode,
      mouse: mouseTrackingMode,
      mouseEncoding: this.#mouseEncoding,
    };
  }

  hasScrollback(lines: number): boolean {
    if (this.#cut && Math.min(lines, SCROLLBACK_LINES) > this.#terminal.buffer.normal.baseY) return false;
    return !this.#backlog.skipped || Math.min(lines, SCROLLBACK_LINES) <= this.floodScrollback;
  }

  write(output: Buffer): void {
    this.#changes++;
    this.#backlog.add(output);
    this.#reports.announce();
  }

  /** As `write`, with nothing held back. */
  writeNow(output: Buffer): void {
    this.#backlog.flush();
    this.#changes++;
    this.#parse(output);
    this.#reports.announce();
  }

  /** A change of width leaves out most of a long scrollback. */
  resize(size: Size): void {
    if (this.#resize(size).length > 0) this.#cut = true;
  }

  /** As `resize`, with all the scrollback. Nothing may write until it is done. */
  async resizeInSteps(size: Size): Promise<void> {
    const { cols } = this.size;
    const lines = this.#resize(size);
    if (lines.length === 0) return;
    const scratch = new xterm.Terminal({ cols, rows: 1, scrollback: SCROLLBACK_LINES, logLevel: 'off' });
    await restoreOldLines(this.#terminal, lines, scratch);
    scratch.dispose();
  }

  /** The screen as it is at the call. */
  screen(mask: Mask): Promise<Screen> {
    // Without scrollback, all is read in the first step.
    return this.screenWithScrollback(mask, 0) as Promise<Screen>;
  }

  /**
   * Long scrollback is too large to copy at once, so this gives `undefined` if the terminal changes while it is read.
   * With `forPicture`, the screen has the content of its images, which may be megabytes.
   */
  async screenWithScrollback(mask: Mask, scrollback: number, forPicture = false): Promise<Screen | undefined> {
    const screen = this.#visibleScreen(mask);
    const { cols, rows, buffer } = this.#terminal;
    // Links and images are found in one go, so only in as many lines as a picture has room for.
    const searched = Math.min(scrollback, Math.floor((MAX_SIZE.cols * MAX_SIZE.rows) / cols) - rows);
    const [linked, images] = [this.#links.find(searched), this.#images.read(searched, forPicture)];
    const { baseY } = buffer.active;
    const step = Math.min(Math.ceil(STEP_CELLS / cols), STEP_ROWS);
    const [changes, lines] = [this.#changes, [] as Row[]];
    for (let at = Math.max(0, baseY - scrollback); at < baseY; at += step) {
      if (lines.length > 0) await pace();
      if (this.#changes !== changes) return screen.then(() => undefined);
      // The rows after a step may hold the rest of a secret.
      const end = Math.min(at + step + Math.max(OVERLAP_ROWS, Math.ceil(LOOK_AHEAD / cols)), baseY + rows);
      lines.push(...(await readRows(buffer.active, at, end, cols, mask)).slice(0, Math.min(step, baseY - at)));
    }
    const visible = await screen;
    const whole = { ...visible, lines: [...lines, ...visible.lines] };
    const links = describeLinks(linked, whole, mask);
    return { ...whole, ...(links.length > 0 && { links }), ...(images.length > 0 && { images }) };
  }

  /** For telling a prompt. It is not masked, so it must not be shown. */
  cursorLine(): CursorLine {
    this.#backlog.flush();
    const { cols, buffer } = this.#terminal;
    const { baseY, cursorX, cursorY } = buffer.active;
    const row = readRow(buffer.active.getLine(baseY + cursorY), cols, buffer.active.getNullCell());
    const col = Math.min(cursorX + 1, cols);
    return { ...splitRow(row, col, cols), col, cursorVisible: this.#cursorVisible, alternate: this.alternate };
  }

  /** The line that has just been ended, with its wrapped rows joined. It is not masked either. */
  lineAboveCursor(): string {
    this.#backlog.flush();
    const buffer = this.#terminal.buffer.active;
    let text = '';
    for (let row = buffer.baseY + buffer.cursorY - 1; row >= 0; row--) {
      const line = buffer.getLine(row);
      text = (line?.translateToString(true) ?? '') + text;
      if (!line?.isWrapped) break;
    }
    return text;
  }

  /** Output that draws the screen as it was `behind` bytes ago, on a terminal of this size. */
  serialize(scrollback = 0): { screen: string; behind: number } {
    const title = `\x1b]2;${this.#title.slice(0, MAX_TITLE_CHARS)}\x07`;
    const screen = `${title}${this.#serializer.serialize({ scrollback })}${this.#cursorVisible ? '' : '\x1b[?25l'}`;
    return { screen: this.#reports.serialize() + screen, behind: this.#backlog.heldBytes };
  }

  /** The same for now, with the modes that a viewer's mouse needs. */
  snapshot(): string {
    this.#backlog.flush();
    const { cols, rows } = this.size;
    const scrollback = Math.max(0, Math.min(this.floodScrollback, Math.floor(SNAPSHOT_CELLS / cols) - rows));
    const mouse = Object.entries(MOUSE_ENCODINGS).find(([, name]) => name === this.#mouseEncoding)?.[0];
    return mendSnapshot(this.#terminal, this.serialize(scrollback).screen) + (mouse ? `\x1b[?${mouse}h` : '');
  }

  async #visibleScreen(mask: Mask): Promise<Screen> {
    this.#backlog.flush();
    const { cols, rows, buffer } = this.#terminal;
    const { baseY, cursorX, cursorY } = buffer.active;
    const { mouse } = this.modes;
    return {
      cols,
      rows,
      cursor: { col: Math.min(cursorX + 1, cols), row: cursorY + 1 },
      cursorVisible: this.#cursorVisible,
      title: mask(this.#title).slice(0, MAX_TITLE_CHARS),
      alternate: this.alternate,
      ...(mouse !== 'none' && { mouse: MOUSE_MODES[mouse] }),
      ...this.#reports.read(mask),
      // Last, since the terminal may change while it is awaited.
      lines: await readRows(buffer.active, baseY, baseY + rows, cols, mask),
    };
  }

  #resize({ cols, rows }: Size): ReturnType<typeof takeOldLines> {
    this.#backlog.flush();
    this.#changes++;
    const lines = cols === this.#terminal.cols ? [] : takeOldLines(this.#terminal);
    this.#terminal.resize(cols, rows);
    return lines;
  }

  #parse(bytes: Buffer): void {
    const lastClear = Math.max(...CLEARS.map((clear) => bytes.lastIndexOf(clear)));
    const ends = [lastClear, bytes.length - END_BYTES].filter((at) => at > 0).sort((a, b) => a - b);
    this.#budget.startBatch();
    for (const [index, from] of [0, ...ends].entries()) {
      this.#parsePart(bytes.subarray(from, ends[index]));
      this.#budget.startEnd();
    }
  }

  #parsePart(part: Buffer): void {
    const bytes = this.#characters.take(part);
    if (bytes.length === 0) return;
    // xterm.js parses the first write after a user's input at once, and any other on a timer.
    this.#terminal.input('', true);
    this.#terminal.write(bytes);
  }

  /** xterm.js does not tell these two modes. Each handler leaves the sequence to it as well. */
  #followModes(): void {
    const { parser } = this.#terminal;
    for (const final of ['h', 'l']) {
      parser.registerCsiHandler({ prefix: '?', final }, (modes) => {
        for (const mode of modes.flat()) {
          const encoding = MOUSE_ENCODINGS[mode];
          if (mode === 25) this.#cursorVisible = final === 'h';
          else if (encoding && final === 'h') this.#mouseEncoding = encoding;
          else if (encoding === this.#mouseEncoding) this.#mouseEncoding = 'bytes';
        }
        return false;
      });
    }
    parser.registerCsiHandler({ intermediates: '!', final: 'p' }, () => {
      this.#cursorVisible = true;
      return false;
    });
    parser.registerEscHandler({ final: 'c' }, () => {
      this.#cursorVisible = true;
      this.#mouseEncoding = 'bytes';
      return false;
    });
  }
}
