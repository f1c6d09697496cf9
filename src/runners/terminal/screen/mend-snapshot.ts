import type { Terminal } from '@xterm/headless';

interface Internals {
  _core: { buffer: { scrollTop: number; scrollBottom: number } };
}

const TO_ALTERNATE = '\x1b[?1049h';

/**
 * xterm.js's serializer leaves out the scroll region, puts the cursor one cell off after a full last row, such as tmux's
 * status line, and starts the alternate screen in the colours that are now in use.
 */
export function mendSnapshot(terminal: Terminal, snapshot: string): string {
  const { scrollTop, scrollBottom } = (terminal as unknown as Internals)._core.buffer;
  const { cursorX, cursorY } = terminal.buffer.active;
  const screen = snapshot.replace(TO_ALTERNATE, `\x1b[0m${TO_ALTERNATE}`);
  const whole = scrollTop === 0 && scrollBottom === terminal.rows - 1;
  // No sequence can put the cursor past the last column, where it waits to wrap.
  if (whole && cursorX >= terminal.cols) return screen;
  const row = cursorY - (terminal.modes.originMode ? scrollTop : 0);
  return `${screen}${whole ? '' : `\x1b[${scrollTop + 1};${scrollBottom + 1}r`}\x1b[${row + 1};${cursorX + 1}H`;
}
