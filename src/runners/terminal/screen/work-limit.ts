import type { Terminal } from '@xterm/headless';

// Work is counted in cells written. A batch's takes about 10 ms, and is 80 clears of a screen of the default size.
// A larger terminal gets enough screens to be reset, switch screens and be cleared.
const BATCH = { cells: 400_000, screens: 5 };
const END = { cells: 50_000, screens: 2 };
// What making a new line costs beside its cells, and what printing a character costs.
const LINE_CELLS = 200;
const CHARACTER_CELLS = 20;
const ALTERNATE_SCREENS = [47, 1047, 1049];

export interface WorkBudget {
  startBatch(): void;
  /** The end of a batch is sure of a share, so that the last frame of an animation is drawn whole. */
  startEnd(): void;
  /** Takes the cost of this many new lines from the share, if that much is left. */
  allowsLines(count: number): boolean;
}

/** The public parser gives a handler only a copy of the parameters. */
interface Internals {
  _core: { registerCsiHandler(id: { final: string }, handler: (given: { params: Int32Array }) => boolean): unknown };
}

/**
 * A few bytes can make xterm.js rewrite the whole screen, or repeat a step for minutes. This drops the costly sequences
 * of a batch of output once it has used up its share.
 */
export function limitWork(terminal: Terminal): WorkBudget {
  const { parser } = terminal;
  let left = 0;
  const drops = (cells: number) => {
    if (cells > left) return true;
    left -= cells;
    return false;
  };
  const newLines = (count: number) => count * (terminal.cols + LINE_CELLS);
  const newScreen = () => newLines(terminal.rows);

  for (const final of 'LMSTIZ') {
    const tabs = 'IZ'.includes(final);
    (terminal as unknown as Internals)._core.registerCsiHandler({ final }, ({ params }) => {
      // More than a screenful has no further effect.
      const count = Math.min(params[0] ?? 0, tabs ? terminal.cols : terminal.rows);
      params[0] = count;
      return count > 1 && drops(tabs ? count : newLines(count));
    });
  }
  parser.registerCsiHandler({ final: 'b' }, ([count]) => {
    const chars = (Number(count) || 1) * lastCellChars(terminal);
    return drops(chars * CHARACTER_CELLS + newLines(Math.floor(chars / terminal.cols)));
  });
  const wholeScreen = [
    ...[...'@A'].map((final) => ({ intermediates: ' ', final })),
    ...[...'}~'].map((final) => ({ intermediates: "'", final })),
  ];
  for (const sequence of wholeScreen)
    parser.registerCsiHandler(sequence, () => drops(8 * terminal.rows * terminal.cols));
  for (const prefix of ['', '?']) {
    parser.registerCsiHandler({ prefix, final: 'J' }, ([mode]) => {
      // Line editors clear from the cursor down at each key, mostly on the last row.
      const rows = terminal.rows - (mode ? 0 : terminal.buffer.active.cursorY);
      return drops(rows * terminal.cols);
    });
  }
  for (const sequence of [{ final: 'c' }, { intermediates: '#', final: '8' }])
    parser.registerEscHandler(sequence, () => drops(2 * newScreen()));
  parser.registerCsiHandler(
    { prefix: '?', final: 'h' },
    (modes) => modes.some((mode) => ALTERNATE_SCREENS.includes(Number(mode))) && drops(newScreen()),
  );
  const topUp = ({ cells, screens }: typeof BATCH) => {
    left = Math.max(left, cells, screens * newScreen());
  };
  return {
    startBatch: () => topUp(BATCH),
    startEnd: () => topUp(END),
    allowsLines: (count) => !drops(newLines(count)),
  };
}

/** The cell before the cursor may be wide, and hold any number of combining marks. */
function lastCellChars({ buffer: { active } }: Terminal): number {
  const line = active.getLine(active.baseY + active.cursorY);
  const chars = (back: number) => line?.getCell(active.cursorX - back)?.getChars();
  const text = chars(1) || chars(2) || ' ';
  return text.length === 2 ? [...text].length : text.length;
}
