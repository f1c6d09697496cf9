import { ImageAddon } from '@xterm/addon-image';
import { Unicode11Addon } from '@xterm/addon-unicode11';
import { Terminal } from '@xterm/xterm';
import { useEmojiWidths } from '../../../../runners/terminal/screen/emoji-widths.js';
import { BACKGROUND, FOREGROUND, toHex } from '../../../../runners/terminal/screen/palette.js';
import { openViewport } from './viewport.js';

// On a phone it is better to swipe sideways than to have all columns too small to read.
const FONT_PX = { least: matchMedia('(pointer: coarse)').matches ? 12 : 8, most: 15 };
// The width and height of a cell, as shares of the font's size.
const CELL = { width: 0.605, height: 1.2 };
const COLOURS = ['black', 'red', 'green', 'yellow', 'blue', 'magenta', 'cyan', 'white'];

export interface Screen {
  terminal: Terminal;
  /** Empties it, after all that has been written so far. */
  reset(cols: number, rows: number): void;
  resize(cols: number, rows: number): void;
  /** Brings the cursor into view. */
  follow(): void;
  /** The words before the cursor, or else the row above it. */
  prompt(): string;
  dispose(): void;
}

/** The program chooses the size in cells, since others look at it too. So it is the font that fits the element. */
export function openScreen(element: HTMLElement): Screen {
  const palette = COLOURS.flatMap((name, index) => [
    [name, toHex(index)],
    [`bright${name[0]?.toUpperCase()}${name.slice(1)}`, toHex(index + 8)],
  ]);
  const terminal = new Terminal({
    allowProposedApi: true,
    disableStdin: true,
    scrollback: 5000,
    fontFamily: getComputedStyle(element).fontFamily,
    theme: { background: BACKGROUND, foreground: FOREGROUND, ...Object.fromEntries(palette) },
  });
  useEmojiWidths(terminal, new Unicode11Addon());
  // The gateway's emulator has answered terminfo queries already.
  terminal.parser.registerDcsHandler({ intermediates: '+', final: 'q' }, () => true);
  terminal.loadAddon(new ImageAddon({ enableSizeReports: false }));
  terminal.open(element);
  const viewport = openViewport(element, terminal);

  const fit = () => {
    const across = (element.clientWidth - 32) / terminal.cols / CELL.width;
    const down = (element.clientHeight - 16) / terminal.rows / CELL.height;
    terminal.options.fontSize = Math.max(FONT_PX.least, Math.min(FONT_PX.most, Math.floor(Math.min(across, down))));
    viewport.follow();
  };
  const observer = new ResizeObserver(fit);
  observer.observe(element);
  const resize = (cols: number, rows: number) =>
    terminal.write('', () => {
      terminal.resize(cols, rows);
      fit();
    });
  return {
    terminal,
    resize,
    follow: viewport.follow,
    prompt() {
      const { active } = terminal.buffer;
      const last = active.baseY + active.cursorY;
      let first = last;
      while (first > 0 && active.getLine(first)?.isWrapped) first--;
      const row = (at: number) =>
        active.getLine(at)?.translateToString(false, 0, at === last ? active.cursorX : undefined) ?? '';
      const rows = Array.from({ length: last - first + 1 }, (_, index) => row(first + index));
      return rows.join('').trim() || (first > 0 ? row(first - 1).trim() : '');
    },
    reset(cols, rows) {
      // The first byte gives up a sequence that the last output ended in.
      terminal.write('\x18\x1bc\x1b[3J');
      resize(cols, rows);
    },
    dispose() {
      observer.disconnect();
      viewport.dispose();
      terminal.dispose();
    },
  };
}
