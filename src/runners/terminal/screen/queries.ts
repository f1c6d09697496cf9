import type { Terminal } from '@xterm/headless';
import { CELL } from './cell-size.js';
import { MAX_IMAGE_SIDE } from './image-sequences.js';
import { BACKGROUND, channels, FOREGROUND, toHex } from './palette.js';

const ST = '\x1b\\';
// Asking for the whole palette takes 1,500 characters. xterm.js passes on ten million, and each answer is a write.
const MAX_QUERY_CHARS = 8192;

/** Answers the queries that xterm.js leaves to its renderer, of which the headless build has none. */
export function answerQueries(terminal: Terminal, answer: (text: string) => void): void {
  const { parser } = terminal;
  const report = (prefix: string, hex: string) =>
    answer(
      `\x1b]${prefix};rgb:${channels(hex)
        .map((pair) => pair + pair)
        .join('/')}${ST}`,
    );

  const own = [FOREGROUND, BACKGROUND, FOREGROUND];
  for (const first of [10, 11, 12]) {
    parser.registerOscHandler(first, (data) => {
      for (const [index, value] of data.split(';', own.length).entries()) {
        const colour = own[first - 10 + index];
        if (value === '?' && colour) report(String(first + index), colour);
      }
      return true;
    });
  }
  parser.registerOscHandler(4, (data) => {
    for (const [, index] of data.slice(0, MAX_QUERY_CHARS).matchAll(/(?<!\d)(\d+);\?/g))
      if (Number(index) < 256) report(`4;${index}`, toHex(Number(index)));
    return true;
  });
  parser.registerCsiHandler({ final: 't' }, ([what]) => {
    if (what === 14) answer(`\x1b[4;${terminal.rows * CELL.height};${terminal.cols * CELL.width}t`);
    if (what === 16) answer(`\x1b[6;${CELL.height};${CELL.width}t`);
    return what === 14 || what === 16;
  });
  parser.registerCsiHandler({ final: 'c' }, ([what]) => {
    // A VT220 with sixel and colours. Programs look for the 4 before they send an image.
    if (!what) answer('\x1b[?62;4;22c');
    return true;
  });
  parser.registerCsiHandler({ prefix: '?', final: 'S' }, ([item]) => {
    // XTSMGRAPHICS asks for the number of sixel colours, or for the largest image. Neither can be changed.
    const sides = [terminal.cols * CELL.width, terminal.rows * CELL.height];
    const size = sides.map((side) => Math.min(side, MAX_IMAGE_SIDE)).join(';');
    answer(`\x1b[?${Number(item) || 0};${item === 1 ? '0;256' : item === 2 ? `0;${size}` : '1'}S`);
    return true;
  });
  parser.registerCsiHandler({ prefix: '>', final: 'q' }, () => {
    answer(`\x1bP>|Shellgate${ST}`);
    return true;
  });
}
