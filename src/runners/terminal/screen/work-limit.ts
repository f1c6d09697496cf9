import type { Terminal } from '@xterm/headless';

// A few bytes can make xterm.js rewrite the whole screen. Work is counted in cells written,
// and this much takes a few tens of milliseconds. It is 300 clears of a screen of the default size.
const CELLS_PER_BATCH = 1_500_000;
// What making a new line costs beside its cells.
const LINE_CELLS = 200;
const ALTERNATE_SCREENS = [47, 1047, 1049];

/** Drops the costly sequences of a batch of output once it has used up its share. Gives the function that starts a batch. */
export function limitWork(terminal: Terminal): () => void {
  const { parser } = terminal;
  let left = CELLS_PER_BATCH;
  const drops = (cells: number) => {
    if (cells > left) return true;
    left -= cells;
    return false;
  };
  const newScreen = () => terminal.rows * (terminal.cols + LINE_CELLS);
  for (const final of 'LMST') {
    parser.registerCsiHandler({ final }, ([count]) => {
      const lines = Math.min(Number(count), terminal.rows);
      return lines > 1 && drops(lines * (terminal.cols + LINE_CELLS));
    });
  }
  const wholeScreen = [
    ...[...'@A'].map((final) => ({ intermediates: ' ', final })),
    ...[...'}~'].map((final) => ({ intermediates: "'", final })),
  ];
  for (const sequence of wholeScreen)
    parser.registerCsiHandler(sequence, () => drops(10 * terminal.rows * terminal.cols));
  for (const prefix of ['', '?']) {
    parser.registerCsiHandler({ prefix, final: 'J' }, ([mode]) => {
      // Line editors clear from the cursor down at each key, mostly on the last row.
      const rows = terminal.rows - (mode ? 0 : terminal.buffer.active.cursorY);
      return drops(rows * terminal.cols);
    });
  }
  for (const sequence of [{ final: 'c' }, { intermediates: '#', final: '8' }])
    parser.registerEscHandler(sequence, () => drops(4 * newScreen()));
  parser.registerCsiHandler(
    { prefix: '?', final: 'h' },
    (modes) => modes.some((mode) => ALTERNATE_SCREENS.includes(Number(mode))) && drops(newScreen()),
  );
  return () => {
    left = CELLS_PER_BATCH;
  };
}
